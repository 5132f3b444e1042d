"""Compare MOEAD, IBEA and SMSEMOA with other libraries, and trace NSGA-II's gap to pymoo's.

python -m benchmarks.selections [docs/algorithms.md]
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import vamos
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.decomposition.pbi import PBI
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from vamos.algorithms import IBEAConfig

import aadjax as aad
from benchmarks.tables import splice, table

SEEDS, SIZE, MAX_EVALS = range(3), 91, 20_020


class ClippedSBX(SBX):
    """pymoo's crossover made to spread as if there were no bounds, and to clip afterwards, as ours does."""

    def _do(self, problem: Problem, x: np.ndarray, *args: Any, **kwargs: Any) -> np.ndarray:
        unbounded = SimpleNamespace(xl=problem.xl - 1e9, xu=problem.xu + 1e9)
        return np.clip(super()._do(unbounded, x, *args, **kwargs), problem.xl, problem.xu)


def operators(crossover: type[SBX] = SBX) -> dict[str, object]:
    return {"crossover": crossover(eta=20, prob=1), "mutation": PM(eta=20, prob=1)}


def by_pymoo(make: Callable[[], object], peer: Problem, seed: int, max_evals: int = MAX_EVALS) -> np.ndarray:
    return minimize(peer, make(), ("n_eval", max_evals), seed=seed).pop.get("F")


def by_vamos(peer: Problem, seed: int) -> np.ndarray:
    """Its ε indicator is not rescaled, so it gets the objectives on the true front's scale."""
    unit = getattr(peer, "S", np.ones(peer.n_obj))
    scaled = vamos.make_problem(
        lambda x: peer.evaluate(x) / unit,
        n_var=peer.n_var,
        n_obj=peer.n_obj,
        xl=peer.xl,
        xu=peer.xu,
        vectorized=True,
        encoding="real",
    )
    builder = IBEAConfig.builder().pop_size(SIZE).indicator("eps").kappa(0.05).selection("tournament", size=2)
    config = builder.crossover("sbx", prob=1.0, eta=20.0).mutation("pm", prob="1/n", eta=20.0).build()
    result = vamos.optimize(
        scaled, algorithm="ibea", algorithm_config=config, max_evaluations=MAX_EVALS, seed=seed
    )
    return result.F * unit


def median(problem: aad.Problem, fronts: list[np.ndarray], indicator: str) -> float:
    return float(np.median([aad.indicators.score(problem, f, indicator) for f in fronts]))


def against_peers() -> str:
    lines, rows = np.array(aad.operators.directions.for_population(SIZE, 3)), []
    peers: dict[tuple[type[aad.Algorithm], str], Callable[[Problem, int], np.ndarray]] = {
        (aad.MOEAD, "pymoo"): partial(by_pymoo, lambda: MOEAD(lines, decomposition=PBI(), **operators())),
        (aad.IBEA, "vamos"): by_vamos,
        (aad.SMSEMOA, "pymoo"): partial(by_pymoo, lambda: SMSEMOA(SIZE, **operators())),
    }
    for (kind, library), run in peers.items():
        for name, options in (("DTLZ2", {}), ("WFG4", {"k": 4})):
            problem = aad.problems.get(name, 3, None, **options)
            peer = get_problem(name.lower(), n_var=problem.n_var, n_obj=3, **options)
            ours = [aad.minimize(problem, kind(pop_size=SIZE), max_evals=MAX_EVALS, seed=s).f for s in SEEDS]
            theirs = [run(peer, seed) for seed in SEEDS]
            scores = (median(problem, fronts, which) for which in ("igd", "hv") for fronts in (ours, theirs))
            rows.append([f"`{kind.__name__}`, {name}", library, *(f"{score:.4f}" for score in scores)])
            print(rows[-1], file=sys.stderr)
    return table(["", "Peer", "IGD", "Peer's IGD", "Hypervolume", "Peer's hypervolume"], rows)


def nsga2_by_crossover() -> str:
    problem, size, budget = aad.problems.get("DTLZ2", 5), 210, 40_000
    peer = get_problem("dtlz2", n_var=problem.n_var, n_obj=5)
    fronts = {"Ours": [aad.minimize(problem, aad.NSGA2(), max_evals=budget, seed=s).f for s in SEEDS]}
    for label, crossover in (("pymoo's, with SBX clipped as ours is", ClippedSBX), ("pymoo's", SBX)):
        make = partial(NSGA2, size, eliminate_duplicates=False, **operators(crossover))
        fronts[label] = [by_pymoo(make, peer, seed, budget) for seed in SEEDS]
    return table(
        ["NSGA-II", "IGD"], ([label, f"{median(problem, f, 'igd'):.3f}"] for label, f in fronts.items())
    )


if __name__ == "__main__":
    for block, measure in {"nsga2": nsga2_by_crossover, "peers": against_peers}.items():
        print(text := measure(), end="\n\n", flush=True)
        if len(sys.argv) > 1:
            splice(Path(sys.argv[1]), {block: text})

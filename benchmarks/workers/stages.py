"""The stages of a generation of AAD, rebuilt from the public operators and timed one at a time."""

from collections.abc import Callable
from dataclasses import replace
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

import aadjax as aad
from aadjax import operators as op
from aadjax.core import generation
from aadjax.operators.numerics import rows
from benchmarks.workers.clock import Clock, Row

Values = dict[str, Any]

_SAMPLES = 32
_REPEATS = 15


class Stage(NamedTuple):
    """`compute` adds to the values of one generation; `operations` counts its arithmetic from all of them."""

    name: str
    compute: Callable[[Values], Values]
    operations: Callable[[Values], float]


def _stages(problem: aad.Problem, method: aad.AAD, m: int) -> list[Stage]:
    n, d = method.size(m), problem.n_var
    r, points = 2 * n, method.simplex_points(m).astype(np.float32)
    k, lengths = len(points), jnp.linalg.norm(points, axis=1)
    lines, everyone = points / lengths[:, None], jnp.ones(r, bool)

    def vary(v: Values) -> Values:
        return {"children": generation.propose(problem, method, v["state"]).offspring}

    def evaluate(v: Values) -> Values:
        return {"f": jnp.concatenate([v["state"].f, problem.evaluate_matrix(v["children"])[0]])}

    def associate_for_ranks(v: Values) -> Values:
        line, along, away = op.associate(op.unit_range(v["f"], everyone), lines)
        score = jnp.where(op.extreme_members(v["f"], v["front"] == 0), 0, along + method.delta * away)
        return {"group": (v["front"] << 16) | line, "score": score}

    def rank(v: Values) -> Values:
        ahead = op.relation(lambda a, b: (a[0] == b[0]) & (a[1] < b[1]), (v["group"], v["score"]))
        ranks = op.peel(v["pareto"] | ahead, everyone, n)
        earlier, critical, n_select = op.critical_front(ranks, n)
        return {"rank": ranks, "earlier": earlier, "critical": critical, "n_select": n_select}

    def normalise(v: Values) -> Values:
        shifted = v["f"] - jnp.minimum(v["state"].memory.ideal, op.extent(v["f"], everyone)[0])
        return {"y": shifted / op.intercepts(shifted, v["earlier"] | v["critical"])}

    def associate_for_niches(v: Values) -> Values:
        theta = op.adaptive_penalty(method.delta, lengths, m, v["state"].generation, v["state"].n_generations)
        line, along, away = op.associate(v["y"], lines)
        return {"line": line, "distance": along + rows(theta, line) * away}

    def cut(v: Values) -> Values:
        key = op.draws.fold_in(v["state"].key, v["state"].generation)
        given = (v[name] for name in ("line", "distance", "earlier", "critical", "n_select"))
        return {"chosen": op.select_and_delete(key, *given, k)}  # type: ignore[call-arg]

    def pack(v: Values) -> Values:
        origin = op.kept_first(v["earlier"] | v["chosen"], n)
        x = jnp.concatenate([v["state"].x, v["children"]])
        return {"survivors": [rows(part, origin) for part in (x, v["f"], v["rank"])]}

    def peeling(ranks: np.ndarray) -> float:
        fronts = 1 + np.where(ranks == op.UNRANKED, 0, ranks).max(1).mean()
        return 3 * fronts * r * r / 32

    def cutting(v: Values) -> float:
        moves = 2 * np.minimum(v["n_select"], v["critical"].sum(1) - v["n_select"]).mean()
        return 20 * moves * k + 4 * r * k + 4 * r * r

    # In 32-bit operations: 1 for a multiply-add, 15 for exp, log, sin or cos, and 20 for a random draw.
    return [
        Stage("Mating and variation", vary, lambda _: 200 * n * d),
        Stage("Evaluation", evaluate, lambda _: n * (2 * d + 32 * m)),
        Stage("Pareto dominance", lambda v: {"pareto": op.dominance(v["f"])}, lambda _: r * r * (2 * m + 2)),
        Stage(
            "Pareto ranks", lambda v: {"front": op.peel(v["pareto"], everyone)}, lambda v: peeling(v["front"])
        ),
        Stage("Association for ranks", associate_for_ranks, lambda _: r * k * (m + 4)),
        Stage("RP ranks", rank, lambda v: 5 * r * r + peeling(v["rank"])),
        Stage("Normalisation", normalise, lambda _: 2 * r * m * m + 8 * r * m + m**3),
        Stage("Association for niches", associate_for_niches, lambda _: r * k * (m + 4)),
        Stage("Select and delete", cut, cutting),
        Stage("Packing survivors", pack, lambda _: n * (d + m + 1) + 5 * r * r / 32),
    ]


def _seconds(call: Callable[[], object]) -> list[float]:
    jax.block_until_ready(call())
    times = []
    for _ in range(_REPEATS):
        start = perf_counter()
        jax.block_until_ready(call())
        times.append(perf_counter() - start)
    return times


def _vector_rate() -> float:
    """Return the multiply-adds a second of a large matrix product: on one core, or on the accelerator."""
    if jax.default_backend() == "cpu":
        matrix = np.ones((768, 768), np.float32)
        return len(matrix) ** 3 / min(_seconds(lambda: matrix @ matrix))
    large = jnp.ones((4096, 4096), np.float32)
    return len(large) ** 3 / min(_seconds(lambda: jnp.matmul(large, large, precision="highest")))


def _time_stage(stage: Stage, values: Values) -> tuple[float, Values]:
    # Each turn of the loop gets another generation's pool, so the compiler can hoist no work out of it.
    loop = jax.jit(lambda given: lax.map(stage.compute, given), compiler_options=aad.compiler_options())
    return median(_seconds(lambda: loop(values))) / _SAMPLES, loop(values)


def profile(clock: Clock, *, n_obj: int, max_evals: int) -> Row:
    """Time each stage, and the whole generation, over consecutive generations from the middle of a run."""
    problem, method = aad.problems.get("DTLZ2", n_obj=n_obj), aad.AAD()
    essentials, compiled = (
        problem.essentials(),
        jax.jit(generation.advance, compiler_options=aad.compiler_options()),
    )

    def advance(state: aad.State, n: int) -> aad.State:
        return compiled(essentials, method, state, np.int32(n))

    first = aad.init(problem, method, 0, max_evals=max_evals)
    states = [advance(first, max(1, int(first.n_generations) // 2 - _SAMPLES // 2))]
    while len(states) < _SAMPLES:
        states.append(advance(states[-1], 1))
    whole = median(_seconds(lambda: advance(states[0], _SAMPLES))) / _SAMPLES

    plain = [replace(state, key=jax.random.key_data(state.key)) for state in states]
    stacked = jax.device_put(jax.tree.map(lambda *leaves: np.stack(leaves), *plain))
    values: Values = {"state": replace(stacked, key=jax.random.wrap_key_data(stacked.key))}
    stages, seconds = _stages(essentials, method, n_obj), {}
    for stage in stages:
        seconds[stage.name], made = _time_stage(stage, values)
        values |= made
    _check_against_engine(values)
    on_host, rate = jax.device_get(values | {"state": None}), _vector_rate()
    timed = {stage.name: (seconds[stage.name], float(stage.operations(on_host)) / rate) for stage in stages}
    return {"stages": timed, "whole": whole, "rate": rate}


def _check_against_engine(values: Values) -> None:
    """Fail if these stages no longer make AAD's generation. Only the last cut's random ties may differ."""
    rebuilt, real = np.asarray(values["survivors"][2])[:-1], np.asarray(values["state"].memory.rank)[1:]
    if (np.sort(rebuilt) == np.sort(real)).all(1).mean() < 0.5:
        raise RuntimeError("The stages here rank members differently from AAD. Bring them up to date.")

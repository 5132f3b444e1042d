"""pymoo's runs for benchmarks/real_problems.py, with every evaluation kept."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair, Repair
from pymoo.optimize import minimize

from aadjax.operators import directions
from benchmarks.real_suites import Case

POP_SIZE = 100


class _Recorded(Problem):
    def __init__(self, case: Case, seen: list[np.ndarray]) -> None:
        super().__init__(n_var=len(case.low), n_obj=len(case.best), xl=case.low, xu=case.high)
        self.fn, self.seen = case.fn, seen

    def _evaluate(self, x: np.ndarray, out: dict[str, np.ndarray], *args: object, **kwargs: object) -> None:
        out["F"] = self.fn(x)
        self.seen.append(out["F"].copy())


class _Normalised(Repair):
    def _do(self, problem: Problem, x: np.ndarray, **kwargs: object) -> np.ndarray:
        return x / x.sum(1, keepdims=True)


def run_pymoo(
    case: Case, name: str, max_evals: int, seed: int, size: int = POP_SIZE
) -> tuple[np.ndarray, np.ndarray]:
    """Return the objectives of the last population, and of every evaluation. Options are pymoo's defaults."""
    options = {"pop_size": size, "repair": _Normalised() if case.sums_to_one else NoRepair()}
    if name == "NSGA-III":
        options["ref_dirs"] = np.array(directions.for_population(size, len(case.best)))
    algorithm = {"NSGA-II": NSGA2, "NSGA-III": NSGA3, "SMS-EMOA": SMSEMOA}[name](**options)
    seen: list[np.ndarray] = []
    result = minimize(_Recorded(case, seen), algorithm, ("n_eval", max_evals), seed=seed)
    return result.pop.get("F"), np.concatenate(seen)[:max_evals]

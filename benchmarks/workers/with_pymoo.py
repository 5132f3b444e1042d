"""pymoo's algorithms with our operator settings, and without the slow elimination of duplicates."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from benchmarks.workers.clock import Clock, Row
from benchmarks.workers.shared import ETA, LAYERS, CheapFunction, n_variables, population


def _algorithm(name: str, n_obj: int) -> NSGA2 | NSGA3 | RVEA:
    options = {
        "pop_size": population(n_obj),
        "crossover": SBX(eta=ETA, prob=1.0),
        "mutation": PM(eta=ETA, prob=1.0),
        "eliminate_duplicates": False,
    }
    if name == "NSGA2":
        return NSGA2(**options)
    layers = [
        get_reference_directions("das-dennis", n_obj, n_partitions=divisions, scaling=scaling)
        for divisions, scaling in zip(LAYERS[n_obj], (1.0, 0.5), strict=True)
        if divisions
    ]
    return {"NSGA3": NSGA3, "RVEA": RVEA}[name](np.vstack(layers), **options)


def runs(
    clock: Clock,
    *,
    n_obj: int,
    seeds: list[int],
    max_evals: int,
    repeats: int,
    algorithm: str = "NSGA3",
    problem: str = "DTLZ2",
    options: dict[str, int] | None = None,
) -> Row:
    """Time a run for each seed."""
    instance = get_problem(problem.lower(), n_obj=n_obj, **(options or {"n_var": n_variables(n_obj)}))
    method, budget = _algorithm(algorithm, n_obj), ("n_gen", max_evals // population(n_obj))
    minimize(instance, method, ("n_gen", 2), seed=0)
    for _ in range(repeats):
        with clock.lap():
            fronts = [minimize(instance, method, budget, seed=seed).pop.get("F") for seed in seeds]
    return {"fronts": [f.tolist() for f in fronts]}


def python_function(clock: Clock, *, vectorized: bool, generations: int, repeats: int) -> Row:
    """Time NSGA-III on a Python function, and the function itself."""
    function = CheapFunction()

    class Cheap(Problem):
        def _evaluate(
            self, x: np.ndarray, out: dict[str, np.ndarray], *args: object, **kwargs: object
        ) -> None:
            out["F"] = function(x)

    problem = Cheap(n_var=function.n_var, n_obj=function.n_obj, xl=0.0, xu=1.0, elementwise=not vectorized)
    method, inside = _algorithm("NSGA3", function.n_obj), []
    minimize(problem, method, ("n_gen", 2), seed=0)
    function.take_seconds()
    for seed in range(repeats):
        with clock.lap():
            minimize(problem, method, ("n_gen", generations), seed=seed)
        inside.append(function.take_seconds())
    return {"inside": inside}

"""genoxide's algorithms on its own Rust problems, with our operator settings, and keeping duplicates."""

from math import comb
from typing import Any

import genoxide as gx
from genoxide import problems

from benchmarks.workers.clock import Clock, Row
from benchmarks.workers.shared import ETA, n_variables, population


def _problem(name: str, n_obj: int) -> Any:
    if name == "WFG4":
        return problems.Wfg4(n_obj, position=n_obj - 1, distance=n_variables(n_obj) - n_obj + 1)
    return {"DTLZ2": problems.Dtlz2}[name](n_obj, n_variables(n_obj))


def _algorithm(name: str, problem: Any, n_obj: int, size: int, seed: int) -> Any:
    options: Row = {
        "objectives": ["minimize"] * n_obj,
        "crossover": gx.SimulatedBinaryCrossover(ETA),
        "crossover_rate": 1.0,
        "mutation": gx.PolynomialMutation(ETA, rate=1 / n_variables(n_obj)),
        "seed": seed,
    }
    divisions = {comb(h + n_obj - 1, n_obj - 1): h for h in range(1, size)}[size]
    directions = gx.das_dennis(n_obj, divisions)
    if name == "MOEAD":
        return gx.Moead(problem.genome, weights=directions, decomposition=gx.Pbi(5.0), **options)
    options |= {"population_size": size, "eliminate_duplicates": False}
    if name == "NSGA3":
        return gx.Nsga3(problem.genome, reference_directions=directions, **options)
    return {"NSGA2": gx.Nsga2, "SMSEMOA": gx.SmsEmoa}[name](problem.genome, **options)


def runs(
    clock: Clock,
    *,
    n_obj: int,
    seeds: list[int],
    max_evals: int,
    repeats: int,
    problem: str = "DTLZ2",
    scored: bool = True,
) -> Row:
    """Time a run of NSGA-III for each seed."""
    instance, size = _problem(problem, n_obj), population(n_obj)
    methods = [_algorithm("NSGA3", instance, n_obj, size, seed) for seed in seeds]
    for _ in range(repeats):
        with clock.lap():
            results = [method.run(instance, generations=max_evals // size - 1) for method in methods]
    return {"fronts": [result.front_objectives.tolist() for result in results]} if scored else {}


def first_generations(
    clock: Clock, *, algorithm: str, n_obj: int, size: int, generations: int, limit: int
) -> Row:
    """Time each of the generations that follow the first population."""
    problem = _problem("DTLZ2", n_obj)
    method = _algorithm(algorithm, problem, n_obj, size, seed=0)
    with clock.splits(limit) as split:
        method.run(problem, generations=generations, on_generation=lambda _: split())
    return {}

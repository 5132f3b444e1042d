"""pygmo's NSGA-III on its own C++ DTLZ2."""

import numpy as np
import pygmo

from benchmarks.workers.clock import Clock, Row
from benchmarks.workers.shared import ETA, LAYERS, n_variables, population


def runs(
    clock: Clock, *, n_obj: int, seeds: list[int], max_evals: int, repeats: int, scored: bool = True
) -> Row:
    """Time a run for each seed."""
    size, n_var, (outer, inner) = population(n_obj), n_variables(n_obj), LAYERS[n_obj]
    problem = pygmo.problem(pygmo.dtlz(prob_id=2, dim=n_var, fdim=n_obj))

    def run(seed: int) -> np.ndarray:
        nsga3 = pygmo.nsga3(
            gen=max_evals // size - 1,
            eta_c=ETA,
            mut=1 / n_var,
            eta_mut=ETA,
            divisions=outer,
            divisions_inner=inner,
            seed=seed,
        )
        return pygmo.algorithm(nsga3).evolve(pygmo.population(problem, size, seed=seed)).get_f()

    for _ in range(repeats):
        with clock.lap():
            fronts = [run(seed) for seed in seeds]
    return {"fronts": [f.tolist() for f in fronts]} if scored else {}

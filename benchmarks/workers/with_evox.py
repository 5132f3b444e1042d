"""EvoX 0.9's NSGA-III, called through its public interface in an environment with the older JAX it needs."""

from importlib.metadata import version

import jax
import jax.numpy as jnp
import numpy as np
from evox import State, algorithms, problems, workflows

from benchmarks.workers.clock import Clock, Row
from benchmarks.workers.shared import n_variables, population


def runs(clock: Clock, *, n_obj: int, seeds: list[int], max_evals: int, repeats: int) -> Row:
    """Time a run for each seed, with all generations after the first in one compiled loop."""
    size, n_var = population(n_obj), n_variables(n_obj)
    algorithm = algorithms.NSGA3(lb=jnp.zeros(n_var), ub=jnp.ones(n_var), n_objs=n_obj, pop_size=size)
    workflow = workflows.StdWorkflow(algorithm, problems.numerical.DTLZ2(d=n_var, m=n_obj))
    advance = jax.jit(lambda state, n: jax.lax.fori_loop(0, n, lambda _, s: workflow.step(s), state))

    def run(first: State, generations: int) -> np.ndarray:
        return np.asarray(advance(workflow.step(first), generations - 1).get_child_state("algorithm").fitness)

    # Setting up rebuilds the directions in Python for every seed, which a careful user would avoid.
    starts = [workflow.init(jax.random.PRNGKey(seed)) for seed in seeds]
    with clock.warm_up():
        run(starts[0], 2)
    for _ in range(repeats):
        with clock.lap():
            fronts = [run(first, max_evals // size) for first in starts]
    software = f"EvoX {version('evox')} with jax {jax.__version__} on {jax.default_backend()}"
    return {"fronts": [f.tolist() for f in fronts], "software": software}

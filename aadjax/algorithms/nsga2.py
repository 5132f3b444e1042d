"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, IEEE TEVC 6(2), 2002)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax.core.algorithm import Algorithm
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree


class Memory(NamedTuple):
    """The survivors' ranks and crowding distances, as they were in the pool."""

    rank: Int[Array, " n"]
    crowding: Float[Array, " n"]


@pytree
class NSGA2(Algorithm):
    """NSGA-II: Pareto fronts, and the least crowded members of the last. Best up to 3 objectives.

    Parents win binary tournaments on rank and then on crowding distance. Whole fronts survive, and the one
    that does not fit keeps its members of largest

        crowding = Σ over objectives of (next value - previous value) / (largest - least)

    within the front. It is infinite for the first and the last member in any objective.

    Notes
    -----
    Source: Deb, Pratap, Agarwal and Meyarivan, "A fast and elitist multiobjective genetic algorithm:
    NSGA-II", IEEE TEVC 6(2), 2002, in PlatEMO's form.

    Departures: an objective that is constant on a front adds 0 to its inner members, where PlatEMO gives NaN.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.NSGA2(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        return Memory(jnp.full(len(population), op.UNRANKED), jnp.zeros(len(population), population.f.dtype))

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        return op.tournament(key, n, memory.rank, -memory.crowding)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        size = len(pool) // 2
        rank = pool.fronts().ranks(size)
        earlier, critical, n_select = op.critical_front(rank, size)
        crowding = op.crowding_distance(pool.f, rank)
        survivors, origin = pool.survivors(earlier | op.best(-crowding, critical, n_select), size)
        return survivors, Memory(op.rows(rank, origin), op.rows(crowding, origin))

"""RPD-NSGA-II (Elarbi, Bechikh, Gupta, Ben Said and Ong, IEEE TSMC: Systems 48(7), 2018)."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Scalar
from aadjax.core.algorithm import LineAlgorithm
from aadjax.core.checks import check_number, check_switch
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static


class Memory(NamedTuple):
    """The survivors' RPD ranks and distances from their lines."""

    rank: Int[Array, " n"]
    away: Float[Array, " n"]


@pytree
class RPDNSGA2(LineAlgorithm):
    """NSGA-II in which reference lines decide between members that Pareto dominance cannot.

    Objectives are scaled to the pool's range, and each member has a nearest line, with d1 along it and d2
    from it. Both are 0 for the non-dominated member with the largest value of each objective.

        x precedes y   if x Pareto-dominates y, or if neither dominates, they share a line
                       and x has the smaller d1 + penalty·d2

    Whole fronts survive, and the one that does not fit keeps its members of least d2. Parents win binary
    tournaments on rank and then on d2.

    Parameters
    ----------
    penalty
        The weight of the distance from a line in PlatEMO's relation.
    relation : {"platemo", "published"}
        PlatEMO compares d1 + penalty·d2 within a line. The paper compares d1, also across lines when the
        better member's line is less crowded.

    Notes
    -----
    Source: Elarbi, Bechikh, Gupta, Ben Said and Ong, "A new decomposition-based NSGA-II for many-objective
    optimization", IEEE TSMC: Systems 48(7), 2018, in PlatEMO's form.

    Departures: the relation above is PlatEMO's and not the paper's (see `relation`). It has cycles, so fronts
    come from `operators.scan_fronts`. Constraints enter through constrained dominance, which the original
    lacks.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.RPDNSGA2(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    penalty: Scalar = 5.0
    relation: str = static(default="platemo")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "penalty")
        check_switch(self, "relation", ("platemo", "published"))

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        return Memory(jnp.full(len(population), op.UNRANKED), jnp.zeros(len(population), population.f.dtype))

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        return op.tournament(key, n, *memory)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        size, lines = len(pool) // 2, self.lines(pool)
        line, along, away = op.associate(op.unit_range(pool.f, pool.valid), lines)
        f = op.comparable(pool.f, pool.finite_violation)
        if self.relation == "platemo":
            extreme = op.extreme_members(pool.f, op.undominated(pool.dominance(), pool.valid))
            along, away = jnp.where(extreme, 0, along), jnp.where(extreme, 0, away)
            # This relation has cycles, so it cannot be peeled.
            rank = op.scan_fronts(_beats, (f, line, along + self.penalty * away), pool.valid, size)
        else:
            crowd = op.rows(op.niche_counts(line, len(lines), pool.valid)[0], line)
            rank = op.scan_fronts(_beats_as_published, (f, line, along, crowd), pool.valid, size)
        earlier, critical, n_select = op.critical_front(rank, size)
        survivors, origin = pool.survivors(earlier | op.best(away, critical, n_select), size)
        return survivors, Memory(op.rows(rank, origin), op.rows(away, origin))


def _beats(a: tuple[Array, ...], b: tuple[Array, ...]) -> Array:
    (a_f, a_line, a_score), (b_f, b_line, b_score) = a, b
    return op.dominates(a_f, b_f) | (~op.dominates(b_f, a_f) & (a_line == b_line) & (a_score < b_score))


def _beats_as_published(a: tuple[Array, ...], b: tuple[Array, ...]) -> Array:
    (a_f, a_line, a_along, a_crowd), (b_f, b_line, b_along, b_crowd) = a, b
    ahead = (a_along < b_along) & ((a_line == b_line) | (a_crowd < b_crowd))
    return op.dominates(a_f, b_f) | (~op.dominates(b_f, a_f) & ahead)

"""MOEA-AAD (Zeng, Zeng, Li, Quan and Wang, Control and Decision 39(4), 2024)."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import DType, Scalar
from aadjax.core.algorithm import LineAlgorithm
from aadjax.core.checks import check_number, check_switch, whole_number
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static


class Memory(NamedTuple):
    """The least feasible value of each objective so far, and the survivors' RP ranks."""

    ideal: Float[Array, " m"]
    rank: Int[Array, " n"]


@pytree
class AAD(LineAlgorithm):
    """MOEA-AAD: RP-dominance, an aggregation distance whose penalty grows, and selection from both ends.

    Each member has a nearest reference line, a distance d1 along it and a distance d2 from it. Parents win
    binary tournaments on rank, and a generation then selects N of parents and children:

        x precedes y   if x Pareto-dominates y, or if they share a Pareto rank and a line
                       and x has the smaller d1 + δ·d2
        θ = δ·exp(M·(t/T)·‖Z‖)   for M objectives, generation t of T and the line's direction Z
        d = d1 + θ·d2            on objectives scaled by NSGA-III's intercepts

    Whole fronts of this relation survive. In the front that does not fit, a least crowded line has its member
    of least d selected and a most crowded line has its member of greatest d deleted, in turn.

    Parameters
    ----------
    delta
        The penalty on distance from a line at the start of a run: θ = δ·exp(M·(t/T)·‖Z‖).
    rank_penalty
        The penalty within RP-dominance. None follows `delta`.
    dominance : {"pbi", "printed", "pareto"}
        The relation that ranks members.
    protect_extremes
        Whether the non-dominated member with the largest value of each objective leads its line.
    schedule : {"growing", "printed", "constant"}
        How θ changes during the run.
    association : {"perpendicular", "aad"}
        Whether a member's niche is the nearest line or the one of least aggregation distance.
    mating : {"rank", "random"}
        Binary tournaments on rank, or parents at random.
    niching : {"select_delete", "select"}
        Whether the critical front is cut from both ends.

    Notes
    -----
    Source: Zeng, Zeng, Li, Quan and Wang, "A multi-objective evolutionary algorithm based on adaptive
    aggregation distance", Control and Decision 39(4), 2024.

    Departures: the paper can be read in several ways, and the defaults are the reading that comes nearest its
    table. It prints the exponent of θ as (M - t)/T·‖Z‖, compares d1 alone and also across lines, does not
    protect the extremes, and mates at random; `as_printed` does all that. The exponent stops at 30.
    Constraints enter through constrained dominance.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.AAD(pop_size=15, delta=3), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    >>> aad.AAD().size(n_obj=5)
    210
    """

    delta: Scalar = 5.0
    rank_penalty: Scalar | None = None
    dominance: str = static(default="pbi")
    protect_extremes: bool = static(default=True)
    schedule: str = static(default="growing")
    association: str = static(default="perpendicular")
    mating: str = static(default="rank")
    niching: str = static(default="select_delete")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "delta")
        if self.rank_penalty is not None:
            check_number(self, "rank_penalty")
        check_switch(self, "dominance", ("pbi", "printed", "pareto"))
        check_switch(self, "protect_extremes")
        check_switch(self, "schedule", ("growing", "printed", "constant"))
        check_switch(self, "association", ("perpendicular", "aad"))
        check_switch(self, "mating", ("rank", "random"))
        check_switch(self, "niching", ("select_delete", "select"))

    @classmethod
    def as_printed(cls, **options: Any) -> "AAD":
        """Return the algorithm with every unclear point taken to the letter of the paper."""
        letter: dict[str, Any] = {
            "dominance": "printed",
            "schedule": "printed",
            "protect_extremes": False,
            "association": "aad",
            "mating": "random",
        }
        return cls(**(letter | options))

    def theta_curve(self, n_obj: int, max_evals: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the evaluations spent after each generation, and θ in that generation for each line."""
        size = self.size(n_obj)
        max_evals = whole_number("max_evals", max_evals, size, np.iinfo(np.int32).max)
        t = jnp.arange(self.n_generations(n_obj, max_evals))
        theta = self._theta(n_obj, Progress(t[:, None], jnp.asarray(len(t))), np.float32)
        return size + np.asarray(t) * self.variation.cost(size), np.asarray(theta)

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        ideal = jnp.full(population.n_obj, np.inf, population.f.dtype)
        return Memory(ideal, jnp.full(len(population), op.UNRANKED))

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        """Step 1. Step 2, variation, is the engine's."""
        if self.mating == "random":
            return super().mate(key, population, memory, n)
        return op.tournament(key, n, memory.rank)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        size = len(pool) // 2
        ideal = op.update_ideal(pool.f, pool.feasible, memory.ideal)
        rank = self._rank(pool, size)
        earlier, critical, n_select = op.critical_front(rank, size)

        def cut() -> Array:
            origin = (
                jnp.where(jnp.isfinite(ideal), ideal, op.extent(pool.f, pool.valid)[0])
                if pool.constrained
                else ideal
            )
            return self._cut(key, pool, pool.f - origin[None], earlier, critical, n_select, progress)

        chosen = op.either(n_select < op.count(critical), cut, lambda: critical)
        survivors, origin = pool.survivors(earlier | chosen, size)
        return survivors, Memory(ideal, op.rows(rank, origin))

    def _rank(self, pool: Population, size: int) -> Int[Array, " r"]:
        """Steps 3 to 6: rank by RP-dominance until `size` members are ranked."""
        pareto = pool.fronts()
        if self.dominance == "pareto":
            return pareto.ranks(size)
        # 3. Pareto ranks.
        front = pareto.ranks()
        # 4. Associate for ranking.
        lines = self.lines(pool)
        line, along, away = op.associate(op.unit_range(pool.f, pool.anchors), lines)
        penalty = self.delta if self.rank_penalty is None else self.rank_penalty
        score = along + penalty * away if self.dominance == "pbi" else along
        # 5. Protect the extremes.
        if self.protect_extremes:
            score = jnp.where(op.extreme_members(pool.f, front == 0), 0, score)
        # 6. RP ranks.
        if self.dominance == "pbi":
            return pareto.refined_ranks(front, line, score, size)
        (crowd,) = op.niche_counts(line, len(lines), pool.valid)
        ahead = op.relation(_ahead_as_printed, (front, score, line, op.rows(crowd, line)))
        return op.peel(pareto.dominance | ahead, pool.valid, size)

    def _cut(
        self,
        key: PRNGKeyArray,
        pool: Population,
        shifted: Float[Array, "r m"],
        earlier: Bool[Array, " r"],
        critical: Bool[Array, " r"],
        n_select: Array,
        progress: Progress,
    ) -> Bool[Array, " r"]:
        """Steps 7 and 8: choose `n_select` members of the critical front."""
        # 7. Associate for niching.
        lines, theta = self.lines(pool), self._theta(pool.n_obj, progress, pool.f.dtype)
        y = shifted / op.intercepts(shifted, earlier | critical)[None]
        by_aad = self.association == "aad"
        line, along, away = op.associate_by_aggregation(y, lines, theta) if by_aad else op.associate(y, lines)
        distance = along + op.rows(theta, line) * away
        # 8. Select and delete.
        if self.niching == "select_delete":
            return op.select_and_delete(key, line, distance, earlier, critical, n_select, len(lines))
        (crowd,) = op.niche_counts(line, len(lines), earlier)
        level = op.rows(crowd, line) + op.places(distance, jnp.where(critical, line, -1))
        return op.fill_niches(key, level, critical, n_select)

    def _theta(self, n_obj: int, progress: Progress, dtype: DType) -> Array:
        lengths = jnp.asarray(np.linalg.norm(self.simplex_points(n_obj), axis=1).astype(dtype))
        return op.adaptive_penalty(self.delta, lengths, n_obj, *progress, schedule=self.schedule)


def _ahead_as_printed(a: tuple[Array, ...], b: tuple[Array, ...]) -> Array:
    (a_front, a_along, a_line, a_crowd), (b_front, b_along, b_line, b_crowd) = a, b
    return (a_front == b_front) & (a_along < b_along) & ((a_line == b_line) | (a_crowd < b_crowd))

"""RVEA (Cheng, Jin, Olhofer and Sendhoff, IEEE TEVC 20(5), 2016), in PlatEMO's form."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Scalar
from aadjax.core.algorithm import LineAlgorithm
from aadjax.core.checks import check_number
from aadjax.core.errors import InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree

_ON_AN_AXIS = 0.9
_SEEKING_SHARE = 0.5


class Memory(NamedTuple):
    """The lines as last rescaled, and each one's angle to its nearest neighbour.

    `focused` is there only if the problem has thresholds, and `best_ever` if the lines leave out an axis.
    """

    vectors: Float[Array, "k m"]
    gaps: Float[Array, " k"]
    focused: tuple[()] | None = None
    best_ever: Float[Array, " m"] | None = None


@pytree
class RVEA(LineAlgorithm):
    """RVEA: each reference line keeps its member of least angle-penalised distance.

    Parents are drawn at random, and there is no Pareto sorting. Each member goes to the line (the paper's
    reference vector) at the least angle ψ from f' = f - the pool's least values:

        distance = (1 + M·(t/T)^α·ψ/γ)·‖f'‖      γ = the least angle from that line to another

    A line with no feasible member keeps the one of least violation. A line without members keeps nobody, so
    a result may have fewer than `pop_size` of them.

    Parameters
    ----------
    alpha
        The power of the spent share of the budget by which the angle's penalty grows.
    adapt_every
        The share of the run between two rescalings of the lines to the population's range (f_r).

    Notes
    -----
    Source: Cheng, Jin, Olhofer and Sendhoff, "A reference vector guided evolutionary algorithm for
    many-objective optimization", IEEE TEVC 20(5), 2016, in PlatEMO's form.

    Departures: the lines are not rescaled while some objective has no range, since they would collapse.
    `pop_size` is never changed to suit the lines. With thresholds, the lines span only the members that meet
    them, and the places of lines that have none go to others, by `operators.farthest_first`.
    With `directions` that leave out an axis, the ideal point is the best ever found, since the
    pool's own would follow the population away from them.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.RVEA(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    alpha: Scalar = 2.0
    adapt_every: Scalar = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "alpha")
        check_number(self, "adapt_every", 0, 1)
        if self.directions is not None and len(self.directions) > self.size(len(self.directions[0])):
            raise InputError(
                f"RVEA keeps a member per direction, so pop_size must be at least {len(self.directions)}."
            )

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        n_obj, dtype = population.n_obj, population.f.dtype
        narrow = self.directions is not None and self.simplex_points(n_obj).max(0).min() < _ON_AN_AXIS
        return Memory(
            *_with_gaps(self.lines(population)),
            None if problem.thresholds is None else (),
            jnp.full(n_obj, np.inf, dtype) if narrow else None,
        )

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        made, dtype = progress.generation + 1, pool.f.dtype
        spanned = pool.valid if memory.focused is None else pool.anchors
        ideal = op.extent(pool.f, spanned)[0]
        if memory.best_ever is not None:
            best_ever = op.update_ideal(pool.f, pool.feasible, memory.best_ever)
            ideal, memory = jnp.minimum(ideal, best_ever), memory._replace(best_ever=best_ever)
        shifted = pool.f - ideal[None]
        units = op.unit_vectors(shifted)
        line = jnp.where((units != 0).any(1), op.nearest_by_angle(units, memory.vectors), 0)
        angle = _angle(((units - op.rows(memory.vectors, line)) ** 2).sum(1))
        spent = jnp.minimum(made.astype(dtype) / progress.n_generations.astype(dtype), 1)
        penalty = pool.n_obj * spent**self.alpha * angle / op.rows(memory.gaps, line)
        distance = (1 + penalty) * (shifted * units).sum(1)
        # Any feasible member comes before the infeasible ones, whose order is by violation.
        order = op.ordered(distance)
        if pool.constrained:
            order = jnp.where(pool.feasible, order + np.iinfo(order.dtype).min, op.ordered(pool.violation))
        leads = op.places(order, jnp.where(pool.valid, line, -1)) == 0
        keep = pool.valid & (leads | (progress.generation == 0))
        if memory.focused is not None:
            # Until some member meets the thresholds, the lines keep the search for them wide.
            seeking = (op.count(pool.feasible) == 0) & (spent < _SEEKING_SHARE)
            keep = _within_thresholds(pool, leads & pool.valid & (pool.feasible | seeking))

        low, high = op.extent(pool.f, keep & spanned)
        period = jnp.maximum(
            jnp.ceil(self.adapt_every * progress.n_generations.astype(float) - 1e-3), 1
        ).astype(np.int32)
        due = (made % period == 0) & (progress.generation > 0) & (high - low >= op.TINY_RANGE).all()
        stretch = (high - low) / (high - low).max()
        vectors, gaps = op.either(
            due,
            lambda: _with_gaps(op.unit_vectors(self.lines(pool) * stretch[None])),
            lambda: (memory.vectors, memory.gaps),
        )
        return pool.survivors(keep, len(pool) // 2)[0], memory._replace(vectors=vectors, gaps=gaps)


def _within_thresholds(pool: Population, leaders: Bool[Array, " r"]) -> Bool[Array, " r"]:
    """Keep the leaders, then the feasible members that add most to them, then those that violate least."""
    size, others = len(pool) // 2, pool.feasible & ~leaders
    room = jnp.minimum(size - op.count(leaders), op.count(others))
    keep = leaders | (
        op.farthest_first(op.unit_range(pool.f, pool.anchors), others, room, chosen=leaders) >= 0
    )
    return op.best(jnp.where(keep, -1, pool.violation), pool.valid, size)


def _angle(squared_chord: Array) -> Array:
    """Return the angle between unit vectors. The arccosine is too coarse for those close together."""
    return 2 * jnp.arcsin(jnp.minimum(jnp.sqrt(squared_chord) / 2, 1))


def _with_gaps(lines: Array) -> tuple[Array, Array]:
    position = op.indices(len(lines))
    chords = jnp.where(position[:, None] == position[None], 2, op.squared_distances(lines, lines))
    return lines, jnp.maximum(_angle(op.least_distance(chords)), op.TINY_RANGE)

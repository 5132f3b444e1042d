"""MultiGPO (Zhu, Xu, Goodman and Lu, IEEE Trans. Cybernetics 52(8), 2022), after its authors' code."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Scalar
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import check_number, check_switch, is_traced
from aadjax.core.errors import InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static
from aadjax.operators import ObjectiveRange, count, draws, indices, rows

_CORNER_FILTER = 1.5
_NEIGHBOUR_SHARE = 0.1
_OFFSET = 1e-4


@pytree
class MultiGPO(Algorithm):
    """MultiGPO: M widened dominance cones take turns to pick members far from those already picked.

    It needs no reference lines. View k ranks the members by Pareto dominance of

        g_k = f_k      g_i = f_i + c·Σ_{j≠i} f_j  for i ≠ k      c = tan(φ) / √(M - 1)

    The members nearest the axes survive first. The views share the other places equally, and each fills its
    own by `operators.pick_isolated`.

    Parameters
    ----------
    phi
        The angle by which the cones are widened, in degrees.
    corners : {"normalised", "published"}
        The authors' code subtracts the ideal point twice when it looks for corners; "published" does too.

    Notes
    -----
    Source: Zhu, Xu, Goodman and Lu, "A new many-objective evolutionary algorithm based on generalized Pareto
    dominance", IEEE Trans. Cybernetics 52(8), 2022, after its authors' code.

    Departures: corners are looked for on the normalised objectives (see `corners`). Constraints enter through
    constrained ranks, which the original lacks.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.MultiGPO(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    phi: Scalar = 20.0
    corners: str = static(default="normalised")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "phi", 0, 90)
        check_switch(self, "corners", ("normalised", "published"))

    def check(self, problem: Problem) -> None:
        widest = np.degrees(np.arctan(np.sqrt((problem.n_obj or 2) - 1)))
        if not is_traced(self.phi) and self.phi >= widest:
            raise InputError(
                f"phi must be below {widest:.1f} for {problem.n_obj} objectives, got {self.phi}."
            )

    def init_memory(self, problem: Problem, population: Population) -> ObjectiveRange:
        return ObjectiveRange.unknown(population.n_obj, population.f.dtype)

    def mate(
        self, key: PRNGKeyArray, population: Population, memory: ObjectiveRange, n: int
    ) -> Int[Array, " n"]:
        """Of two members, prefer one that is both better converged and less crowded."""
        size, valid = len(population), population.valid
        y = _normalised(population, memory)
        units, position = op.unit_vectors(y), indices(size)
        present = valid & (units != 0).any(1)
        gaps = jnp.where(present[:, None] & present[None], op.squared_distances(units, units) / 2, 1)
        gaps = jnp.where(position[:, None] == position[None], 0, gaps)
        room = jnp.where(valid, op.sum_of_least(gaps, int(np.ceil(_NEIGHBOUR_SHARE * size - 1e-9))), -1)
        height = jnp.where(valid, y.sum(1), np.inf)
        first_key, second_key = draws.split(key)
        a = draws.below(first_key, (n,), size)
        b = (a + 1 + draws.below(second_key, (n,), size - 1)) % size
        # The order of the two is random, so keeping the first is the fair coin.
        return jnp.where((rows(height, b) < rows(height, a)) & (rows(room, b) > rows(room, a)), b, a)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: ObjectiveRange, progress: Progress
    ) -> tuple[Population, ObjectiveRange]:
        size = len(pool) // 2
        corner_key, turn_key, pick_key = draws.split(key, 3)
        memory = ObjectiveRange(*op.update_range(pool.f, pool.valid, *memory))
        y = _normalised(pool, memory)
        front = pool.fronts().ranks(size + pool.n_obj)
        view_ranks = self._view_ranks(pool, pool.f - memory.ideal[None])
        chosen = self._corners(corner_key, pool, y, memory.ideal, view_ranks)
        turns = _turns(turn_key, pool.n_obj, size, count(chosen))
        keep = op.pick_isolated(
            pick_key, op.unit_vectors(y + _OFFSET), pool.valid, front, view_ranks, turns, chosen
        )
        return pool.survivors(keep, size)[0], memory

    def _view_ranks(self, pool: Population, f: Array) -> Int[Array, "m r"]:
        """In view k, every objective but k has a share of all the others added to it."""
        share = jnp.tan(self.phi * np.pi / 180).astype(f.dtype) / (pool.n_obj - 1) ** 0.5
        widened = op.stored(f + share * (f.sum(1, keepdims=True) - f))

        def rank(k: Array) -> Array:
            view = jnp.where(indices(pool.n_obj)[None] == k, f, widened)
            return op.Fronts(view, pool.valid, pool.finite_violation).ranks()

        return jax.vmap(rank)(indices(pool.n_obj))

    def _corners(
        self, key: PRNGKeyArray, pool: Population, y: Array, ideal: Array, view_ranks: Array
    ) -> Array:
        """Mark the members nearest the axes that are not far out, or else a leader of a random view."""
        position, height, n_valid = indices(len(pool)), y.sum(1), count(pool.valid)
        place = op.places(jnp.where(pool.valid, height, np.inf))
        median = (
            sum(jnp.where(place == middle, height, 0).sum() for middle in ((n_valid - 1) // 2, n_valid // 2))
            / 2
        )
        points = op.axis_points(jnp.abs(y - ideal[None] if self.corners == "published" else y), pool.anchors)
        corner = (points[:, None] == position[None]).any(0) & pool.valid & (height < _CORNER_FILTER * median)
        if len(pool) // 2 < pool.n_obj:
            corner = op.best(position, corner, len(pool) // 2)
        view_key, member_key = draws.split(key)
        leaders = rows(view_ranks, draws.below(view_key, (), pool.n_obj)) == 0
        lot = draws.shuffled(member_key, len(pool))
        return jnp.where(count(corner) > 0, corner, leaders & (lot == op.least(lot, leaders)))


def _normalised(population: Population, memory: ObjectiveRange) -> Array:
    y = memory.normalised(population.f)
    return jnp.where(population.valid[:, None], y, 0)


def _turns(key: PRNGKeyArray, n_views: int, size: int, n_taken: Array) -> Int[Array, " size"]:
    """Return the view that fills each place. The views come in random order, each with its whole quota."""
    order, luck = (op.places(draws.shuffled(k, n_views)) for k in draws.split(key))
    quota = (size - n_taken) // n_views + (luck < (size - n_taken) % n_views).astype(np.int32)
    end = n_taken + jnp.where(order[None] <= order[:, None], quota[None], 0).sum(1, dtype=np.int32)
    place, end, quota = indices(size)[:, None], end[None], quota[None]
    return jnp.where((end - quota <= place) & (place < end), indices(n_views), 0).sum(1, dtype=np.int32)

"""Pareto fronts of a population of any size.

A small population is ranked by peeling its dominance matrix. A large one is sorted so that nobody precedes
an earlier member, and then a member's rank is one more than the largest among its predecessors. That takes
half of the pairs, once, however many fronts there are, and stores no matrix.
"""

from collections.abc import Callable
from functools import reduce
from operator import and_

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from aadjax._types import PyTree
from aadjax.operators import ranking
from aadjax.operators.numerics import count, least, reduce_last, repeat_while, rows, stored
from aadjax.operators.ranking import UNRANKED, Relation
from aadjax.operators.shapes import shapes_checked
from aadjax.operators.sorting import BLOCK, count_before, unsorted, worth_sorting

Precedes = Callable[[list[Array], list[Array]], Array]

# Places and ranks are compared as 16-bit integers, twice as many to a vector. This stands for 0.
_ZERO = np.int16(-(2**15))


class Fronts:
    """The Pareto dominance of finite rows `f`, with `violation` as in `dominance`, ready to rank by.

    Ranks count from 0. Whole fronts are ranked until `enough` members are (default: all valid ones), and the
    others are `UNRANKED`.

    >>> f = jnp.array([[1.0, 2.0], [2.0, 1.0], [2.0, 2.0], [3.0, 3.0]])
    >>> aad.operators.Fronts(f, jnp.ones(4, bool)).ranks().tolist()
    [0, 0, 1, 2]
    """

    @shapes_checked
    def __init__(
        self, f: Float[Array, "n m"], valid: Bool[Array, " n"], violation: Float[Array, " n"] | None = None
    ) -> None:
        vectors, self._valid = ranking.comparable(f, violation), valid
        self._sorted = _places(vectors) if worth_sorting(len(f)) and len(f) < UNRANKED else None
        self.dominance: Relation = ranking.relation(ranking.dominates, vectors)
        """The relation itself, for `peel`. A compiled program that does not use it never computes it."""

    def ranks(self, enough: int | None = None) -> Int[Array, " n"]:
        """Return Pareto ranks.

        Plain form: `peel(dominance(f, violation), valid, enough)`.
        """
        if self._sorted is None:
            return ranking.peel(self.dominance, self._valid, enough)
        places, order = self._sorted
        # The order itself settles the first objective.
        return _ranks_in_order(_all_less, places[1:] or places, order, self._valid, enough)

    def refined_ranks(
        self,
        front: Int[Array, " n"],
        niche: Int[Array, " n"],
        score: Float[Array, " n"],
        enough: int | None = None,
    ) -> Int[Array, " n"]:
        """Rank by Pareto dominance, and by the smaller `score` within one `front` of `ranks()` and one niche.

        Niches are numbered from 0 to 65 535.

        Plain form: `peel` the relation "a dominates b, or has its front and niche and a smaller score".
        """
        if self._sorted is None:
            ahead = ranking.relation(_ahead_in_group, ((front << 16) | niche, score))
            return ranking.peel(self.dominance | ahead, self._valid, enough)
        group, _ = count_before(front, niche)
        standing, order = count_before(group, score)

        def precedes(a: list[Array], b: list[Array]) -> Array:
            return _ahead_in_group(a[:2], b[:2]) | _all_less(a[2:], b[2:])

        return _ranks_in_order(precedes, [group, standing, *self._sorted[0]], order, self._valid, enough)


def _places(vectors: Float[Array, "m n"]) -> tuple[list[Array], Int[Array, " n"]]:
    """Return places by objective, all of which are smaller just where a member dominates another.

    Breaking ties by the order of whole vectors, which is also returned, leaves only copies tied.
    """
    first, order = count_before(*jnp.unstack(vectors))
    others = vectors[1:]
    if not len(others):
        return [first], order
    return [first, *jnp.unstack(count_before(others, jnp.broadcast_to(first, others.shape))[0])], order


def _all_less(a: list[Array], b: list[Array]) -> Array:
    return reduce(and_, (x < y for x, y in zip(a, b, strict=True)))


def _ahead_in_group(a: PyTree, b: PyTree) -> Array:
    (a_group, a_score), (b_group, b_score) = a, b
    return (a_group == b_group) & (a_score < b_score)


def _ranks_in_order(
    precedes: Precedes, places: list[Array], order: Array, valid: Array, enough: int | None
) -> Int[Array, " n"]:
    """Rank by `precedes` on `places`, where it holds and the first member also comes earlier in `order`."""
    n = len(order)

    def in_blocks(values: Array) -> Array:
        return stored(jnp.pad(rows(values, order), (0, -n % BLOCK))).reshape(-1, BLOCK)

    blocks, present = [in_blocks(_narrow(values)) for values in places], in_blocks(valid)

    def block(i: Array) -> list[Array]:
        return stored([rows(values, i) for values in blocks])

    def next_block(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        i, behind = carry  # `behind` is the least rank of whoever a member precedes
        own = block(i)

        def meet(inner: tuple[Array, Array]) -> tuple[Array, Array]:
            j, floor = inner
            preceded = precedes([values[None] for values in block(j)], [values[:, None] for values in own])
            pushed = jnp.where(preceded, stored(rows(behind, j))[None], _ZERO)
            return j + 1, jnp.maximum(floor, _largest(pushed))

        start: PyTree = (np.int32(0), jnp.full(BLOCK, _ZERO))
        floor = repeat_while(lambda inner: inner[0] < i, meet, start, per_turn=1)[1]
        rank = _ranks_in_block(precedes, own, rows(present, i), _wide(floor))
        found = _narrow(jnp.where(rank == UNRANKED, 0, rank + 1))
        return i + 1, lax.dynamic_update_index_in_dim(behind, found, i, 0)

    start: PyTree = (np.int32(0), jnp.full(present.shape, _ZERO))
    behind = repeat_while(lambda carry: carry[0] < len(present), next_block, start, per_turn=1)[1]
    rank = jnp.where(valid, unsorted(_wide(behind).ravel()[:n], order) - 1, UNRANKED)
    if enough is None or enough >= n:
        return rank
    last = lax.sort(rank)[enough - 1] if enough > 0 else -1
    return jnp.where(rank <= last, rank, UNRANKED)


def _ranks_in_block(precedes: Precedes, places: list[Array], present: Array, floor: Array) -> Array:
    """Peel one block, whose members have at least the rank `floor`."""
    within = ranking.relation(precedes, list(map(_wide, places)))
    within &= ranking.first_members(lax.iota(np.int32, BLOCK), len(within))

    def next_front(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        rank, level = carry
        free = ranking.undominated(within, present & (rank == UNRANKED))
        # Ranks that nobody here has are passed over, so that each turn ranks a member.
        level = jnp.maximum(level, least(floor, free))
        return jnp.where(free & (floor <= level), level, rank), level + 1

    start: PyTree = (jnp.full(BLOCK, UNRANKED), np.int32(0))
    return repeat_while(lambda c: count(present & (c[0] == UNRANKED)) > 0, next_front, start, per_turn=1)[0]


def _largest(values: Array) -> Array:
    return reduce_last((values, lax.max, _ZERO))[0]


def _narrow(values: Array) -> Array:
    return (values + int(_ZERO)).astype(np.int16)


def _wide(values: Array) -> Array:
    return values.astype(np.int32) - int(_ZERO)

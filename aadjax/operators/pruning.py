"""Finding each of many members' cheapest target without trying every pair."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int

from aadjax._types import PyTree
from aadjax.operators.numerics import as_bits, indices, least, repeat_while, rows, stored
from aadjax.operators.sorting import BLOCK, sort_members, unsorted


def least_costs(
    cost: Callable[[list[Array], list[Array]], Array],
    floor: Callable[[Array], Array],
    members: list[Array],
    targets: list[Array],
) -> Int[Array, " n"]:
    """Return each member's least integer `cost` over the targets. Both are given as lists of columns.

    `floor(gap)` is a cost that no pair undercuts whose first columns differ in size by `gap` or more. So with
    both sorted by that size, a block of members tries the nearest blocks of targets, until no other can win.

    Plain form: `cost([column[:, None] for column in members], [column[None] for column in targets]).min(1)`.
    """
    order, _ = sort_members(jnp.abs(members[0]))
    # Taking off 0 or 1 changes no order. It keeps XLA from sorting constant targets, slowly, as it compiles.
    keys = as_bits(jnp.abs(targets[0]))
    target_order, _ = sort_members(keys - (order[0] & 1).astype(keys.dtype))
    members, targets = _in_blocks(members, order), _in_blocks(targets, target_order)
    sizes = jnp.abs(targets[0])
    lowest, highest = sizes.min(1), sizes.max(1)
    top = np.iinfo(floor(lowest).dtype).max

    def next_block(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        i, found = carry
        own = stored([rows(column, i) for column in members])
        size = jnp.abs(own[0])
        gap = jnp.fmax(jnp.maximum(lowest - size.max(), size.min() - highest), 0)

        def try_nearest(inner: tuple[Array, Array]) -> tuple[Array, Array]:
            best, floors = inner
            j = jnp.argmin(floors)
            theirs = stored([rows(column, j) for column in targets])
            costs = cost([column[:, None] for column in own], [column[None] for column in theirs])
            return jnp.minimum(best, least(costs)), jnp.where(
                indices(len(floors)) == j.astype(np.int32), top, floors
            )

        start: PyTree = (rows(found, i), floor(gap))
        best = repeat_while(lambda inner: inner[1].min() < inner[0].max(), try_nearest, start, per_turn=1)[0]
        return i + 1, lax.dynamic_update_index_in_dim(found, best, i, 0)

    start: PyTree = (np.int32(0), jnp.full(members[0].shape, top, floor(lowest).dtype))
    found = repeat_while(lambda carry: carry[0] < len(carry[1]), next_block, start, per_turn=1)[1]
    return unsorted(found.ravel()[: len(order)], order)


def _in_blocks(columns: list[Array], order: Array) -> list[Array]:
    """Put the rows in that order, and fill the last block with copies of the last."""
    filled = rows(order, jnp.minimum(indices(len(order) + -len(order) % BLOCK), len(order) - 1))
    return [stored(rows(column, filled)).reshape(-1, BLOCK) for column in columns]

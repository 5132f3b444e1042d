"""Spreading members by their distances from each other, without reference lines."""

from collections.abc import Iterable

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax._types import PyTree
from aadjax.operators import draws
from aadjax.operators.association import squared_distances
from aadjax.operators.meshes import varied, varying_axes
from aadjax.operators.niching import kept_first
from aadjax.operators.numerics import (
    as_bits,
    columns,
    count,
    from_ordered,
    indices,
    least,
    padded,
    reduce_last,
    repeat_while,
    row_sums,
    rows,
    stored,
    total,
)
from aadjax.operators.shapes import shapes_checked

_TOLERANCE = 1e-6
_LAST = np.iinfo(np.int32).max
_GONE = np.int32(2**15 - 1)


@shapes_checked
def sum_of_least(values: Float[Array, "n k"], how_many: int) -> Float[Array, " n"]:
    """Sum the `how_many` least of each row's non-negative values. The last of them is found bit by bit.

    Plain form: `np.sort(values)[:, :how_many].sum(1)`.
    """
    keys = stored(as_bits(padded(values, np.inf)))
    n_bits = 8 * keys.dtype.itemsize - 1

    def next_bit(i: Array, found: Array) -> Array:
        trial = found | (jnp.ones((), keys.dtype) << jnp.asarray(n_bits - 1 - i, keys.dtype))
        return jnp.where(count(keys < trial[:, None]) < how_many, trial, found)

    none = varied(jnp.zeros(len(keys), keys.dtype), varying_axes(keys))
    last = from_ordered(lax.fori_loop(0, n_bits, next_bit, none))
    return how_many * last - row_sums(jnp.maximum(last[:, None] - values, 0))


@shapes_checked
def farthest_first(
    y: Float[Array, "n m"],
    among: Bool[Array, " n"],
    how_many: Array | int,
    *,
    chosen: Bool[Array, " n"] | None = None,
    symmetry: float = 0.0,
) -> Int[Array, " n"]:
    """Pick `how_many` members of `among`, each the farthest from those `chosen` or picked before it.

    Returns each member's turn, from 0, or -1. The distance is Li, Yang and Liu's shifted one (2014): where
    a member is worse than the other, the difference counts only by the share `symmetry`. So lying behind
    the front does not pass for being isolated.

    Plain form: in each turn, take the first member y whose least ‖s(z - y)‖ over the members z already taken
    is largest, where s multiplies negative entries by `symmetry`.

    >>> y = jnp.array([[0.0, 1.0], [0.1, 0.9], [1.0, 0.0], [2.0, 2.0]])
    >>> aad.operators.farthest_first(y, jnp.ones(4, bool), 3).tolist()
    [0, 2, 1, -1]
    """
    coordinates = columns(padded(y.T).T)
    position = lax.iota(as_bits(y).dtype, len(coordinates[0]))
    how_many = jnp.asarray(how_many).astype(position.dtype)
    index_bits, far = (1 << len(position).bit_length()) - 1, as_bits(jnp.full((), np.inf, y.dtype))

    def distance(leads: Iterable[Array]) -> Array:
        return as_bits(
            total(jnp.where(lead > 0, lead, symmetry * lead if symmetry else 0) ** 2 for lead in leads)
        )

    def one_pick(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        turn, gap = carry
        # With the index in its low bits, one pass finds the largest gap and whose it is.
        member = least(~((gap & ~index_bits) | (index_bits - position))) & index_bits
        point, member = stored(
            (rows(y, jnp.minimum(member, len(y) - 1)), jnp.where(turn < how_many, member, -1))
        )
        new = distance(point[i] - column for i, column in enumerate(coordinates))
        # A negative gap marks a member as picked, and holds its turn.
        return turn + 1, stored(jnp.minimum(gap, jnp.where(position == member, -1 - turn, new)))

    gap = far
    if chosen is not None:
        others = columns(padded(jnp.where(chosen[None], y.T, np.inf), np.inf).T)
        gap = least(
            distance(other[None] - column[:, None] for other, column in zip(others, coordinates, strict=True))
        )
    start: PyTree = (jnp.zeros((), far.dtype), jnp.where(padded(among), gap, -far))
    gap = repeat_while(lambda carry: carry[0] < how_many, one_pick, start, per_turn=32)[1][: len(y)]
    return jnp.where(among & (gap < 0), -1 - gap, -1).astype(np.int32)


@shapes_checked
def pick_isolated(
    key: PRNGKeyArray,
    units: Float[Array, "n m"],
    valid: Bool[Array, " n"],
    front: Int[Array, " n"],
    view_ranks: Int[Array, "views n"],
    turns: Int[Array, " size"],
    chosen: Bool[Array, " n"],
) -> Bool[Array, " n"]:
    """MultiGPO's picking: add to the 1 to m `chosen` members until there is one for each of `turns`.

    A pick comes from the best `front` left. Of its members in the half most isolated by angle, it is the
    best by the rank of the view whose turn it is, and then by isolation. Finding that half would take a
    sort. Instead the best of all is tried; if it is not in the half, nobody less isolated is either, and
    the next try is among the others.

    Plain form: a member's isolation is its least 1 - cos to a chosen one. Sort the best front left by
    isolation, keep as many as half of all unchosen members (and those within 1e-6 of the last), and take the
    least by (view rank, -isolation, a random number).
    """
    n, n_valid = len(valid), count(valid)
    goal, coordinates = jnp.minimum(n_valid, len(turns)), columns(padded(units.T).T)
    view_ranks, position = stored(padded(view_ranks)), indices(len(coordinates[0]))
    lot = stored((draws.shuffled(key, len(position)) - 2**15) << 16 | position)

    def attempt(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        n_chosen, front, isolation, floor = carry
        standing = (front << 16) | rows(view_ranks, rows(turns, jnp.minimum(n_chosen, len(turns) - 1)))
        standing = stored(jnp.where(isolation > floor, standing, _LAST))
        best = least(standing)
        most = -least(-isolation, standing == best)
        tied = jnp.where((standing == best) & (isolation == most), lot, _LAST)
        clearly_more = jnp.maximum(as_bits(from_ordered(most) + _TOLERANCE), most + 1)
        more_isolated = ((front == best >> 16) & (isolation >= clearly_more)).astype(np.int32)
        drawn, n_more_isolated = reduce_last((tied, lax.min, _LAST), (more_isolated, lax.add, 0))
        taken = (n_more_isolated < (n_valid - n_chosen + 1) // 2) & (n_chosen < goal)
        member = jnp.where(taken, drawn & 0xFFFF, -1)
        point = stored(jnp.where(taken, rows(units, jnp.maximum(member, 0)), np.inf))
        gap = as_bits(total((column - point[i]) ** 2 for i, column in enumerate(coordinates)) / 2)
        front = jnp.where(position == member, _GONE, front)
        return (
            n_chosen + taken.astype(np.int32),
            front,
            stored(jnp.minimum(isolation, gap)),
            jnp.where(taken, -1, most),
        )

    first = kept_first(chosen, min(len(coordinates), n))
    first = rows(units, jnp.where(rows(chosen, first), first, first[0]))
    # Distances are not negative, so their bits are in their order.
    isolation = padded(least(as_bits(squared_distances(units, first) / 2)))
    waiting = padded(jnp.where(valid & ~chosen, jnp.minimum(front, _GONE - 1), _GONE), _GONE)
    start: PyTree = (count(chosen), waiting, isolation, -jnp.ones((), isolation.dtype))
    left = repeat_while(lambda carry: carry[0] < goal, attempt, start, per_turn=64)[1]
    return valid & (left[:n] == _GONE)

"""Spreading members by their distances from each other, without reference lines."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax.operators import draws
from aadjax.operators.association import squared_distances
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
    rows,
    stored,
    total,
)

__all__ = ["pick_isolated", "sum_of_least"]

_TOLERANCE = 1e-6
_LAST = np.iinfo(np.int32).max
_GONE = np.int32(2**15 - 1)


def sum_of_least(values: Float[Array, "n k"], how_many: int) -> Float[Array, " n"]:
    """Sum the `how_many` least of each row's non-negative values. The last of them is found bit by bit."""
    keys = stored(as_bits(padded(values, np.inf)))
    n_bits = 8 * keys.dtype.itemsize - 1

    def next_bit(i: Array, found: Array) -> Array:
        trial = found | (jnp.ones((), keys.dtype) << jnp.asarray(n_bits - 1 - i, keys.dtype))
        return jnp.where(count(keys < trial[:, None]) < how_many, trial, found)

    last = from_ordered(lax.fori_loop(0, n_bits, next_bit, jnp.zeros(len(keys), keys.dtype)))
    return how_many * last - jnp.maximum(last[:, None] - values, 0).sum(1)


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
        gap = stored(as_bits(total((column - point[i]) ** 2 for i, column in enumerate(coordinates)) / 2))
        front = jnp.where(position == member, _GONE, front)
        return n_chosen + taken, front, jnp.minimum(isolation, gap), jnp.where(taken, -1, most)

    first = kept_first(chosen, min(len(coordinates), n))
    first = rows(units, jnp.where(rows(chosen, first), first, first[0]))
    # Distances are not negative, so their bits are in their order.
    isolation = padded(least(as_bits(squared_distances(units, first) / 2)))
    waiting = padded(jnp.where(valid & ~chosen, jnp.minimum(front, _GONE - 1), _GONE), _GONE)
    start = (count(chosen), waiting, isolation, -jnp.ones((), isolation.dtype))
    left = repeat_while(lambda carry: carry[0] < goal, attempt, start, per_turn=64)[1]
    return valid & (left[:n] == _GONE)

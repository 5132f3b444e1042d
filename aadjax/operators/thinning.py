"""Dropping members one at a time, each the one that an indicator would miss least."""

from collections.abc import Iterable
from functools import cache, reduce

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from aadjax._types import PyTree, Scalar
from aadjax.operators.numerics import (
    as_bits,
    columns,
    first_least,
    indices,
    least,
    least_distance,
    padded,
    reduce_last,
    repeat_while,
    rows,
    stored,
    total,
)
from aadjax.operators.shapes import shapes_checked

# Sums of this many powers of e stay finite in float32.
_LARGEST_EXPONENT = 70.0
_N_RAYS = 64
_THINNEST = 1e-20


@shapes_checked
def thin_by_epsilon(
    y: Float[Array, "n m"],
    among: Bool[Array, " n"],
    droppable: Bool[Array, " n"],
    how_many: Array | int,
    kappa: Scalar,
) -> tuple[Bool[Array, " n"], Float[Array, " n"]]:
    """Drop `how_many` of the `droppable` members of `among` as IBEA does. Return the rest, and all losses.

    For `y` from 0 to 1 and `kappa` from 0.01, member i loses `exp(-max(y[j] - y[i]) / kappa)` to each other
    member j: much if j nearly dominates it. Losses that agree but for their last log₂ n bits count as equal,
    and the first member goes.

    Plain form: `how_many` times, sum the losses to the members that are left, and drop the largest.

    >>> y, everyone = jnp.array([[0.0, 1.0], [0.4, 0.5], [0.5, 0.49], [1.0, 0.0]]), jnp.ones(4, bool)
    >>> aad.operators.thin_by_epsilon(y, everyone, everyone, 1, 0.05)[0].tolist()
    [True, True, False, True]
    """
    # exp(min(a - b)) is min(exp(a)·exp(-b)), so no pair needs an exponential of its own.
    exponent = (jnp.where(among[:, None], y, 0) - 0.5) / jnp.asarray(kappa, y.dtype)
    exponent = padded(jnp.clip(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT).T).T
    grown, shrunk = columns(jnp.exp(exponent)), columns(jnp.exp(-exponent))
    position = lax.iota(as_bits(y).dtype, len(exponent))
    index_bits = (1 << len(position).bit_length()) - 1

    def loss(ratios: Iterable[Array]) -> Array:
        # Positive floats are in the order of their bits, whose minimum is the quicker one.
        cap = as_bits(jnp.full((), np.exp(_LARGEST_EXPONENT), y.dtype))
        return lax.bitcast_convert_type(reduce(jnp.minimum, map(as_bits, ratios), cap), y.dtype)

    def losses_to(others: Array) -> Array:
        each = loss(own[:, None] * other[None] for own, other in zip(grown, shrunk, strict=True))
        counted = stored(jnp.where(padded(others), position, -1))[None]
        return reduce_last((jnp.where((counted >= 0) & (counted != position[:, None]), each, 0), lax.add, 0))[
            0
        ]

    def one_drop(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        turn, losses = carry
        # With the index in its low bits, one pass finds the largest loss and whose it is.
        member = least(~((as_bits(losses) & ~index_bits) | (index_bits - position))) & index_bits
        point, member = stored((rows(jnp.stack(shrunk, 1), member), jnp.where(turn < how_many, member, -1)))
        relief = loss(own * point[i] for i, own in enumerate(grown))
        # A negative loss marks a member that is gone, or that must stay.
        return turn + 1, jnp.where((losses < 0) | (position == member), -1, jnp.maximum(losses - relief, 0))

    start: PyTree = (np.int32(0), jnp.where(padded(droppable), losses_to(among), -1))
    losses = repeat_while(lambda carry: carry[0] < how_many, one_drop, start, per_turn=32)[1][: len(y)]
    kept = among & (~droppable | (losses >= 0))
    return kept, losses_to(kept)[: len(y)]


@shapes_checked
def exclusive_volume(
    y: Float[Array, "n m"], among: Bool[Array, " n"], member: Int[Array, ""], ref_point: Float[Array, " m"]
) -> Float[Array, ""]:
    """Return the logarithm of the volume up to `ref_point` that `member` alone of `among` dominates.

    That region lies in a box, which reaches along each axis to the first member that is worse in that
    objective alone. With two objectives it is the box, so the answer is exact. With more, the share that it
    fills is estimated along 64 fixed rays to the box's far faces: the mean of their free lengths to the power
    m.

    >>> y = jnp.array([[0.0, 3.0], [1.0, 1.0], [4.0, 0.0]])
    >>> round(float(jnp.exp(aad.operators.exclusive_volume(y, jnp.ones(3, bool), 1, jnp.full(2, 5.0)))), 3)
    6.0
    """
    m, point = y.shape[1], rows(y, member)
    others = padded(among & (indices(len(y)) != member))
    behind = stored(jnp.where(others[None], padded(jnp.maximum(y - point[None], 0).T), np.inf))
    worse = (behind > 0).astype(np.int32)
    reach = least_distance(jnp.where(total(jnp.unstack(worse))[None] == worse, behind, np.inf))
    sides = jnp.clip(ref_point - point, 0, reach)
    box = jnp.log(sides).sum()
    if m <= 2:
        return box
    gaps = jnp.unstack(stored(behind / jnp.maximum(sides, _THINNEST)[:, None]))
    slowness = _rays(m).astype(y.dtype)
    blocked = reduce(
        jnp.maximum, (gap[None] * slow[:, None] for gap, slow in zip(gaps, slowness, strict=True))
    )
    free = jnp.clip(least_distance(blocked), _THINNEST, 1)
    return box + m * jnp.log(free.max()) + jnp.log(((free / free.max()) ** m).mean())


@shapes_checked
def thin_by_volume(
    y: Float[Array, "n m"], among: Bool[Array, " n"], how_many: Array | int, ref_point: Float[Array, " m"]
) -> Bool[Array, " n"]:
    """Drop `how_many` members of `among`, each with the least `exclusive_volume` then. Return the others.

    Plain form: measure the member whose last measure is least. Drop it if it still is, and repeat. Volumes
    only grow as members go, so the others need not be measured again.
    """
    position = indices(len(y))

    def one_measure(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        n_dropped, left, volumes, member = carry
        # An estimate could fall, and then the loop might not end.
        volume = jnp.fmax(exclusive_volume(y, left, member, ref_point), rows(volumes, member))
        volumes = jnp.where(position == member, volume, volumes)
        following = first_least(volumes, left)
        drops = (following == member) & (n_dropped < how_many)
        left &= ~(drops & (position == member))
        return n_dropped + drops.astype(np.int32), left, volumes, first_least(volumes, left)

    unknown = jnp.full(len(y), -np.inf, y.dtype)
    start: PyTree = (np.int32(0), among, unknown, first_least(unknown, among))
    return repeat_while(lambda carry: carry[0] < how_many, one_measure, start, per_turn=16)[1]


@cache
def _rays(m: int) -> Float[np.ndarray, "m k"]:
    """Return the reciprocals of points spread over the far faces of the unit cube by a Kronecker sequence."""
    ratio = 2.0
    for _ in range(64):
        ratio = (1 + ratio) ** (1 / m)
    on_face = (0.5 + np.arange(1, _N_RAYS + 1)[None] / ratio ** np.arange(1, m)[:, None]) % 1
    points = np.vstack([np.ones(_N_RAYS), np.maximum(on_face, 1e-3)])
    return 1 / np.column_stack([np.roll(point, k) for k, point in enumerate(points.T)])

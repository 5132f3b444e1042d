"""Members and reference lines: which line is a member's, and how far it is along and from it."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from aadjax._types import Scalar
from aadjax.operators.numerics import (
    as_bits,
    columns,
    least,
    ordered,
    padded_length,
    row_sums,
    rows,
    stored,
    total,
)
from aadjax.operators.pruning import least_costs
from aadjax.operators.shapes import shapes_checked
from aadjax.operators.sorting import worth_sorting

_LARGEST_EXPONENT = 30.0
_LARGEST_COORDINATE = 1e15
_ROUNDING = 2e-5  # more than float32 loses in a sum of 64 products
_MOST_LINES_BY_COSINE = 1024  # in a plane; float32 cosines cannot tell closer lines apart
_SMALL_VERSINE = 1e-3


class Association(NamedTuple):
    """Each member's line, its distance `along` that line (d1) and its distance `away` from it (d2)."""

    line: Int[Array, " n"]
    along: Float[Array, " n"]
    away: Float[Array, " n"]


def _bounded(y: Array) -> Array:
    """Keep squares finite in float32, even for a member absurdly far out."""
    return jnp.clip(y, -_LARGEST_COORDINATE, _LARGEST_COORDINATE)


def unit_vectors(y: Float[Array, "*n m"]) -> Float[Array, "*n m"]:
    """Scale rows to length 1. A zero row stays zero."""
    y = _bounded(y)
    length = jnp.sqrt(row_sums(y * y))[..., None]
    return y / jnp.where(length > 0, length, 1)


@shapes_checked
def squared_distances(a: Float[Array, "n m"], b: Float[Array, "k m"]) -> Float[Array, "n k"]:
    """Return ‖a_i - b_j‖², from differences, so that small distances keep their precision.

    Plain form: `((a[:, None] - b) ** 2).sum(-1)`.
    """
    return total((x[:, None] - y[None]) ** 2 for x, y in zip(columns(a), columns(b), strict=True))


def _cheapest(
    cost: Callable[[list[Array], list[Array]], Array],
    y: Array,
    lines: Array,
    allowed: Bool[Array, " k"] | None,
    floor: Callable[[Array], Array] | None = None,
) -> Int[Array, " n"]:
    """Return each member's line of least integer `cost`, which gets the columns of `y` and of `lines`.

    It takes one pass, by writing the line into the low bits of the cost. Costs that agree in the other
    bits (to 1 part in 16 000 for 512 lines in float32) count as equal, and the first line wins.
    `floor` gives the least cost, as a float, of a pair that is so far apart in one coordinate.
    """
    # The padding repeats the last line, and so never wins.
    index = np.minimum(np.arange(padded_length(len(lines))), len(lines) - 1)
    low_bits = (1 << (len(index) - 1).bit_length()) - 1
    tag = lax.iota(np.dtype(f"int{8 * jnp.result_type(y, lines).itemsize}"), len(index))
    if allowed is not None:  # all bits set, as a mask of booleans would not vectorise
        tag = stored(jnp.where(rows(allowed, index), tag, np.iinfo(tag.dtype).max))
    members, targets = columns(y), [*columns(rows(lines, index)), tag]

    def tagged(a: list[Array], b: list[Array]) -> Array:
        return (cost(a, b[:-1]) & ~low_bits) | b[-1]

    if floor is not None and worth_sorting(min(len(y), len(lines)) // 2):
        found = least_costs(tagged, lambda gap: as_bits(floor(gap)) & ~low_bits, members, targets)
    else:
        found = least(tagged([column[:, None] for column in members], [column[None] for column in targets]))
    return jnp.minimum(found & low_bits, len(lines) - 1).astype(np.int32)


@shapes_checked
def nearest_point(
    points: Float[Array, "n m"], targets: Float[Array, "k m"], allowed: Bool[Array, " k"] | None = None
) -> Int[Array, " n"]:
    """Return the nearest of the `allowed` targets to each point, by Euclidean distance.

    Plain form: `np.where(allowed, squared_distances(points, targets), np.inf).argmin(1)`.
    """

    def squared(a: list[Array], b: list[Array]) -> Array:
        return as_bits(total((u - w) ** 2 for u, w in zip(a, b, strict=True)))

    return _cheapest(squared, points, targets, allowed, lambda gap: gap**2 * (1 - _ROUNDING))


@shapes_checked
def nearest_by_angle(
    units: Float[Array, "n m"], lines: Float[Array, "k m"], allowed: Bool[Array, " k"] | None = None
) -> Int[Array, " n"]:
    """Return the nearest of `lines` to each of `units`. Chords tell close lines apart; cosines do not."""
    return nearest_point(units, lines, allowed)


def _measure(y: Array, lines: Array, line: Array) -> Association:
    own = rows(lines, line)
    along = row_sums(y * own)
    # From the residual vector: √(‖y‖² - d1²) is too coarse in float32.
    away = jnp.sqrt(row_sums((y - along[:, None] * own) ** 2))
    return stored(Association(line, along, away))


@shapes_checked
def associate(
    y: Float[Array, "n m"], lines: Float[Array, "k m"], allowed: Bool[Array, " k"] | None = None
) -> Association:
    """Give each normalised member the nearest of `lines`, which are unit vectors; the first for y = 0.

    Plain form: for each line u, d1 = y·u and d2 = ‖y - d1·u‖; take the first line of least d2.

    >>> lines = jnp.array([[1.0, 0.0], [0.0, 1.0]])
    >>> [part.tolist() for part in aad.operators.associate(jnp.array([[0.5, 2.0]]), lines)]
    [[1], [2.0], [0.5]]
    """

    def versine(a: list[Array], b: list[Array]) -> Array:
        # 1 - cos is small for the lines that matter, so the bits given up to the index are worth little.
        found = jnp.abs(1 - jnp.abs(total(u * w for u, w in zip(a, b, strict=True))))
        if len(a) == 2 and len(lines) > _MOST_LINES_BY_COSINE:
            found = jnp.where(found < _SMALL_VERSINE, (a[0] * b[1] - a[1] * b[0]) ** 2 / 2, found)
        return as_bits(found)

    def least_versine(gap: Array) -> Array:
        return jnp.maximum(gap**2 / 2 - _ROUNDING, 0)  # 1 - cos is half the squared chord

    y = stored(_bounded(y))
    return _measure(y, lines, _cheapest(versine, unit_vectors(y), lines, allowed, least_versine))


@shapes_checked
def associate_by_aggregation(
    y: Float[Array, "n m"], lines: Float[Array, "k m"], theta: Float[Array, " k"]
) -> Association:
    """Give each normalised member the line with the least d1 + θ·d2.

    Plain form: d1 and d2 as in `associate`, and then `(d1 + theta * d2).argmin(1)`.
    """

    def aggregation(a: list[Array], b: list[Array]) -> Array:
        pairs = list(zip(a, b[:-1], strict=True))
        along = total(u * w for u, w in pairs)
        return ordered(along + b[-1] * jnp.sqrt(total((u - along * w) ** 2 for u, w in pairs)))

    y = _bounded(y)
    return _measure(y, lines, _cheapest(aggregation, y, jnp.column_stack([lines, theta]), None))


def adaptive_penalty(
    delta: Scalar,
    lengths: Float[Array, " k"],
    n_obj: int,
    generation: Array,
    n_generations: Array,
    schedule: str = "growing",
) -> Float[Array, "... k"]:
    """Return θ(t, Z) = δ·exp(M·(t/T)·‖Z‖) for directions Z of the given `lengths`.

    `schedule="printed"` has (M - t)/T in place of M·t/T, and `"constant"` gives δ. The exponent stops
    at 30, well before float32 overflows.
    """
    t, last = generation.astype(lengths.dtype), n_generations.astype(lengths.dtype)
    t = jnp.minimum(t, last)
    rate = {"growing": n_obj * t, "printed": n_obj - t, "constant": 0 * t}[schedule] / last
    growth = jnp.exp(jnp.minimum(jnp.multiply(*jnp.broadcast_arrays(rate, lengths)), _LARGEST_EXPONENT))
    return jnp.asarray(delta, growth.dtype) * growth

"""Members and reference lines: which line is a member's, and how far it is along and from it."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from aadjax.operators.numerics import as_bits, columns, least, ordered, rows, stored, total

__all__ = [
    "Association",
    "adaptive_penalty",
    "associate",
    "associate_by_aggregation",
    "nearest_by_angle",
    "squared_distances",
    "unit_vectors",
]

_LARGEST_EXPONENT = 30.0
_LARGEST_COORDINATE = 1e15


class Association(NamedTuple):
    """Each member's line, its distance `along` that line (d1) and its distance `away` from it (d2)."""

    line: Int[Array, " n"]
    along: Float[Array, " n"]
    away: Float[Array, " n"]


def _bounded(y: Array) -> Array:
    """Keep squares finite in float32, even for a member absurdly far out."""
    return jnp.clip(y, -_LARGEST_COORDINATE, _LARGEST_COORDINATE)


def unit_vectors(y: Float[Array, "n m"]) -> Float[Array, "n m"]:
    """Scale rows to length 1. A zero row stays zero."""
    y = _bounded(y)
    length = jnp.sqrt((y * y).sum(-1, keepdims=True))
    return y / jnp.where(length > 0, length, 1)


def squared_distances(a: Float[Array, "n m"], b: Float[Array, "k m"]) -> Float[Array, "n k"]:
    """Return ‖a_i - b_j‖², from differences, so that small distances keep their precision."""
    return total((x[:, None] - y) ** 2 for x, y in zip(columns(a), columns(b), strict=True))


def _cheapest(cost: Int[Array, "n k"], allowed: Bool[Array, " k"] | None) -> Int[Array, " n"]:
    """Return each row's argmin in one pass, by writing the column into the low bits of the cost.

    Costs that agree in the other bits (to 1 part in 16 000 for 512 columns in float32) count as equal,
    and the first column wins.
    """
    low_bits = (1 << (cost.shape[1] - 1).bit_length()) - 1
    tagged = (cost & ~low_bits) | jnp.arange(cost.shape[1], dtype=cost.dtype)
    return jnp.minimum(least(tagged, allowed) & low_bits, cost.shape[1] - 1).astype(np.int32)


def nearest_by_angle(
    units: Float[Array, "n m"], lines: Float[Array, "k m"], allowed: Bool[Array, " k"] | None = None
) -> Int[Array, " n"]:
    """Return the nearest of `lines` to each of `units`, exact even for lines very close together."""
    return _cheapest(as_bits(squared_distances(units, lines)), allowed)


def _measure(y: Array, lines: Array, line: Array) -> Association:
    own = rows(lines, line)
    along = (y * own).sum(1)
    # From the residual vector: √(‖y‖² - d1²) is too coarse in float32.
    away = jnp.sqrt(((y - along[:, None] * own) ** 2).sum(1))
    return stored(Association(line, along, away))


def associate(
    y: Float[Array, "n m"], lines: Float[Array, "k m"], allowed: Bool[Array, " k"] | None = None
) -> Association:
    """Give each normalised member the nearest of `lines`, which are unit vectors; the first for y = 0.

    >>> lines = jnp.array([[1.0, 0.0], [0.0, 1.0]])
    >>> [part.tolist() for part in aad.operators.associate(jnp.array([[0.5, 2.0]]), lines)]
    [[1], [2.0], [0.5]]
    """
    y = _bounded(y)
    cosine = total(u[:, None] * w for u, w in zip(columns(unit_vectors(y)), columns(lines), strict=True))
    # 1 - cos is small for the lines that matter, so the bits given up to the index are worth little.
    return _measure(y, lines, _cheapest(as_bits(jnp.abs(1 - jnp.abs(cosine))), allowed))


def associate_by_aggregation(
    y: Float[Array, "n m"], lines: Float[Array, "k m"], theta: Float[Array, " k"]
) -> Association:
    """Give each normalised member the line with the least d1 + θ·d2."""
    y = _bounded(y)
    pairs = [(u[:, None], w) for u, w in zip(columns(y), columns(lines), strict=True)]
    along = total(u * w for u, w in pairs)
    away = jnp.sqrt(total((u - along * w) ** 2 for u, w in pairs))
    return _measure(y, lines, _cheapest(ordered(along + theta * away), None))


def adaptive_penalty(
    delta: Array | float,
    lengths: Float[Array, " k"],
    n_obj: int,
    generation: Array,
    n_generations: Array,
    schedule: str = "growing",
) -> Float[Array, " k"]:
    """Return θ(t, Z) = δ·exp(M·(t/T)·‖Z‖) for simplex points Z of the given `lengths`.

    `schedule="printed"` has (M - t)/T in place of M·t/T, and `"constant"` gives δ. The exponent stops
    at 30, well before float32 overflows.
    """
    t, last = generation.astype(lengths.dtype), n_generations.astype(lengths.dtype)
    t = jnp.minimum(t, last)
    rate = {"growing": n_obj * t, "printed": n_obj - t, "constant": 0 * t}[schedule] / last
    return delta * jnp.exp(jnp.minimum(rate * lengths, _LARGEST_EXPONENT))

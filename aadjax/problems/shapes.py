"""The shape functions that DTLZ, WFG and MaF share: M - 1 positions in [0, 1] to M objectives."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from aadjax.operators.numerics import power, stored
from aadjax.problems.sine import sin_pi


def nested_product(leading: Array, closing: Array) -> Array:
    """Return P with P_m = leading_1 ··· leading_{M-m} · closing_{M-m+1}; P_1 has no closing factor."""
    leading, closing = stored((leading, closing))
    size = leading.shape[0]
    column, n_leading = np.arange(size)[None, :], np.arange(size, -1, -1)[:, None]
    others = jnp.where(column == n_leading, closing[None, :], 1)
    return jnp.prod(jnp.where(column < n_leading, leading[None, :], others), axis=1)


def quarter_sin(p: Array) -> Array:
    """Return sin(πp/2)."""
    return sin_pi(p / 2)


def quarter_cos(p: Array) -> Array:
    """Return cos(πp/2), exactly 0 at p = 1.

    The plain cosine is -4e-8 there in float32, which makes any point on that bound non-dominated.
    """
    return quarter_sin(1 - p)


def linear(p: Array) -> Array:
    """Return a point of the unit simplex."""
    return nested_product(p, 1 - p)


def spherical(p: Array) -> Array:
    """Return a point of the unit sphere, in DTLZ's orientation."""
    return nested_product(quarter_cos(p), quarter_sin(p))


def concave(p: Array) -> Array:
    """Return a point of the unit sphere, in WFG's orientation."""
    return nested_product(quarter_sin(p), quarter_cos(p))


def convex(p: Array) -> Array:
    """Return a point of WFG's convex surface."""
    return nested_product(1 - quarter_cos(p), 1 - quarter_sin(p))


def power_or_zero(base: Array, exponent: Array | float) -> Array:
    """Return base ** exponent for a positive exponent; value and gradient are 0 where base <= 0."""
    vanishes = base <= 0
    return jnp.where(vanishes, 0, power(jnp.where(vanishes, 1, base), exponent))


def like(x: Array, table: np.ndarray) -> np.ndarray:
    """Return a constant table in the float type of x, so that it promotes nothing."""
    return np.asarray(table, dtype=x.dtype)

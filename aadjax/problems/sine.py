"""A sine for the benchmarks. XLA's own calls the C library once for each number, and is not vectorised."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def sin_pi(x: Array) -> Array:
    """Return sin(πx). In float32 it is within 2 units in the last place, and exact at multiples of ½."""
    return _single_sin_pi(x) if x.dtype == np.float32 else jnp.sin(math.pi * x)


@jax.jit
def _single_sin_pi(x: Array) -> Array:
    # x = quarter / 2 + rest without rounding, so nothing is lost near a zero, however large x is.
    quarter = lax.round(2 * x, lax.RoundingMethod.TO_NEAREST_EVEN)
    rest, phase = x - quarter / 2, quarter - 4 * lax.floor(quarter / 4)
    value = jnp.where((phase == 0) | (phase == 2), rest * _series(rest, 9), _series(rest, 10))
    return jnp.where(phase < 2, value, 0 - value)


def _series(x: Array, degree: int) -> Array:
    """Return Taylor's polynomial of cos(πx) for an even degree, and of sin(πx) / x for an odd one."""
    highest, *others = ((-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(degree, -1, -2))
    square, value = x * x, jnp.asarray(highest, x.dtype)
    for coefficient in others:
        value = value * square + coefficient
    return value

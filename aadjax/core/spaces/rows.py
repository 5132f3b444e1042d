"""Arithmetic on rows that serves NumPy and JAX alike, under strict rank and dtype promotion."""

from types import ModuleType

import jax.numpy as jnp
import numpy as np

from aadjax._types import AnyArray, ArrayLike, DType

# Users' values may have passed through float32, whatever type they arrive in.
FLOAT32_EPS = 2.0**-23


def library(x: AnyArray) -> ModuleType:
    """Return NumPy or `jax.numpy`, whichever `x` belongs to."""
    return np if isinstance(x, np.ndarray) else jnp


def across(values: ArrayLike, x: AnyArray, dtype: DType | None = None) -> np.ndarray:
    """Return a value per column, with the rank of `x` and by default its type."""
    return np.asarray(values, dtype or x.dtype).reshape(*[1] * (x.ndim - 1), -1)


def with_columns(x: AnyArray, span: slice, values: AnyArray) -> AnyArray:
    """Return the matrix `x` with other values in some columns."""
    return library(x).concatenate([x[:, : span.start], values, x[:, span.stop :]], axis=1)


def rounded_inwards(low: np.ndarray, high: np.ndarray, dtype: DType) -> tuple[np.ndarray, np.ndarray]:
    """Return bounds in a float type, such that no value between them lies outside those given."""
    near_low, near_high = low.astype(dtype), high.astype(dtype)
    free = low < high
    return (
        np.where(free & (near_low < low), np.nextafter(near_low, near_high), near_low),
        np.where(free & (near_high > high), np.nextafter(near_high, near_low), near_high),
    )


def as_written(values: ArrayLike) -> np.ndarray:
    """Return numbers in float64, taking a float32 0.1 for the 0.1 that the user typed."""
    array = np.asarray(values)
    return (array.astype(str) if array.dtype == np.float32 else array).astype(float)

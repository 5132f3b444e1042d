"""Nearest-point distances and the non-dominated filter behind the indicators."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from jax import Array

# Pairs held at once: few enough to stay in the processor's cache.
_BLOCK_PAIRS = 2**16
# OpenBLAS spreads a larger matrix product over threads, which is 20 times slower when the cores are busy.
_PRODUCT_SIZE = 2**18


def nearest_distances(queries: np.ndarray, targets: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Return each query's Euclidean distance to its nearest target.

    A matrix product picks the target, and loses few digits as long as `centre` is near the points that
    matter. The distance itself comes from plain differences. This is faster than moocore's IGD.
    """
    n_queries, n_obj = queries.shape
    rows = max(1, min(n_queries, _PRODUCT_SIZE // (len(targets) * (n_obj + 1))))
    left = np.ones((-(-n_queries // rows), rows, n_obj + 1))
    nearest = np.empty(left.shape[:2], dtype=np.intp)
    with np.errstate(over="ignore", invalid="ignore"):
        np.subtract(queries, centre, out=left.reshape(-1, n_obj + 1)[:n_queries, :n_obj])
        # Clipping keeps the square of a huge penalty value finite.
        centred = np.clip(targets - centre, -1e150, 1e150)
        right = np.empty((n_obj + 1, len(targets)))
        right[:-1], right[-1] = -2 * centred.T, np.einsum("ij,ij->i", centred, centred)
        step = max(1, _BLOCK_PAIRS // (rows * len(targets)))
        for start in range(0, len(left), step):
            block = slice(start, start + step)
            (left[block] @ right).argmin(axis=2, out=nearest[block])
        gaps = targets.take(nearest.ravel()[:n_queries], axis=0)
        gaps -= queries
        return np.sqrt(np.einsum("ij,ij->i", gaps, gaps))


def traced_mean_distance(name: str, f: "Array", reference: "Array", mask: "Array | None") -> "Array":
    """Return the indicator "igd", "igd_plus" or "gd" as a JAX scalar, for use inside compiled code."""
    import jax
    import jax.numpy as jnp

    dtype = jnp.result_type(f, reference, float)
    f, reference = jnp.asarray(f, dtype), jnp.asarray(reference, dtype)
    counts = jnp.isfinite(f).all(axis=1)
    if mask is not None:
        counts &= jnp.asarray(mask, bool)
    if len(f) == 0:
        return jnp.asarray(jnp.nan, dtype)
    f = jnp.where(counts[:, None], f, 0)
    queries, targets = (f, reference) if name == "gd" else (reference, f)
    columns = list(targets.T)

    def nearest(query: jax.Array) -> jax.Array:
        squares = jnp.zeros(len(targets), dtype) if name == "gd" else jnp.where(counts, 0, jnp.inf)
        for m, column in enumerate(columns):
            gap = column - query[m]
            squares += jnp.square(jnp.maximum(gap, 0) if name == "igd_plus" else gap)
        return squares.min()

    squares = jax.lax.map(nearest, queries, batch_size=max(1, 4 * _BLOCK_PAIRS // len(targets)))
    # The inner `where` keeps the gradient finite at distance 0.
    distances = jnp.where(squares == 0, 0, jnp.sqrt(jnp.where(squares == 0, 1, squares)))
    mean = distances.mean(where=counts) if name == "gd" else distances.mean()
    return jnp.where(counts.any(), mean, jnp.nan)

"""A Gaussian process for one output, in fixed shapes: rows without a value are masked.

The kernel is Matérn 5/2 with a length for each feature. Real outputs span decades, so the process models
sign(z)·log(1 + |z| / c), where z is the distance from an origin in units of its median. The lengths, the
noise and c maximise the posterior density (Rasmussen and Williams, 2006, ch. 5; Snelson et al., 2003, for the
warp).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from aadjax._types import DType, PyTree, Scalar
from aadjax.operators import repeat

# For the logarithms of the lengths, the noise's share of the variance, and c: prior mean, its spread, limits.
_LENGTH = 0.0, 1.5, -3.5, 5.0
_NOISE = -10.0, 4.0, -18.0, 1.0
_BEND = 0.0, 1.5, -2.0, 4.0
_LEAST_NOISE_IN_FLOAT32 = -9.0
_RATE = 0.3
_FARTHEST = 1e12
_LARGEST_BLOCK = 31


class Process(NamedTuple):
    """All that a prediction needs."""

    inverse_lengths: Float[Array, " d"]
    whitener: Float[Array, "c c"]
    weights: Float[Array, " c"]
    mean: Array
    spread: Array
    unit: Array


def first_parameters(n_features: int, dtype: DType) -> np.ndarray:
    """Return the prior's means. Lengths grow with the number of features, as distances do."""
    return _priors(n_features, dtype)[0]


def fitted(
    parameters: Array, x: Float[Array, "c d"], values: Float[Array, " c"], n_steps: Scalar
) -> tuple[Array, Process]:
    """Return the parameters after some steps of Adam, and the process. A value is NaN where it is unknown."""
    import optax  # here, since importing it takes a fifth of a second

    known = jnp.isfinite(values)
    sizes = jnp.where(known & (values != 0), jnp.abs(values), np.inf)
    unit = jnp.sort(sizes)[jnp.isfinite(sizes).sum(dtype=np.int32) // 2 % len(sizes)]
    unit = jnp.where(jnp.isfinite(unit), unit, 1)
    z, mask = jnp.clip(jnp.where(known, values, 0) / unit, -_FARTHEST, _FARTHEST), known.astype(x.dtype)
    centre, spread, low, high = _priors(x.shape[1], x.dtype)
    adam = optax.scale_by_adam(b1=0.5)

    def step(i: Array, carry: tuple[Array, PyTree, Process]) -> tuple[Array, PyTree, Process]:
        parameters, moments, last = carry
        slope, process = jax.grad(_loss, has_aux=True)(parameters, x, z, mask)
        slope = jnp.nan_to_num(slope, posinf=0, neginf=0) + (parameters - centre) / spread**2
        with jax.numpy_dtype_promotion("standard"):  # optax raises a float to an integer's power
            move, moments = adam.update(slope, moments)
        rate = _RATE * (1 - (i + 1).astype(x.dtype) / jnp.asarray(n_steps, x.dtype))
        # A factorisation that rounding has spoilt is tried again with more noise.
        sound = jnp.isfinite(process.weights).all()
        parameters = jnp.where(sound, parameters - rate * move, parameters.at[-2].add(3))
        process = jax.tree.map(lambda new, old: jnp.where(sound, new, old), process, last)
        return jnp.clip(parameters, low, high), moments, process

    start = parameters, adam.init(parameters), _flat(len(x), x.shape[1], x.dtype)
    parameters, _, process = repeat(n_steps, step, start)
    return parameters, process._replace(unit=process.unit * unit)


def _flat(capacity: int, n_features: int, dtype: DType) -> Process:
    """Return a process that predicts 0."""
    zeros = (jnp.zeros(shape, dtype) for shape in ((n_features,), (capacity, capacity), (capacity,), (), ()))
    return Process(*zeros, jnp.ones((), dtype))  # type: ignore[call-arg]


def predicted(process: Process, x: Float[Array, "c d"], at: Float[Array, "n d"]) -> tuple[Array, Array]:
    """Return the mean and standard deviation at some rows, on the warped scale."""
    k = _kernel(at * process.inverse_lengths[None], x * process.inverse_lengths[None])
    explained = ((k @ process.whitener.T) ** 2).sum(1)
    return process.mean + k @ process.weights, process.spread * jnp.sqrt(jnp.maximum(1 - explained, 0))


def median_error(process: Process) -> Array:
    """Return the median error of predicting each value from the others (Rasmussen and Williams, eq. 5.12)."""
    precisions = (process.whitener**2).sum(0)
    errors = jnp.sort(jnp.where(precisions > 0, jnp.abs(process.weights) / precisions, np.inf))
    median = errors[(precisions > 0).sum(dtype=np.int32) // 2]
    return jnp.where(jnp.isfinite(median), median, 0)


def unwarped(y: Array, unit: Array) -> Array:
    """Return distances from the origin. Below it the scale is linear, so that no gain is exaggerated."""
    return unit * jnp.where(y > 0, jnp.expm1(jnp.minimum(y, np.log(_FARTHEST).item())), y)


def _loss(parameters: Array, x: Array, z: Array, mask: Array) -> tuple[Array, Process]:
    """Return a number whose gradient is that of the negative log likelihood, with the variance at its best.

    With A = K⁻¹ - K⁻¹yyᵀK⁻¹/s² held fixed, that gradient is the one of ½ΣA∘K + yᵀK⁻¹y/2s², so no derivative
    passes through the factorisation.
    """
    inverse_lengths, noise, bend = jnp.exp(-parameters[:-2]), jnp.exp(parameters[-2]), jnp.exp(parameters[-1])
    n, identity = jnp.maximum(mask.sum(), 1), jnp.eye(len(x), dtype=x.dtype)
    y = jnp.sign(z) * jnp.log1p(jnp.abs(z) / bend)
    scaled = x * inverse_lengths[None]
    k = _kernel(scaled, scaled) * mask[:, None] * mask[None] + identity * (noise * mask + 1 - mask)[None]
    whitener = _inverse_root(lax.stop_gradient(k)) * mask[None]
    inverse = whitener.T @ whitener
    mean = lax.stop_gradient(y @ inverse.sum(1) / jnp.maximum(inverse.sum(), 1e-6))
    weights = lax.stop_gradient(whitener.T @ (whitener @ (y - mean)))
    variance = jnp.maximum(lax.stop_gradient(weights @ (y - mean)) / n, 1e-12)
    fit = 0.5 * ((inverse - weights[:, None] * weights[None] / variance) * k).sum() + weights @ y / variance
    stretch = (mask * jnp.log(bend + jnp.abs(z))).sum()
    return fit + stretch, Process(inverse_lengths, whitener, weights, mean, jnp.sqrt(variance), bend)


def _inverse_root(k: Float[Array, "c c"]) -> Float[Array, "c c"]:
    """Return the inverse of the Cholesky factor, by halves.

    LAPACK gets only blocks that OpenBLAS leaves to one thread. Its threads spin, which makes a run ten times
    slower when the cores are busy, and their number would change the bits.
    """
    n, half = len(k), -(-len(k) // 2)
    if n <= _LARGEST_BLOCK:
        root = lax.linalg.cholesky(k, symmetrize_input=False)
        return solve_triangular(root, jnp.eye(n, dtype=k.dtype), lower=True)
    k = jnp.eye(2 * half, dtype=k.dtype).at[:n, :n].set(k)

    def factor(block: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        inverse = _inverse_root(block)
        below = k[half:, :half] @ inverse.T
        return k[half:, half:] - below @ below.T, (inverse, below)

    # A loop, so that the two halves compile as one.
    (first, second), (below, _) = lax.scan(factor, k[:half, :half], length=2)[1]
    return jnp.block([[first, jnp.zeros_like(first)], [-second @ (below @ first), second]])[:n, :n]


def _kernel(a: Array, b: Array) -> Array:
    r = jnp.sqrt(5 * squared_distances(a, b) + 1e-12)
    return (1 + r + r * r / 3) * jnp.exp(-r)


def squared_distances(a: Float[Array, "n d"], b: Float[Array, "k d"]) -> Float[Array, "n k"]:
    """Return the squared distance between each row of `a` and each of `b`."""
    return jnp.maximum((a * a).sum(1)[:, None] + (b * b).sum(1)[None] - 2 * a @ b.T, 0)


def _priors(n_features: int, dtype: DType) -> np.ndarray:
    rows = np.array([_LENGTH] * n_features + [_NOISE, _BEND])
    rows[:-2, 0] += 0.5 * np.log(n_features / 2)
    if np.dtype(dtype).itemsize < 8:
        rows[-2, [0, 2]] = _LEAST_NOISE_IN_FLOAT32
    return rows.T.astype(dtype)

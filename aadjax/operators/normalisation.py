"""Bringing objectives to a common scale."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from aadjax._types import DType
from aadjax.operators.numerics import TINY_RANGE, columns, extent, first_least, indices, nonzero_range, rows
from aadjax.operators.shapes import shapes_checked

_OFF_AXIS_WEIGHT = 1e6
_RESIDUAL_TOLERANCE = 1e-3
_RIDGE = 0.01
_LEAST_WEIGHT = 0.1


class ObjectiveRange(NamedTuple):
    """The ideal and nadir points that `update_range` carries from one generation to the next."""

    ideal: Float[Array, " m"]
    nadir: Float[Array, " m"]

    @classmethod
    def unknown(cls, n_obj: int, dtype: DType) -> "ObjectiveRange":
        """Return the range before there is a member: inf and -inf."""
        infinite = jnp.full(n_obj, jnp.inf, dtype)
        return cls(infinite, -infinite)

    def normalised(self, f: Float[Array, "n m"]) -> Float[Array, "n m"]:
        """Return (f - ideal) / (nadir - ideal), where a range of zero counts as 1."""
        return (f - self.ideal[None]) / nonzero_range(self.nadir - self.ideal)[None]


@shapes_checked
def update_ideal(
    f: Float[Array, "n m"], among: Bool[Array, " n"], ideal: Float[Array, " m"]
) -> Float[Array, " m"]:
    """Lower the ideal point to the least value of each objective in `among`. Start from inf."""
    return jnp.minimum(ideal, extent(f, among)[0])


@shapes_checked
def unit_range(f: Float[Array, "n *m"], among: Bool[Array, " n"]) -> Float[Array, "n *m"]:
    """Scale each objective so that the members of `among` span 0 to 1."""
    low, high = extent(f, among)
    return (f - low[None]) / nonzero_range(high - low)[None]


@shapes_checked
def axis_points(y: Float[Array, "n m"], among: Bool[Array, " n"]) -> Int[Array, " m"]:
    """Return, for each axis i, the member of `among` with the least max(y_i, 1e6·y_j for j ≠ i).

    Plain form: `(y * np.where(np.arange(m) == i, 1, 1e6)).max(1).argmin()` over `among`, for each i.
    """
    axis = indices(y.shape[1])[:, None]
    cost = jnp.full(y.shape[::-1], -jnp.inf, y.dtype)
    for j, column in enumerate(columns(y)):
        cost = jnp.maximum(cost, jnp.where(axis == j, column, column * _OFF_AXIS_WEIGHT))
    return first_least(cost, among)


def _solve_for_ones(matrix: Float[Array, "m m"]) -> Float[Array, " m"]:
    """Solve matrix·b = 1 by Gauss-Jordan elimination, pivoting on the largest entry of each row.

    `jnp.linalg.solve` would load LAPACK and add several loops to the program, for a system this small.
    """
    m = len(matrix)

    def eliminate(k: Array, system: Array) -> Array:
        row = lax.dynamic_index_in_dim(system, k, keepdims=False, allow_negative_indices=False)
        pivot = jnp.argmax(jnp.abs(row[:m]))
        column = lax.dynamic_index_in_dim(system, pivot, axis=1, allow_negative_indices=False)
        row = row / lax.dynamic_index_in_dim(row, pivot, allow_negative_indices=False)
        return jnp.where(indices(m)[:, None] == k, row[None], system - column * row[None])

    system = lax.fori_loop(0, m, eliminate, jnp.pad(matrix, ((0, 0), (0, 1)), constant_values=1))
    return (system[:, :m] * system[:, m:]).sum(0)


@shapes_checked
def hyperplane_intercepts(
    y: Float[Array, "n m"], points: Int[Array, " m"], fallback: Float[Array, " m"], *, guarded: bool = True
) -> Float[Array, " m"]:
    """Return where the hyperplane through the rows `points` of `y` meets the axes.

    All of `fallback` is returned instead when two points are one member, the system is singular, or an
    intercept is not finite and positive. `guarded=False` lets negative intercepts pass, as PlatEMO does.

    Plain form: `1 / np.linalg.solve(y[points], np.ones(m))`.
    """
    scale = nonzero_range(fallback)
    corners = rows(y, points) / scale[None]
    inverse = _solve_for_ones(corners)
    found = scale / inverse
    repeated = (points[:, None] == points[None]) & ~jnp.eye(len(points), dtype=bool)
    # A singular system gives nonsense, not an error, so the solution is checked by value.
    sound = (jnp.abs((corners * inverse[None]).sum(1) - 1) <= _RESIDUAL_TOLERANCE) & ~repeated.any(1)
    # A plane parallel to an axis has an inverse intercept of rounding error, not of 0.
    sound &= (
        (jnp.abs(inverse) > 100 * jnp.finfo(y.dtype).eps)
        & jnp.isfinite(found)
        & ((found > 0) | (not guarded))
    )
    return jnp.where(sound.all(), found, fallback)


@shapes_checked
def intercepts(
    y: Float[Array, "n m"], among: Bool[Array, " n"], *, guarded: bool = True
) -> Float[Array, " m"]:
    """Return NSGA-III's denominators for `y`, the objectives minus the ideal point. None is zero.

    >>> y = jnp.array([[2.0, 0.0], [0.5, 0.5], [0.0, 4.0]])
    >>> aad.operators.intercepts(y, jnp.ones(3, bool)).tolist()
    [2.0, 4.0]
    """
    largest = nonzero_range(extent(y, among)[1])
    found = hyperplane_intercepts(y, axis_points(y, among), largest, guarded=guarded)
    return jnp.sign(found) * nonzero_range(jnp.abs(found))


@shapes_checked
def update_range(
    f: Float[Array, "n m"], among: Bool[Array, " n"], ideal: Float[Array, " m"], nadir: Float[Array, " m"]
) -> tuple[Float[Array, " m"], Float[Array, " m"]]:
    """Return θ-DEA's next ideal and nadir points. Start from inf and -inf, which give the members' extent.

    The axis points are looked for on the scale of the previous nadir.
    """
    low, high = extent(f, among)
    ideal = jnp.minimum(ideal, low)
    y = f - ideal[None]
    points = axis_points(jnp.abs(y / nonzero_range(nadir - ideal)[None]), among)
    return ideal, jnp.where(jnp.isfinite(nadir), ideal + hyperplane_intercepts(y, points, high - ideal), high)


@shapes_checked
def heights(y: Float[Array, "n m"], among: Bool[Array, " n"]) -> Float[Array, " n"]:
    """Return how far out each member lies from the surface Σ w·y^p = 1 that fits those of `among` best.

    The height is the logarithm of (Σ w·y^p)^(1/p), so 0 on the surface, and p is ½, 1 or 2: a convex,
    flat or concave front. Unlike a plain sum of objectives, it favours no part of such a front.
    """
    y, m = jnp.maximum(y, 0), y.shape[1]
    share = among.astype(y.dtype) / jnp.maximum(among.sum(), 1).astype(y.dtype)

    def log_of(values: Array) -> Array:
        return jnp.log(values + TINY_RANGE)

    def fit(terms: Array, p: Array) -> tuple[Array, Array]:
        terms = terms * jnp.exp(-(share * log_of(terms.sum(1))).sum())
        # Members far out count less, and the ridge draws the weights towards equal ones.
        counted = terms * (share / jnp.maximum(terms.sum(1), 1) ** 2)[:, None]
        normal = jnp.matmul(counted.T, terms, precision="highest") + _RIDGE / m * jnp.eye(m, dtype=y.dtype)
        weights = jnp.fmax(_solve_for_ones(normal / (counted.sum(0) + _RIDGE / m)[:, None]), _LEAST_WEIGHT)
        height = log_of((terms * weights[None]).sum(1)) / p
        return height, (share * jnp.abs(height - (share * height).sum())).sum()

    fitted, misfit = jax.vmap(fit)(jnp.stack([jnp.sqrt(y), y, y * y]), jnp.array([0.5, 1, 2], y.dtype))
    return rows(fitted, jnp.argmin(misfit))

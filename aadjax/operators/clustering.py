"""Summing up many points by a few."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from aadjax._types import Scalar
from aadjax.operators.association import nearest_point
from aadjax.operators.meshes import varied, varying_axes
from aadjax.operators.numerics import extent, nonzero_range
from aadjax.operators.shapes import shapes_checked

_ROUNDS = 10
_LEVELS = 2**14


@shapes_checked
def cluster_aims(
    points: Float[Array, "n m"],
    among: Bool[Array, " n"],
    start: Float[Array, "k m"],
    pinned: Bool[Array, " k"],
    pull: Scalar,
) -> Float[Array, "k m"]:
    """Cluster the points of `among` by k-means, and return a point to aim at in each cluster.

    That is its centre, moved the share `pull` of the way to the cluster's least value in every column.
    A centre that is `pinned`, or has no points, stays at its `start`.

    Plain form: ten rounds of Lloyd's algorithm. The means are of points rounded to 1/16384 of their range.
    """
    low, high = extent(points, among)
    step = nonzero_range(high - low) / _LEVELS
    # Sums of integers do not depend on their order, so the result is repeatable on a GPU too.
    levels = jnp.where(among[:, None], jnp.round((points - low[None]) / step[None]), 0).astype(np.int32)

    def one_round(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        centres, _ = carry
        cluster = jnp.where(among, nearest_point(points, centres), len(start))
        sums = jnp.zeros((len(start), points.shape[1] + 1), np.int32)
        sums = sums.at[cluster].add(jnp.pad(levels, ((0, 0), (0, 1)), constant_values=1), mode="drop")
        means = low[None] + step[None] * sums[:, :-1].astype(step.dtype) / sums[:, -1:].astype(step.dtype)
        return jnp.where((sums[:, -1:] > 0) & ~pinned[:, None], means, centres), cluster

    first = varied((start, jnp.zeros(len(points), np.int32)), varying_axes(points, among, start, pinned))
    centres, cluster = lax.fori_loop(0, _ROUNDS, one_round, first)
    corners = centres.at[cluster].min(points, mode="drop")
    return jnp.where(pinned[:, None], centres, centres + pull * (corners - centres))

"""Drawing members that lie near others."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax.operators import draws
from aadjax.operators.numerics import columns, count, rows, stored, total
from aadjax.operators.shapes import shapes_checked


@shapes_checked
def draw_neighbours(
    key: PRNGKeyArray,
    y: Float[Array, "n m"],
    valid: Bool[Array, " n"],
    members: Int[Array, "..."],
    nearest_of: int,
) -> Int[Array, "..."]:
    """Return for each of `members` the nearest of `nearest_of` random others. Valid rows must come first.

    One draw gives any other member, and ten give one of the nearest fifth nine times in ten. Nothing is
    sorted, and no matrix of distances is made.

    Plain form: `min(rng.choice(others, nearest_of), key=lambda j: ((y[j] - y[i]) ** 2).sum())` for each i.
    """
    n_valid, own = count(valid), members.ravel()[None]
    n = jnp.where(n_valid > 1, n_valid, len(y))
    drawn = draws.below(key, (nearest_of, own.size), n - 1)
    drawn = stored(drawn + (drawn >= own).astype(drawn.dtype))
    if nearest_of == 1:
        return drawn.reshape(members.shape)
    distance = stored(total((rows(column, drawn) - rows(column, own)) ** 2 for column in columns(y)))
    nearest, least = drawn[0], distance[0]
    for other, apart in zip(jnp.unstack(drawn)[1:], jnp.unstack(distance)[1:], strict=True):
        nearest, least = jnp.where(apart < least, other, nearest), jnp.minimum(apart, least)
    return stored(nearest).reshape(members.shape)

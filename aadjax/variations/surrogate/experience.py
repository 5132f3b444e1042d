"""The evaluations that a surrogate learns from, in a fixed number of slots."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from aadjax.variations.surrogate.model import squared_distances

# A design on the front is as worth keeping as another that is this many times further from its neighbour.
_FRONT_WEIGHT = 4.0


class Experience(NamedTuple):
    """Rows of variables, minimised objectives and constraints. Unknown values, and empty slots' `x`, are NaN.

    The last column of `g` is 1 where the evaluation failed, and otherwise -1.
    """

    x: Float[Array, "c d"]
    f: Float[Array, "c m"]
    g: Float[Array, "c k"]

    @property
    def filled(self) -> Bool[Array, " c"]:
        """Which slots hold a design."""
        return ~jnp.isnan(self.x[:, 0])

    @property
    def feasible(self) -> Bool[Array, " c"]:
        """Which designs have objectives and break no constraint."""
        return jnp.isfinite(self.f).all(1) & ~(self.g > 0).any(1)

    def feasible_designs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return their `x` and `f` on the host, for `Result.best`."""
        x, f, g = map(np.asarray, self)
        kept = np.isfinite(f).all(1) & ~(g > 0).any(1)
        return x[kept], f[kept]


def non_dominated(f: Float[Array, "n m"], among: Bool[Array, " n"]) -> Bool[Array, " n"]:
    """Mark the rows that no other of those marked dominates."""
    beats = (f[:, None] <= f[None]).all(2) & (f[:, None] < f[None]).any(2)
    return among & ~(beats & among[:, None]).any(0)


def arrivals(x: Array, f: Array, g: Array | None, n_slots: int, n_modelled: Int[Array, ""]) -> Experience:
    """Return a generation as rows. The first `n_modelled` of `g` count; any too many share the last slot."""
    g = f[:, :0] if g is None else g.astype(f.dtype)
    failed = jnp.isnan(f).any(1) & ~(g > 0).any(1)
    g = jnp.where(jnp.isfinite(g) & (jnp.arange(g.shape[1], dtype=np.int32) < n_modelled)[None], g, np.nan)
    if g.shape[1] > n_slots:
        worst = jnp.nanmax(g[:, n_slots - 1 :], 1, keepdims=True)
        g = jnp.concatenate([g[:, : n_slots - 1], worst], 1)[:, :n_slots]
    g = jnp.pad(g, ((0, 0), (0, n_slots - g.shape[1])), constant_values=np.nan)
    # The engine fills up a generation with copies that it marks as failed.
    filler = failed & jnp.tril((x[:, None] == x[None]).all(2), -1).any(1)
    g = jnp.concatenate([g, jnp.where(failed, 1, -1).astype(f.dtype)[:, None]], 1)
    return Experience(*(jnp.where(filler[:, None], np.nan, part) for part in (x, f, g)))


def with_more(held: Experience, new: Experience) -> Experience:
    """Return as many rows as are `held`, without those nearest to a better or a newer one.

    Each objective's best row always stays.
    """
    both = jax.tree.map(lambda *parts: jnp.concatenate(parts), held, new)
    low, high = jnp.nanmin(both.x, 0, keepdims=True), jnp.nanmax(both.x, 0, keepdims=True)
    places = jnp.nan_to_num((both.x - low) / (high - low))
    order, front = jnp.arange(len(both.x), dtype=np.int32), non_dominated(both.f, both.feasible)
    standing = jnp.where(front, order + len(order), order)
    before = (standing[None] > standing[:, None]) & both.filled[None]
    gap = jnp.where(before, squared_distances(places, places), np.inf).min(1)
    ends = front[:, None] & (both.f == jnp.where(front[:, None], both.f, np.inf).min(0)[None])
    worth = jnp.where(front, _FRONT_WEIGHT**2 * gap, gap).at[ends.argmax(0)].set(np.inf)
    kept = jnp.sort(jnp.argsort(jnp.where(both.filled, -worth, 1))[: len(held.x)])
    return jax.tree.map(lambda part: part[kept], both)

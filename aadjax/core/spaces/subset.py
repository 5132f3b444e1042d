"""Some items out of many."""

from functools import partial
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from aadjax._types import AnyArray, ArrayLike, Design, Json, Scalar
from aadjax.core.checks import whole_number
from aadjax.core.spaces.base import MAX_ITEMS, Joint
from aadjax.core.spaces.columns import CHOICE
from aadjax.core.spaces.rows import library
from aadjax.operators import draws


class Subset(Joint, stored_as="Subset"):
    """`k` of `n` items, as their sorted, distinct indices from 0 to `n` - 1.

    >>> aad.Subset(30, 5).n_var
    5
    """

    def __init__(self, n: int, k: int) -> None:
        self.n = whole_number("Subset's n, the number of items,", n, 1, MAX_ITEMS)
        self.k = whole_number("Subset's k, the number to choose,", k, 1, self.n)
        super().__init__(CHOICE, np.zeros(self.k), np.full(self.k, self.n - 1))

    def _encode(self, solutions: Design, xp: ModuleType) -> ArrayLike:
        listed = list(solutions) if isinstance(solutions, set | frozenset) else solutions
        return xp.sort(super()._encode(listed, xp), axis=-1)

    def sample(self, key: PRNGKeyArray, u: Array) -> Array:
        return jnp.sort(jax.lax.top_k(draws.uniform(key, (len(u), self.n)), self.k)[1], axis=1)

    def cross(self, key: PRNGKeyArray, a: Array, b: Array, eta: Scalar, rate: Scalar) -> Array:
        """Give both children the items that the parents share, and deal out the others at random."""
        deal_key, pair_key = draws.split(key)
        items = jnp.sort(jnp.concatenate([a, b], axis=1), axis=1)
        twice = items[:, 1:] == items[:, :-1]
        first, second = (jnp.pad(twice, ((0, 0), side)) for side in ((0, 1), (1, 0)))
        turn = jnp.where(first, -1, jnp.where(second, 2, draws.uniform(deal_key, items.shape)))
        dealt = jnp.take_along_axis(items, jnp.argsort(turn, axis=1), axis=1)
        crossed = draws.chance(pair_key, (len(a), 1), rate)
        children = [jnp.where(crossed, dealt[:, : self.k], a), jnp.where(crossed, dealt[:, self.k :], b)]
        return jnp.sort(jnp.concatenate(children), axis=1)

    def mutate(self, key: PRNGKeyArray, x: Array, eta: Scalar, rate: Scalar) -> Array:
        """Exchange each item, with probability `rate`, for one that is not in the subset."""
        n_absent = self.n - self.k
        if not n_absent:
            return x
        chosen_key, rank_key = draws.split(key)
        items = x.astype(np.int32)
        chosen = draws.chance(chosen_key, x.shape, rate)
        rank = jnp.where(chosen, draws.below(rank_key, x.shape, n_absent), n_absent)
        rank, leaving = jax.lax.sort((rank, items), num_keys=1)
        # The absent item of a rank lies above the members that have at most that many absent below them.
        n_absent_below = items - np.arange(self.k, dtype=np.int32)[None]
        search = partial(jnp.searchsorted, side="right", method="scan_unrolled")
        entering = rank + jax.vmap(search)(n_absent_below, rank).astype(np.int32)
        fresh = jnp.pad(rank[:, 1:] != rank[:, :-1], ((0, 0), (1, 0)), constant_values=True)
        return jnp.sort(jnp.where(fresh & (rank < n_absent), entering, leaving), axis=1)

    def excess(self, x: AnyArray, eps: float) -> AnyArray:
        repeats = library(x).pad(x[:, 1:] <= x[:, :-1], ((0, 0), (1, 0)))
        return self.plain.excess(x, eps) + repeats.astype(x.dtype) / self.k

    def features(self, x: Array) -> Array:
        return jnp.zeros((len(x), self.n), x.dtype).at[np.arange(len(x))[:, None], x.astype(np.int32)].set(1)

    def _fault(self, row: np.ndarray, column: int, names: list[str]) -> str:
        if self.plain.excess(row[None], 0)[0, column]:
            return super()._fault(row, column, names)
        return (
            f"has {names[column]} = {row[column]:g} after {row[column - 1]:g}: a subset holds no item twice"
        )

    def _arguments(self) -> dict[str, Json]:
        return {"n": self.n, "k": self.k}

"""Orderings."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from aadjax._types import AnyArray, Json, Scalar
from aadjax.core.checks import whole_number
from aadjax.core.spaces.base import MAX_ITEMS, Joint
from aadjax.core.spaces.columns import ITEM
from aadjax.core.spaces.rows import across, library
from aadjax.operators import genetic


class Permutation(Joint, stored_as="Permutation"):
    """An ordering of the integers 0 to `n` - 1."""

    def __init__(self, n: int) -> None:
        self.n = whole_number("Permutation's n", n, 1, MAX_ITEMS)
        super().__init__(ITEM, np.zeros(self.n), np.full(self.n, self.n - 1))

    def sample(self, key: PRNGKeyArray, u: Array) -> Array:
        return jnp.argsort(u, axis=1)

    def cross(self, key: PRNGKeyArray, a: Array, b: Array, eta: Scalar, rate: Scalar) -> Array:
        return genetic.order_crossover(key, a.astype(np.int32), b.astype(np.int32), rate=rate)

    def mutate(self, key: PRNGKeyArray, x: Array, eta: Scalar, rate: Scalar) -> Array:
        return genetic.insertion_mutation(key, x.astype(np.int32))

    def excess(self, x: AnyArray, eps: float) -> AnyArray:
        xp = library(x)
        misplaced = xp.abs(xp.sort(x, axis=1) - across(np.arange(self.n), x)).sum(1, keepdims=True)
        return xp.broadcast_to(misplaced / self.n**2, x.shape)

    def features(self, x: Array) -> Array:
        return jnp.argsort(x, axis=1).astype(x.dtype) / max(self.n - 1, 1)

    def _fault(self, row: np.ndarray, column: int, names: list[str]) -> str:
        if self.plain.excess(row[None], 0).any():
            return super()._fault(row, int(self.plain.excess(row[None], 0).argmax()), names)
        return f"is not a permutation from {names[0]} on: it must hold each of 0 to {self.n - 1} once"

    def _arguments(self) -> dict[str, Json]:
        return {"n": self.n}

    def particulars(self) -> tuple[object, ...]:
        return ()  # released fingerprints know it by its columns

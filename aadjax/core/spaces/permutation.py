"""Orderings."""

from types import ModuleType

import numpy as np

from aadjax._types import AnyArray, ArrayLike, Design
from aadjax.core.checks import whole_number
from aadjax.core.spaces.base import Space
from aadjax.core.spaces.columns import ITEM, Columns
from aadjax.core.spaces.structure import flat

_MAX_ITEMS = 100_000


class Permutation(Space):
    """An ordering of the integers 0 to `n` - 1."""

    def __init__(self, n: int) -> None:
        self.n = whole_number("Permutation's n", n, 1, _MAX_ITEMS)
        self.columns = Columns.of(ITEM, np.zeros(self.n), np.full(self.n, self.n - 1))

    def decode(self, x: AnyArray) -> Design:
        return x.astype(int)

    def encode(self, solutions: Design, xp: ModuleType = np) -> ArrayLike:
        return flat(solutions, (self.n,), xp)

    def __repr__(self) -> str:
        return f"Permutation({self.n})"

"""What every space does: translate between the user's own structure and the engine's matrix."""

from abc import ABC, abstractmethod
from types import ModuleType

import numpy as np

from aadjax._types import AnyArray, ArrayLike, Design
from aadjax.core.spaces.columns import REAL, Columns


class Space(ABC):
    """What all spaces share. They are immutable and compare by value."""

    columns: Columns

    @property
    def n_var(self) -> int:
        """The number of columns that a solution takes."""
        return len(self.columns.low)

    @abstractmethod
    def decode(self, x: AnyArray) -> Design:
        """Turn the last axis of `x` into the user's structure, of NumPy values if `x` is a NumPy array."""

    @abstractmethod
    def encode(self, solutions: Design, xp: ModuleType = np) -> ArrayLike:
        """Turn one solution, or a batch, into a row or a matrix of the array library `xp`."""

    def unstack(self, x: np.ndarray) -> list[Design]:
        """Decode each row of a matrix, for little more than the cost of decoding it whole."""
        batch = self.decode(x)
        if isinstance(batch, np.ndarray):
            return list(batch)
        if type(batch) is dict and all(isinstance(value, np.ndarray) for value in batch.values()):
            return [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]
        return [self.decode(row) for row in x]

    def table(self, x: np.ndarray) -> list[np.ndarray]:
        """Return the values of each column of a matrix, as a table shows them."""
        columns = self.columns
        return list(np.clip(x, columns.low, columns.high).T if REAL in columns.kind else x.T.astype(int))

    def names(self, stem: str = "") -> list[str]:
        """Return a name for each column."""
        return numbered(stem, self.n_var)

    def _identity(self) -> object:
        return self.columns.identity

    def __eq__(self, other: object) -> bool:
        return self is other or (type(other) is type(self) and self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash(self.columns.identity)


def numbered(stem: str, n: int) -> list[str]:
    return [f"{stem}[{i}]" if stem else f"x{i + 1}" for i in range(n)]

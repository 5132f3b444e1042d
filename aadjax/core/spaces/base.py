"""What every space does: translate between the user's own structure and the engine's matrix."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import ClassVar

import numpy as np

from aadjax._types import AnyArray, ArrayLike, Design, Json
from aadjax.core.errors import InputError
from aadjax.core.spaces.columns import REAL, Columns, Group
from aadjax.core.spaces.labels import Labels, is_pandas, labels_of, positions
from aadjax.core.spaces.rows import FLOAT32_EPS
from aadjax.core.spaces.structure import flat

MAX_ITEMS = 100_000


class Space(ABC):
    """What all spaces share. They are immutable and compare by value."""

    columns: Columns
    labels: Labels | None = None
    """The labels of bounds that came from pandas, by which a design may be labelled too."""

    _stored_as: ClassVar[str]
    _classes: ClassVar[dict[str, type["Space"]]] = {}

    def __init_subclass__(cls, stored_as: str | None = None) -> None:
        if stored_as:
            cls._stored_as, Space._classes[stored_as] = stored_as, cls

    @property
    def n_var(self) -> int:
        """The number of columns that a solution takes."""
        return len(self.columns.low)

    @abstractmethod
    def decode(self, x: AnyArray) -> Design:
        """Turn the last axis of `x` into the user's structure, of NumPy values if `x` is a NumPy array."""

    def encode(self, solutions: Design, xp: ModuleType = np) -> ArrayLike:
        """Turn one solution, or a batch, into a row or a matrix of the array library `xp`.

        A DataFrame or a labelled Series is matched to `names()`. Values outside the space stay outside it.
        """
        if isinstance(solutions, list | tuple) and self._are_labelled_rows(solutions):
            return xp.stack([self.encode(row, xp) for row in solutions])
        if self.labels and isinstance(solutions, Mapping):
            positions(list(solutions), self.labels, "A labelled solution")
            solutions = xp.stack([xp.asarray(solutions[label]) for label in self.labels], axis=-1)
        labels = labels_of(solutions)
        if labels is None or not self._goes_by_names(labels, solutions.ndim):
            return self._encode(solutions, xp)
        positions(labels, self.names(), "A labelled solution")
        if solutions.ndim == 2:
            return xp.asarray(self.from_table({name: solutions[name] for name in self.names()}))
        values = np.fromiter(solutions, object)
        return xp.asarray(self.from_table(dict(zip(map(str, labels), values[:, None], strict=True)))[0])

    def _are_labelled_rows(self, items: Sequence[object]) -> bool:
        """Whether a list holds Series that are each a whole solution, such as rows of a table."""
        wanted = (set(self.labels or ()), set(self.names())) if any(map(is_pandas, items[:1])) else ()
        return any(set(labels_of(item) or [None]) & names for names in wanted for item in items)

    def _goes_by_names(self, labels: Labels, ndim: int) -> bool:
        if self.n_var == 1 and ndim == 1:  # a column of a table, whose labels are those of rows
            return labels == self.names() or (
                len(labels) == 1 and isinstance(labels[0], str) and not self.labels
            )
        return set(labels) not in (set(self.labels or ()), set(range(self.n_var)))

    @abstractmethod
    def _encode(self, solutions: Design, xp: ModuleType) -> ArrayLike:
        """Encode what has the space's own structure."""

    def unstack(self, x: np.ndarray) -> list[Design]:
        """Decode each row of a matrix, for little more than the cost of decoding it whole."""
        batch = self.decode(x)
        if isinstance(batch, np.ndarray):
            return list(batch)
        if type(batch) is dict and all(isinstance(value, np.ndarray) for value in batch.values()):
            return [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]
        return [self.decode(row) for row in x]

    def names(self, stem: str = "") -> list[str]:
        """Return a name for each column."""
        return numbered(stem, self.n_var)

    def table(self, x: np.ndarray) -> list[np.ndarray]:
        """Return the values of each column of a matrix, as a table shows them."""
        return list(self.decode(x).T)

    def from_table(self, columns: Mapping[str, ArrayLike]) -> np.ndarray:
        """Return the matrix that has this table. Columns that are not among `names()` are passed over."""
        names = self.names()
        if missing := [name for name in names if name not in columns]:
            raise InputError(f"The table lacks the variables {missing[:8]}; its columns are {list(columns)}.")
        if len(set(names)) < len(names):
            raise InputError(f"Two variables share a name, so a table cannot tell them apart: {names}.")
        values = [columns[name].to_numpy() if is_pandas(columns[name]) else columns[name] for name in names]
        if len(lengths := {len(column) for column in values}) > 1:
            raise InputError(f"The table's columns have different lengths: {sorted(lengths)}.")
        return self._from_columns(values, names)

    def _from_columns(self, columns: list[ArrayLike], names: list[str]) -> np.ndarray:
        return self._encode(numbers(columns, names), np)

    def check(self, x: np.ndarray, what: str = "initial design") -> None:
        """Refuse a matrix that has a row outside the space, by more than rounding to float32 explains."""
        x = np.asarray(x, float)
        for row, column in np.argwhere(self.columns.excess(x, FLOAT32_EPS) > 0)[:1]:
            raise InputError(f"{what} {row} {self._fault(x[row], column, self.names())}.")

    def _fault(self, row: np.ndarray, column: int, names: list[str]) -> str:
        """Say what is wrong with a row from this column on."""
        low, high = self.columns.low[column], self.columns.high[column]
        return misfit(names[column], row[column], low, high, "not a whole number")

    def check_precision(self, dtype: np.dtype) -> None:
        """Refuse a space that the float type cannot represent."""
        self._check_precision(dtype, self.names)

    def _check_precision(self, dtype: np.dtype, names: Callable[[], list[str]]) -> None:
        self.columns.check_precision(dtype, names)

    def outline(self) -> dict[str, Json]:
        """Return the space as JSON, from which `from_outline` builds it again."""
        return {"kind": self._stored_as, **self._arguments()}

    @staticmethod
    def from_outline(outline: Mapping[str, Json]) -> "Space":
        """Return the space that has this outline."""
        arguments = dict(outline)
        return Space._classes[arguments.pop("kind")]._from_arguments(arguments)

    @abstractmethod
    def _arguments(self) -> dict[str, Json]:
        """Return the constructor's arguments as JSON."""

    @classmethod
    def _from_arguments(cls, arguments: dict[str, Json]) -> "Space":
        return cls(**arguments)

    def particulars(self) -> tuple[object, ...]:
        """Return what a fingerprint must hold beside the names, options and columns."""
        return ()

    @abstractmethod
    def _identity(self) -> object:
        """Return what equal spaces of one class share."""

    def __eq__(self, other: object) -> bool:
        return self is other or (type(other) is type(self) and self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash(self.columns.identity)


class Joint(Space, Group):
    """One array whose entries depend on each other. A new space of this sort is one subclass.

    It names itself for files with `stored_as=`, passes its columns' kind and bounds to this constructor, and
    gives `_arguments`, `_fault` and the methods of `Group`.
    """

    def __init__(self, kind: int, low: ArrayLike, high: ArrayLike) -> None:
        self.plain = Columns.of(kind, low, high)
        self.columns = Columns.of(kind, low, high, self)

    def decode(self, x: AnyArray) -> Design:
        if self.plain.kind[0] != REAL:
            return x.astype(int)
        return np.clip(x, self.plain.low, self.plain.high) if isinstance(x, np.ndarray) else x

    def _encode(self, solutions: Design, xp: ModuleType) -> ArrayLike:
        return flat(solutions, (self.n_var,), xp, self.labels)

    def particulars(self) -> tuple[object, ...]:
        return (json.dumps(self.outline()),)

    def _identity(self) -> object:
        return self._arguments()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(str, self._arguments().values()))})"


def numbered(stem: str, n: int) -> list[str]:
    return [f"{stem}[{i}]" if stem else f"x{i + 1}" for i in range(n)]


def numbers(columns: list[ArrayLike], names: list[str]) -> np.ndarray:
    """Return a table's columns, of numbers or their text, as a matrix."""
    found = []
    for name, column in zip(names, columns, strict=True):
        try:
            found.append(np.asarray(column, float).reshape(len(column)))
        except (TypeError, ValueError) as error:
            raise InputError(f"The column {name} must hold a number in each row: {error}.") from None
    return np.stack(found, axis=1)


def misfit(name: str, value: float, low: float, high: float, otherwise: str) -> str:
    """Say that a value is outside its bounds, or else what is wrong with it."""
    fault = otherwise if low <= value <= high else f"outside its bounds, {low:.15g} to {high:.15g}"
    return f"has {name} = {value}, which is {fault}"

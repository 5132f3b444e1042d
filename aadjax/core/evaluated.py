"""Evaluated designs as columns, with everything that is known about each."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aadjax._types import ArrayLike

STATUSES = ("evaluated", "reused", "skipped", "failed", "crashed", "timed out")
EVALUATED, REUSED, SKIPPED, FAILED, CRASHED, TIMED_OUT = range(len(STATUSES))
ARRAYS = ("x", "f", "g", "violation", "generation", "status")

_NUMBERS = "biuf"


@dataclass(frozen=True, eq=False)
class Rows:
    """`x` is in the engine's form and `f` in the user's signs. A value that is not known is NaN or None.

    `generation` counts from 1, and is 0 for results that the run was given. `status` indexes `STATUSES`.
    """

    x: np.ndarray
    f: np.ndarray
    g: np.ndarray
    violation: np.ndarray
    generation: np.ndarray
    status: np.ndarray
    extra: Mapping[str, np.ndarray]

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """Return several sets of rows as one. Later ones may have more constraints, and other by-products."""
        width = max(part.g.shape[1] for part in parts)
        parts = [part.with_constraints(width) for part in parts]
        names = dict.fromkeys(name for part in parts for name in part.extra)
        return cls(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in ARRAYS},
            extra={name: _joined_column([(len(p), p.extra.get(name)) for p in parts]) for name in names},
        )

    def with_constraints(self, width: int) -> "Rows":
        """Return the rows with NaN for the constraints that they lack."""
        lacking = width - self.g.shape[1]
        return (
            replace(self, g=np.pad(self.g, ((0, 0), (0, lacking)), constant_values=np.nan))
            if lacking
            else self
        )

    @property
    def n_bytes(self) -> int:
        """About how much memory the rows take."""
        objects = (value for column in self.extra.values() if column.dtype == object for value in column)
        arrays = (self.x, self.f, self.g, self.violation, *self.extra.values())
        return sum(array.nbytes for array in arrays) + sum(map(sys.getsizeof, objects))

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: ArrayLike) -> "Rows":
        return Rows(
            **{name: getattr(self, name)[index] for name in ARRAYS},
            extra={name: column[index] for name, column in self.extra.items()},
        )


def design_keys(x: np.ndarray) -> list[bytes]:
    """Return a hashable value for each row, equal for equal designs."""
    return [row.tobytes() for row in x + 0.0]  # the sum makes -0.0 positive


def as_column(values: Sequence[object]) -> np.ndarray:
    """Return a by-product's values, with None for none, as numbers of one shape or else as objects."""
    present = np.array([value is not None for value in values], bool)
    try:
        numbers = np.array([value for value in values if value is not None])
    except (TypeError, ValueError):
        return _objects(values)
    if numbers.dtype.kind in _NUMBERS and present.all():
        return numbers
    if not present.any() or not _fits_floats(numbers):
        return _objects(values)
    column = np.full((len(values), *numbers.shape[1:]), np.nan)
    column[present] = numbers
    return column


def _joined_column(parts: list[tuple[int, np.ndarray | None]]) -> np.ndarray:
    given = [column for _, column in parts if column is not None]
    shapes = {column.shape[1:] if column.dtype.kind in _NUMBERS else None for column in given}
    if len(shapes) == 1 and (shape := shapes.pop()) is not None:
        if len(given) == len(parts):
            return np.concatenate(given)
        if all(map(_fits_floats, given)):
            return np.concatenate([np.full((n, *shape), np.nan) if c is None else c for n, c in parts])
    return np.concatenate([_objects([None] * n if c is None else list(c)) for n, c in parts])


def _fits_floats(values: np.ndarray) -> bool:
    """An identifier may have more digits than a float."""
    return values.dtype.kind in "bf" or (values.dtype.kind in "iu" and (np.abs(values) <= 2**53).all())


def _objects(values: Sequence[object]) -> np.ndarray:
    return np.fromiter(values, object, len(values))

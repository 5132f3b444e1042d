"""The values of one generation, gathered in whatever order they arrive."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from aadjax._types import ArrayLike
from aadjax.core.evaluated import FAILED, REUSED, SKIPPED, Rows, as_column
from aadjax.core.outputs import ConstraintKey, total_violation

WAITING = -1

Where = int | np.ndarray
"""One row, or several."""


class Answer(NamedTuple):
    """What came of one design. `f` is None if the function gave nothing."""

    status: int
    f: Sequence[float] | None = None
    g: Mapping[ConstraintKey, float] = {}
    extra: Mapping[str, object] = {}


class Answers:
    """`keys` is the run's list of constraints, which grows as new ones appear."""

    def __init__(self, x: np.ndarray, generation: int, keys: list[ConstraintKey]) -> None:
        self.x, self.generation, self._keys = x, generation, keys
        self.status = np.full(len(x), WAITING, np.int8)
        self.called = np.zeros(len(x), bool)
        self._f: np.ndarray | None = None
        self._g, self._given = np.zeros((len(x), len(keys))), np.zeros((len(x), len(keys)), bool)
        self._columns: dict[tuple[int, tuple[str | int, ...]], np.ndarray] = {}
        self.extra: dict[str, list[object]] = {}

    @property
    def waiting(self) -> np.ndarray:
        """The rows that have no answer yet."""
        return np.flatnonzero(self.status == WAITING)

    @property
    def has_objectives(self) -> bool:
        """Whether some call has shown the form of the objectives."""
        return self._f is not None

    def put_objectives(self, where: Where, f: ArrayLike) -> None:
        """Note objectives."""
        if self._f is None:
            self._f = np.full((len(self.x), np.shape(f)[-1]), np.nan)
        self._f[where] = f

    def put_constraints(self, where: Where, source: int, g: ArrayLike, names: tuple[str | int, ...]) -> None:
        """Note the constraint values from one source."""
        if g is None:
            return
        if (columns := self._columns.get((source, names))) is None:
            columns = self._columns[source, names] = self._columns_of([(source, name) for name in names])
        index = (where, columns) if isinstance(where, int) else np.ix_(where, columns)
        self._g[index], self._given[index] = g, True

    def put_extra(self, where: Where, extra: Mapping[str, ArrayLike]) -> None:
        """Note by-products. They are copied, since a function may use its buffers again."""
        for name, values in extra.items():
            column = self.extra.setdefault(name, [None] * len(self.x))
            for row, value in (
                [(where, values)] if isinstance(where, int) else zip(where, values, strict=True)
            ):
                column[row] = _copied(value)

    def put(self, row: int, answer: Answer) -> None:
        """Note all about one row."""
        if answer.f is not None:
            self.put_objectives(row, answer.f)
        columns = self._columns_of(list(answer.g))
        self._g[row, columns], self._given[row, columns] = list(answer.g.values()), True
        self.put_extra(row, answer.extra)
        self.status[row] = answer.status

    def answer(self, row: int) -> Answer:
        """Return all about one row."""
        known = self._f is not None and not np.isnan(self._f[row]).all()
        return Answer(
            int(self.status[row]),
            self._f[row].tolist() if known and self._f is not None else None,
            {self._keys[column]: float(self._g[row, column]) for column in np.flatnonzero(self._given[row])},
            {name: column[row] for name, column in self.extra.items() if column[row] is not None},
        )

    def rows(self, n_obj: int) -> Rows:
        """Return the rows. A constraint that a call left out is NaN, and counts as met."""
        f = np.full((len(self.x), n_obj), np.nan) if self._f is None else self._f
        violation = (
            total_violation(f, self._g, np) if self._g.size else np.where(np.isfinite(f).all(1), 0, np.inf)
        )
        # The cheap constraints alone do not make a design whose evaluation was lost a usable one.
        violation[self.status >= FAILED] = np.inf
        return Rows(
            self.x,
            f,
            np.where(self._given, self._g, np.nan),
            violation,
            np.full(len(f), self.generation + 1, np.int32),
            np.where(
                np.isinf(violation) & (self.status != WAITING) & (self.status < SKIPPED),
                np.int8(FAILED),
                self.status,
            ),
            {name: as_column(values) for name, values in self.extra.items()},
        )

    def _columns_of(self, keys: list[ConstraintKey]) -> np.ndarray:
        self._keys += [key for key in keys if key not in self._keys]
        if lacking := len(self._keys) - self._g.shape[1]:
            self._g, self._given = (np.pad(array, ((0, 0), (0, lacking))) for array in (self._g, self._given))
        return np.array([self._keys.index(key) for key in keys], int)


def _copied(value: Any) -> object:
    """Copy arrays and plain containers. Other objects may not allow it."""
    if hasattr(value, "__array__"):
        return np.array(value)[()]
    if type(value) in (list, tuple, set):
        return type(value)(map(_copied, value))
    return {name: _copied(item) for name, item in value.items()} if type(value) is dict else value


def answer_in(rows: Rows, row: int, keys: Sequence[ConstraintKey]) -> Answer:
    """Return the answer that a row of the record holds."""
    g = {key: value for key, value in zip(keys, rows.g[row].tolist(), strict=False) if value == value}
    status = FAILED if rows.status[row] >= FAILED else REUSED
    return Answer(status, rows.f[row], g, {name: column[row] for name, column in rows.extra.items()})


def constraints_to_select_by(rows: Rows) -> np.ndarray | None:
    """Return `g` as the engine takes it: 0 where a call left a value out, and NaN for a failure."""
    if not rows.g.shape[1]:
        return None
    left_out = np.isnan(rows.g) & np.isfinite(rows.f).all(1, keepdims=True)
    return np.where(np.isfinite(rows.violation)[:, None], np.where(left_out, 0, rows.g), np.nan)

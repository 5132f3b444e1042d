"""Every evaluation of a run, kept on the host within a bounded amount of memory."""

import sys
from dataclasses import replace

import numpy as np

from aadjax._dominance import non_dominated
from aadjax._types import AnyArray
from aadjax.core.evaluated import FAILED, REUSED, Rows, design_keys
from aadjax.core.outputs import ConstraintKey, constraint_labels

MAX_ROWS = 200_000
MAX_BYTES = 2**28


class Record:
    """Rows in the order of their evaluation.

    Attributes
    ----------
    keys
        A key for each column of `g`. Keys are only ever appended.
    n_dropped
        How many rows were dropped to stay within the limits.
    """

    def __init__(self, keys: list[ConstraintKey]) -> None:
        self.keys, self.n_dropped = keys, 0
        self._parts, self._n_rows, self._n_bytes = list[Rows](), 0, 0
        self._index, self._n_indexed = dict[bytes, tuple[Rows, int]](), 0
        self._first_failures = dict[bytes, int]()  # generations, by design
        self._whole: Rows | None = None  # which the results of a history share

    def add(self, rows: Rows, signs: np.ndarray, members: AnyArray) -> None:
        """Append rows. Past a limit, keep only the best ones and those of the population's `members`."""
        self._parts.append(rows)
        self._whole = None
        self._n_rows, self._n_bytes = self._n_rows + len(rows), self._n_bytes + _n_bytes(rows)
        if (fullness := max(self._n_rows / MAX_ROWS, self._n_bytes / MAX_BYTES)) > 1:
            whole = Rows.joined(self._parts)
            kept = _worth_keeping(whole, signs, np.asarray(members), int(len(whole) / fullness / 2))
            self.n_dropped += len(whole) - len(kept)
            self._hold([whole[kept]])

    def rewind(self, generation: int) -> None:
        """Forget the generations after this one."""
        if self._parts and self._parts[-1].generation[-1:] > generation:
            self._hold([self.rows(generation)])

    def rows(self, until: int | None = None) -> Rows:
        """Return the rows, up to the generation `until`."""
        if until is None or not self.since(until):
            return Rows.joined(self._parts).with_constraints(len(self.keys))
        if self._whole is None:
            self._whole = self.rows()
        whole = self._whole.with_constraints(len(self.keys))
        return whole[: np.searchsorted(whole.generation, until, "right")]

    def since(self, generation: int) -> list[Rows]:
        """Return the sets of rows that end in a later generation than this one."""
        start = len(self._parts)
        while start and self._parts[start - 1].generation[-1:] > generation:
            start -= 1
        return self._parts[start:]

    def labelled(self, until: int | None = None) -> tuple[Rows, tuple[str, ...]]:
        """Return the rows with their constraints in the order of `Problem.evaluate`, and a name for each."""
        order = sorted(range(len(self.keys)), key=lambda column: self.keys[column][0])
        rows = self.rows(until)
        rows = rows if order == sorted(order) else replace(rows, g=rows.g[:, order])
        return rows, constraint_labels([self.keys[column] for column in order])

    def find(self, design: bytes) -> tuple[Rows, int] | None:
        """Return where a design's values are, unless it failed only once, which may be an accident."""
        for rows in self._parts[self._n_indexed :]:
            usable = np.flatnonzero((rows.status <= REUSED) & ~unexplained(rows))
            self._index.update(
                zip(design_keys(rows.x[usable]), ((rows, i) for i in usable.tolist()), strict=True)
            )
            failed = np.flatnonzero(rows.status >= FAILED)
            for key, i in zip(design_keys(rows.x[failed]), failed.tolist(), strict=True):
                if self._first_failures.setdefault(key, rows.generation[i]) < rows.generation[i]:
                    self._index.setdefault(key, (rows, i))
        self._n_indexed = len(self._parts)
        return self._index.get(design)

    def __len__(self) -> int:
        return self._n_rows

    def _hold(self, parts: list[Rows]) -> None:
        self._parts, self._n_indexed, self._index, self._first_failures = parts, 0, {}, {}
        self._n_rows, self._n_bytes = sum(map(len, parts)), sum(map(_n_bytes, parts))
        self._whole = None


def unexplained(rows: Rows) -> np.ndarray:
    """Mark the rows given to a run as infeasible without the values of the constraints that they break."""
    return (rows.generation == 0) & (rows.violation > 0) & ~(rows.g > 0).any(1)


def _n_bytes(rows: Rows) -> int:
    objects = (value for column in rows.extra.values() if column.dtype == object for value in column)
    return rows.n_bytes + sum(map(_bytes_within, objects))


def _bytes_within(value: object) -> int:
    """Return what a by-product holds that `sys.getsizeof` leaves out: a view's data, a container's items."""
    if isinstance(value, np.ndarray):
        return 0 if value.flags.owndata else value.nbytes
    items = value.values() if type(value) is dict else value if isinstance(value, list | tuple) else ()
    return sum(sys.getsizeof(item) + _bytes_within(item) for item in items)


def _worth_keeping(rows: Rows, signs: np.ndarray, members: np.ndarray, room: int) -> np.ndarray:
    """Return the non-dominated rows, evenly thinned if they exceed `room`, and those of the members."""
    best = np.flatnonzero(rows.violation <= 0)
    if len(best):
        f = rows.f[best] * signs
        best, ends = best[non_dominated(f)], best[f.argmin(0)]
        best = np.union1d(best[::-1][:: -(-len(best) // max(room, 1))], ends)
    # One column rules out nearly all rows, for less than hashing them costs.
    alike = np.flatnonzero(np.isin(rows.x[:, -1], members[:, -1]) & np.isfinite(rows.violation))
    last = dict(zip(design_keys(rows.x[alike]), alike.tolist(), strict=True))
    return np.union1d(best, [last[key] for key in design_keys(members) if key in last] or [len(rows) - 1])

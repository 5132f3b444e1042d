"""Designs with their values, in the user's structure and signs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aadjax._csv import write_csv
from aadjax._dominance import non_dominated
from aadjax._files import write_file
from aadjax._types import ArrayLike, Batch, Design, FilePath
from aadjax.core.checks import MAX_EVALS, whole_number
from aadjax.core.errors import InputError
from aadjax.core.evaluated import STATUSES, Rows
from aadjax.core.labelled import per_objective
from aadjax.core.problem import Problem
from aadjax.operators import directions, picking

if TYPE_CHECKING:
    import pandas as pd

_MOST_COLUMNS_OF_AN_ARRAY = 32


class Details(NamedTuple):
    """What the record knows about some solutions."""

    rows: Rows
    constraint_names: tuple[str, ...]


Lookup = Callable[[], Details | None]
"""Details are looked up only when asked for, since that reads the whole record."""


def _no_details() -> None:
    return None


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """One design: `x` as the problem's function takes it, its objectives `f`, and its violation."""

    x: Design
    f: np.ndarray
    violation: float
    objective_names: tuple[str, ...]
    _lookup: Lookup = _no_details

    @property
    def objectives(self) -> dict[str, float]:
        """The objectives by name."""
        return dict(zip(self.objective_names, self.f.tolist(), strict=True))

    @property
    def constraints(self) -> dict[str, float] | None:
        """The constraint values by name. None if the run kept no record."""
        found = self._lookup()
        return found and dict(zip(found.constraint_names, found.rows.g[0].tolist(), strict=True))

    @property
    def extra(self) -> dict[str, Any] | None:
        """The by-products by name. None if the run kept no record."""
        found = self._lookup()
        return found and {name: column[0] for name, column in found.rows.extra.items()}

    def __repr__(self) -> str:
        objectives = ", ".join(f"{name}={value:.6g}" for name, value in self.objectives.items())
        violation = f", violation {self.violation:.3g}" if self.violation > 0 else ""
        return f"<Solution {objectives}{violation}\n  x = {brief(self.x)}>"


class Solutions:
    """Some solutions of a problem: `x` as a batch in the user's structure, `f` and `violation` as arrays.

    An integer index gives one `Solution`; a slice, a mask or a list of indices gives `Solutions`.
    """

    def __init__(
        self,
        problem: Problem,
        matrix: np.ndarray,
        f: np.ndarray,
        violation: np.ndarray,
        lookup: Lookup = _no_details,
    ) -> None:
        self.problem, self.matrix, self.f, self.violation = problem, matrix, f, violation
        self._lookup = lookup

    @cached_property
    def x(self) -> Batch:
        """The variables."""
        return self.problem.layout.decode(self.matrix)

    @property
    def objective_names(self) -> tuple[str, ...]:
        """A name for each column of `f`."""
        return self.problem.objective_names

    @property
    def g(self) -> np.ndarray | None:
        """The constraint values, a row per solution. None if the run kept no record."""
        return self._details and self._details.rows.g

    @property
    def constraint_names(self) -> tuple[str, ...] | None:
        """A name for each column of `g`."""
        return self._details and self._details.constraint_names

    @property
    def extra(self) -> dict[str, np.ndarray] | None:
        """The by-products by name, each with a row per solution. None if the run kept no record."""
        return self._details and dict(self._details.rows.extra)

    @cached_property
    def front(self) -> "Solutions":
        """The feasible, non-dominated, distinct members. It may be empty.

        If some of them meet the problem's thresholds, it holds only those.
        """
        rows = np.flatnonzero(self.violation <= 0)
        if len(rows):
            if (wanted := ~self._beyond_thresholds()[rows].any(1)).any():
                rows = rows[wanted]
            rows = rows[non_dominated(self.f[rows] * self.problem.signs, keep_weakly=True)]
            rows = rows[np.sort(np.unique(self.matrix[rows], axis=0, return_index=True)[1])]
        return self[rows]

    @property
    def missed(self) -> dict[str, float]:
        """By how much the nearest feasible design misses each threshold. Empty if one meets them all."""
        front = self.front
        if not len(front) or not (beyond := front._beyond_thresholds()[front._nearest_first()[0]]).any():
            return {}
        by_name = dict(zip(self.objective_names, beyond.tolist(), strict=True))
        return {
            name: by_name[name] for name in self.objective_names if name in (self.problem.thresholds or ())
        }

    def best(self, n: int) -> "Solutions":
        """Return up to `n` solutions that together cover the front best, by hypervolume.

        No two have equal objectives. If none meets the problem's thresholds, they are the nearest.
        """
        n, front = whole_number("n", n, 1, MAX_EVALS), self.front
        if not len(front):
            return front
        if front.missed:
            front = front[np.sort(np.unique(front.f, axis=0, return_index=True)[1])]
            return front[front._nearest_first()[:n]]
        rows = picking.by_hypervolume(front.f * self.problem.signs, n, self.problem.limits)
        return front[rows[np.lexsort(front.f[rows].T[::-1])]]

    def pick(self, *, weights: ArrayLike = None, target: ArrayLike = None) -> Solution:
        """Return one solution of the front: by `weights`, by `target`, or with neither its knee.

        Each objective is scaled to its range on the front, so units do not matter.

        Parameters
        ----------
        weights
            How much each objective matters, as a sequence or a dict by name.
        target
            The value wished for in each objective, in your signs. It need not be attainable.
        """
        if weights is not None and target is not None:
            raise InputError("pick takes weights or target, not both.")
        front, signs = self.front, self.problem.signs
        if not len(front):
            raise InputError("There is no feasible solution to pick. See violation for the nearest misses.")
        if target is not None:
            return front[
                picking.by_target(
                    front.f * signs, per_objective("target", target, self.objective_names) * signs
                )
            ]
        if weights is None:
            return front[picking.knee(front.f * signs)]
        weights = per_objective("weights", weights, self.objective_names)
        if not directions.are_weights(weights):
            raise InputError(f"weights must be 0 or more, and not all 0; got {weights.tolist()}.")
        return front[picking.by_weights(front.f * signs, weights)]

    def to_frame(self, *, details: bool = False) -> "pd.DataFrame":
        """Return a row per solution: its variables, its objectives, and `violation`.

        With `details`, also each constraint, the by-products, `generation` and `status`, from the run's
        record.
        """
        import pandas as pd

        return pd.DataFrame(self._columns(details))

    def to_csv(self, path: FilePath | None = None, *, details: bool = False) -> str:
        """Return the table of `to_frame` as CSV, and write it to `path` if one is given."""
        columns = self._columns(details)
        return write_csv(path, columns, zip(*columns.values(), strict=True))

    def explore(self, path: FilePath, *, title: str | None = None) -> None:
        """Write a web page on which to narrow these solutions down, and to save the selection as CSV.

        It links parallel coordinates, a scatter plot and a table, and needs no network. Constraints and
        by-products are there if the run kept a record. Writing it needs the extra `explore`.
        """
        from aadjax.analysis.explore import designs_of, page_of

        write_file(path, page_of(designs_of(self), title))

    @cached_property
    def _details(self) -> Details | None:
        return self._lookup()

    def _columns(self, details: bool) -> dict[str, np.ndarray]:
        values = [*self.problem.layout.table(self.matrix), *self.f.T, self.violation]
        if details and self._details is None:
            raise InputError("details=True needs the record of evaluations. Pass record=True to minimize.")
        more = _detail_columns(self._details) if details and self._details else []
        names = column_names(self.problem.variable_names, self.objective_names, [name for name, _ in more])
        return dict(zip(names, [*values, *(column for _, column in more)], strict=True))

    def _beyond_thresholds(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.maximum(self.f * self.problem.signs - self.problem.limits.astype(self.f.dtype), 0)

    def _nearest_first(self) -> np.ndarray:
        """Order by the distance beyond the thresholds, with each objective's largest miss as its unit."""
        beyond = self._beyond_thresholds()
        return np.linalg.norm(beyond / np.where(beyond.any(0), beyond.max(0), 1), axis=1).argsort(
            kind="stable"
        )

    def _ranges(self) -> str:
        if not len(self):
            return ""
        width = max(map(len, self.objective_names))
        rows = zip(self.objective_names, self.problem.signs, self.f.min(0), self.f.max(0), strict=True)
        return "".join(
            f"\n  {name:{width}}  {'max' if sign < 0 else 'min'}  {low:.6g} to {high:.6g}"
            for name, sign, low, high in rows
        )

    def __len__(self) -> int:
        return len(self.f)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            raise InputError(f"An index picks solutions. For a column, use .to_frame()[{index!r}].")
        matrix, f, violation = self.matrix[index], self.f[index], self.violation[index]
        rows: ArrayLike = (
            [index] if isinstance(index, Integral) else np.atleast_1d(np.arange(len(self))[index])
        )
        lookup = partial(_details_of, self, rows)
        if isinstance(index, Integral) or f.ndim == 1:
            return Solution(
                self.problem.layout.decode(matrix), f, float(violation), self.objective_names, lookup
            )
        return Solutions(self.problem, matrix, f, violation, lookup)

    def __iter__(self) -> Iterator[Solution]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"<{len(self)} solutions{self._ranges()}>"


class Evaluations(Solutions):
    """Every evaluation of a run, in order. One that failed has an infinite violation.

    Attributes
    ----------
    generation
        The generation of each, from 1. Results that came with `initial` have 0.
    n_dropped
        How many a long run has dropped from its record.
    """

    def __init__(self, problem: Problem, details: Details, n_dropped: int = 0) -> None:
        rows = details.rows
        super().__init__(problem, rows.x, rows.f, rows.violation)
        self._details, self.n_dropped = details, n_dropped
        self.generation, self._codes = rows.generation, rows.status

    @cached_property
    def status(self) -> np.ndarray:
        """What became of each, as a word.

        It is "evaluated"; "reused" from `initial` or the record; "skipped" as infeasible; or "failed",
        "crashed" or "timed out".
        """
        return np.array(STATUSES)[self._codes]

    def to_frame(self, *, details: bool = True) -> "pd.DataFrame":
        """Return a row per evaluation, with all that is known about it."""
        return super().to_frame(details=details)

    def to_csv(self, path: FilePath | None = None, *, details: bool = True) -> str:
        """Return the table of `to_frame` as CSV, and write it to `path` if one is given."""
        return super().to_csv(path, details=details)

    def __repr__(self) -> str:
        counts = [f"{n} {status}" for status in STATUSES[1:] if (n := (self.status == status).sum())]
        counts += [f"{self.n_dropped} more were dropped"] * bool(self.n_dropped)
        noted = f" ({', '.join(counts)})" if counts else ""
        return f"<{len(self)} evaluations{noted}, {len(self.front)} on their front{self.front._ranges()}>"


def column_names(variables: Sequence[str], objectives: Sequence[str], more: Sequence[str]) -> list[str]:
    """Return what tables call the variables, the objectives, the violation, and `more` columns.

    Where names collide, an objective keeps its own, and the others get an underscore.
    """
    taken: dict[str, None] = {}
    # The last two of `more` are `generation` and `status`, which a by-product must not displace.
    for name in [*objectives, "violation", *variables, *more[-2:], *more[:-2]]:
        while name in taken:
            name += "_"
        taken[name] = None
    names, start = list(taken), len(objectives) + 1
    end = start + len(variables)
    return [*names[start:end], *names[:start], *names[end + 2 :], *names[end : end + 2]]


def _details_of(solutions: Solutions, index: np.ndarray) -> Details | None:
    details = solutions._details
    return details and details._replace(rows=details.rows[index])


def _detail_columns(details: Details) -> list[tuple[str, np.ndarray]]:
    rows = details.rows
    columns = list(zip(details.constraint_names, rows.g.T, strict=True))
    for name, values in rows.extra.items():
        if values.ndim == 2 and values.shape[1] <= _MOST_COLUMNS_OF_AN_ARRAY:
            columns += [(f"{name}[{i}]", column) for i, column in enumerate(values.T)]
        elif values.ndim > 1 or values.dtype == object:
            # As lists, since the text of a long array leaves out its middle.
            cells = (value.tolist() if isinstance(value, np.ndarray) else value for value in values)
            columns.append((name, np.fromiter(cells, object, len(values))))
        else:
            columns.append((name, values))
    return [*columns, ("generation", rows.generation), ("status", np.array(STATUSES)[rows.status])]


def brief(value: Design) -> str:
    """Return a design as short text."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name!r}: {brief(part)}" for name, part in value.items()) + "}"
    if isinstance(value, np.ndarray):
        return np.array2string(value, precision=6, separator=", ", threshold=30)
    if isinstance(value, np.floating):
        return f"{value:.6g}"
    return repr(value.item() if isinstance(value, np.generic) else value)

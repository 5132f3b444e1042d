"""The outcome of a run, in the user's structure and signs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from aadjax._csv import write_csv
from aadjax._types import ArrayLike, Batch, Design, FilePath
from aadjax.core.diagnosis import warn_about_outcome
from aadjax.core.errors import InputError, unknown_name
from aadjax.core.problem import Problem
from aadjax.core.state import State
from aadjax.operators import directions, picking

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Result", "Solution", "Solutions"]

_EARLY_STOPS = {"callback": "the callback", "max_time": "max_time", "interrupt": "Ctrl-C"}


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """One design: `x` as the problem's function takes it, its objectives `f`, and its violation."""

    x: Design
    f: np.ndarray
    violation: float
    objective_names: tuple[str, ...]

    @property
    def objectives(self) -> dict[str, float]:
        """The objectives by name."""
        return dict(zip(self.objective_names, self.f.tolist(), strict=True))

    def __repr__(self) -> str:
        objectives = ", ".join(f"{name}={value:.6g}" for name, value in self.objectives.items())
        violation = f", violation {self.violation:.3g}" if self.violation > 0 else ""
        return f"<Solution {objectives}{violation}\n  x = {_brief(self.x)}>"


class Solutions:
    """Some solutions of a problem: `x` as a batch in the user's structure, `f` and `violation` as arrays.

    An integer index gives one `Solution`; a slice, a mask or a list of indices gives `Solutions`.
    """

    def __init__(self, problem: Problem, matrix: np.ndarray, f: np.ndarray, violation: np.ndarray) -> None:
        self.problem, self.matrix, self.f, self.violation = problem, matrix, f, violation

    @cached_property
    def x(self) -> Batch:
        """The variables."""
        return self.problem.layout.decode(self.matrix)

    @property
    def objective_names(self) -> tuple[str, ...]:
        """A name for each column of `f`."""
        return self.problem.objective_names

    @cached_property
    def front(self) -> "Solutions":
        """The feasible, non-dominated, distinct members. It may be empty."""
        import moocore

        rows = np.flatnonzero(self.violation <= 0)
        if len(rows):
            rows = rows[moocore.is_nondominated(self.f[rows] * self.problem.signs, keep_weakly=True)]
            rows = rows[np.sort(np.unique(self.matrix[rows], axis=0, return_index=True)[1])]
        return self[rows]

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
            return front[picking.by_target(front.f * signs, self._per_objective("target", target) * signs)]
        if weights is None:
            return front[picking.knee(front.f * signs)]
        weights = self._per_objective("weights", weights)
        if not directions.are_weights(weights):
            raise InputError(f"weights must be 0 or more, and not all 0; got {weights.tolist()}.")
        return front[picking.by_weights(front.f * signs, weights)]

    def to_frame(self) -> "pd.DataFrame":
        """Return a row per solution: its variables, its objectives, and `violation`."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_csv(self, path: FilePath | None = None) -> str:
        """Return the table of `to_frame` as CSV, and write it to `path` if one is given."""
        columns = self._columns()
        return write_csv(path, columns, zip(*columns.values(), strict=True))

    def _columns(self) -> dict[str, np.ndarray]:
        results = [*zip(self.objective_names, self.f.T, strict=True), ("violation", self.violation)]
        variables = zip(self.problem.variable_names, self.problem.layout.table(self.matrix), strict=True)
        # An objective keeps its name, and a variable that shares it gives way.
        taken: dict[str, np.ndarray] = {}
        for name, values in [*results, *variables]:
            while name in taken:
                name += "_"
            taken[name] = values
        names = list(taken)
        return {name: taken[name] for name in names[len(results) :] + names[: len(results)]}

    def _per_objective(self, argument: str, given: ArrayLike) -> np.ndarray:
        names = self.objective_names
        if isinstance(given, Mapping):
            for name in given.keys() - set(names):
                raise unknown_name(f"objective in {argument}", name, names)
        try:
            values = np.array([given[name] for name in names] if isinstance(given, Mapping) else given, float)
        except (KeyError, TypeError, ValueError):
            values = np.array(np.nan)
        if values.shape != (len(names),) or not np.isfinite(values).all():
            raise InputError(f"{argument} needs a finite number for each of {list(names)}; got {given!r}.")
        return values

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
        if isinstance(index, Integral) or f.ndim == 1:
            return Solution(self.problem.layout.decode(matrix), f, float(violation), self.objective_names)
        return Solutions(self.problem, matrix, f, violation)

    def __iter__(self) -> Iterator[Solution]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"<{len(self)} solutions{self._ranges()}>"


class Result(Solutions):
    """The valid members of a run's last population.

    Attributes
    ----------
    generation, n_evals, n_invalid
        The generations made, the evaluations charged, and those of them that failed.
    stopped_by
        What ended `minimize`: "budget", "callback", "max_time" or "interrupt". Otherwise None.
    history
        The earlier results that `minimize(history=...)` kept.
    state
        The `State`, for `step`, `ask` or `save_state`.
    """

    def __init__(self, problem: Problem, state: State, *, stopped_by: str | None = None) -> None:
        if not isinstance(problem, Problem) or not isinstance(state, State):
            raise InputError("A Result needs a Problem and then a State, as from aad.run or aad.tell.")
        if np.ndim(state.x) != 2:
            raise InputError("state is a batch of runs. Take one: jax.tree.map(lambda leaf: leaf[i], state).")
        valid, x, f = np.asarray(state.valid), np.asarray(state.x), np.asarray(state.f)
        if problem.n_obj is None:
            problem = problem.with_objectives(f.shape[1])
        if (x.shape[1], f.shape[1]) != (problem.n_var, problem.n_obj):
            raise InputError(
                f"state has {x.shape[1]} variables and {f.shape[1]} objectives, unlike {problem}."
            )
        signed = f[valid] * problem.signs.astype(f.dtype)
        super().__init__(problem, x[valid], signed, np.asarray(state.violation)[valid])
        self.state, self.stopped_by, self.generation = state, stopped_by, int(state.generation)
        self.n_evals, self.n_invalid = int(state.n_evals), int(state.n_invalid)
        self.history: list[Result] = []

    @classmethod
    def from_state(cls, problem: Problem, state: State) -> "Result":
        """Return the result that a state holds, with a warning if its run is over and went badly."""
        result = cls(problem, state)
        if state.finished:
            warn_about_outcome(result.problem, state)
        return result

    def __repr__(self) -> str:
        name = f" of {self.problem.name}" if self.problem.name else ""
        failed = f" ({self.n_invalid} invalid)" if self.n_invalid else ""
        stop = f", stopped by {_EARLY_STOPS[self.stopped_by]}" if self.stopped_by in _EARLY_STOPS else ""
        found = f"{len(self.front)} of {len(self)} members on the front"
        if len(self) and not len(self.front):
            found = f"none of {len(self)} members feasible (least violation {self.violation.min():.3g})"
        return f"<Result{name}: {found} after {self.n_evals} evaluations{failed}{stop}{self.front._ranges()}>"


def _brief(value: Design) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name!r}: {_brief(part)}" for name, part in value.items()) + "}"
    if isinstance(value, np.ndarray):
        return np.array2string(value, precision=6, separator=", ", threshold=30)
    if isinstance(value, np.floating):
        return f"{value:.6g}"
    return repr(value.item() if isinstance(value, np.generic) else value)

"""The outcome of a run, in the user's structure and signs."""

from functools import cached_property
from typing import Any

import numpy as np

from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.state import State

__all__ = ["Result", "Solutions"]


class Solutions:
    """Some solutions of a problem: `x` as a batch in the user's structure, `f` and `violation` as arrays."""

    def __init__(self, problem: Problem, matrix: np.ndarray, f: np.ndarray, violation: np.ndarray) -> None:
        self.problem, self.matrix, self.f, self.violation = problem, matrix, f, violation

    @cached_property
    def x(self) -> Any:
        """The variables."""
        return self.problem.layout.decode(self.matrix)

    @property
    def objective_names(self) -> tuple[str, ...]:
        """A name for each column of `f`."""
        return self.problem.objective_names

    def __len__(self) -> int:
        return len(self.f)


class Result(Solutions):
    """The valid members of a run's last population."""

    def __init__(self, problem: Problem, state: State) -> None:
        if np.ndim(state.x) != 2:
            raise InputError("state is a batch of runs. Take one: jax.tree.map(lambda leaf: leaf[i], state).")
        valid, f = np.asarray(state.valid), np.asarray(state.f)
        signed = f[valid] * problem.signs.astype(f.dtype)
        super().__init__(problem, np.asarray(state.x)[valid], signed, np.asarray(state.violation)[valid])
        self.state, self.n_evals, self.n_invalid = state, int(state.n_evals), int(state.n_invalid)

    @classmethod
    def from_state(cls, problem: Problem, state: State) -> "Result":
        """Return the result that a state holds."""
        return cls(problem, state)

    @cached_property
    def front(self) -> Solutions:
        """The feasible, non-dominated, distinct members. It may be empty."""
        import moocore

        rows = np.flatnonzero(self.violation <= 0)
        if len(rows):
            minimised = self.f[rows].astype(float) * self.problem.signs
            rows = rows[moocore.is_nondominated(minimised, keep_weakly=True)]
            rows = rows[np.sort(np.unique(self.matrix[rows], axis=0, return_index=True)[1])]
        return Solutions(self.problem, self.matrix[rows], self.f[rows], self.violation[rows])

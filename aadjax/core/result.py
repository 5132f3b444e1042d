"""The outcome of a run, in the user's structure and signs."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import jax
import numpy as np

from aadjax._tracing import is_traced
from aadjax.core.diagnosis import warn_about_outcome
from aadjax.core.errors import InputError, warn
from aadjax.core.evaluated import EVALUATED, Rows, design_keys
from aadjax.core.improvement import Improvement, improvement_of
from aadjax.core.problem import Problem
from aadjax.core.record import MAX_BYTES, MAX_ROWS, Record
from aadjax.core.solutions import Details, Evaluations, Solution, Solutions
from aadjax.core.state import State

if TYPE_CHECKING:
    from aadjax.core.algorithm import Algorithm

__all__ = ["Evaluations", "Result", "Solution", "Solutions"]

_EARLY_STOPS = {
    "callback": "the callback",
    "max_time": "max_time",
    "interrupt": "Ctrl-C",
    "converged": "convergence",
    "outage": "an outage",
    "executor": "a broken executor",
}


class Result(Solutions):
    """The valid members of a run's last population.

    Attributes
    ----------
    generation, n_evals, n_invalid
        The generations made, the evaluations charged, and those of them that failed.
    n_calls
        The designs that the function was really called for: not those skipped, or answered from the record.
    stopped_by
        What ended `minimize`: "budget", "converged", "callback", "max_time", "interrupt", "outage" or
        "executor". Otherwise None.
    algorithm
        The algorithm that `minimize` ran, which is its choice under "auto". Otherwise None.
    history
        The earlier results that `minimize(history=...)` kept.
    """

    def __init__(
        self,
        problem: Problem,
        state: State,
        *,
        stopped_by: str | None = None,
        algorithm: "Algorithm | None" = None,
        record: Record | None = None,
        n_calls: int | None = None,
    ) -> None:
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
        signed = np.where(np.isfinite(f[valid]), f[valid] * problem.signs.astype(f.dtype), np.nan)
        super().__init__(problem, x[valid], signed, np.asarray(state.violation)[valid])
        self.state, self.stopped_by, self.generation = state, stopped_by, int(state.generation)
        self.n_evals, self.n_invalid = int(state.n_evals), int(state.n_invalid)
        self.algorithm, self.n_calls = algorithm, self.n_evals if n_calls is None else n_calls
        self.history: list[Result] = []
        self._record, self._chosen = record, False

    @classmethod
    def from_state(cls, problem: Problem, state: State) -> "Result":
        """Return the result that a state holds, with a warning if its run is over and went badly."""
        if is_traced(state):
            raise InputError("A Result holds NumPy arrays. Return the state from jit, and make it outside.")
        result = cls(problem, state)
        if state.finished:
            warn_about_outcome(result)
        return result

    @property
    def state(self) -> State:
        """The `State`, for `step`, `ask` or `save_state`."""
        return self._state() if callable(self._state) else self._state

    @state.setter
    def state(self, state: State | Callable[[], State]) -> None:
        self._state = state

    @property
    def evaluations(self) -> Evaluations | None:
        """Every evaluation in order. None if the run kept no record."""
        found = self._evaluations
        if found is not None and found.n_dropped:
            warn(
                f"The record passed {MAX_ROWS:,} rows or {MAX_BYTES >> 20} MB, so it has dropped "
                f"{found.n_dropped:,} evaluations and kept non-dominated ones."
            )
        return found

    def best(self, n: int) -> Solutions:
        """Return up to `n` trade-offs that together cover best, by hypervolume, all that the run has found.

        No two have equal objectives. Without a record they come from the last population and, after ask and
        tell, from what a `Surrogate` holds. For a stochastic problem they are members, which have means.
        """
        found = None if self.problem.stochastic else self._evaluations or self._with_remembered()
        return super().best(n) if found is None else found.best(n)

    @cached_property
    def improvement(self) -> Improvement | None:
        """The hypervolume of all found up to each generation, as a share of the last. It needs a record."""
        if (found := self.evaluations) is None or found._details is None:
            return None
        rows, state = found._details.rows, self.state
        charged = np.bincount(rows.generation, rows.generation > 0).cumsum().astype(int)
        if charged[-1] == self.n_evals:  # a row for each, so a generation that was cut short counts rightly
            return improvement_of(self.problem, rows, charged)
        later = len(state.x) + state.cost * np.arange(rows.generation[-1])
        return improvement_of(self.problem, rows, np.minimum(np.r_[0, later], self.n_evals))

    @cached_property
    def _evaluations(self) -> Evaluations | None:
        if self._record is None:
            return None
        # A result that was taken along the way shares the record, which has grown since.
        until = self.generation if self.stopped_by is None else None
        return Evaluations(self.problem, Details(*self._record.labelled(until)), self._record.n_dropped)

    def _with_remembered(self) -> Solutions | None:
        """Return the members with the feasible designs in the variation's memory, if it has any."""
        problem, state = self.problem, self.state
        # A memory lacks a compiled problem's cheap constraints, and what a repair left outside the space.
        if problem.jit or (state.repairs is not None and state.repairs.n_outside):
            return None
        nodes = jax.tree.leaves(state.variation_memory, lambda node: hasattr(node, "feasible_designs"))
        if not (held := [node.feasible_designs() for node in nodes if hasattr(node, "feasible_designs")]):
            return None
        x, f = map(np.concatenate, zip(*held, strict=True))
        violation = np.pad(self.violation, (0, len(x)))
        return Solutions(problem, np.r_[self.matrix, x], np.r_[self.f, f * problem.signs], violation)

    @cached_property
    def _details(self) -> Details | None:
        """Find the members in the record. A design that is there several times is known by its objectives."""
        if self._evaluations is None or (details := self._evaluations._details) is None:
            return None
        rows, n = details.rows, len(details.rows)
        usable = np.flatnonzero(np.isfinite(rows.violation))[::-1]
        latest = dict(zip(design_keys(rows.x[usable[::-1]]), usable[::-1], strict=True))
        same = dict(zip(design_keys(np.c_[rows.x, rows.f][usable]), usable, strict=True))
        keys = zip(design_keys(np.c_[self.matrix, self.f]), design_keys(self.matrix), strict=True)
        index = np.array([same.get(both, latest.get(design, n)) for both, design in keys], int)
        if (index == n).any():  # evaluated before the record began
            blank = replace(
                rows[:1], g=rows.g[:1, :0], generation=np.zeros(1, int), status=np.array([EVALUATED])
            )
            rows = Rows.joined([rows, replace(blank, extra={})])
        return details._replace(rows=rows[index])

    def __repr__(self) -> str:
        name = f" of {self.problem.name}" if self.problem.name else ""
        failed = f" ({self.n_invalid} invalid)" if self.n_invalid else ""
        stop = f", stopped by {_EARLY_STOPS[self.stopped_by]}" if self.stopped_by in _EARLY_STOPS else ""
        found = f"{len(self.front)} of {len(self)} members on the front"
        if len(self) and not len(self.front):
            found = f"none of {len(self)} members feasible (least violation {self.violation.min():.3g})"
        chosen = f'\n  "auto" chose {self.algorithm.summary()}' if self._chosen and self.algorithm else ""
        head = f"<Result{name}: {found} after {self.n_evals} evaluations{failed}{stop}"
        return f"{head}{self.front._ranges()}{chosen}>"

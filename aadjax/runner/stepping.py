"""Making generations, for `minimize` and `sweep`. However they are stopped, they leave a whole state."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from aadjax._types import Json
from aadjax.core import engine, generation
from aadjax.core.algorithm import Algorithm
from aadjax.core.compiling import tuned_jit
from aadjax.core.diagnosis import warn_if_coarse, warn_if_hardly_any_search
from aadjax.core.errors import InputError, warn
from aadjax.core.evaluated import EVALUATED, FAILED, REUSED, SKIPPED, Rows
from aadjax.core.outputs import CHEAP, OWN, ConstraintKey
from aadjax.core.problem import Problem
from aadjax.core.record import Record, unexplained
from aadjax.core.result import Result
from aadjax.core.state import State
from aadjax.runner.initial import Initial, best_first
from aadjax.runner.recommending import recommend
from aadjax.runner.storage.checkpoint import Saved, within
from aadjax.runner.storage.stored_rows import rows_as_arrays, rows_from_arrays

Choice = Algorithm | Literal["auto"]

_MOST_OBSERVED = 2000


def is_auto(algorithm: object) -> bool:
    """Return whether the choice of algorithm is left to us."""
    return isinstance(algorithm, str) and algorithm == "auto"


@dataclass
class Pace:
    """The length of a compiled call. It cannot be interrupted, so it is kept to about `seconds`."""

    seconds: float
    stride: int = 1

    @contextmanager
    def call(self, wanted: int) -> Iterator[int]:
        """Give the number of generations to make in the block, and learn from how long they take."""
        n, began = min(wanted, self.stride), time.perf_counter()
        yield n
        fitting = int(n * self.seconds / max(time.perf_counter() - began, 1e-9))
        if n == self.stride or fitting < n:
            self.stride = max(1, min(fitting, 32 * n))


class Steps(ABC):
    """A run from one generation to the next. Under "auto", a last, smaller generation uses up the budget.

    Attributes
    ----------
    algorithm
        Under "auto", it is there once the run has begun.
    stopped_by, trouble
        Why the run cannot go on, if it cannot, and what the user must hear about that.
    """

    most_at_once: int
    trouble = ""
    state: State
    algorithm: Algorithm

    def __init__(self, problem: Problem, algorithm: Choice, record: bool) -> None:
        self.problem, self.auto, self.keys = (
            problem,
            is_auto(algorithm),
            list[ConstraintKey](problem.constraint_keys),
        )
        if isinstance(algorithm, Algorithm):
            self.algorithm = algorithm
        self.record = Record(self.keys) if record else None
        self.stopped_by: str | None = None
        self._queue = np.zeros((0, problem.n_var), problem.dtype)  # designs that take the place of children
        self._n_spared = 0  # evaluations that were charged without a call, less calls that were refunded

    @abstractmethod
    def begin(self, key: PRNGKeyArray, max_evals: int, initial: Initial) -> None:
        """Make the first generation."""

    @abstractmethod
    def advance(self, n: int) -> None:
        """Make `n` generations, or fewer if the run cannot go on."""

    def snapshot(self) -> State:
        """Return the state as users get it."""
        return self.state

    def resume(self, saved: Saved) -> None:
        """Go on from a checkpoint. A record that it holds is kept up."""
        self.problem, self.algorithm, self.state = saved.problem, saved.algorithm, saved.state
        self.keys[:] = [(source, name) for source, name in saved.run.get("constraints", self.keys)]
        self._queue, self._n_spared = saved.arrays.get("queue", self._queue), saved.run.get("n_spared", 0)
        if arrays := within(saved.arrays, "record"):
            self.record = Record(self.keys)
            self.record.n_dropped = saved.run["n_dropped"]
            self._note(rows_from_arrays(arrays))
        elif self.record is not None:
            self._note(self._members())

    def to_save(self) -> tuple[dict[str, Json], dict[str, np.ndarray]]:
        """Return what a checkpoint must hold beside the state: notes, and arrays."""
        notes: dict[str, Json] = {"constraints": self.keys, "n_spared": self._n_spared}
        if self.record is None:
            return notes, {"queue": self._queue}
        rows = rows_as_arrays(self.record.rows(self.generation))
        return notes | {"n_dropped": self.record.n_dropped}, {"queue": self._queue} | {
            f"record.{name}": array for name, array in rows.items()
        }

    def result(self, stopped_by: str | None = None) -> Result:
        """Return the result so far."""
        result = Result(
            self.problem,
            self.snapshot(),
            stopped_by=stopped_by,
            algorithm=self.algorithm,
            record=self.record,
            n_calls=self.n_calls,
        )
        result._chosen = self.auto
        return result

    def salvage(self) -> None:
        """Make the record whole, now that the run is over."""
        return

    @property
    def in_doubt(self) -> bool:
        """Whether the last generation failed as a whole, and so may yet be refunded."""
        return False

    @property
    def generation(self) -> int:
        """The number of generations made."""
        return int(np.asarray(self.state.generation))

    @property
    def n_calls(self) -> int:
        """The designs that the function was called for."""
        return int(np.asarray(self.state.n_evals)) - self._n_spared

    @property
    def n_left(self) -> int:
        """The number of generations that the rest of the budget pays for."""
        whole, rest = divmod(self._evals_left, self.state.cost)
        return whole + bool(rest and self.auto and self.state.cost == len(self.state.x))

    @property
    def _evals_left(self) -> int:
        return int(np.asarray(self.state.max_evals)) - int(np.asarray(self.state.n_evals))

    def _first_state(
        self, key: PRNGKeyArray, max_evals: int, initial: Initial, first: np.ndarray, workers: int
    ) -> State:
        """Return the state before the first generation, with what `initial` knows and the designs `first`."""
        problem = self.problem
        assert problem.n_obj is not None
        if self.auto:
            self.algorithm = recommend(problem, max_evals, workers)
        size = engine.check_run(problem, self.algorithm, max_evals)
        known, designs = initial.split(problem, self.keys, size)
        if not self.auto and known is None:
            warn_if_hardly_any_search(self.algorithm, problem.n_obj, max_evals)
        self._queue = np.concatenate([first, designs])
        if len(self._queue) > (
            paid := max_evals if self.auto else size * self.algorithm.n_generations(problem.n_obj, max_evals)
        ):
            warn(
                f"initial holds {len(designs)} designs to evaluate, but max_evals pays for only the "
                f"first {paid - len(first)}."
            )
        given = self._queue[:size] if len(self._queue) else None
        state = engine.compiled_call(
            generation.start, problem, self.algorithm, key, np.int32(max_evals), given
        )
        if known is None:
            self._queue = self._queue[size:]
            return state
        self.state = self._knowing(state, known[best_first(problem, known, size)[:_MOST_OBSERVED]])
        self._note(known)
        return self._asked(self.state)

    def _knowing(self, state: State, known: Rows) -> State:
        """Make the first rows the members. A variation that learns sees them all, the worst first."""
        size, fixed = len(state.x), (self.problem, self.algorithm)

        def batch(start: int, violation: np.ndarray) -> tuple[np.ndarray | None, ...]:
            index = np.arange(start, start + size)
            rows = known[np.minimum(index, len(known) - 1)]
            padded = np.pad(violation, (0, size), constant_values=np.inf)
            return rows.x, rows.f, rows.g if rows.g.size else None, padded[index]

        if self.algorithm.variation.observes:
            # A design that breaks some unknown constraint can teach only what a failure does: to keep away.
            shown = np.where(unexplained(known), np.inf, known.violation)
            for start in reversed(range(0, len(known), size)):
                state = engine.compiled_call(generation.observed, *fixed, state, *batch(start, shown))
        if not np.isfinite(known.violation[0]):
            return state
        adopted = engine.compiled_call(generation.adopt, *fixed, state, *batch(0, known.violation))
        return replace(adopted, variation_memory=state.variation_memory)

    def _asked(self, state: State) -> State:
        """Propose, with the designs of the queue in place of children."""
        given = np.full(state.x.shape, np.nan, self.problem.dtype)
        n = 0 if self.problem.stochastic and engine.is_measuring(state) else min(len(given), len(self._queue))
        given[:n], self._queue = self._queue[:n], self._queue[n:]
        return engine.compiled_call(generation.propose, self.problem, self.algorithm, state, given)

    def _note(self, rows: Rows) -> None:
        if self.record is not None:
            self.record.add(rows, self.problem.signs, self.state.x)

    def _members(self) -> Rows:
        """Return the population as the start of a record, for a run that kept none so far."""
        found = Result(self.problem, self.snapshot())
        n = len(found)
        return Rows(
            found.matrix,
            found.f,
            found.f[:, :0],
            found.violation,
            np.zeros(n, np.int32),
            np.full(n, REUSED, np.int8),
            {},
        )


class CompiledSteps(Steps):
    """Any number of generations per call of one compiled loop."""

    most_at_once = 2**30

    def __init__(self, problem: Problem, algorithm: Choice, record: bool) -> None:
        super().__init__(problem, algorithm, record)
        # On the device once, not at every call.
        self._essentials, self._log_length = jax.tree.map(jax.numpy.asarray, problem.essentials()), 1

    def begin(self, key: PRNGKeyArray, max_evals: int, initial: Initial) -> None:
        self.state = self._first_state(key, max_evals, initial, self._queue, 1)
        self._make(1)
        if not np.any(self.state.valid):
            raise InputError(
                f"All {len(self.state.x)} evaluations of the first population gave NaN or an infinite "
                f"value in {self.problem.dtype}. Check the function and the bounds."
            )
        warn_if_coarse(self.problem, self.state)

    def advance(self, n: int) -> None:
        while n:
            if len(self._queue) and not self.state.asked:
                self.state = self._asked(self.state)
            n -= self._make(1 if len(self._queue) else n)

    def _make(self, n: int) -> int:
        """Make up to `n` generations in one call, and return how many."""
        arguments = self._essentials, self.algorithm, self.state
        if self.record is None and not (self.auto or self.problem.skip_infeasible):
            self.state = jax.block_until_ready(tuned_jit(generation.advance)(*arguments, np.int32(n)))
            return n
        n, before = min(n, self._log_length), self.generation
        state, log = tuned_jit(generation.advance_logged)(*arguments, np.int32(n))
        size, self._log_length = len(state.x), len(log.x)
        n_rows = min(n * size, self._evals_left)
        x, f, g, violation, extra = jax.tree.map(
            lambda leaf: np.asarray(leaf).reshape(-1, *leaf.shape[2:])[:n_rows].copy(), log
        )
        g = f[:, :0] if g is None else g
        status = np.where(np.isfinite(violation), EVALUATED, FAILED).astype(np.int8)
        skipped = (
            ~(g[:, [source == CHEAP for source, _ in self.keys]] <= 0).all(1)
            if self.problem.skip_infeasible
            else np.zeros(n_rows, bool)
        )
        status[skipped & (status == EVALUATED)] = SKIPPED
        self.keys += [(OWN, i) for i in range(len(self.keys), g.shape[1])]  # where probing could not tell
        self.state, self._n_spared = state, self._n_spared + int(skipped.sum())
        self._note(
            Rows(
                x,
                f,
                g,
                violation,
                before + 1 + np.arange(n_rows, dtype=np.int32) // size,
                status,
                extra or {},
            )
        )
        return n

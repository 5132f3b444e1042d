"""Generations of a Python problem: Python evaluates, then one compiled call selects and varies."""

import warnings
from collections import deque
from dataclasses import asdict, replace
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from aadjax._types import Json, PyTree
from aadjax.algorithms import NSGA2
from aadjax.core import engine, generation
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import MAX_EVALS, MAX_OBJECTIVES, check_memory
from aadjax.core.compiling import tuned_jit
from aadjax.core.diagnosis import warn_if_coarse
from aadjax.core.errors import AadjaxWarning, InputError
from aadjax.core.evaluated import FAILED, SKIPPED, Rows, design_keys
from aadjax.core.problem import Problem
from aadjax.core.screening import violation_in_python
from aadjax.core.state import State
from aadjax.runner.evaluation.answers import Answers, constraints_to_select_by
from aadjax.runner.evaluation.evaluator import Evaluator, ExecutorBrokeError
from aadjax.runner.evaluation.pools import Pool
from aadjax.runner.initial import Initial
from aadjax.runner.outage import Failures
from aadjax.runner.stepping import Choice, Steps
from aadjax.runner.storage.checkpoint import Saved
from aadjax.runner.storage.journal import Journal

# Under "auto" the population may be too small to show that a function never works.
_MOST_TRIES = 64
_SMALLEST_BATCH = 8
_HAIR = 1e-6
_SEEKERS, _MOST_SEEKING_GENERATIONS = 50, 400


class _Before(NamedTuple):
    """The run as it was before a streak of failed generations."""

    state: State
    queue: np.ndarray
    bad: dict[bytes, int]


class PythonSteps(Steps):
    """One generation at a time. With `reuse`, designs that the record holds are not evaluated again."""

    most_at_once = 1

    def __init__(
        self, problem: Problem, algorithm: Choice, record: bool, pool: Pool, *, reuse: bool = False
    ) -> None:
        super().__init__(problem, algorithm, record)
        self._evaluator, self._reuse = Evaluator(problem, pool, self.keys), reuse and not problem.stochastic
        self._failures, self._scouted, self._had_constraints = Failures(), self._queue, False
        self._before: _Before | None = None
        self._journal: Journal | None = None
        self._n_constraints: int | None = None

    @property
    def in_doubt(self) -> bool:
        return self._before is not None

    def follow(self, journal: Journal, generation: int) -> None:
        """Take up the calls in a journal, and add the coming ones to it."""
        evaluator, self._journal = self._evaluator, journal
        for entry in journal.read(generation):
            if entry.answer.f is not None and not evaluator.settled:
                evaluator.problem = self.problem.with_objectives(len(entry.answer.f), entry.names)
                evaluator.settled = True
            evaluator.paid.setdefault(design_keys(entry.x[None])[0], deque()).append(entry.answer)
        evaluator.on_answer = journal.add

    def begin(self, key: PRNGKeyArray, max_evals: int, initial: Initial) -> None:
        evaluator = self._evaluator
        self._prepare(key)
        self._scouted = self._scout(key, max_evals, initial)
        self.problem = evaluator.problem if evaluator.settled else self.problem
        # Without a table, the scouted designs are those that the run begins with anyway.
        ahead, n_scouted = self._scouted if initial.others else self._queue, len(self._scouted)
        state = self._first_state(key, max_evals, initial, ahead, evaluator.pool.size)
        self._on_device()
        self.state = self._adjusted(replace(state, asked=np.asarray(True)))  # type: ignore[arg-type]
        try:
            self._evaluate_and_turn()
        except ExecutorBrokeError as error:
            self._end_with_part(error)
            return
        while self.state.n_evals < n_scouted and self.n_left and not np.any(np.asarray(self.state.valid)):
            self._evaluate_and_turn()
        if not np.any(np.asarray(self.state.valid)):
            raise self._nothing_worked(int(np.asarray(self.state.n_evals)))
        self._failures.accept_streak()
        self._before = None
        warn_if_coarse(self.problem, self.snapshot())

    def resume(self, saved: Saved) -> None:
        super().resume(saved)
        evaluator, infeasible = self._evaluator, (saved.state.violation[saved.state.valid] > 0).any()
        evaluator.problem, evaluator.settled = saved.problem, saved.run.get("settled", True)
        self._failures = Failures(**saved.run.get("failures", {}))
        # A version 1 file knows only how many constraints there were.
        self._had_constraints = "constraints" not in saved.run and bool(
            saved.run.get("n_constraints", infeasible)
        )
        if "bad" in saved.arrays:
            evaluator.bad = dict(
                zip(design_keys(saved.arrays["bad"]), saved.arrays["bad_status"].tolist(), strict=True)
            )
        self._prepare(saved.state.key)
        self._on_device()
        if not saved.state.asked:
            self.state = self._adjusted(self._asked(saved.state))

    def to_save(self) -> tuple[dict[str, Json], dict[str, np.ndarray]]:
        notes, arrays = super().to_save()
        bad = self._evaluator.bad
        arrays["bad"] = np.frombuffer(b"".join(bad), float).reshape(-1, self.problem.n_var)
        arrays["bad_status"] = np.array(list(bad.values()), np.int8)
        return notes | {
            "failures": asdict(replace(self._failures, streak_calls=0, streak_generations=0)),
            "settled": self._evaluator.settled,
        }, arrays

    def advance(self, n: int) -> None:
        for _ in range(n):
            try:
                self._evaluate_and_turn()
            except ExecutorBrokeError as error:
                self.stopped_by, self.trouble = "executor", str(error)
            if self._failures.is_outage(at_end=not self.n_left):
                self._refund()
            if self.stopped_by:
                return

    def snapshot(self) -> State:
        return engine.as_numpy(self.state)

    def salvage(self) -> None:
        """Add the finished calls of an unfinished generation to the record. The run is over after this."""
        answers = self._evaluator.latest
        if self.record is not None:
            self.record.rewind(self.generation)
        if (
            answers is not None
            and answers.generation == self.generation
            and answers.called.any()
            and self.stopped_by != "outage"
        ):
            self._n_spared -= int(answers.called.sum())
            self._note(answers.rows(self.state.f.shape[1])[answers.called])

    def _prepare(self, key: PRNGKeyArray) -> None:
        self._evaluator.seed = np.asarray(jax.random.key_data(key)).tolist()
        self._evaluator.record = self.record if self._reuse else None

    def _on_device(self) -> None:
        with engine.precision_of(self.problem):
            # Once, not at every call.
            self._fixed = (
                self.problem.essentials(self.algorithm.variation.screens),
                jax.device_put(self.algorithm),
            )

    def _evaluate_and_turn(self) -> None:
        evaluator, state, size = self._evaluator, self.state, len(self.state.x)
        before = self._before or _Before(state, self._queue, dict(evaluator.bad))
        control = self._control_row() if self.in_doubt else None
        state = state if control is None else self._with_control(state, control, before)
        members = None if self.problem.stochastic else state.x  # whose clones are measured afresh
        asked, unpaid = np.split(np.asarray(state.offspring), [self._evals_left])
        answers = evaluator.evaluate(asked, self.generation, control=control)
        if answers.x is not asked:
            state = replace(state, offspring=np.concatenate([answers.x, unpaid]))  # type: ignore[arg-type]
        if evaluator.problem is not self.problem:
            self.problem = evaluator.problem
            self._on_device()
        rows = answers.rows(state.f.shape[1])
        evaluator.check_constraints(rows, self._n_constraints)
        if (rows.status < SKIPPED).any() and np.isfinite(rows.f).all(1).any():
            self._n_constraints = len(self.keys)
        padded = rows if len(rows) == size else rows[np.minimum(np.arange(size), len(rows) - 1)]
        g = constraints_to_select_by(padded)
        if g is None and self._had_constraints:
            g = np.zeros((size, 1))
        f = np.where((padded.status >= FAILED)[:, None], np.nan, padded.f)
        arguments = *self._fixed, state, f, g, np.arange(size) < len(rows) if self.auto else None
        with engine.precision_of(self.problem):
            state, violation = tuned_jit(_absorb if len(self._queue) else _absorb_and_propose)(*arguments)
        state = self._adjusted(self._asked(state) if len(self._queue) else state)
        if violation is not None:
            rows = replace(rows, violation=np.array(violation)[: len(rows)])
        self.state, self._n_spared = state, self._n_spared + len(rows) - int(answers.called.sum())
        self._note(rows)
        self._failures.add(rows.status[answers.called & _telling(rows, members, control)])
        self._before = before if self._failures.streak_generations else None

    def _control_row(self) -> int | None:
        """Return the row for a design that has worked before, if this generation decides on an outage.

        A search may well walk into a region where every design fails. Only a control tells the two apart.
        """
        n = min(len(self.state.x), self._evals_left)
        at_stake = self._failures.is_at_stake(n, at_end=self.n_left == 1)
        if not at_stake or self.problem.stochastic:  # which measures its members again anyway
            return None
        return n - 1 if np.isfinite(np.asarray(self.state.f)).all(1).any() else None

    def _with_control(self, state: State, row: int, before: _Before) -> State:
        """Put the least violating member that has objectives in place of one of the offspring."""
        state = engine.as_numpy(state)
        problem, worked = self.problem, np.isfinite(state.f).all(1)
        member = np.where(worked, state.violation, np.inf).argmin()
        offspring, repairs = np.array(state.offspring), state.repairs
        if len(before.queue):  # the row may be one of the user's designs
            self._queue = np.concatenate([offspring[row, None], self._queue])
        offspring[row] = design = state.x[member]
        if not (problem.repair or problem.equalities):
            # A hair towards the others, or a cache of the function's own would answer it.
            columns = problem.layout.columns
            moved = columns.snap(design + _HAIR * columns.real * (state.x[worked].mean(0) - design))
            if not (problem.skip_infeasible and violation_in_python(problem, moved[None]).any()):
                offspring[row] = moved
        if repairs is not None:
            excess = np.array(repairs.excess)
            excess[row] = state.violation[member] if repairs.n_outside else 0
            repairs = repairs._replace(excess=excess)  # type: ignore[arg-type]
        return replace(state, offspring=offspring, repairs=repairs)  # type: ignore[arg-type]

    def _adjusted(self, state: State) -> State:
        """Project and repair the offspring, but for those that were evaluated before the run had a shape."""
        state = engine.with_python_adjustments(self.problem, state)
        if not len(self._scouted) or (self.problem.stochastic and engine.is_measuring(state)):
            return state
        x, self._scouted = np.split(self._scouted, [len(state.x)])
        return replace(state, offspring=np.concatenate([x, np.asarray(state.offspring)[len(x) :]]))  # type: ignore[arg-type]

    def _end_with_part(self, error: ExecutorBrokeError) -> None:
        """Make a result of what the first generation has got. It is not saved: the journal has the calls."""
        answers, problem = self._evaluator.latest, self._evaluator.problem
        assert answers is not None
        rows = answers.rows(self.state.f.shape[1])
        if not np.isfinite(rows.violation[answers.called]).any():
            raise error
        values = rows.f, constraints_to_select_by(rows), rows.violation, answers.called
        self.state = engine.compiled_call(generation.absorb, problem, self.algorithm, self.state, *values)
        self.problem, self.stopped_by, self.trouble = problem, "executor", str(error)
        self._note(rows[answers.called])

    def _refund(self) -> None:
        """Go back to before an outage."""
        assert self._before is not None
        failures, evaluator, n_calls, before = self._failures, self._evaluator, self.n_calls, self._before
        # Where most calls hang or crash, their designs are not to blame.
        if 2 * (len(evaluator.bad) - len(before.bad)) > failures.streak_calls:
            evaluator.bad = before.bad
        self.state, self._queue, self._before = before.state, before.queue, None
        self._n_spared = int(np.asarray(self.state.n_evals)) - n_calls
        if self.record is not None:
            self.record.rewind(self.generation)
        if self._journal is not None:
            self._journal.keep(lambda number: number < self.generation, None)
        self.stopped_by = "outage"
        self.trouble = (
            f"All of the last {failures.streak_calls} evaluations failed, so the run has stopped. They "
            "are not charged, and with a checkpoint the same call goes on from before them. "
            + (evaluator.last_error or "Each gave NaN or an infinite value.")
        )
        failures.streak_calls = failures.streak_generations = 0

    def _nothing_worked(self, n: int) -> InputError:
        if self._journal is not None:
            self._journal.keep(lambda _: False, None)
        return self._evaluator.nothing_worked(n)

    def _scout(self, key: PRNGKeyArray, max_evals: int, initial: Initial) -> np.ndarray:
        """Evaluate designs, few at first, until one shows the objectives. Return them, with answers kept."""
        problem, evaluator, none = self.problem, self._evaluator, self._queue
        if problem.n_obj and not (self.auto or initial.others):
            return none
        # Not a table's designs, which may be known, nor the random ones that will follow them.
        given, key = (none, jax.random.fold_in(key, 1)) if initial.others else (initial.x, key)
        x = self._rows_of_any_size(key, max_evals, given)
        if initial.others:
            known = set(design_keys(initial.x))
            x = x[np.argsort([design in known for design in design_keys(x)], kind="stable")]
        tried = self._until_objectives(x)
        if not any(answers.called.any() for answers in tried) and (tried[0].status == SKIPPED).any():
            if problem.n_obj:
                return none
            tried = self._until_objectives(_feasible_designs(problem, key)[: len(x)])
        if not tried[-1].has_objectives:
            raise self._nothing_worked(sum(len(answers.x) for answers in tried))
        for answers in reversed(tried):
            evaluator.keep(answers)
        # Random designs that were skipped on the way would only use up a small budget.
        only_called = self.auto and not len(given)
        return np.concatenate([answers.x[answers.called | (not only_called)] for answers in tried])

    def _until_objectives(self, x: np.ndarray) -> list[Answers]:
        """One evaluation alone shows a mistake, or a budget too small, before many are spent."""
        tried, done, n = list[Answers](), 0, self._evaluator.pool.at_first
        if self.problem.vectorized:
            n = max(_SMALLEST_BATCH, n) if self.auto else len(x)
        while done < len(x) and not (tried and tried[-1].has_objectives):
            tried.append(self._evaluator.evaluate(x[done : done + n], 0, done))
            done, n = done + n, n if self.auto else 2 * n
        return tried

    def _rows_of_any_size(self, key: PRNGKeyArray, max_evals: int, given: np.ndarray) -> np.ndarray:
        """Return the rows that the first population begins with, whatever its size proves to be."""
        problem = self.problem
        if self.auto:
            least = min(_MOST_TRIES, max_evals)
        elif problem.n_obj:
            least = engine.check_run(problem, self.algorithm, max_evals)
        else:
            self.algorithm.variation.check(problem)
            least = min(self.algorithm.size(n_obj) for n_obj in range(2, MAX_OBJECTIVES + 1))
        if max_evals < least:
            raise InputError(
                f"max_evals={max_evals} does not pay for one population, which has at least {least} "
                "members. Raise it or lower pop_size."
            )
        check_memory(least, problem.n_var)
        with engine.precision_of(problem):
            x = np.asarray(
                _first_population(problem.essentials(), least, key, given[:least] if len(given) else None)
            )
        return engine.adjusted_in_python(problem, x, key, 0)[0]


def _telling(rows: Rows, members: Array | None, control: int | None) -> np.ndarray:
    """Mark the rows that show whether the simulator works.

    Those without objectives that broke a constraint do not, nor do members' clones, which a cache may answer.
    """
    failed, worked = rows.status >= FAILED, np.isfinite(rows.f).all(1)
    if members is not None and failed.any():
        known = set(design_keys(np.asarray(members)))
        worked &= [i == control or design not in known for i, design in enumerate(design_keys(rows.x))]
    return failed | worked


_first_population = jax.jit(generation.first_population, static_argnums=1)


def _feasible_designs(problem: Problem, key: PRNGKeyArray) -> np.ndarray:
    """Search on the cheap constraints alone, for a design on which `fn` can show its objectives."""

    def constant(*_: PyTree) -> np.ndarray:
        return np.zeros((_SEEKERS, 2) if problem.vectorized else 2)

    stated = {name: getattr(problem, name) for name in ("constraints", "repair", "data", "vectorized")}
    steps = PythonSteps(
        Problem(constant, problem.layout, **stated, n_obj=2, jit=False, rescale=False),
        NSGA2(pop_size=_SEEKERS),
        False,
        Pool(),
    )
    with warnings.catch_warnings(action="ignore", category=AadjaxWarning):
        steps.begin(key, MAX_EVALS, Initial(problem))
        while (
            not (found := steps.result()).violation.min() <= 0
            and steps.generation < _MOST_SEEKING_GENERATIONS
        ):
            steps.advance(1)
    if found.violation.min() > 0:
        raise InputError(
            f"None of {found.n_evals} designs met the constraints (the least violation is "
            f"{found.violation.min():.3g}), so fn was never called. Feasible means g <= 0: check the signs. "
            "With n_obj= in Problem, the run returns the designs that come nearest."
        )
    return found.matrix[found.violation <= 0]


def _absorb(
    problem: Problem, algorithm: Algorithm, state: State, f: Array, g: Array | None, charged: Array | None
) -> tuple[State, Array | None]:
    violation = generation.violations(state, f, g)
    return generation.absorb(problem, algorithm, state, f, g, violation, charged), violation


def _absorb_and_propose(
    problem: Problem, algorithm: Algorithm, *arguments: PyTree
) -> tuple[State, Array | None]:
    state, violation = _absorb(problem, algorithm, *arguments)
    return generation.propose(problem, algorithm, state), violation

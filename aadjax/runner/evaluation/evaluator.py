"""Getting a generation's values with as few calls as possible, whatever the function does."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from aadjax._types import Design
from aadjax.core.adjusting import as_scored
from aadjax.core.equalities import UNDEFINED
from aadjax.core.errors import InputError, warn
from aadjax.core.evaluated import CRASHED, EVALUATED, FAILED, REUSED, SKIPPED, Rows, design_keys
from aadjax.core.evaluating import Caller
from aadjax.core.outputs import (
    CHEAP,
    EQUALITIES,
    OWN,
    ConstraintKey,
    Evaluation,
    by_products,
    constraint_array,
    constraint_labels,
    names_in,
    objective_array,
    split_output,
    total_violation,
)
from aadjax.core.problem import Problem
from aadjax.core.record import Record
from aadjax.core.solutions import brief
from aadjax.runner.evaluation.answers import Answer, Answers, Where, answer_in
from aadjax.runner.evaluation.pools import BrokenPoolError, Lost, Pool, attempt, is_interactive, lost_to

_UNNAMED = frozenset({np.ndarray, tuple, list, float, np.float64})
_MOST_NAMED = 10


class ExecutorBrokeError(InputError):
    """The user's executor has lost a process, and takes no more calls."""


class Evaluator:
    """Evaluates the rows of matrices, survives failures, and learns the objectives from the first success.

    Attributes
    ----------
    problem
        Once `settled`, the problem with its number and names of objectives.
    keys
        The constraints that have appeared.
    record
        Where repeated designs are answered from, if anywhere.
    paid
        Answers by design, from calls that were made before their generation was.
    bad
        The status of each design that killed a worker or timed out.
    on_answer
        Hears of each call as soon as it ends.
    latest
        The generation that is being evaluated, or was last.
    """

    def __init__(self, problem: Problem, pool: Pool, keys: list[ConstraintKey]) -> None:
        self.problem, self.pool, self.keys, self.settled = problem, pool, keys, False
        self.record: Record | None = None
        self.paid: dict[bytes, deque[Answer]] = {}
        self.bad: dict[bytes, int] = {}
        self.on_answer: Callable[[Problem, int, np.ndarray, Answer], None] | None = None
        self.latest: Answers | None = None
        self.last_error: str | None = None
        self.seed: list[int] = []
        self._functions = problem.functions()
        remote = self._functions._replace(equalities=None)
        self._task = partial(
            attempt, remote._replace(constraints=None) if problem.skip_infeasible else remote
        )
        self._first_error: str | None = None
        self._said, self._n_named = set[str](), 0

    def evaluate(
        self, x: np.ndarray, generation: int, first_row: int = 0, control: int | None = None
    ) -> Answers:
        """Return the answers for the rows of `x`, which are those of a generation from `first_row` on.

        The row `control` is called even if the record holds it.
        """
        self.latest = answers = Answers(x, generation, self.keys)
        remembers = self.paid or self.bad or self.record is not None
        repeats = self._recall(answers, control) if remembers else {}
        if self.problem.skip_infeasible:
            self._skip(answers)
        rows = answers.waiting
        rows = rows[~np.isin(rows, list(repeats))] if repeats else rows
        if len(rows):
            self._call(answers, self._pieces(rows) if self.problem.vectorized else rows.tolist(), first_row)
        for row, original in repeats.items():
            answer = answers.answer(original)
            answers.put(row, answer._replace(status=REUSED) if answer.status == EVALUATED else answer)
        answers.x, complaint = as_scored(self.problem, x, answers.extra)
        if complaint:
            self._once("scored", complaint)
        if self.problem.equalities is not None:
            self._check_equalities(answers, np.arange(len(x)))
        if self._first_error and self.settled:
            self._once(
                "error",
                f"{self._first_error}\nThe run goes on. Later failures are only counted, in n_invalid.",
            )
        return answers

    def keep(self, answers: Answers) -> None:
        """Hold the answers of calls for a generation that has yet to ask for them."""
        for row in reversed(np.flatnonzero(answers.called).tolist()):
            self.paid.setdefault(design_keys(answers.x[row, None])[0], deque()).appendleft(
                answers.answer(row)
            )

    def check_constraints(self, rows: Rows, earlier_width: int | None) -> None:
        """Warn if some designs have constraint values that others lack."""
        measured = np.isfinite(rows.violation) & np.isfinite(rows.f).all(1) & (rows.status == EVALUATED)
        lacking = np.isnan(rows.g[measured]).any(0)
        lacking[len(lacking) if earlier_width is None else earlier_width :] = True
        if lacking.any():
            names = [name for name, flag in zip(constraint_labels(self.keys), lacking, strict=False) if flag]
            self._once(
                "omitted",
                f"The function returns the constraints {names[:8]} for some designs and not for others. "
                "Where they are left out, they count as met. Return them on every branch, or NaN for a "
                "failure.",
            )

    def nothing_worked(self, n: int) -> InputError:
        """Return the error for a first population without one valid member."""
        cause = (
            self._first_error
            or self.last_error
            or "Each gave NaN or an infinite value. Check the function and the bounds."
        )
        return InputError(f"All {n} evaluations of the first population failed. {cause}")

    def _recall(self, answers: Answers, control: int | None) -> dict[int, int]:
        """Answer what needs no call. Return the rows that repeat an earlier one of these, with that one."""
        first: dict[bytes, int] = {}
        repeats = {}
        for row, design in enumerate(design_keys(answers.x)):
            if self.paid.get(design):
                answers.put(row, answer := self.paid[design].popleft())
                answers.called[row] = True
                self._remember(design, answer.status)
                if not self.paid[design]:
                    del self.paid[design]
            elif design in self.bad:
                answers.put(row, Answer(self.bad[design]))
            elif self.record is None or row == control:
                pass
            elif found := self.record.find(design):
                answers.put(row, answer_in(*found, self.keys))
            elif design in first:
                repeats[row] = first[design]
            first.setdefault(design, row)
        return repeats

    def _skip(self, answers: Answers) -> None:
        """Call the cheap constraints here, and rule out the rows that break them."""
        waiting, layout = answers.waiting, self.problem.layout
        if not len(waiting):
            return
        batch = self.problem.vectorized
        wheres: Sequence[Where] = [waiting] if batch else waiting.tolist()
        designs = [layout.decode(answers.x[waiting])] if batch else layout.unstack(answers.x[waiting])
        for where, design in zip(wheres, designs, strict=True):
            try:
                values = self._functions.cheap("constraints", design)
            except Exception as error:
                self._lose(answers, where, design, lost_to(error))
                continue
            g, names = constraint_array(values, len(waiting) if batch else None, np)
            answers.put_constraints(where, CHEAP, g, names)
            if g is not None:
                status = np.where(np.isfinite(g).all(-1), SKIPPED, FAILED)
                answers.status[where] = np.where(
                    np.isfinite(g).all(-1) & (g <= 0).all(-1), answers.status[where], status
                )

    def _check_equalities(self, answers: Answers, rows: np.ndarray) -> None:
        caller = Caller(self.problem)
        try:
            excess = caller.equality_excess(answers.x[rows])
        except InputError:
            raise
        except UNDEFINED as error:
            if len(rows) == 1:
                design = self.problem.layout.unstack(answers.x[rows])[0]
                self._lose(answers, int(rows[0]), design, lost_to(error))
            else:
                for row in rows:
                    self._check_equalities(answers, row[None])
        else:
            answers.put_constraints(rows, EQUALITIES, excess, tuple(n for _, n in caller.constraint_keys))

    def _pieces(self, rows: np.ndarray) -> list[np.ndarray]:
        """Return a piece per worker, but none of a length that would hide which axis is which."""
        n, unclear = len(rows), {0, 1, self.problem.n_obj, len(self.keys)}
        counts = range(self.pool.size if self.problem.n_obj else 1, 1, -1)
        return np.array_split(rows, next((k for k in counts if not {n // k, -(-n // k)} & unclear), 1))

    def _call(self, answers: Answers, wheres: Sequence[Where], first_row: int) -> None:
        problem, again = self.problem, list[np.ndarray]()
        if problem.vectorized:
            designs = [problem.layout.decode(answers.x[where]) for where in wheres]
        else:
            designs = problem.layout.unstack(answers.x[wheres])  # type: ignore[index]
        by_design = getattr(problem.fn, "fails_by_design", False)
        generators: list[object] = [None] * len(wheres)
        if problem.stochastic:
            starts = (first_row + int(np.min(where)) for where in wheres)
            generators = [np.random.default_rng([*self.seed, answers.generation, row]) for row in starts]
        try:
            with closing(
                self.pool.outcomes(self._task, list(zip(designs, generators, strict=True)))
            ) as outcomes:
                for i, outcome in outcomes:
                    where = wheres[i]
                    if type(outcome) is not Lost:
                        self._read(answers, where, designs[i], *outcome)
                    elif (outcome.status > FAILED or by_design) and np.size(where) > 1:
                        again += list(np.array(where)[:, None])  # one at a time, to find the design at fault
                        continue
                    else:
                        self._lose(answers, where, designs[i], outcome)
                    self._finish(answers, where)
        except BrokenPoolError as broken:
            raise self._broke(answers, [(wheres[i], designs[i]) for i in broken.suspects]) from None
        if again:
            self._call(answers, again, first_row)

    def _finish(self, answers: Answers, where: Where) -> None:
        answers.called[where] = True
        if self.on_answer is not None:
            for row in np.atleast_1d(where).tolist():
                self.on_answer(self.problem, answers.generation, answers.x[row], answers.answer(row))

    def _read(self, answers: Answers, where: Where, design: Design, output: Any, cheap: Any) -> None:
        if (
            self.settled
            and cheap is None
            and type(where) is int
            and (plain := self._plain(output)) is not None
        ):
            answers.put_objectives(where, plain)
            answers.status[where] = EVALUATED
            return
        n, problem, (given, own) = (
            None if isinstance(where, int) else len(where),
            self.problem,
            split_output(output),
        )
        try:
            constraints = {OWN: constraint_array(own, n, np), CHEAP: constraint_array(cheap, n, np)}
            extra = by_products(output, n)
            # One NaN, or None, may stand for all the objectives.
            blank = isinstance(given, float | np.floating) and not np.isfinite(given)
            blank |= given is None and isinstance(output, Evaluation)
            f = None if blank else objective_array(given, problem.given_names, problem.n_obj, n, np)
        except InputError as error:
            # A function that has never returned the right form is mistaken, not unlucky.
            if not self.settled and given is not None:
                raise
            self._lose(answers, where, design, Lost(str(error)))
            return
        for source, (g, names) in constraints.items():
            answers.put_constraints(where, source, g, names)
        answers.put_extra(where, extra or {})
        if f is not None and not self.settled and _usable(f, [g for g, _ in constraints.values()]):
            self.problem, self.settled = problem.with_objectives(f.shape[-1], names_in(given)), True
        if f is not None and self.settled:
            answers.put_objectives(where, f)
        answers.status[where] = EVALUATED

    def _plain(self, f: Any) -> np.ndarray | None:
        """Read the commonest outputs for one solution quickly. None leaves it to the general reader."""
        if type(f) is dict and tuple(f) == self.problem.given_names:
            f = list(f.values())
        if type(f) not in _UNNAMED:
            return None
        try:
            array = np.asarray(f)
        except (TypeError, ValueError):
            return None
        return array if array.dtype.char == "d" and array.shape == (self.problem.n_obj,) else None

    def _lose(self, answers: Answers, where: Where, design: Design, lost: Lost) -> None:
        answers.status[where] = lost.status
        if lost.status == FAILED:
            named = "a whole batch" if self.problem.vectorized else f"x = {design!r}"
            self._first_error = self._first_error or f"The first error, for {named}:\n{lost.text}"
            self.last_error = f"The last error, for {named}:\n{lost.text}"
            return
        self._remember(design_keys(np.atleast_2d(answers.x[where]))[0], lost.status)
        self.last_error, self._n_named = f"The design x = {brief(design)} {lost.text}.", self._n_named + 1
        if self._n_named <= _MOST_NAMED:
            later = " Further ones are listed only in result.evaluations." * (self._n_named == _MOST_NAMED)
            warn(f"{self.last_error} It counts as invalid, and the run goes on.{later}")

    def _remember(self, design: bytes, status: int) -> None:
        if status > FAILED and not self.problem.stochastic:
            self.bad[design] = status

    def _broke(self, answers: Answers, suspects: list[tuple[Where, Design]]) -> InputError:
        if not self.settled and any(map(is_interactive, (self.problem.fn, self.problem.constraints))):
            return InputError(
                "The executor's processes cannot import a function that was typed into a notebook or a "
                "prompt. Pass workers= in place of the executor, or move the function to the top level of a "
                "file."
            )
        for where, _ in suspects:
            answers.status[where] = CRASHED
            self._finish(answers, where)
        if not suspects:
            return ExecutorBrokeError("The executor is broken, and takes no calls. Start a new one.")
        named = " or ".join(f"x = {brief(design)}" for _, design in suspects[:_MOST_NAMED])
        return ExecutorBrokeError(
            f"A process of the executor died while it evaluated {named}. With a checkpoint, the same call "
            "with a new executor counts that as invalid and goes on. workers= would replace the process "
            "at once."
        )

    def _once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            warn(message)


def _usable(f: np.ndarray, constraints: list[np.ndarray | None]) -> bool:
    """Return whether some row has finite objectives, or a violation to be ranked by."""
    f = np.atleast_2d(f)
    g = np.hstack([f[:, :0], *(np.atleast_2d(part) for part in constraints if part is not None)])
    return bool(np.isfinite(f).all(1).any() or np.isfinite(total_violation(f, g, np)).any())

"""Evaluating ordinary Python: one solution at a time, by batches, or through an executor."""

import os
import pickle
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from aadjax.core.diagnosis import warn
from aadjax.core.errors import InputError
from aadjax.core.evaluation import Evaluation, call_functions, names_in, split_output
from aadjax.core.problem import Problem


class Failure(NamedTuple):
    """Why an evaluation gave nothing. It is text, since not every exception survives a process pool."""

    text: str


class Evaluator:
    """Evaluates the rows of matrices, survives failures, and learns the objectives from the first success.

    Attributes
    ----------
    problem
        Once `settled`, the problem with its number and names of objectives.
    n_constraints
        The most constraint values that a solution has had.
    """

    def __init__(self, problem: Problem, executor: Executor | None) -> None:
        self.problem, self.executor = problem, executor
        self.settled, self.n_constraints = False, 0
        assert problem.fn is not None
        self._task = partial(_attempt, problem.fn, problem.constraints, problem.data)
        self._first_error: str | None = None
        self._shown = False

    def evaluate(self, x: np.ndarray) -> list[tuple[int, Evaluation | None]]:
        """Return, for each call of the function, its number of rows and its values (None if it failed)."""
        layout, found = self.problem.layout, []
        if self.problem.vectorized:
            pieces = np.array_split(x, self._n_pieces(len(x)))
            inputs, sizes = [layout.decode(piece) for piece in pieces], [len(piece) for piece in pieces]
        else:
            inputs, sizes = layout.unstack(x), [1] * len(x)
        with closing(self._outcomes(inputs)) as outcomes:  # type: ignore[type-var]
            for given, size, outcome in zip(inputs, sizes, outcomes, strict=True):
                found.append((size, self._read(given, outcome, size if self.problem.vectorized else None)))
        if self._first_error and self.settled and not self._shown:
            self._shown = True
            warn(f"{self._first_error}\nThe run goes on. Later failures are only counted, in n_invalid.")
        return found

    def joined(self, found: Sequence[tuple[int, Evaluation | None]]) -> Evaluation:
        """Return what `evaluate` found as matrices, with NaN for the failures."""
        n, start = sum(size for size, _ in found), 0
        widths = [values.g.shape[-1] for _, values in found if values and values.g is not None]
        self.n_constraints = max([self.n_constraints, *widths])
        f, g = np.full((n, self.problem.n_obj or 0), np.nan), np.zeros((n, self.n_constraints))
        for size, values in found:
            if values is not None:
                rows = slice(start, start + size) if self.problem.vectorized else start
                f[rows] = values.f
                if values.g is not None:
                    g[rows, : values.g.shape[-1]] = values.g
            start += size
        return Evaluation(f, g if self.n_constraints else None)

    def nothing_worked(self, n: int) -> InputError:
        """Return the error for a first population without one valid member."""
        cause = self._first_error or "Each gave NaN or an infinite value. Check the function and the bounds."
        return InputError(f"All {n} evaluations of the first population failed. {cause}")

    def _n_pieces(self, n: int) -> int:
        """Return a piece per worker, but none of a length that would hide which axis is which."""
        if self.executor is None or self.problem.n_obj is None:
            return 1
        workers = getattr(self.executor, "_max_workers", None) or os.cpu_count() or 1
        unclear = {0, 1, self.problem.n_obj, self.n_constraints}
        return next((k for k in range(workers, 1, -1) if not {n // k, -(-n // k)} & unclear), 1)

    def _outcomes(self, inputs: Sequence[Any]) -> Iterator[Any]:
        if self.executor is None:
            yield from map(self._task, inputs)
            return
        futures = []
        try:
            for given in inputs:
                futures.append(self.executor.submit(self._task, given))
            for future in futures:
                yield future.result()
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"The executor cannot send the function, its data or its result ({error}). Define the "
                "function at the top level of a module, or use a ThreadPoolExecutor."
            ) from error
        finally:
            for future in futures:
                future.cancel()

    def _read(self, given: Any, outcome: Any, n: int | None) -> Evaluation | None:
        if isinstance(outcome, Failure):
            self._note(given, outcome.text)
            return None
        if n is None and self.settled and (f := self._plain_row(*outcome)) is not None:
            return Evaluation(f)
        try:
            values = self.problem.read(outcome[0], outcome[1], n)
        except InputError as error:
            f = split_output(outcome[0]).f
            if isinstance(f, float | np.floating) and not np.isfinite(f):
                return None
            # A function that has never returned the right form is mistaken, not unlucky.
            if not self.settled and f is not None:
                raise
            self._note(given, str(error))
            return None
        if not self.settled:
            if not np.isfinite(values.f).all(-1).any():
                return None
            names = names_in(split_output(outcome[0]).f)
            self.problem, self.settled = self.problem.with_objectives(values.f.shape[-1], names), True
        return values

    def _plain_row(self, output: Any, more_g: Any) -> np.ndarray | None:
        """Read the commonest output quickly. None leaves it to the general reader."""
        if type(output) is dict and tuple(output) == self.problem.given_names:
            output = list(output.values())
        if more_g is not None or type(output) not in (list, tuple, np.ndarray):
            return None
        try:
            f = np.array(output)
        except (TypeError, ValueError):
            return None
        return f if f.dtype.char == "d" and f.shape == (self.problem.n_obj,) else None

    def _note(self, given: Any, text: str) -> None:
        if self._first_error is None:
            where = "a whole batch" if self.problem.vectorized else f"x = {given!r}"
            self._first_error = f"The first error, for {where}:\n{text}"


def _attempt(fn: Callable[..., Any], constraints: Callable[..., Any] | None, data: Any, x: Any) -> Any:
    try:
        return call_functions(fn, constraints, data, x)
    except Exception as error:
        frames = error.__traceback__
        for _ in range(2):  # ours
            frames = frames and frames.tb_next
        return Failure("".join(traceback.format_exception(type(error), error, frames)).rstrip())

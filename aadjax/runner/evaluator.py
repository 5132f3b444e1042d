"""Evaluating ordinary Python: one solution at a time, by batches, or through an executor."""

import os
import pickle
import traceback
from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from aadjax._types import Design, Function
from aadjax.core.errors import InputError, warn
from aadjax.core.outputs import Evaluation, call_functions, names_in, split_output
from aadjax.core.problem import Problem

_NOTHING = Evaluation(None)
_UNNAMED = frozenset({np.ndarray, tuple, list, float, np.float64})


class Raised(NamedTuple):
    """Why an evaluation gave nothing. It is text, since not every exception survives a process pool."""

    text: str


class Part(NamedTuple):
    """The values of `size` neighbouring rows. `f` is None if they failed."""

    size: int
    f: np.ndarray | None
    g: np.ndarray | None = None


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

    def evaluate(self, x: np.ndarray) -> list[Part]:
        """Return the values of the rows of `x`, in order."""
        found = self._by_batches(x) if self.problem.vectorized else self._one_by_one(x)
        if self._first_error and self.settled and not self._shown:
            self._shown = True
            warn(f"{self._first_error}\nThe run goes on. Later failures are only counted, in n_invalid.")
        return found

    def joined(self, found: Sequence[Part]) -> Evaluation:
        """Return what `evaluate` found as matrices, with NaN for the failures."""
        n, start = sum(part.size for part in found), 0
        widths = [part.g.shape[-1] for part in found if part.g is not None]
        self.n_constraints = max([self.n_constraints, *widths])
        f, g = np.full((n, self.problem.n_obj or 0), np.nan), np.zeros((n, self.n_constraints))
        for size, part_f, part_g in found:
            if part_f is not None:
                f[start : start + size] = part_f
            if part_g is not None:
                g[start : start + size, : part_g.shape[-1]] = part_g
            start += size
        return Evaluation(f, g if self.n_constraints else None)

    def nothing_worked(self, n: int) -> InputError:
        """Return the error for a first population without one valid member."""
        cause = self._first_error or "Each gave NaN or an infinite value. Check the function and the bounds."
        return InputError(f"All {n} evaluations of the first population failed. {cause}")

    def _by_batches(self, x: np.ndarray) -> list[Part]:
        n_pieces = self._n_pieces(len(x))
        pieces = np.array_split(x, n_pieces) if n_pieces > 1 else [x]
        inputs = [self.problem.layout.decode(piece) for piece in pieces]
        with closing(self._outcomes(inputs)) as outcomes:
            calls = zip(pieces, inputs, outcomes, strict=True)
            return [Part(len(piece), *self._read(given, out, len(piece))) for piece, given, out in calls]

    def _one_by_one(self, x: np.ndarray) -> list[Part]:
        """Neighbouring rows without constraints make one part, which is quicker to join than many."""
        inputs, found = self.problem.layout.unstack(x), []
        plain: list[np.ndarray] = []
        with closing(self._outcomes(inputs)) as outcomes:
            for given, outcome in zip(inputs, outcomes, strict=True):
                f, g = self._plain(outcome) or self._read(given, outcome, None)
                if f is not None and g is None:
                    plain.append(f)
                    continue
                if plain:
                    found.append(Part(len(plain), np.array(plain)))
                    plain = []
                found.append(Part(1, f, g))
        return [*found, Part(len(plain), np.array(plain))] if plain else found

    def _n_pieces(self, n: int) -> int:
        """Return a piece per worker, but none of a length that would hide which axis is which."""
        if self.executor is None or self.problem.n_obj is None:
            return 1
        workers = getattr(self.executor, "_max_workers", None) or os.cpu_count() or 1
        unclear = {0, 1, self.problem.n_obj, self.n_constraints}
        return next((k for k in range(workers, 1, -1) if not {n // k, -(-n // k)} & unclear), 1)

    def _outcomes(self, inputs: Sequence[Design]) -> Generator[Any, None, None]:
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

    def _read(self, given: Design, outcome: Any, n: int | None) -> Evaluation:
        if isinstance(outcome, Raised):
            self._note(given, outcome.text)
            return _NOTHING
        try:
            values = self.problem.read(outcome[0], outcome[1], n)
        except InputError as error:
            f = split_output(outcome[0]).f
            if isinstance(f, float | np.floating) and not np.isfinite(f):
                return _NOTHING
            # A function that has never returned the right form is mistaken, not unlucky.
            if not self.settled and f is not None:
                raise
            self._note(given, str(error))
            return _NOTHING
        if not self.settled:
            if not np.isfinite(values.f).all(-1).any():
                return _NOTHING
            names = names_in(split_output(outcome[0]).f)
            self.problem, self.settled = self.problem.with_objectives(values.f.shape[-1], names), True
        return values

    def _plain(self, outcome: Any) -> tuple[np.ndarray, np.ndarray | None] | None:
        """Read the commonest outputs for one solution quickly. None leaves it to the general reader."""
        if not self.settled or type(outcome) is Raised:
            return None
        f, g = outcome
        if g is None and type(f) is Evaluation:
            f, g = f
        if type(f) is dict and tuple(f) == self.problem.given_names:
            f = list(f.values())
        if (f := _floats(f)) is None or f.shape != (self.problem.n_obj,):
            return None
        if g is not None and ((g := _floats(g)) is None or g.ndim > 1 or not g.size):
            return None
        return f, g if g is None or g.ndim else g[None]

    def _note(self, given: Design, text: str) -> None:
        if self._first_error is None:
            where = "a whole batch" if self.problem.vectorized else f"x = {given!r}"
            self._first_error = f"The first error, for {where}:\n{text}"


def _floats(values: object) -> np.ndarray | None:
    """Return a copy of unnamed floats, since a function may use its buffer again. None for all else."""
    if type(values) not in _UNNAMED:
        return None
    try:
        array = np.array(values)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.char == "d" else None


def _attempt(fn: Function, constraints: Function | None, data: object, x: Design) -> Any:
    try:
        return call_functions(fn, constraints, data, x)
    except Exception as error:
        frames = error.__traceback__
        for _ in range(2):  # ours
            frames = frames and frames.tb_next
        return Raised("".join(traceback.format_exception(type(error), error, frames)).rstrip())

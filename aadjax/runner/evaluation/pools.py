"""Where calls run: in this process, or in the user's executor. `workers` has our own processes."""

import os
import pickle
import queue
import sys
import traceback
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, NamedTuple

from aadjax._types import Design, PyTree
from aadjax.core.errors import InputError
from aadjax.core.evaluated import FAILED
from aadjax.core.outputs import Functions

Call = tuple[Design, object]
"""A design or a batch, and the generator of a stochastic function."""

Task = Callable[[Call], Any]
Outcomes = Generator[tuple[int, Any], None, None]
"""The position of each call with its outcome, as they finish."""

# An endless wait does not notice Ctrl-C on Windows.
WAIT_SECONDS = 0.2


class Lost(NamedTuple):
    """Why a call gave nothing. It is text, since not every exception survives the way from a process."""

    text: str
    status: int = FAILED


class BrokenPoolError(Exception):
    """A process of the user's executor died while it made one of the calls at `suspects`."""

    def __init__(self, suspects: list[int]) -> None:
        self.suspects = suspects


class Pool:
    """Makes calls one after the other, in this process.

    Attributes
    ----------
    size
        How many calls run at a time.
    at_first
        How many are made at once while the function has never returned. One shows a mistake soonest.
    """

    size = at_first = 1

    def outcomes(self, task: Task, calls: Sequence[Call]) -> Outcomes:
        """Yield the outcomes. Closing the generator abandons the calls that are left."""
        yield from enumerate(map(task, calls))

    def close(self) -> None:
        """End whatever the pool has started."""


class Borrowed(Pool):
    """The user's executor, which stays theirs to shut down."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self._n_workers = executor, getattr(executor, "_max_workers", None)
        self.size = self._n_workers or os.cpu_count() or 1

    def outcomes(self, task: Task, calls: Sequence[Call]) -> Outcomes:
        waiting: dict[int, Future[Any]] = {}
        finished, broken = queue.SimpleQueue[int](), list[int]()
        try:
            for i, call in enumerate(calls):
                try:
                    waiting[i] = self._executor.submit(task, call)
                except BrokenExecutor:
                    break
                waiting[i].add_done_callback(lambda _, i=i: finished.put(i))  # type: ignore[misc]
            complete = len(waiting) == len(calls)
            while waiting:
                try:
                    i = finished.get(timeout=WAIT_SECONDS)
                    outcome = waiting.pop(i).result()
                except queue.Empty:
                    continue
                except BrokenExecutor:
                    broken.append(i)
                    continue
                yield i, outcome
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"The executor cannot send the function, its data or its result ({error}). Define the "
                "function at the top level of a module, or pass workers= in place of the executor."
            ) from error
        finally:
            for future in waiting.values():
                future.cancel()
        if broken or not complete:
            # Calls start in order, so the earliest unfinished ones were running.
            raise BrokenPoolError(sorted(broken)[: self._n_workers])


def attempt(functions: Functions, call: Call) -> tuple[PyTree, PyTree] | Lost:
    """Return what `fn` and `constraints` give, or why they did not."""
    try:
        return functions.objectives(*call), functions.constraints and functions.cheap("constraints", call[0])
    except Exception as error:
        return lost_to(error)


def lost_to(error: BaseException) -> Lost:
    """Return an error with its traceback, from the user's first frame on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("aadjax."):
        frames = frames.tb_next
    return Lost("".join(traceback.format_exception(type(error), error, frames)).rstrip())


def is_interactive(function: object) -> bool:
    """Return whether a function was typed into a notebook or a prompt, which no process can import."""
    module = getattr(getattr(function, "func", function), "__module__", None)
    return module == "__main__" and not os.path.isfile(getattr(sys.modules[module], "__file__", ""))

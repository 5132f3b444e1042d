"""Worker processes that we start, replace and end.

Each worker has a loky executor to itself, so that its death concerns one call. It leads a process group, so
that the programs that it starts end with it.
"""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

from aadjax.core.checks import whole_number
from aadjax.core.errors import InputError
from aadjax.core.evaluated import CRASHED, TIMED_OUT
from aadjax.runner.evaluation.pools import WAIT_SECONDS, Borrowed, Call, Lost, Outcomes, Pool, Task, lost_to

MAX_WORKERS = 1024

_MOST_FAILED_STARTS = 3
_task: Task  # in a worker


def pool_for(workers: object, timeout: object, executor: Any = None) -> Pool:
    """Return the pool that these arguments of `minimize` ask for. No process starts until it is used."""
    if executor is not None:
        if isinstance(executor, type) or not hasattr(executor, "submit"):
            raise InputError(
                "executor must be one from concurrent.futures, such as ProcessPoolExecutor(4); got "
                f"{executor!r}."
            )
        if workers is not None or timeout is not None:
            raise InputError(
                "workers and timeout use processes of aadjax's own, since a call in an executor cannot be "
                "stopped. Leave out executor, or leave out both."
            )
        return Borrowed(executor)
    if timeout is not None and (
        isinstance(timeout, bool) or not isinstance(timeout, Real) or not float(timeout) > 0
    ):
        raise InputError(f"timeout must be a number of seconds, more than 0; got {timeout!r}.")
    if workers is None and timeout is None:
        return Pool()
    size = 1 if workers is None else whole_number("workers", workers, 1, MAX_WORKERS)
    return Workers(size, float("inf") if timeout is None else float(timeout))


@dataclass(eq=False)
class _Worker:
    """`future` is what the worker is busy with: loading a task if `call` is None, and else that call."""

    executor: Any
    pid: Future[int]
    task: Task | None = None
    future: Future[Any] | None = None
    call: int | None = None
    began: float = 0.0

    def end(self) -> None:
        if hasattr(os, "killpg") and self.pid.done() and not self.pid.exception():
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid.result(), signal.SIGKILL)
            # Left to notice the death by itself, loky has nobody to look for and kill.
            with suppress(BrokenExecutor):
                wait([self.executor.submit(int)], timeout=5)
        self.executor.shutdown(wait=True, kill_workers=True)


class Workers(Pool):
    """Up to `size` processes. A call that kills one, or outlasts `timeout` seconds, is lost, and no other."""

    def __init__(self, size: int, timeout: float) -> None:
        self.size = self.at_first = size
        self._timeout, self._workers = timeout, list[_Worker]()
        self._packed: tuple[Task, bytes] | None = None
        self._by_value, self._n_failed_starts = set[str](), 0

    def outcomes(self, task: Task, calls: Sequence[Call]) -> Outcomes:
        todo = deque(range(len(calls)))
        try:
            while todo or any(worker.call is not None for worker in self._workers):
                self._hand_out(task, calls, todo)
                busy = [worker for worker in self._workers if worker.future is not None]
                wait(
                    [w.future for w in busy if w.future],
                    min(WAIT_SECONDS, self._timeout / 4),
                    FIRST_COMPLETED,
                )
                for worker in busy:
                    if worker.call is None:
                        self._check_loading(worker)
                    elif (outcome := self._outcome(worker)) is not None:
                        call, worker.call, worker.future = worker.call, None, None
                        yield call, outcome
        finally:
            for worker in [worker for worker in self._workers if worker.call is not None]:
                self._end(worker)

    def close(self) -> None:
        while self._workers:
            self._end(self._workers[-1])

    def _hand_out(self, task: Task, calls: Sequence[Call], todo: deque[int]) -> None:
        while len(self._workers) < min(self.size, len(todo) + sum(w.call is not None for w in self._workers)):
            self._bytes_of(task)  # refuses before a process is started
            self._workers.append(_started())
        for worker in [worker for worker in self._workers if worker.future is None]:
            try:
                if todo and worker.task is not task:
                    worker.future, worker.task = worker.executor.submit(_load, self._bytes_of(task)), task
                elif todo:
                    worker.future = worker.executor.submit(_call, calls[todo[0]])
                    worker.call, worker.began = todo.popleft(), time.monotonic()
            except BrokenExecutor:  # it died while idle, which is no design's fault
                self._replace_idle(worker)

    def _check_loading(self, worker: _Worker) -> None:
        if worker.future is None or not worker.future.done():
            return
        error, worker.future = worker.future.exception(), None
        if error is None:
            self._n_failed_starts = 0
        elif isinstance(error, BrokenExecutor):
            self._replace_idle(worker)
        elif isinstance(error, ModuleNotFoundError) and (names := self._loaded_here(error.name)):
            # This process got the module in some way that a new one cannot repeat, so its code is sent.
            self._by_value |= names
            self._packed, worker.task = None, None
        else:
            raise InputError(f"A worker cannot load the function: {type(error).__name__}: {error}") from error

    def _loaded_here(self, package: str | None) -> set[str]:
        names = {name for name in sys.modules if name == package or name.startswith(f"{package}.")}
        # Several workers may report one module; the count of failed starts bounds the repeats.
        self._n_failed_starts += bool(names and names <= self._by_value)
        return names if self._n_failed_starts <= self.size * _MOST_FAILED_STARTS else set()

    def _outcome(self, worker: _Worker) -> Any:
        """Return the outcome of a worker's call; None while it runs and has time left."""
        assert worker.future is not None
        if not worker.future.done():
            if time.monotonic() - worker.began <= self._timeout:
                return None
            self._end(worker)
            return Lost(f"took longer than timeout={self._timeout:g} s", TIMED_OUT)
        if (error := worker.future.exception()) is None:
            return worker.future.result()
        if not isinstance(error, BrokenExecutor):
            return lost_to(error)
        self._end(worker)
        codes = str(error).partition("exit codes of the workers are {")[2].partition("}")[0]
        return Lost("killed its worker" + f" ({codes})" * bool(codes), CRASHED)

    def _replace_idle(self, worker: _Worker) -> None:
        self._end(worker)
        self._n_failed_starts += 1
        if self._n_failed_starts > self.size * _MOST_FAILED_STARTS:
            raise InputError(
                "Workers die before they evaluate anything, while they import the function's modules."
            )

    def _end(self, worker: _Worker) -> None:
        worker.end()
        self._workers.remove(worker)

    def _bytes_of(self, task: Task) -> bytes:
        import cloudpickle

        if self._packed is None or self._packed[0] is not task:
            registered = cloudpickle.list_registry_pickle_by_value()
            modules = [sys.modules[name] for name in self._by_value - registered]
            try:
                for module in modules:
                    cloudpickle.register_pickle_by_value(module)
                self._packed = task, cloudpickle.dumps(task)
            except Exception as error:
                raise InputError(
                    f"The function or its data cannot be sent to a worker ({error}). Open files, locks and "
                    "connections inside the function, or use executor=ThreadPoolExecutor(n)."
                ) from error
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)
        return self._packed[1]


def _started() -> _Worker:
    import loky

    # loky's own start method does not run the main script again, so it needs no `if __name__` guard.
    executor = loky.ProcessPoolExecutor(1, context=loky.backend.get_context("loky"))
    return _Worker(executor, executor.submit(_become_worker, os.getpid()))


def _become_worker(parent: int) -> int:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(WAIT_SECONDS)
        os.killpg(0, signal.SIGKILL)

    if hasattr(os, "setsid"):
        os.setsid()
        threading.Thread(target=end_with_parent, daemon=True).start()
    return os.getpid()


def _load(packed: bytes) -> None:
    import cloudpickle

    global _task
    _task = cloudpickle.loads(packed)


def _call(call: Call) -> Any:
    try:
        return _task(call)
    finally:
        # A worker is ended by a signal, which would lose what the function has printed.
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()

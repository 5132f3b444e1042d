"""Keeping every core busy with compiling and running."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import jax

Task = Callable[[], "Iterable[Task] | None"]
Job = Callable[[], Iterable[Task]]

# Tracing holds the interpreter. By default each short call in another thread would wait 5 ms for it.
_SWITCH_SECONDS = 1e-4
_SETTINGS = (
    "enable_x64",
    "default_device",
    "default_matmul_precision",
    "numpy_rank_promotion",
    "numpy_dtype_promotion",
)


class Stopped(BaseException):
    """Ends a task early because the sweep is over."""


def n_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def devices() -> list[Any]:
    """Return this process's devices, or the one chosen with `jax.default_device`."""
    chosen = jax_settings()[1]
    return [chosen] if isinstance(chosen, jax.Device) else jax.local_devices(backend=chosen)


def jax_settings() -> tuple[Any, ...]:
    """Return those of this thread's JAX settings that change a compiled program."""
    return tuple(getattr(jax.config, f"jax_{name}") for name in _SETTINGS)


def work_through(jobs: Sequence[Job], n_threads: int, stop: threading.Event) -> None:
    """Call every job, and every task that a job or a task returns, from `n_threads` threads.

    A thread begins a job only when no task waits, so few compiled programs are alive at once. An error or
    Ctrl-C sets `stop`, and is raised once the threads have ended.
    """
    if not jobs:
        return
    queue, settings = _Queue(jobs, stop), jax_settings()
    threads = [threading.Thread(target=queue.serve, args=settings, daemon=True) for _ in range(n_threads)]
    with _quick_switching():
        try:
            for thread in threads:
                thread.start()
            queue.wait()
        except BaseException:
            stop.set()
            raise
        finally:
            for thread in threads:
                if thread.ident is not None:
                    thread.join()
    if queue.errors:
        raise queue.errors[0]


class _Queue:
    def __init__(self, jobs: Sequence[Job], stop: threading.Event) -> None:
        self.jobs, self.tasks, self.stop = deque(jobs), deque[Task](), stop
        self.n_busy, self.changed, self.over = 0, threading.Condition(), threading.Event()
        self.errors: list[BaseException] = []

    def wait(self) -> None:
        # With a timeout, because on Windows an endless wait does not notice Ctrl-C.
        while not self.over.wait(0.2):
            pass

    def serve(self, *settings: object) -> None:
        try:
            with ExitStack() as scopes:
                for name, value in zip(_SETTINGS, settings, strict=True):
                    scopes.enter_context(getattr(jax, name)(value))
                while self._do_one():
                    pass
        except BaseException as error:
            self._fail(error)
        finally:
            self.over.set()

    def _fail(self, error: BaseException) -> None:
        self.errors.append(error)
        self.stop.set()

    def _do_one(self) -> bool:
        with self.changed:
            self.changed.wait_for(lambda: self.tasks or self.jobs or not self.n_busy)
            if self.stop.is_set() or not (self.tasks or self.jobs):
                return False
            work = self.tasks.popleft() if self.tasks else self.jobs.popleft()
            self.n_busy += 1
        tasks: list[Task] = []
        try:
            tasks = list(work() or ())
        except Stopped:
            pass
        except BaseException as error:
            self._fail(error)
        with self.changed:
            self.tasks.extend(tasks)
            self.n_busy -= 1
            self.changed.notify_all()
        return True


@contextmanager
def _quick_switching() -> Iterator[None]:
    before = sys.getswitchinterval()
    sys.setswitchinterval(min(before, _SWITCH_SECONDS))
    try:
        yield
    finally:
        # Only undo our own change: sweeps in two threads must not leave the short interval behind.
        if before > _SWITCH_SECONDS:
            sys.setswitchinterval(before)

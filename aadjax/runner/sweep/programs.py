"""The compiled programs of a sweep: which cells share one, how long it is kept, and how it is driven."""

import threading
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from itertools import groupby
from typing import Any

import jax
import numpy as np

from aadjax.core import generation
from aadjax.core.algorithm import Algorithm
from aadjax.core.compiling import tuned_jit
from aadjax.core.engine import as_key
from aadjax.core.problem import Problem
from aadjax.core.state import State
from aadjax.runner.stepping import Pace
from aadjax.runner.sweep.ledger import Ledger, Run
from aadjax.runner.sweep.plan import PlannedCell
from aadjax.runner.sweep.threads import Job, Stopped, Task, jax_settings

_KEPT_PROGRAMS = 16
_KEPT_PROBLEMS = 4
_CALL_SECONDS = 0.25
_start: Any = jax.jit(generation.start)
_programs: dict[Hashable, "Program"] = {}
_lock = threading.Lock()


@dataclass
class Program:
    """A compiled start and advance."""

    start: jax.stages.Compiled
    advance: jax.stages.Compiled
    shared_bytes: int = 0
    pace: Pace = field(default_factory=lambda: Pace(_CALL_SECONDS))

    @cached_property
    def bytes_needed(self) -> int:
        """The compiler's own count for one device, with the user's function but without shared data."""
        memory = self.advance.memory_analysis()
        if memory is None:
            return 0
        own_arguments = max(memory.argument_size_in_bytes - self.shared_bytes, 0)
        return memory.temp_size_in_bytes + own_arguments + memory.output_size_in_bytes

    def go(
        self, problem: Problem, algorithm: Algorithm, stop: threading.Event, state: State, n: int
    ) -> State:
        """Make `n` generations, in calls short enough for Ctrl-C. The cuts change no bits."""
        while n:
            if stop.is_set():
                raise Stopped
            with self.pace.call(n) as step:
                state = self.advance(problem, algorithm, state, np.int32(step))
                state.generation.block_until_ready()
            n -= step
        return state


class Placed:
    """The problems last in use, with their data on the device, so that no call has to send it."""

    def __init__(self, sharding: jax.sharding.Sharding | None = None) -> None:
        self._sharding, self._lock = sharding, threading.Lock()
        self._recent: dict[int, Problem] = {}

    def __getitem__(self, cell: PlannedCell) -> Problem:
        # By identity, since equal problems may hold different data. The sweep's cells keep them alive.
        key = id(cell.essentials)
        with self._lock:
            if key not in self._recent:
                if len(self._recent) == _KEPT_PROBLEMS:
                    del self._recent[next(iter(self._recent))]
                self._recent[key] = jax.device_put(cell.essentials, self._sharding)
            return self._recent[key]


def signature(cell: PlannedCell) -> Hashable:
    """Return a value that is equal for cells that can share a compiled program."""
    leaves, tree = jax.tree.flatten((cell.essentials, cell.algorithm))
    # A tree's hash leaves out its static parts, so the first entries keep look-ups quick.
    return hash(cell.essentials), cell.problem.n_obj, tree, tuple(map(jax.typeof, leaves))


def by_program(runs: Iterable[Run], ledger: Ledger) -> dict[Hashable, list[Run]]:
    """Group the runs that share a program."""
    groups: dict[Hashable, list[Run]] = {}
    for cell, of_cell in groupby(runs, lambda run: run.cell):
        with ledger.attempt(listed := list(of_cell)):
            groups.setdefault(signature(cell), []).extend(listed)
    return groups


def compiled_once(key: Hashable, build: Callable[[], Program]) -> Program:
    """Return a recent program, or build it. Old ones are dropped, so memory stays flat in a long study."""
    key = key, jax_settings()
    with _lock:
        if key in _programs:
            return _programs[key]
        if len(_programs) >= _KEPT_PROGRAMS:
            # Programs in use live on in their tasks.
            _programs.clear()
            _start.clear_cache()
            tuned_jit(generation.advance).clear_cache()
    program = build()
    with _lock:
        return _programs.setdefault(key, program)


def jobs(todo: list[Run], ledger: Ledger) -> list[Job]:
    """Return a job per program, whose tasks each make one run just as `minimize` would."""
    key_of, placed = lru_cache(maxsize=1024)(as_key), Placed()

    def prepare(key: Hashable, runs: list[Run]) -> list[Task]:
        with ledger.attempt(runs):
            program = compiled_once(key, partial(_compile, runs[0].cell))
            return [partial(make, program, run) for run in runs]
        return []

    def make(program: Program, run: Run) -> None:
        cell = run.cell
        ledger.make(
            [run],
            lambda: program.start(
                placed[cell], cell.algorithm, key_of(run.seed), np.int32(cell.max_evals), None
            ),
            lambda state, n: program.go(placed[cell], cell.algorithm, ledger.stop, state, n),
        )

    return [partial(prepare, *group) for group in by_program(todo, ledger).items()]


def _compile(cell: PlannedCell) -> Program:
    arguments = cell.essentials, cell.algorithm, as_key(0), np.int32(cell.max_evals), None
    lowered = _start.lower(*arguments)
    # Compiling releases the interpreter and tracing needs only the state's shapes, so the two overlap.
    with ThreadPoolExecutor(1) as helper:
        start = helper.submit(lowered.compile)
        advance = tuned_jit(generation.advance).lower(*arguments[:2], lowered.out_info, np.int32(1)).compile()
    return Program(start.result(), advance)

"""The compiled programs of a sweep: which cells share one, how long it is kept, and how it is driven."""

import threading
import time
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import jax
import numpy as np

from aadjax.core import generation
from aadjax.core.compiling import tuned_jit
from aadjax.core.engine import as_key
from aadjax.core.state import State
from aadjax.runner.stepping import PythonSteps
from aadjax.runner.sweep.ledger import Ledger, curve_point, snapshot
from aadjax.runner.sweep.plan import PlannedCell
from aadjax.runner.sweep.threads import Job, Stopped, Task, jax_settings

_KEPT_PROGRAMS = 16
_CALL_SECONDS = 0.25
_start: Any = jax.jit(generation.start)
_programs: dict[Hashable, "Program"] = {}
_lock = threading.Lock()


@dataclass
class Program:
    """A compiled start and advance. `stride` is how many generations take a fraction of a second."""

    start: Callable[..., Any]
    advance: Callable[..., Any]
    stride: int = 1

    @cached_property
    def bytes_needed(self) -> int:
        """The compiler's own count for one device, which includes the user's function. Asking is slow."""
        memory = self.advance.memory_analysis()  # type: ignore[attr-defined]
        if memory is None:
            return 0
        return memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes

    def go(self, problem: Any, algorithm: Any, state: State, n: int, stop: threading.Event) -> State:
        """Make `n` generations, in calls short enough for Ctrl-C. The cuts change no bits."""
        while n:
            if stop.is_set():
                raise Stopped
            step, began = min(n, self.stride), time.perf_counter()
            state = self.advance(problem, algorithm, state, np.int32(step))
            state.generation.block_until_ready()
            fitting = int(step * _CALL_SECONDS / max(time.perf_counter() - began, 1e-9))
            if step == self.stride or fitting < step:
                self.stride = max(1, min(fitting, 32 * step))
            n -= step
        return state


def signature(cell: PlannedCell) -> Hashable:
    """Return a value that is equal for cells that can share a compiled program."""
    leaves, tree = jax.tree.flatten((cell.essentials, cell.algorithm))
    # A tree's hash leaves out its static parts, so the first entries keep look-ups quick.
    return hash(cell.essentials), cell.problem.n_obj, tree, tuple(map(jax.typeof, leaves))


def by_program(cells: Iterable[PlannedCell], ledger: Ledger) -> dict[Hashable, list[PlannedCell]]:
    """Group the cells that share a program."""
    groups: dict[Hashable, list[PlannedCell]] = {}
    for cell in cells:
        with ledger.attempt((cell, seed) for seed in cell.todo):
            groups.setdefault(signature(cell), []).append(cell)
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


def jobs(cells: list[PlannedCell], ledger: Ledger) -> list[Job]:
    """Return a job per program, whose tasks each make one run just as `minimize` would."""
    key_of = lru_cache(maxsize=1024)(as_key)

    def prepare(key: Hashable, group: list[PlannedCell]) -> list[Task]:
        runs = [(cell, seed) for cell in group for seed in cell.todo]
        with ledger.attempt(runs):
            program = compiled_once(key, partial(_compile, group[0]))
            return [partial(run, program, cell, seed) for cell, seed in runs]
        return []

    def run(program: Program, cell: PlannedCell, seed: int) -> None:
        problem, algorithm, points, last = cell.essentials, cell.algorithm, [], None
        with ledger.attempt([(cell, seed)]):
            state, made = program.start(problem, algorithm, key_of(seed), np.int32(cell.max_evals), None), 0
            for mark in cell.marks(state.f.shape[1]):
                state, made = program.go(problem, algorithm, state, mark - made, ledger.stop), mark
                points.append(curve_point(cell, taken := snapshot(state)))
            last = taken
        if last is not None:
            ledger.finish(cell, seed, last, points)

    return [partial(prepare, *group) for group in by_program(cells, ledger).items()]


def run_in_python(cell: PlannedCell, seed: int, ledger: Ledger) -> None:
    """Make one run of a problem that is not compiled, with the steps that `minimize` takes."""
    steps, points, last = PythonSteps(cell.problem, cell.algorithm, None), [], None
    with ledger.attempt([(cell, seed)]):
        steps.begin(as_key(seed), cell.max_evals, None)
        cell.learn(steps.problem.objective_names)
        for mark in cell.marks(steps.state.f.shape[1]):
            steps.advance(mark - int(steps.snapshot().generation))
            points.append(curve_point(cell, taken := snapshot(steps.snapshot())))
        last = taken
    if last is not None:
        ledger.finish(cell, seed, last, points)


def _compile(cell: PlannedCell) -> Program:
    arguments = cell.essentials, cell.algorithm, as_key(0), np.int32(cell.max_evals), None
    lowered = _start.lower(*arguments)
    # Compiling releases the interpreter and tracing needs only the state's shapes, so the two overlap.
    with ThreadPoolExecutor(1) as helper:
        start = helper.submit(lowered.compile)
        advance = tuned_jit(generation.advance).lower(*arguments[:2], lowered.out_info, np.int32(1)).compile()
    return Program(start.result(), advance)

"""Runs side by side under `vmap`, in chunks that fit memory, spread over this process's devices."""

import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from aadjax._types import Function, PyTree
from aadjax.core import generation
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import seed_keys
from aadjax.core.compiling import compiler_options
from aadjax.core.problem import Problem
from aadjax.core.state import State
from aadjax.runner.sweep.ledger import Ledger, Run
from aadjax.runner.sweep.plan import PlannedCell
from aadjax.runner.sweep.programs import Placed, Program, by_program, compiled_once
from aadjax.runner.sweep.threads import Job, Task, devices, n_cores

# On CPU a chunk is quickest while it stays in the processor's cache.
_CACHE_BYTES = 2**22
_CPU_MEMORY_BYTES = 2**30
_SHARE_OF_DEVICE = 0.25
# Runs with different data can share a chunk only by holding a copy each.
_MOST_BYTES_COPIED = 2**16


class _TooWide(BaseException):
    """Memory ran out for a chunk that can be narrowed. Being no `Exception`, it fails no run."""


def n_threads() -> int:
    """Return how many chunks are under way at once. On an accelerator one is scored while another runs."""
    return n_cores() if devices()[0].platform == "cpu" else 2


def jobs(todo: list[Run], ledger: Ledger) -> list[Job]:
    """Return a job per program, whose tasks each make one chunk of runs."""
    placed = Placed(jax.NamedSharding(_mesh(), jax.P()) if len(devices()) > 1 else None)

    def prepare(key: Hashable, runs: list[Run]) -> list[Task]:
        with ledger.attempt(runs):
            return _Chunks(key, runs, ledger, placed).first_tasks()
        return []

    return [partial(prepare, *group) for group in by_program(todo, ledger).items()]


class _Chunks:
    """The runs of one program, and how many of them fit on a device at once."""

    def __init__(self, key: Hashable, todo: list[Run], ledger: Ledger, placed: Placed) -> None:
        self._key, self._todo, self._ledger, self._placed = key, todo, ledger, placed
        self._lock, self._program = threading.Lock(), dict[int, Program]()
        # The runs of a chunk share their loop's length. They also share the index of a stack, because a
        # switch on a batched index would evaluate every branch.
        self._alike: dict[Hashable, list[Run]] = {}
        large = _n_bytes(todo[0].cell.essentials) > _MOST_BYTES_COPIED
        for run in todo:
            cell = run.cell
            apart = large or cell.essentials.fn is not cell.problem.fn
            shared = cell.max_evals, cell.curves, id(cell.essentials) if apart else None
            self._alike.setdefault(shared, []).append(run)
        self._batched = any(
            len({id(cell.essentials) for cell, _ in runs}) > 1 for runs in self._alike.values()
        )
        self._width = _first_width(todo[0].cell, max(map(len, self._alike.values())))

    def first_tasks(self) -> list[Task]:
        """Compile, and return a task for each chunk."""
        size = self._fitted()[1] * len(devices())
        return [task for runs in self._alike.values() for task in self._tasks(runs, size)]

    def _tasks(self, runs: list[Run], size: int) -> list[Task]:
        return [partial(self._make, runs[at : at + size]) for at in range(0, len(runs), size)]

    def _fitted(self) -> tuple[Program, int]:
        """Return a program and its width, narrowed until the compiler's count of its memory fits."""
        with self._lock:
            before = np.inf
            while (width := self._width) not in self._program:
                size = width * len(devices())
                try:
                    with _narrowing(width):
                        program = compiled_once(
                            (self._key, width, self._batched), partial(self._compile, size)
                        )
                except _TooWide:
                    self._width = width // 2
                    continue
                excess = 0 if width == 1 else program.bytes_needed / _memory_limit()
                # Memory that narrowing did not free is no run's own, and would stay down to a width of 1.
                if excess <= 1 or excess > 0.9 * before:
                    self._program = {width: program}
                else:
                    self._width, before = max(1, int(width / max(excess, 1.25))), excess
            return self._program[width], width

    def _make(self, runs: list[Run]) -> list[Task]:
        """Make a chunk, or return narrower ones."""
        program = None
        with self._ledger.attempt(runs):
            program, width = self._fitted()
        if program is None:
            return []
        if len(runs) > (size := width * len(devices())):
            return self._tasks(runs, size)
        try:
            self._run(program, runs, width)
        except _TooWide:
            with self._lock:
                self._width = min(self._width, width // 2)
            return [partial(self._make, runs)]
        return []

    def _run(self, program: Program, runs: list[Run], width: int) -> None:
        arguments = cache(partial(self._arguments, runs, width * len(devices())))

        @_narrowing(width)
        def start() -> State:
            return jax.block_until_ready(program.start(*arguments()))

        @_narrowing(width)
        def advance(state: State, n: int) -> State:
            return program.go(*arguments()[:2], self._ledger.stop, state, n)

        self._ledger.make(runs, start, advance)

    def _compile(self, size: int) -> Program:
        arguments = self._arguments(self._todo[:1], size)
        axes = 0 if self._batched else None, 0, 0, None
        start = _spread(generation.start, axes).lower(*arguments).compile()
        state = jax.block_until_ready(start(*arguments))
        advance = _spread(generation.advance, axes).lower(*arguments[:2], state, np.int32(1)).compile()
        return Program(start, advance, shared_bytes=0 if self._batched else _n_bytes(arguments[0]))

    def _arguments(self, runs: list[Run], size: int) -> tuple[Problem, Algorithm, PRNGKeyArray, np.int32]:
        """Return the problem, algorithm, keys and budget of a chunk, padded with its last run."""
        cells, seeds = zip(*runs, *runs[-1:] * (size - len(runs)), strict=True)

        def together(trees: list[PyTree], xp: ModuleType) -> PyTree:
            return jax.tree.map(lambda *leaves: xp.stack(leaves), *trees)

        problem = (
            together([cell.essentials for cell in cells], jnp) if self._batched else self._placed[cells[0]]
        )
        algorithm = together([cell.algorithm for cell in cells], np)
        return problem, algorithm, seed_keys(list(seeds)), np.int32(cells[0].max_evals)


@contextmanager
def _narrowing(width: int) -> Iterator[None]:
    try:
        yield
    except (jax.errors.JaxRuntimeError, ValueError, MemoryError) as error:
        said = "RESOURCE_EXHAUSTED" in str(error) or "out of memory" in str(error).lower()
        if width > 1 and (said or isinstance(error, MemoryError)):
            raise _TooWide from None
        raise


def _n_bytes(problem: Problem) -> int:
    return sum(getattr(leaf, "nbytes", 0) for leaf in jax.tree.leaves(problem))


def _first_width(cell: PlannedCell, n_runs: int) -> int:
    """Return the runs per device in a chunk, from a guess at a run's memory, so that little is padding."""
    n_obj, n_devices = cell.problem.n_obj or 2, len(devices())
    pool = 2 * cell.algorithm.size(n_obj)
    per_run = cell.problem.dtype.itemsize * pool * (pool + 4 * (cell.problem.n_var + n_obj))
    on_cpu = devices()[0].platform == "cpu"
    most = max(1, (_CACHE_BYTES if on_cpu else _memory_limit()) // per_run)
    lanes = n_cores() if on_cpu and n_devices == 1 else n_devices
    rounds = -(-n_runs // (most * lanes))
    return -(-n_runs // (rounds * lanes))


def _memory_limit() -> int:
    limit = (devices()[0].memory_stats() or {}).get("bytes_limit")
    return int(_SHARE_OF_DEVICE * limit) if limit else _CPU_MEMORY_BYTES


def _mesh() -> jax.sharding.Mesh:
    return jax.sharding.Mesh(devices(), ("runs",))


def _spread(function: Function, axes: tuple[int | None, ...]) -> jax.stages.Wrapped:
    """Return `function` over a chunk. Under `shard_map` the devices never wait for each other's loops."""
    mapped = jax.vmap(function, axes)
    if len(devices()) > 1:
        mapped = jax.shard_map(
            mapped,
            mesh=_mesh(),
            in_specs=tuple(jax.P() if axis is None else jax.P("runs") for axis in axes),
            out_specs=jax.P("runs"),
            check_vma=False,
        )
    return jax.jit(mapped, compiler_options=compiler_options())

"""Runs side by side under `vmap`, in chunks that fit memory, spread over this process's devices."""

from collections.abc import Hashable
from functools import partial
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
from aadjax.runner.sweep.ledger import Ledger, Run
from aadjax.runner.sweep.plan import PlannedCell
from aadjax.runner.sweep.programs import Program, by_program, compiled_once
from aadjax.runner.sweep.threads import Job, Task, devices, n_cores

# On CPU a chunk is quickest while it stays in the processor's cache.
_CACHE_BYTES = 2**22
_CPU_MEMORY_BYTES = 2**30
_SHARE_OF_DEVICE = 0.25


def n_threads() -> int:
    """Return how many chunks are under way at once. On an accelerator one is scored while another runs."""
    return n_cores() if devices()[0].platform == "cpu" else 2


def jobs(todo: list[Run], ledger: Ledger) -> list[Job]:
    """Return a job per program, whose tasks each make one chunk of runs."""
    return [partial(_prepare, key, group, ledger) for key, group in by_program(todo, ledger).items()]


def _prepare(key: Hashable, todo: list[Run], ledger: Ledger) -> list[Task]:
    # The runs of a chunk share their loop's length. They also share the index of a stack, because a switch
    # on a batched index would evaluate every branch.
    alike: dict[Hashable, list[Run]] = {}
    for run in todo:
        cell = run.cell
        stacked = cell.essentials.fn is not cell.problem.fn
        shared = cell.max_evals, cell.curves, id(cell.essentials) if stacked else None
        alike.setdefault(shared, []).append(run)
    batched = any(len({id(cell.essentials) for cell, _ in runs}) > 1 for runs in alike.values())
    with ledger.attempt(todo):
        width = _first_width(todo[0].cell, max(map(len, alike.values())))
        while True:
            build = partial(_compile, todo[0].cell, width * len(devices()), batched)
            program = compiled_once((key, width, batched), build)
            if width == 1 or (excess := program.bytes_needed / _memory_limit()) <= 1:
                break
            width = max(1, int(width / excess))
        size = width * len(devices())
        return [
            partial(_run_chunk, program, runs[at : at + size], size, batched, ledger)
            for runs in alike.values()
            for at in range(0, len(runs), size)
        ]
    return []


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


def _compile(cell: PlannedCell, size: int, batched: bool) -> Program:
    problem, algorithm, keys = _arguments([Run(cell, 0)], size, batched)
    axes = 0 if batched else None, 0, 0, None
    first = _spread(generation.start, axes).lower(problem, algorithm, keys, np.int32(cell.max_evals))
    start = first.compile()
    state = start(problem, algorithm, keys, np.int32(cell.max_evals))
    advance = _spread(generation.advance, axes).lower(problem, algorithm, state, np.int32(1)).compile()
    return Program(start, advance)


def _spread(function: Function, axes: tuple[int | None, ...]) -> jax.stages.Wrapped:
    """Return `function` over a chunk. Under `shard_map` the devices never wait for each other's loops."""
    mapped = jax.vmap(function, axes)
    if len(devices()) > 1:
        mapped = jax.shard_map(
            mapped,
            mesh=jax.sharding.Mesh(devices(), ("runs",)),
            in_specs=tuple(jax.P() if axis is None else jax.P("runs") for axis in axes),
            out_specs=jax.P("runs"),
            check_vma=False,
        )
    return jax.jit(mapped, compiler_options=compiler_options())


def _arguments(runs: list[Run], size: int, batched: bool) -> tuple[Problem, Algorithm, PRNGKeyArray]:
    """Return the problem, algorithm and keys of a chunk, padded with its last run."""
    padded = runs + runs[-1:] * (size - len(runs))

    def together(trees: list[PyTree], xp: ModuleType) -> PyTree:
        return jax.tree.map(lambda *leaves: xp.stack(leaves), *trees)

    problem = together([cell.essentials for cell, _ in padded], jnp) if batched else runs[0][0].essentials
    keys = seed_keys([seed for _, seed in padded])
    return problem, together([cell.algorithm for cell, _ in padded], np), keys


def _run_chunk(program: Program, runs: list[Run], size: int, batched: bool, ledger: Ledger) -> None:
    problem, algorithm, keys = _arguments(runs, size, batched)
    start = partial(program.start, problem, algorithm, keys, np.int32(runs[0].cell.max_evals))
    ledger.make(runs, start, partial(program.go, problem, algorithm, ledger.stop))

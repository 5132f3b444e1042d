"""Which problems' runs must be made one after another, in the calling thread.

Ordinary Python need not be thread-safe. A problem that spans devices may need the caller's mesh, which other
threads do not see, and programs whose devices wait for each other can deadlock if two threads start them.
"""

import threading
from collections.abc import Collection
from contextlib import suppress
from functools import partial

import jax
import numpy as np

from aadjax._types import PyTree
from aadjax.core.outputs import Evaluation
from aadjax.core.problem import Problem
from aadjax.runner.sweep.plan import PlannedCell
from aadjax.runner.sweep.threads import Task, work_through


def serial_cells(cells: Collection[PlannedCell], under_vmap: bool) -> set[PlannedCell]:
    """Return the cells whose runs cannot be shared among threads, or cannot be batched."""
    cell_of = {id(cell.problem): cell for cell in cells}
    free = {number for number, cell in cell_of.items() if cell.problem.jit and cell.problem.built_in}
    evaluate = jax.jit(partial(_evaluate))  # A function of its own, so that its cache ends with this call.

    def check(cell: PlannedCell) -> list[Task]:
        problem = cell.essentials
        x = jax.ShapeDtypeStruct((cell.algorithm.size(problem.n_obj or 2), problem.n_var), problem.dtype)
        with suppress(Exception):  # A fault of the function itself shows again in its runs.
            if under_vmap:
                batched = jax.make_jaxpr(jax.vmap(evaluate, (None, 0)))(
                    problem, x.update(shape=(2, *x.shape))
                )
                # Calls that keep their order cannot be shared among devices.
                if any("Ordered" in type(effect).__name__ for effect in batched.effects):
                    return []
            if jax.local_device_count() == 1 or _takes_one_device(evaluate, problem, x):
                free.add(id(cell.problem))
        return []

    unknown = [cell for number, cell in cell_of.items() if cell.problem.jit and number not in free]
    # In another thread, as the runs would be.
    work_through([partial(check, cell) for cell in unknown], 1, threading.Event())
    return {cell for cell in cells if id(cell.problem) not in free}


def _takes_one_device(evaluate: jax.stages.Wrapped, problem: Problem, x: jax.ShapeDtypeStruct) -> bool:
    def unplaced(leaf: PyTree) -> PyTree:
        """Data that is whole on each device can be used on any."""
        whole = isinstance(leaf, jax.Array | np.ndarray) and getattr(leaf, "is_fully_replicated", True)
        return jax.ShapeDtypeStruct(leaf.shape, jax.typeof(leaf).dtype) if whole else leaf

    module = evaluate.lower(jax.tree.map(unplaced, problem), x).compiler_ir()
    return module.operation.attributes["mhlo.num_partitions"].value == 1  # type: ignore[union-attr]


def _evaluate(problem: Problem, x: jax.Array) -> Evaluation:
    return problem.evaluate_matrix(x, jax.random.key(0))

"""The two ways in which `minimize` makes generations. However stopped, each leaves a whole state."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace

import jax
import numpy as np
from jaxtyping import Array

from aadjax._types import Json, PyTree, Seed
from aadjax.core import engine, generation
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import MAX_OBJECTIVES, check_memory
from aadjax.core.compiling import tuned_jit
from aadjax.core.diagnosis import warn_if_coarse
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.state import State
from aadjax.core.warm_start import designs_matrix, initial_matrix
from aadjax.runner.evaluator import Evaluator
from aadjax.runner.storage.checkpoint import Saved


@dataclass
class Pace:
    """The length of a compiled call. It cannot be interrupted, so it is kept to about `seconds`."""

    seconds: float
    stride: int = 1

    @contextmanager
    def call(self, wanted: int) -> Iterator[int]:
        """Give the number of generations to make in the block, and learn from how long they take."""
        n, began = min(wanted, self.stride), time.perf_counter()
        yield n
        fitting = int(n * self.seconds / max(time.perf_counter() - began, 1e-9))
        if n == self.stride or fitting < n:
            self.stride = max(1, min(fitting, 32 * n))


class CompiledSteps:
    """Any number of generations per call of one compiled loop."""

    most_at_once = 2**30

    def __init__(self, problem: Problem, algorithm: Algorithm) -> None:
        self.problem, self.algorithm = problem, algorithm
        # On the device once, not at every call.
        self._essentials = jax.tree.map(jax.numpy.asarray, problem.essentials())

    def begin(self, seed: Seed, max_evals: int, initial: PyTree) -> None:
        """Make the first generation."""
        self.state = engine.init(self.problem, self.algorithm, seed, max_evals=max_evals, initial=initial)
        self.advance(1)
        if not np.any(self.state.valid):
            raise InputError(
                f"All {len(self.state.x)} evaluations of the first population gave NaN or an infinite "
                f"value in {self.problem.dtype}. Check the function and the bounds."
            )
        warn_if_coarse(self.problem, self.state)

    def resume(self, saved: Saved) -> None:
        """Go on from a checkpoint."""
        self.state = saved.state

    def advance(self, n: int) -> None:
        """Make `n` generations."""
        advanced = tuned_jit(generation.advance)(self._essentials, self.algorithm, self.state, np.int32(n))
        self.state = jax.block_until_ready(advanced)

    def snapshot(self) -> State:
        """Return the state as users get it."""
        return self.state

    def notes(self) -> dict[str, Json]:
        """Return what a checkpoint must hold beside the state."""
        return {}


class PythonSteps:
    """One generation at a time: Python evaluates, then one compiled call selects and makes offspring."""

    most_at_once = 1

    def __init__(self, problem: Problem, algorithm: Algorithm, executor: Executor | None) -> None:
        self.problem, self.algorithm, self._evaluator = problem, algorithm, Evaluator(problem, executor)

    def begin(self, seed: Seed, max_evals: int, initial: PyTree) -> None:
        """Make the first generation, learning the objectives on the way."""
        evaluator, key = self._evaluator, engine.as_key(seed)
        state = self._first_state(key, max_evals, initial) if self.problem.n_obj else None
        rows = (
            self._rows_of_any_size(key, max_evals, initial) if state is None else np.asarray(state.offspring)
        )
        # One evaluation alone shows a mistake, or a budget too small, before many are spent.
        found, done, n = [], 0, len(rows) if self.problem.n_obj or self.problem.vectorized else 1
        while done < len(rows) and not evaluator.settled:
            found += evaluator.evaluate(rows[done : done + n])
            done, n = min(done + n, len(rows)), 2 * n
        if not evaluator.settled:
            raise evaluator.nothing_worked(done)
        self._use(evaluator.problem)
        state = state or self._first_state(key, max_evals, initial)
        x = np.concatenate([rows[:done], state.offspring[done:]])
        f, g = evaluator.joined(found + (evaluator.evaluate(x[done:]) if done < len(x) else []))
        self._turn(replace(state, offspring=x), f, g)  # type: ignore[arg-type]
        if not np.any(np.asarray(self.state.valid)):
            raise evaluator.nothing_worked(len(x))
        warn_if_coarse(self.problem, self.snapshot())

    def resume(self, saved: Saved) -> None:
        """Go on from a checkpoint."""
        self._use(saved.problem)
        evaluator, infeasible = self._evaluator, (saved.state.violation[saved.state.valid] > 0).any()
        evaluator.problem, evaluator.settled = saved.problem, True
        evaluator.n_constraints = saved.run.get("n_constraints", int(infeasible))
        self.state = (
            saved.state if saved.state.asked else engine.ask(self.problem, self.algorithm, saved.state)[1]
        )

    def advance(self, n: int) -> None:
        """Make `n` generations."""
        for _ in range(n):
            found = self._evaluator.evaluate(np.asarray(self.state.offspring))
            self._turn(self.state, *self._evaluator.joined(found))

    def snapshot(self) -> State:
        """Return the state as users get it."""
        return engine.as_numpy(self.state)

    def notes(self) -> dict[str, Json]:
        """Return what a checkpoint must hold beside the state."""
        return {"n_constraints": self._evaluator.n_constraints}

    def _use(self, problem: Problem) -> None:
        with engine.precision_of(problem):
            # On the device once, not at every call.
            self.problem, self._fixed = problem, (problem.essentials(), jax.device_put(self.algorithm))

    def _turn(self, state: State, f: np.ndarray, g: np.ndarray | None) -> None:
        with engine.precision_of(self.problem):
            state = tuned_jit(_absorb_and_propose)(*self._fixed, state, f, g)
        self.state = engine.with_python_repair(self.problem, state)

    def _first_state(self, key: Seed, max_evals: int, initial: PyTree) -> State:
        """Return what `ask` would for a new state, without compiling the variation."""
        state = engine.init(self.problem, self.algorithm, key, max_evals=max_evals, initial=initial)
        return engine.with_python_repair(self.problem, replace(state, asked=np.asarray(True)))  # type: ignore[arg-type]

    def _rows_of_any_size(self, key: Array, max_evals: int, initial: PyTree) -> np.ndarray:
        """Return the rows that the first population begins with, whatever its size proves to be."""
        problem, algorithm = self.problem, self.algorithm
        algorithm.variation.check(problem)
        least = min(algorithm.size(n_obj) for n_obj in range(2, MAX_OBJECTIVES + 1))
        if max_evals < least:
            raise InputError(
                f"max_evals={max_evals} does not pay for one population, which has at least {least} "
                "members. Raise it or lower pop_size."
            )
        check_memory(least, problem.n_var)
        if initial is not None and algorithm.pop_size:
            initial = initial_matrix(problem, initial, least)
        elif initial is not None:
            initial = designs_matrix(problem, initial)[:least]
        with engine.precision_of(problem):
            x = np.asarray(_first_population(problem.essentials(), least, key, initial))
        return engine.repaired_in_python(problem, x, key, 0)


_first_population = jax.jit(generation.first_population, static_argnums=1)


def _absorb_and_propose(problem: Problem, algorithm: Algorithm, state: State, f: PyTree, g: PyTree) -> State:
    return generation.propose(problem, algorithm, generation.absorb(problem, algorithm, state, f, g))

"""The two ways in which `minimize` makes generations. However stopped, each leaves a whole state."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from aadjax.algorithms import NSGA2
from aadjax.core import engine, generation
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import MAX_OBJECTIVES
from aadjax.core.compiling import tuned_jit
from aadjax.core.diagnosis import warn_if_coarse
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.state import State
from aadjax.core.warm_start import designs_matrix
from aadjax.runner.evaluator import Evaluator, Part
from aadjax.runner.storage.checkpoint import Saved


class CompiledSteps:
    """Any number of generations per call of one compiled loop."""

    most_at_once = 2**30

    def __init__(self, problem: Problem, algorithm: Algorithm) -> None:
        self.problem, self.algorithm = problem, algorithm
        # On the device once, not at every call.
        self._essentials = jax.tree.map(jax.numpy.asarray, problem.essentials())

    def begin(self, seed: Any, max_evals: int, initial: Any) -> None:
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

    def notes(self) -> dict[str, Any]:
        """Return what a checkpoint must hold beside the state."""
        return {}


class PythonSteps:
    """One generation at a time: Python evaluates, then one compiled call selects and makes offspring."""

    most_at_once = 1

    def __init__(self, problem: Problem, algorithm: Algorithm, executor: Executor | None) -> None:
        self.problem, self.algorithm, self._evaluator = problem, algorithm, Evaluator(problem, executor)

    def begin(self, seed: Any, max_evals: int, initial: Any) -> None:
        """Make the first generation, learning the objectives on the way."""
        evaluator, guessed = self._evaluator, self.problem.n_obj is None
        state, found = self._scout(seed, max_evals, initial)
        n = sum(part.size for part in found)
        if not evaluator.settled:
            raise evaluator.nothing_worked(n)
        self._use(evaluator.problem)
        tried = state.offspring[:n]
        if guessed:
            state = _first_offspring(self.problem, self.algorithm, seed, max_evals, initial)
        x = np.concatenate([tried, state.offspring[n:]])
        f, g = evaluator.joined(found + (evaluator.evaluate(x[n:]) if n < len(x) else []))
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

    def notes(self) -> dict[str, Any]:
        """Return what a checkpoint must hold beside the state."""
        return {"n_constraints": self._evaluator.n_constraints}

    def _use(self, problem: Problem) -> None:
        with engine.precision_of(problem):
            # On the device once, not at every call.
            self.problem, self._fixed = problem, (problem.essentials(), jax.device_put(self.algorithm))

    def _turn(self, state: State, f: np.ndarray, g: np.ndarray | None) -> None:
        with engine.precision_of(self.problem):
            state = tuned_jit(_absorb_and_propose)(*self._fixed, state, f, g)
        self.state = state if self.problem.repair is None else engine.repaired_in_python(self.problem, state)

    def _scout(self, seed: Any, max_evals: int, initial: Any) -> tuple[State, list[Part]]:
        """Evaluate the first rows of the first population until one shows the objectives.

        The population's size may depend on them, so only rows that every possible population has are tried.
        """
        problem, algorithm, evaluator = self.problem, self.algorithm, self._evaluator
        if problem.n_obj is None:
            algorithm.variation.check(problem)
            least = min(algorithm.size(n_obj) for n_obj in range(2, MAX_OBJECTIVES + 1))
            if max_evals < least:
                raise InputError(
                    f"max_evals={max_evals} does not pay for one population, which has at least {least} "
                    "members. Raise it or lower pop_size."
                )
            if initial is not None and not algorithm.pop_size:
                initial = problem.layout.decode(designs_matrix(problem, initial)[:least])
            problem = Problem(None, problem.layout, n_obj=2, repair=problem.repair)
            algorithm = NSGA2(pop_size=least)
        state = _first_offspring(problem, algorithm, seed, max_evals, initial)
        size = len(state.x)
        # One evaluation alone shows a mistake, or a budget too small, before many are spent.
        found, done, n = [], 0, size if self.problem.n_obj or self.problem.vectorized else 1
        while done < size and not evaluator.settled:
            found += evaluator.evaluate(np.asarray(state.offspring[done : done + n]))
            done, n = done + n, 2 * n
        return state, found


def _first_offspring(
    problem: Problem, algorithm: Algorithm, seed: Any, max_evals: int, initial: Any
) -> State:
    """Return what `ask` would for a new state, without compiling a variation whose children it discards."""
    state = engine.init(problem, algorithm, seed, max_evals=max_evals, initial=initial)
    state = replace(state, asked=np.asarray(True))  # type: ignore[arg-type]
    return state if problem.repair is None else engine.repaired_in_python(problem, state)


def _absorb_and_propose(problem: Problem, algorithm: Algorithm, state: State, f: Any, g: Any) -> State:
    return generation.propose(problem, algorithm, generation.absorb(problem, algorithm, state, f, g))

"""One run, from a problem to a result."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from numbers import Real

import jax
import numpy as np

from aadjax._tracing import is_traced
from aadjax._types import ArrayLike, FilePath, PyTree, Seed
from aadjax.algorithms import AAD
from aadjax.core import engine
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import MAX_EVALS, whole_number
from aadjax.core.diagnosis import warn_about_outcome
from aadjax.core.errors import InputError, warn
from aadjax.core.fingerprint import digest_value
from aadjax.core.keywords import with_known_keywords
from aadjax.core.problem import Problem
from aadjax.core.result import Result
from aadjax.core.warm_start import designs_matrix
from aadjax.runner.progress import progress_bar
from aadjax.runner.stepping import CompiledSteps, Pace, PythonSteps
from aadjax.runner.storage.checkpoint import Checkpoint, Saved

# A compiled call cannot be interrupted, so each is kept about this short.
_SECONDS_PER_CALL = 0.1
_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_FOR_SAVING = 0.05


@with_known_keywords
def minimize(
    problem: Problem,
    algorithm: Algorithm | None = None,
    *,
    max_evals: int,
    seed: Seed = 0,
    initial: PyTree = None,
    callback: Callable[[Result], object] | None = None,
    max_time: float | None = None,
    progress: bool = False,
    history: int | None = None,
    checkpoint: FilePath | None = None,
    executor: Executor | None = None,
) -> Result:
    """Optimise a problem. Ctrl-C returns the generations finished so far; see `Result.stopped_by`.

    Parameters
    ----------
    algorithm
        `AAD()` by default.
    max_evals
        The budget, which is never exceeded. It must pay for one population.
    seed
        A whole number or a JAX key.
    initial
        A design, several, or an earlier result to start from. Random solutions fill the other slots.
    callback
        Gets the `Result` so far after every generation, and returns True to stop.
    max_time
        Seconds, compilation included, after which no more generations are begun.
    progress
        Whether to draw a bar on standard error.
    history
        Keep the result of every `history`-th generation, and of the last, in `Result.history`.
    checkpoint
        A file that the run is saved to as it goes, and resumed from if it exists. Only `max_evals` may
        differ from the saved run's settings, and only upwards.
    executor
        A `concurrent.futures` executor that evaluates a `jit=False` problem in parallel.

    Examples
    --------
    >>> result = aad.minimize(aad.problems.get("DTLZ2"), max_evals=1000)
    >>> result.f.shape, result.n_evals, result.stopped_by
    ((91, 3), 910, 'budget')
    """
    algorithm = AAD() if algorithm is None else algorithm
    _check_arguments(problem, algorithm, seed, callback, max_time, executor)
    max_evals, key = whole_number("max_evals", max_evals, 1, MAX_EVALS), engine.as_key(seed)
    every = whole_number("history", 1 if history is True else history, 1, MAX_EVALS) if history else 0
    deadline = time.monotonic() + (math.inf if max_time is None else max_time)
    steps = CompiledSteps(problem, algorithm) if problem.jit else PythonSteps(problem, algorithm, executor)
    run = _Supervisor(steps, callback, deadline, every)
    if checkpoint is not None:
        run.file = Checkpoint(checkpoint, problem, algorithm)
        run.initial = None if initial is None else digest_value(designs_matrix(problem, initial))
        run.file.check_writable()
    with progress_bar(max_evals, problem.name or "Evaluations", progress) as show:
        if run.file is not None and run.file.path.exists():
            steps.resume(_continued(run.file, key, max_evals, run.initial))
            run.saved = int(np.asarray(steps.state.generation))
        else:
            steps.begin(key, max_evals, initial)
        stopped_by = run.finish(show)
    result = Result(steps.problem, steps.snapshot(), stopped_by=stopped_by)
    if every:
        earlier = [past for past in run.history if past.generation < result.generation]
        result.history = [*earlier, Result(steps.problem, result.state)]
    if stopped_by == "interrupt":
        warn(f"Interrupted after {result.n_evals} of {max_evals} evaluations. This is the result so far.")
    warn_about_outcome(steps.problem, result.state)
    return result


@dataclass
class _Supervisor:
    """The loop round the generations, and all that watches it. None of it changes a bit of the state."""

    steps: CompiledSteps | PythonSteps
    callback: Callable[[Result], object] | None
    deadline: float
    every: int
    file: Checkpoint | None = None
    initial: str | None = None
    saved: int = -1
    next_save: float = -math.inf
    history: list[Result] = field(default_factory=list)

    def finish(self, show: Callable[[int], object]) -> str:
        """Make generations until something stops the run, and return what did."""
        try:
            return self._loop(show)
        except KeyboardInterrupt:
            return "interrupt"
        finally:
            self._save()

    def _loop(self, show: Callable[[int], object]) -> str:
        state = self.steps.snapshot()
        made, last, pace = int(state.generation), int(state.n_generations), Pace(_SECONDS_PER_CALL)
        show(int(state.n_evals))
        # A resumed run's callback has already seen the saved generation.
        stop = made != self.saved and self._watch(made)
        while made < last:
            if stop or (left := self.deadline - time.monotonic()) <= 0:
                return "callback" if stop else "max_time"
            pace.seconds = min(_SECONDS_PER_CALL, left / 2)
            unwatched = 1 if self.callback else self.every - made % self.every if self.every else last
            with pace.call(min(last - made, unwatched, self.steps.most_at_once)) as n:
                self.steps.advance(n)
            made += n
            show(n * state.cost)
            stop = self._watch(made)
        show(int(state.max_evals) - len(state.x) - (last - 1) * state.cost)
        return "budget"

    def _watch(self, made: int) -> bool:
        """Save, record and call back, as each is due. Return whether the callback asks to stop."""
        if time.monotonic() >= self.next_save:
            self._save()
        recorded = self.every and made % self.every == 0
        if not (recorded or self.callback):
            return False
        result = Result(self.steps.problem, self.steps.snapshot())
        if recorded:
            self.history.append(result)
        answer: ArrayLike = self.callback(result) if self.callback else None
        # Only True stops a run, not whatever a last `file.write(...)` happened to return.
        return answer is True or (getattr(answer, "dtype", None) == np.bool_ and bool(np.all(answer)))

    def _save(self) -> None:
        if self.file is None:
            return
        began, state = time.monotonic(), self.steps.snapshot()
        if int(state.generation) != self.saved:
            try:
                self.file.write(self.steps.problem, state, {"initial": self.initial, **self.steps.notes()})
                self.saved = int(state.generation)
            except OSError as error:
                warn(f"Cannot write {self.file.path}: {error.strerror}. The run goes on, and tries again.")
        now = time.monotonic()
        self.next_save = now + max(_SECONDS_BETWEEN_SAVES, (now - began) / _SHARE_FOR_SAVING)


def _continued(file: Checkpoint, key: jax.Array, max_evals: int, initial: str | None) -> Saved:
    """Return the saved run with the new budget, if its other settings are the same."""
    saved = file.read()
    if not np.array_equal(jax.random.key_data(saved.state.key), jax.random.key_data(key)):
        raise file.refusal("was made with another seed")
    if saved.run.get("initial", initial) != initial:
        raise file.refusal("was made with other initial designs")
    if max_evals < (before := int(saved.state.max_evals)):
        raise file.refusal(f"was made with max_evals={before}, which may grow but not shrink to {max_evals}")
    return saved._replace(state=replace(saved.state, max_evals=np.asarray(max_evals, np.int32)))  # type: ignore[arg-type]


def _check_arguments(
    problem: Problem, algorithm: Algorithm, seed: Seed, callback: object, max_time: object, executor: object
) -> None:
    engine.check_types(problem, algorithm)
    if is_traced(problem, algorithm, seed):
        raise InputError("minimize cannot run inside jit or vmap. Use aad.run there.")
    if problem.fn is None:
        raise InputError("This problem has no function, so minimize cannot evaluate it. Use ask and tell.")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of the result so far, got {callback!r}.")
    if max_time is not None and not (isinstance(max_time, Real) and float(max_time) >= 0):
        raise InputError(f"max_time must be a number of seconds, 0 or more; got {max_time!r}.")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(
            f"executor must be one from concurrent.futures, such as ProcessPoolExecutor(4); got {executor!r}."
        )
    if executor is not None and problem.jit:
        raise InputError("executor is for ordinary Python. Pass jit=False to Problem, or leave executor out.")

"""One run, from a problem to a result."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from numbers import Real

from aadjax._tracing import is_traced, under_jit
from aadjax._types import FilePath, PyTree, Seed
from aadjax.algorithms import AAD
from aadjax.core import engine
from aadjax.core.checks import MAX_EVALS, as_key, whole_number
from aadjax.core.diagnosis import warn_about_outcome, warn_if_cut_short, warn_if_only_repeats_worked
from aadjax.core.errors import InputError
from aadjax.core.keywords import with_known_keywords
from aadjax.core.problem import Problem
from aadjax.core.result import Result
from aadjax.runner.evaluation.workers import pool_for
from aadjax.runner.initial import Initial
from aadjax.runner.progress import progress_bar
from aadjax.runner.python_steps import PythonSteps
from aadjax.runner.recommending import FULL_BUDGET
from aadjax.runner.run_files import RunFiles
from aadjax.runner.stepping import Choice, CompiledSteps, Steps, is_auto
from aadjax.runner.supervisor import Supervisor


@with_known_keywords
def minimize(
    problem: Problem,
    algorithm: Choice | None = None,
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
    record: bool | None = None,
    reuse: bool | None = None,
    patience: int | None = None,
    tolerance: float = 1e-4,
    workers: int | None = None,
    timeout: float | None = None,
) -> Result:
    """Optimise a problem. Ctrl-C returns the generations finished so far; see `Result.stopped_by`.

    Parameters
    ----------
    algorithm
        `AAD()` by default. "auto" runs what `recommend` gives, and spends the whole budget.
    max_evals
        The budget, which is never exceeded. It must pay for one population.
    seed
        A whole number or a JAX key.
    initial
        What to start from: designs, an earlier result, or a table (a DataFrame or a file) that names the
        variables, in any number of rows. Random solutions fill the other slots.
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
    record
        Whether to keep `Result.evaluations`. By default it is kept for `jit=False` problems, under "auto",
        and with `patience`. With True, and under "auto", a Python function is not called twice for one
        design.
    reuse
        Whether the objectives in `initial` are taken as they are, free of charge. By default those of a table
        or of `Result.evaluations` are, and those of a result are not.
    patience, tolerance
        Stop once `patience` generations have added less than the share `tolerance` to the hypervolume.
    workers
        How many processes evaluate a `jit=False` problem. One that dies is replaced.
    timeout
        Seconds after which an evaluation is ended, and counts as invalid. It runs in a worker process.

    Examples
    --------
    >>> result = aad.minimize(aad.problems.get("DTLZ2"), max_evals=1000)
    >>> result.f.shape, result.n_evals, result.stopped_by
    ((91, 3), 910, 'budget')
    """
    algorithm = AAD() if algorithm is None else algorithm
    _check_run(problem, algorithm, seed)
    _check_watching(problem, callback, max_time, record, patience, tolerance)
    auto, key = is_auto(algorithm), as_key(seed)
    max_evals = whole_number("max_evals", max_evals, 2 if auto else 1, MAX_EVALS)
    every = whole_number("history", 1 if history is True else history, 1, MAX_EVALS) if history else 0
    deadline = time.monotonic() + (math.inf if max_time is None else max_time)
    pool, start = pool_for(workers, timeout, executor), Initial(problem, initial, reuse)
    recorded = bool(not problem.jit or auto or patience or start.others) if record is None else record
    steps: Steps
    if problem.jit:
        for name, value in {"executor": executor, "workers": workers, "timeout": timeout}.items():
            if value is not None:
                raise InputError(
                    f"{name} is for ordinary Python. Pass jit=False to Problem, or leave {name} out."
                )
        steps = CompiledSteps(problem, algorithm, recorded)
    else:
        steps = PythonSteps(problem, algorithm, recorded, pool, reuse=auto if record is None else record)
    run = Supervisor(steps, callback, deadline, every, patience and int(patience), tolerance)
    with ExitStack() as scope:
        scope.callback(pool.close)
        resumed = False
        if checkpoint is not None:
            run.files = scope.enter_context(closing(RunFiles(checkpoint, problem, algorithm, key, start)))
            resumed, run.history = run.files.resume(steps, max_evals)
        bar = scope.enter_context(progress_bar(max_evals, problem.name or "Evaluations", progress))
        if resumed:
            run.saved = steps.generation
        else:
            steps.begin(key, max_evals, start)
        stopped_by = steps.stopped_by or run.finish(bar)
    steps.salvage()
    result = steps.result(stopped_by)
    if every:
        result.history = [
            *(past for past in run.past_results() if past.generation < result.generation),
            steps.result(),
        ]
    warn_if_cut_short(result, max_evals, steps.trouble, min(max_evals, FULL_BUDGET) if auto else 0)
    if not (problem.jit or steps.trouble):
        warn_if_only_repeats_worked(result)
    warn_about_outcome(result)
    return result


def _check_run(problem: Problem, algorithm: Choice, seed: Seed) -> None:
    engine.check_problem(problem) if is_auto(algorithm) else engine.check_types(problem, algorithm)
    if is_traced(problem, algorithm, seed) or under_jit():
        raise InputError("minimize cannot run inside jit or vmap. Use aad.run there.")
    if problem.fn is None:
        raise InputError("This problem has no function, so minimize cannot evaluate it. Use ask and tell.")


def _check_watching(
    problem: Problem, callback: object, max_time: object, record: object, patience: object, tolerance: object
) -> None:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of the result so far, got {callback!r}.")
    if max_time is not None and not (isinstance(max_time, Real) and float(max_time) >= 0):
        raise InputError(f"max_time must be a number of seconds, 0 or more; got {max_time!r}.")
    if record not in (None, True, False):
        raise InputError(
            f"record must be True, False or None; got {record!r}. To save it, use "
            "result.evaluations.to_csv(path)."
        )
    if not (isinstance(tolerance, Real) and 0 < float(tolerance) < 1):
        raise InputError(f"tolerance must be a share of the hypervolume, between 0 and 1; got {tolerance!r}.")
    if patience is not None and whole_number("patience", patience, 1, MAX_EVALS) and problem.stochastic:
        raise InputError(
            "patience cannot serve a stochastic problem: lucky draws would pass for progress, and the end of "
            "the budget is needed to measure the front. Leave it out."
        )

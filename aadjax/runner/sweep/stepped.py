"""Runs made with the very steps that `minimize` takes: serial ones, and those that need the host."""

from dataclasses import replace
from functools import partial

import numpy as np

from aadjax._types import ArrayLike
from aadjax.core.checks import as_key
from aadjax.core.errors import InputError
from aadjax.core.state import State
from aadjax.runner.evaluation.pools import Pool
from aadjax.runner.initial import Initial
from aadjax.runner.python_steps import PythonSteps
from aadjax.runner.stepping import Choice, CompiledSteps, Pace, Steps
from aadjax.runner.sweep.ledger import Ledger, Run
from aadjax.runner.sweep.threads import Job, Stopped, Task

_CALL_SECONDS = 0.25


def jobs(todo: list[Run], ledger: Ledger) -> list[Job]:
    """Return a job for each run of a compiled problem."""

    def job(run: Run) -> list[Task]:
        make(run, ledger, Pool())
        return []

    return [partial(job, run) for run in todo]


def make(run: Run, ledger: Ledger, pool: Pool) -> None:
    """Make one run. `pool` evaluates a problem that is not compiled."""
    cell, pace = run.cell, Pace(_CALL_SECONDS)
    algorithm: Choice = "auto" if cell.auto else cell.algorithm
    recorded = cell.auto or cell.recorded or cell.best is not None
    steps = (
        CompiledSteps(cell.problem, algorithm, recorded)
        if cell.problem.jit
        else PythonSteps(cell.problem, algorithm, recorded, pool, reuse=cell.auto)
    )

    def start() -> State:
        steps.begin(as_key(run.seed), cell.max_evals, Initial(cell.problem))
        cell.scorer.learn(steps.problem.objective_names)
        ledger.note(run, steps)
        return steps.snapshot()

    def advance(_: State, n: int) -> State:
        while n:
            if ledger.stop.is_set():
                raise Stopped
            with pace.call(min(n, steps.most_at_once)) as made:
                steps.advance(made)
            if steps.stopped_by:
                raise InputError(steps.trouble)
            n -= made
        ledger.note(run, steps)
        return steps.snapshot() if cell.best is None else _with_best(steps, cell.best)

    ledger.make([run], start, advance)


def _with_best(steps: Steps, n: int) -> State:
    """Return the state with `Result.best`, or else the least violating members, as its population."""
    result = steps.result()
    best = result.best(n)
    best = best if len(best) else result[result.violation.argsort(kind="stable")[:n]]

    def padded(values: np.ndarray, filler: float) -> ArrayLike:
        return np.concatenate([values, np.full((n - len(values), *values.shape[1:]), filler, values.dtype)])

    f = np.where(np.isnan(best.f), np.inf, best.f * result.problem.signs.astype(best.f.dtype))
    members = {"x": (best.matrix, 0), "f": (f, np.inf), "violation": (best.violation, np.inf)}
    members["valid"] = np.ones(len(best), bool), False
    return replace(result.state, **{name: padded(*pair) for name, pair in members.items()})

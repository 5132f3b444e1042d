"""A whole study in one call."""

import threading
from collections.abc import Hashable, Iterable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from aadjax._types import FilePath, Json
from aadjax.analysis.indicators import NAMES, canonical_name
from aadjax.core.checks import MAX_OBJECTIVES, MAX_POPULATION, whole_number
from aadjax.core.diagnosis import warn_if_hardly_any_search
from aadjax.core.errors import FailedRunsWarning, InputError, unknown_name, warn
from aadjax.core.fingerprint import describe_algorithm, describe_problem, digest
from aadjax.core.keywords import with_known_keywords
from aadjax.problems.stacking import shape_of, stack
from aadjax.runner.cells import Cell, CellResults, RunBatch
from aadjax.runner.evaluation.pools import Pool
from aadjax.runner.evaluation.workers import pool_for
from aadjax.runner.hosts import Team, n_hosts
from aadjax.runner.progress import progress_bar
from aadjax.runner.scoring import Scorer
from aadjax.runner.storage.earlier import recognise
from aadjax.runner.storage.store import Store
from aadjax.runner.sweep import programs, stepped, vmapped
from aadjax.runner.sweep.ledger import Ledger, Run
from aadjax.runner.sweep.plan import (
    Algorithms,
    Grid,
    PerProblem,
    PlannedCell,
    Problems,
    auto_choice,
    plan_cells,
)
from aadjax.runner.sweep.runs import Runs
from aadjax.runner.sweep.serial import serial_cells
from aadjax.runner.sweep.threads import Stopped, Task, devices, n_cores, work_through

MAX_CURVE_POINTS = 10_000

_BATCHINGS = ("auto", "stack", "vmap")
_DEFAULT_INDICATORS = tuple(NAMES[:1])


@with_known_keywords
def sweep(
    problems: Problems,
    algorithms: Algorithms = None,
    *,
    seeds: int | Iterable[int] = 20,
    grid: Grid = None,
    max_evals: PerProblem = 40_000,
    pop_size: PerProblem = None,
    indicators: str | Iterable[str] = _DEFAULT_INDICATORS,
    curves: int = 0,
    store: FilePath | None = None,
    batching: str = "auto",
    progress: bool = False,
    best: int | None = None,
    evaluations: bool = False,
    workers: int | None = None,
    timeout: float | None = None,
) -> Runs:
    """Run every algorithm on every problem, at every point of the grid, with every seed.

    Parameters
    ----------
    problems, algorithms
        One, a list, or a dict by label. A built-in problem may be given by name. The default is `AAD()`, and
        "auto" stands for the recommendation for each problem.
    seeds
        A count, meaning 0, 1, ..., or a list.
    grid
        Values to try by option, such as `{"delta": [1, 3], "variation.eta_m": [10, 20]}`. A key applies to
        the algorithms that have it.
    max_evals, pop_size
        A number, a dict by problem label, or a function of the problem. `pop_size` replaces the algorithms'.
    indicators
        Any of "igd", "igd_plus", "gd" and "hv". A problem without the reference for one gets NaN.
    curves
        How many evenly spaced points of each run to score, for `Runs.curves`.
    store
        A folder that gets the runs as they finish. Those it already holds are not made again.
    batching
        "auto" on CPU gives the very runs of `minimize`, one per core at a time; elsewhere it is "vmap".
        "stack" lets built-in problems of one shape share a program, and "vmap" also makes runs side by
        side. Both may round differently from `minimize`.
    progress
        Whether to draw a bar on standard error.
    best
        Score and keep each run's `Result.best(best)` in place of its last population. The table then has a
        column `best`.
    evaluations
        Whether the runs that this call makes keep `Result.evaluations`, in memory. A store does not hold
        them.
    workers, timeout
        As in `minimize`, for the problems that are not compiled.

    Examples
    --------
    >>> runs = aad.sweep("DTLZ2", seeds=2, grid={"delta": [1, 5]}, max_evals=1000)
    >>> runs.table[["seed", "delta"]].values.tolist(), runs[3].f.shape
    ([[0, 1], [1, 1], [0, 5], [1, 5]], (91, 3))
    """
    if not isinstance(batching, str) or batching not in _BATCHINGS:
        raise unknown_name("batching", batching, _BATCHINGS)
    pool = pool_for(workers, timeout)
    cells = plan_cells(problems, algorithms, seeds, grid, max_evals, pop_size, pool.size)
    if (workers is not None or timeout is not None) and all(cell.problem.jit for cell in cells):
        raise InputError(
            "workers and timeout are for ordinary Python, but every problem is compiled. Leave them out."
        )
    if best is not None:
        best = whole_number("best", best, 1, MAX_POPULATION)
        cells = [replace(cell, best=best, setting=cell.setting | {"best": best}) for cell in cells]
    if evaluations:
        cells = [replace(cell, recorded=True) for cell in cells]
    curves = whole_number("curves", curves, 0, MAX_CURVE_POINTS)
    names = _indicator_names(cells, indicators, curves)
    cells = [_with_indicators(cell, names, curves) for cell in cells]
    if store is not None or n_hosts() > 1:
        cells = _with_keys(cells, pool.size)
    if batching == "auto" and devices()[0].platform != "cpu":
        batching = "vmap"
    if batching != "auto":
        cells = _stacked(cells)  # Finished ones too, so that a resumed sweep has the same programs.
    results = [CellResults(cell) for cell in cells]
    folder, team = None if store is None else Store(store, create=True), Team(results)
    if folder is not None:
        recognise(folder, [(cell, cell.algorithm) for cell in cells], partial(_key, workers=pool.size))
        folder.record(results, names)
        for found in results:
            folder.fill(found)
    todo = [Run(cell, s) for i, cell in enumerate(cells) for s in team.share(i) if not results[i].has(s)]
    if todo:
        with progress_bar(len(todo), "Runs", progress) as bar, closing(pool):
            _make(todo, Ledger(results, todo, folder, batching, bar.advance), batching, pool)
    team.exchange(folder)
    rescoring = [partial(_rescore, r.cell, *lack, folder) for r in results for lack in r.unscored()]
    work_through(rescoring, n_cores(), threading.Event())
    runs = Runs(results, names)
    if runs.failures:
        if folder is not None:
            folder.record(results, names)
        first, n_failed = runs.failures[0], sum(len(failure.seeds) for failure in runs.failures)
        warn(
            f"{n_failed} of {n_failed + len(runs)} runs failed and have no row; see Runs.failures. "
            f"The first is {first.algorithm} on {first.problem}: {first.error}",
            FailedRunsWarning,
        )
    _warn_of_empty_runs(cells, results)
    return runs


def _indicator_names(cells: list[PlannedCell], indicators: object, curves: int) -> tuple[str, ...]:
    """Return the indicators that were asked for, with a word about problems that lack their reference."""
    listed = [indicators] if isinstance(indicators, str) else () if indicators is None else indicators
    if not isinstance(listed, Iterable):
        raise InputError(f"indicators must be names, such as ('igd', 'hv'); got {indicators!r}.")
    names = tuple(dict.fromkeys(map(canonical_name, listed)))
    for name in names:
        if name not in NAMES:
            raise unknown_name("indicator", name, NAMES)
        refusals = [cell.scorer.refusal(name) for cell in cells]
        if refusal := next(filter(None, refusals), None):
            if all(refusals) and (indicators is not _DEFAULT_INDICATORS or curves):
                raise refusal
            warn(f"{refusal} Until then its {name} is NaN.")
    if curves and not names:
        raise InputError(f"curves={curves} needs an indicator to follow, such as indicators=('igd',).")
    return names


def _with_indicators(cell: PlannedCell, names: tuple[str, ...], curves: int) -> PlannedCell:
    """Give a cell the indicators that its problem has a reference for."""
    usable = tuple(name for name in names if cell.scorer.refusal(name) is None)
    if usable:
        _ = cell.scorer.reference_key  # A reference front that raises does so before any run.
    return replace(cell, indicators=usable, curves=curves if usable else 0)


def _with_keys(cells: list[PlannedCell], workers: int) -> list[PlannedCell]:
    """Give each cell the key that stores and other hosts know it by."""
    for scorer in dict.fromkeys(cell.scorer for cell in cells):
        scorer.description = describe_problem(scorer.problem)
    algorithms = {id(cell.algorithm): cell.algorithm for cell in cells}
    described = {number: describe_algorithm(algorithm) for number, algorithm in algorithms.items()}
    keys = (_key(c, c.scorer.description, described[id(c.algorithm)], workers) for c in cells)
    return [replace(cell, key=key) for cell, key in zip(cells, keys, strict=True)]


def _key(cell: PlannedCell, problem: dict[str, Json], algorithm: dict[str, Json], workers: int) -> str:
    # A size counts by its value, whether it was stated or is the default.
    size = {"pop_size": cell.options["members"]} if cell.problem.n_obj else {}
    parts = [problem, algorithm | size, cell.max_evals]
    if cell.auto:
        counts = () if cell.problem.n_obj else range(3, MAX_OBJECTIVES + 1)
        choices = (auto_choice(cell.problem, n_obj, cell.max_evals, workers) for n_obj in counts)
        parts.append({"auto": list(map(describe_algorithm, choices))})
    return digest(parts + [{"best": cell.best}] * (cell.best is not None))


def _stacked(cells: list[PlannedCell]) -> list[PlannedCell]:
    """Let built-in problems of one shape share their programs. Their functions are quick to compile."""
    shapes: dict[Hashable, list[Scorer]] = {}
    for scorer in dict.fromkeys(cell.scorer for cell in cells):
        if scorer.problem.built_in and scorer.problem.data is None:
            shapes.setdefault(tuple(shape_of(scorer.problem).values()), []).append(scorer)
    stacked = {
        scorer: problem.essentials()
        for scorers in shapes.values()
        if len(scorers) > 1
        for scorer, problem in zip(scorers, stack(scorer.problem for scorer in scorers), strict=True)
    }
    return [replace(cell, essentials=stacked.get(cell.scorer, cell.essentials)) for cell in cells]


def _make(todo: list[Run], ledger: Ledger, batching: str, pool: Pool) -> None:
    serial = serial_cells(dict.fromkeys(run.cell for run in todo), under_vmap=batching == "vmap")
    shared = [run for run in todo if run.cell not in serial]
    whole = [run for run in shared if not run.cell.stepped]
    for cell in dict.fromkeys(run.cell for run in whole):
        if warn_if_hardly_any_search(cell.algorithm, cell.problem.n_obj or 2, cell.max_evals):
            break
    with ledger:
        if batching == "vmap":
            work_through(vmapped.jobs(whole, ledger), vmapped.n_threads(), ledger.stop)
        else:
            work_through(programs.jobs(whole, ledger), n_cores(), ledger.stop)
        work_through(
            stepped.jobs([run for run in shared if run.cell.stepped], ledger), n_cores(), ledger.stop
        )
        with suppress(Stopped):
            for run in todo:
                if run.cell in serial and not ledger.stop.is_set():
                    stepped.make(run, ledger, pool)


def _warn_of_empty_runs(cells: list[PlannedCell], results: list[CellResults]) -> None:
    """Such a run keeps its row, and counts as the worst. But the cause is usually a mistake."""
    for cell, found in zip(cells, results, strict=True):
        for batch in () if cell.stepped else found.batches():  # a stepped run fails outright
            size = np.int64(cell.algorithm.size(len(batch.about["objective_names"])))
            if (batch.arrays["n_invalid"] == size * batch.arrays["generation"]).any():
                warn(
                    f"In a run of {cell.algorithm_label} on {cell.problem_label}, every evaluation gave NaN "
                    "or an infinite value. Check the function and the bounds."
                )
                return


def _rescore(cell: Cell, batch: RunBatch, indicator: str, store: Store | None) -> list[Task]:
    cell.rescore(batch, indicator)
    if store is not None:
        store.add_scores(cell, batch, indicator)
    return []

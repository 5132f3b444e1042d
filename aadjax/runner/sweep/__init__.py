"""A whole study in one call."""

import os
import threading
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import jax
import numpy as np

from aadjax.analysis.indicators import NAMES, canonical_name
from aadjax.core.checks import whole_number
from aadjax.core.errors import InputError, unknown_name, warn
from aadjax.core.fingerprint import describe_algorithm, describe_problem, digest
from aadjax.core.keywords import with_known_keywords
from aadjax.problems.stacking import shape_of, stack
from aadjax.runner.cells import Batch
from aadjax.runner.hosts import Team
from aadjax.runner.progress import progress_bar
from aadjax.runner.storage.store import Store
from aadjax.runner.sweep import programs, vmapped
from aadjax.runner.sweep.ledger import Ledger
from aadjax.runner.sweep.plan import PlannedCell, flat_options, plan
from aadjax.runner.sweep.runs import Runs
from aadjax.runner.sweep.threads import Task, devices, n_cores, work_through

__all__ = ["sweep"]

MAX_CURVE_POINTS = 10_000

_BATCHINGS = ("auto", "stack", "vmap")
_DEFAULT_INDICATORS = tuple(NAMES[:1])


@with_known_keywords
def sweep(
    problems: Any,
    algorithms: Any = None,
    *,
    seeds: int | Iterable[int] = 20,
    grid: Any = None,
    max_evals: Any = 40_000,
    pop_size: Any = None,
    indicators: str | Iterable[str] = _DEFAULT_INDICATORS,
    curves: int = 0,
    store: str | os.PathLike[str] | None = None,
    batching: str = "auto",
    progress: bool = False,
) -> Runs:
    """Run every algorithm on every problem, at every point of the grid, with every seed.

    Parameters
    ----------
    problems, algorithms
        One, a list, or a dict by label. A built-in problem may be given by name. The default is `AAD()`.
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

    Examples
    --------
    >>> runs = aad.sweep("DTLZ2", seeds=2, grid={"delta": [1, 5]}, max_evals=1000)
    >>> runs.table[["seed", "delta"]].values.tolist(), runs[3].f.shape
    ([[0, 1], [1, 1], [0, 5], [1, 5]], (91, 3))
    """
    if not isinstance(batching, str) or batching not in _BATCHINGS:
        raise unknown_name("batching", batching, _BATCHINGS)
    cells = plan(problems, algorithms, seeds, grid, max_evals, pop_size)
    names = _choose_indicators(cells, indicators, whole_number("curves", curves, 0, MAX_CURVE_POINTS))
    _describe(cells, fingerprints=store is not None or jax.process_count() > 1)
    folder, team = None if store is None else Store(store, create=True), Team(cells)
    if folder is not None:
        folder.record(cells, names)
    for position, cell in enumerate(cells):
        for batch in folder.batches(cell) if folder else ():
            cell.accept(batch)
        held = {seed for seed, (batch, _) in cell.done.items() if not cell.n_missing_curves(batch)}
        cell.todo = [seed for seed in team.share(position) if seed not in held]
    _run(cells, folder, batching, progress)
    team.exchange(folder)
    rescoring = [partial(_rescore, cell, *lack, folder) for cell in cells for lack in cell.unscored()]
    work_through(rescoring, n_cores(), threading.Event())
    runs = Runs(cells, names)
    if runs.failures:
        if folder is not None:
            folder.record(cells, names)
        first, n_failed = runs.failures[0], sum(len(failure.seeds) for failure in runs.failures)
        warn(
            f"{n_failed} of {n_failed + len(runs)} runs failed and have no row; see Runs.failures. "
            f"The first is {first.algorithm} on {first.problem}: {first.error}"
        )
    _warn_of_empty_runs(cells)
    return runs


def _choose_indicators(cells: list[PlannedCell], indicators: Any, curves: int) -> tuple[str, ...]:
    """Give each cell the indicators that its problem has a reference for, and return all that were asked."""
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
    for cell in cells:
        cell.indicators = tuple(name for name in names if cell.scorer.refusal(name) is None)
        cell.curves = curves if cell.indicators else 0
        if cell.indicators:
            _ = cell.scorer.reference_key  # A reference front that raises does so before any run.
    return names


def _describe(cells: list[PlannedCell], *, fingerprints: bool) -> None:
    """Note each cell's settings and, for stores and other hosts, the key that changes when they do."""
    for scorer in dict.fromkeys(cell.scorer for cell in cells if fingerprints):
        scorer.description = describe_problem(scorer.problem)
    for cell in cells:
        problem = cell.problem
        sizes = {"max_evals": cell.max_evals, "members": problem.n_obj and cell.algorithm.size(problem.n_obj)}
        cell.options = {"n_var": problem.n_var, "precision": problem.dtype.name, **sizes}
        cell.options |= flat_options(cell.algorithm)
        if fingerprints:
            # A size counts by its value, whether it was stated or is the default.
            size = {"pop_size": cell.algorithm.size(problem.n_obj)} if problem.n_obj else {}
            algorithm = describe_algorithm(cell.algorithm) | size
            cell.key = digest([cell.scorer.description, algorithm, cell.max_evals])


def _run(cells: list[PlannedCell], store: Store | None, batching: str, progress: bool) -> None:
    if not (n_runs := sum(len(cell.todo) for cell in cells)):
        return
    if batching == "auto" and devices()[0].platform != "cpu":
        batching = "vmap"
    if batching != "auto":
        _stack_built_ins(cells)  # Finished ones too, so that a resumed sweep has the same programs.
    compiled = [cell for cell in cells if cell.todo and cell.problem.jit]
    with progress_bar(n_runs, "Runs", progress) as advance, Ledger(store, batching, advance) as ledger:
        if batching == "vmap":
            work_through(vmapped.jobs(compiled, ledger), vmapped.n_threads(), ledger.stop)
        else:
            work_through(programs.jobs(compiled, ledger), n_cores(), ledger.stop)
        # In the caller's thread: ordinary Python need not be thread-safe.
        for cell in cells:
            for seed in cell.todo:
                if not cell.problem.jit and not ledger.stop.is_set():
                    programs.run_in_python(cell, seed, ledger)


def _stack_built_ins(cells: list[PlannedCell]) -> None:
    """Let built-in problems of one shape share their programs. Their functions are quick to compile."""
    shapes: dict[Hashable, list[Any]] = {}
    for scorer in dict.fromkeys(cell.scorer for cell in cells):
        if scorer.problem.built_in and scorer.problem.data is None:
            shapes.setdefault(tuple(shape_of(scorer.problem).values()), []).append(scorer)
    stacked = {
        scorer: problem.essentials()
        for scorers in shapes.values()
        if len(scorers) > 1
        for scorer, problem in zip(scorers, stack(scorer.problem for scorer in scorers), strict=True)
    }
    for cell in cells:
        cell.essentials = stacked.get(cell.scorer, cell.essentials)


def _warn_of_empty_runs(cells: list[PlannedCell]) -> None:
    """Such a run keeps its row, and counts as the worst. But the cause is usually a mistake."""
    for cell in cells:
        for batch in cell.batches():
            size = np.int64(cell.algorithm.size(len(batch.about["objective_names"])))
            if (batch.arrays["n_invalid"] == size * batch.arrays["generation"]).any():
                warn(
                    f"In a run of {cell.algorithm_label} on {cell.problem_label}, every evaluation gave NaN "
                    "or an infinite value. Check the function and the bounds."
                )
                return


def _rescore(cell: PlannedCell, batch: Batch, indicator: str, store: Store | None) -> list[Task]:
    cell.rescore(batch, indicator)
    if store is not None:
        store.add_scores(cell, batch, indicator)
    return []

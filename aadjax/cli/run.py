"""The `run` command. It is timed from a cold start, so it imports neither pandas, scipy nor matplotlib."""

import csv
import io
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from aadjax._text import aligned, counted
from aadjax.cli.common import (
    Best,
    NoCache,
    PopSize,
    Timeout,
    Workers,
    as_folder,
    exit_if_failed,
    prepare_file,
    read_seeds,
    save,
    set_up_cache,
)
from aadjax.core.errors import InputError
from aadjax.paper import published

if TYPE_CHECKING:
    import numpy as np

    from aadjax.core.algorithm import Algorithm
    from aadjax.core.problem import Problem
    from aadjax.core.result import Result, Solutions
    from aadjax.runner.stepping import Choice


class _Run(NamedTuple):
    """`kept` is what is scored and written: the last population, or the best of all found."""

    seed: int
    result: "Result"
    kept: "Solutions"
    scores: Mapping[str, Any]


def run(
    problem: Annotated[
        str, typer.Argument(help="A benchmark, such as DTLZ2, or your own: model.py:problem.")
    ],
    algorithm: Annotated[str, typer.Option("--algorithm", "-a", help="auto, or see: aadjax list.")] = "AAD",
    n_obj: Annotated[int | None, typer.Option("--n-obj", "-m", help="A benchmark's objectives.")] = None,
    n_var: Annotated[int | None, typer.Option(help="A benchmark's variables.")] = None,
    seeds: Annotated[
        str | None,
        typer.Option(
            help="A count, a list (3,7) or a range (0-9). By default 20, or 1 for your own problem."
        ),
    ] = None,
    max_evals: Annotated[int, typer.Option(help="Evaluations per run.")] = published.TABLE1_EVALS,
    pop_size: PopSize = None,
    delta: Annotated[float | None, typer.Option(help="The penalty of AAD. By default 5.")] = None,
    eta_m: Annotated[
        float | None, typer.Option(help="Mutation index. By default 20; the paper has 30.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="Write the fronts to this .csv, or to fronts.csv in this folder."),
    ] = None,
    no_cache: NoCache = False,
    variation: Annotated[str | None, typer.Option(help="As in Ensemble. By default Genetic.")] = None,
    evaluations: Annotated[
        Path | None,
        typer.Option(
            help="Write every evaluation to this .csv. For your own problem, a folder as --out gets it."
        ),
    ] = None,
    best: Best = None,
    workers: Workers = None,
    timeout: Timeout = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="Save a single run to this file as it goes, and resume from it.")
    ] = None,
) -> None:
    """Run one algorithm on one problem, with several seeds."""
    started = time.perf_counter()
    _refuse_studies(problem, algorithm)
    chosen_seeds = None if seeds is None else read_seeds(seeds)
    set_up_cache(no_cache)

    from aadjax.cli import building
    from aadjax.core.diagnosis import warn_about_outcome
    from aadjax.runner.sweep import sweep

    own = building.is_own_problem(problem)
    target = building.build_problem(problem, {"n_obj": n_obj, "n_var": n_var})
    varying = {key: value for key, value in {"name": variation, "eta_m": eta_m}.items() if value is not None}
    settings = {"pop_size": pop_size, "delta": delta, "variation": varying or None}
    method = building.build_algorithm(algorithm, {k: v for k, v in settings.items() if v is not None})
    if out is not None:
        is_file = out.suffix.lower() == ".csv"
        out = prepare_file(out.expanduser() if is_file else as_folder(out, "fronts.csv") / "fronts.csv")
        if own and not is_file:
            evaluations = evaluations or out.with_name("evaluations.csv")
    if evaluations is not None:
        evaluations = prepare_file(evaluations.expanduser())
        if out is not None and out.resolve() == evaluations.resolve():
            raise InputError(f"--out and --evaluations both name {out}. Give each a file of its own.")
    if chosen_seeds is None:
        chosen_seeds = 1 if own or checkpoint else published.SEEDS

    indicators = building.default_indicators([target])
    shared: dict[str, Any] = {"max_evals": max_evals, "workers": workers, "timeout": timeout}
    shared["progress"], recorded = sys.stderr.isatty(), evaluations is not None
    if checkpoint is None:
        made = sweep(
            target,
            method,
            seeds=chosen_seeds,
            indicators=indicators,
            best=best,
            evaluations=recorded or not target.jit,  # only the record knows a Python function's constraints
            **shared,
        )
        runs = [_Run(row["seed"], result, result, row) for row, result in zip(made.rows, made, strict=True)]
        if (unmet := next(filter(_falls_short, (run.result for run in runs)), None)) is not None:
            warn_about_outcome(unmet)
    else:
        for table in filter(None, (out, evaluations)):
            if table.resolve() == checkpoint.expanduser().resolve():
                raise InputError(f"--checkpoint and a table both name {table}. Give each a file of its own.")
        # As in a sweep, a record that is only read must not answer repeated designs.
        shared["record"] = True if target.jit and (recorded or best is not None) else None
        runs = [_resumable(target, method, chosen_seeds, indicators, best, checkpoint=checkpoint, **shared)]
    if runs:
        typer.echo(_summary(runs, method, indicators, time.perf_counter() - started))
        if best is not None:
            typer.echo(f"These are of each run's best {best} among all that it found.")
        elif not own and not isinstance(method, str):
            typer.echo(_beside_paper(runs, method, max_evals), nl=False)
        if out is not None:
            save(out, _by_seed(runs, lambda run: run.kept.front))
        if evaluations is not None:
            save(evaluations, _by_seed(runs, lambda run: run.result.evaluations))
    if checkpoint is None:
        exit_if_failed(made.failures)
    elif runs[0].result.stopped_by != "budget":
        raise typer.Exit(1)


def _falls_short(result: "Result") -> bool:
    """Return whether a run has members, but none that is feasible and within the thresholds."""
    return len(result) > 0 and bool(
        result.violation.min() > 0 or (result.problem.thresholds and result.missed)
    )


def _resumable(
    problem: "Problem",
    method: "Choice",
    seeds: int | list[int],
    indicators: Sequence[str],
    best: int | None,
    **options: Any,
) -> _Run:
    """Make the one run of a checkpoint."""
    from aadjax.analysis.indicators import score
    from aadjax.core.checks import MAX_POPULATION, whole_number
    from aadjax.runner.minimize import minimize

    if (seeds if isinstance(seeds, int) else len(seeds)) != 1:
        raise InputError(
            "A checkpoint holds one run. Give one seed, as in --seeds 7-7 (--seeds 7 means seven runs), or "
            "use aadjax sweep --out, which keeps the runs that have finished."
        )
    best = None if best is None else whole_number("best", best, 1, MAX_POPULATION)
    seed = 0 if isinstance(seeds, int) else seeds[0]
    result = minimize(problem, method, seed=seed, **options)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    kept = result if best is None else result.best(best)
    scores = {name: score(result.problem, kept, name) for name in indicators if len(kept.front)}
    return _Run(seed, result, kept, scores)


def _refuse_studies(problem: str, algorithm: str) -> None:
    if problem.lower().endswith(".toml"):
        raise InputError(f"run takes one problem. For a study file, write: aadjax sweep {problem}")
    if "," in algorithm or ("," in problem and ".py" not in problem):
        raise InputError(
            "run takes one problem and one algorithm. For several, write: "
            f"aadjax sweep --problem {problem} --algorithm {algorithm}"
        )


def _by_seed(runs: list[_Run], part: Callable[[_Run], "Solutions | None"]) -> str:
    """Return a part of every run as one table. Runs may differ in their constraints and by-products."""
    rows: list[dict[str, str]] = []
    names = {"seed": None}
    for run in runs:
        solutions = part(run)
        assert solutions is not None
        header, *members = csv.reader(io.StringIO(solutions.to_csv(), newline=""))
        header = [name + "_" * (name.rstrip("_") == "seed") for name in header]
        names |= dict.fromkeys(header)
        rows += [{"seed": str(run.seed), **dict(zip(header, member, strict=True))} for member in members]
    text = io.StringIO()
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _summary(runs: list[_Run], method: "Choice", indicators: Sequence[str], seconds: float) -> str:
    """Return what was run, and each indicator's spread; without one, the extent of the fronts."""
    import numpy as np

    first = runs[0].result
    problem, algorithm = first.problem, first.algorithm if isinstance(method, str) else method
    assert algorithm is not None
    name = f"auto, which chose {algorithm.summary()}," if isinstance(method, str) else algorithm.name
    lines = [
        f"{name} on {problem.name}: {problem.n_obj} objectives, "
        f"{counted(problem.n_var, 'variable')}, population {algorithm.size(first.f.shape[1])}",
        f"{counted(len(runs), 'run')} of {first.n_evals:,} evaluations in {seconds:.1f} s",
    ]
    for name in indicators:
        lines += _spread(name.upper(), _values(runs, name), len(runs))
    if not indicators:
        fronts = np.concatenate([run.kept.front.f for run in runs])
        lines.append(f"{counted(len(fronts), 'solution')} on the {'front' if len(runs) == 1 else 'fronts'}")
        if len(fronts):
            extents = zip(first.objective_names, fronts.min(axis=0), fronts.max(axis=0), strict=True)
            lines.append(aligned(((name, f"{low:.6g} to {high:.6g}") for name, low, high in extents), "  "))
    return "\n".join(lines)


def _beside_paper(runs: list[_Run], algorithm: "Algorithm", max_evals: int) -> str:
    """Return lines with Table 1's figure and the settings that differ, or nothing if it has no such cell."""
    from aadjax import problems
    from aadjax.core.algorithm import options

    problem, n_obj = runs[0].result.problem, runs[0].result.f.shape[1]
    paper = published.table1().get((str(problem.name), n_obj, algorithm.name))
    values = _values(runs, "igd")
    if paper is None or not len(values) or type(algorithm.variation).__name__ != "Genetic":
        return ""
    settings = options(algorithm) | options(algorithm.variation)
    ours_and_theirs = {
        "--n-var": (problem.n_var, problems.get(str(problem.name), n_obj).n_var),
        "--max-evals": (max_evals, published.TABLE1_EVALS),
        "--pop-size": (algorithm.size(n_obj), published.POPULATIONS[n_obj]),
        "--delta": (settings.get("delta", published.DELTA), published.DELTA),
        "--eta-m": (settings["eta_m"], published.ETA_M),
        "--seeds": (len(runs), published.SEEDS),
        "phi": (settings.get("phi", published.PHI), published.PHI),
    }
    differences = [
        f"{name} {theirs:.10g} (here {ours:.10g})"
        for name, (ours, theirs) in ours_and_theirs.items()
        if ours != theirs
    ]
    return (
        f"The paper's Table 1: mean {paper.mean:#.5g}, deviation {paper.std:#.3g}. "
        f"Our mean is {values.mean() / paper.mean:.3f} times that.\n"
        + (f"The paper has {', '.join(differences)}.\n" if differences else "The settings are the paper's.\n")
    )


def _values(runs: list[_Run], indicator: str) -> "np.ndarray":
    import numpy as np

    values = np.array([run.scores.get(indicator) for run in runs], float)
    return values[~np.isnan(values)]


def _spread(label: str, values: "np.ndarray", n_runs: int) -> list[str]:
    lines = []
    if n_runs == len(values) == 1:
        lines.append(f"{label}: {values[0]:#.5g}")
    elif len(values):
        deviation = f", deviation {values.std(ddof=1):#.3g}" if len(values) > 1 else ""
        lines.append(
            f"{label}: mean {values.mean():#.5g}{deviation}, from {values.min():#.5g} to {values.max():#.5g}"
        )
    if len(values) < n_runs:
        lines.append(f"No {label} for {counted(n_runs - len(values), 'run')}, in which nothing was feasible.")
    return lines

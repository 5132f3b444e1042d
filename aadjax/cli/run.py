"""The `run` command. It is timed from a cold start, so it imports neither pandas, scipy nor matplotlib."""

import csv
import io
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aadjax.cli import values
from aadjax.cli.cache import NoCache, set_up_cache
from aadjax.cli.outcome import as_folder, exit_if_failed, prepare_file
from aadjax.core.errors import InputError
from aadjax.paper import published

if TYPE_CHECKING:
    from aadjax.runner.sweep.runs import Runs


def run(
    problem: Annotated[
        str, typer.Argument(help="A benchmark, such as DTLZ2, or your own: model.py:problem.")
    ],
    algorithm: Annotated[str, typer.Option("--algorithm", "-a", help="See: aadjax list.")] = "AAD",
    n_obj: Annotated[int | None, typer.Option("--n-obj", "-m", help="A benchmark's objectives.")] = None,
    n_var: Annotated[int | None, typer.Option(help="A benchmark's variables.")] = None,
    seeds: Annotated[
        str | None,
        typer.Option(
            help="A count, a list (3,7) or a range (0-9). By default 20, or 1 for your own problem."
        ),
    ] = None,
    max_evals: Annotated[int, typer.Option(help="Evaluations per run.")] = published.TABLE1_EVALS,
    pop_size: Annotated[
        int | None, typer.Option(help="By default the paper's, or another that suits.")
    ] = None,
    delta: Annotated[float | None, typer.Option(help="The penalty of AAD. By default 5.")] = None,
    eta_m: Annotated[
        float | None, typer.Option(help="Mutation index. By default 20; the paper has 30.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="Write the fronts to this .csv, or to fronts.csv in this folder."),
    ] = None,
    no_cache: NoCache = False,
) -> None:
    """Run one algorithm on one problem, with several seeds."""
    started = time.perf_counter()
    _refuse_studies(problem, algorithm)
    chosen_seeds = None if seeds is None else values.seeds(seeds)
    set_up_cache(no_cache)

    from aadjax.cli import building, summary
    from aadjax.runner.sweep import sweep

    own = building.is_own_problem(problem)
    target = building.build_problem(problem, {"n_obj": n_obj, "n_var": n_var})
    variation = None if eta_m is None else {"eta_m": eta_m}
    settings: dict[str, Any] = {"pop_size": pop_size, "delta": delta, "variation": variation}
    method = building.build_algorithm(algorithm, {k: v for k, v in settings.items() if v is not None})
    if out is not None:
        is_file = out.suffix.lower() == ".csv"
        out = prepare_file(out.expanduser() if is_file else as_folder(out, "fronts.csv") / "fronts.csv")
    if chosen_seeds is None:
        chosen_seeds = 1 if own else published.SEEDS

    indicators = building.default_indicators([target])
    runs = sweep(
        target,
        method,
        seeds=chosen_seeds,
        max_evals=max_evals,
        indicators=indicators,
        progress=sys.stderr.isatty(),
    )
    if len(runs):
        typer.echo(summary.of_runs(runs, method, indicators, time.perf_counter() - started))
        if not own:
            typer.echo(summary.beside_paper(runs, method, max_evals), nl=False)
        if out is not None:
            _write_fronts(out, runs)
            typer.echo(f"Wrote {out}")
    exit_if_failed(runs.failures)


def _refuse_studies(problem: str, algorithm: str) -> None:
    if problem.lower().endswith(".toml"):
        raise InputError(f"run takes one problem. For a study file, write: aadjax sweep {problem}")
    if "," in algorithm or ("," in problem and ".py" not in problem):
        raise InputError(
            "run takes one problem and one algorithm. For several, write: "
            f"aadjax sweep --problem {problem} --algorithm {algorithm}"
        )


def _write_fronts(path: Path, runs: "Runs") -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for index, row in enumerate(runs.rows):
            header, *members = csv.reader(io.StringIO(runs[index].front.to_csv(), newline=""))
            if index == 0:
                writer.writerow(["seed", *(name + "_" * (name == "seed") for name in header)])
            writer.writerows([row["seed"], *member] for member in members)

"""The commands for whole studies: `sweep` and `report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from aadjax._text import counted
from aadjax.cli.common import (
    Best,
    By,
    Control,
    NoCache,
    PopSize,
    Timeout,
    Value,
    Workers,
    as_folder,
    exit_if_failed,
    listed,
    only_match,
    prepare_file,
    print_comparison,
    read_seeds,
    read_value,
    save,
    set_up_cache,
)
from aadjax.core.errors import InputError

Several = list[str] | None


def sweep(
    file: Annotated[Path | None, typer.Argument(help="A study in TOML. Flags replace its settings.")] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The store, which also gets results.csv and report.html."),
    ] = None,
    problem: Annotated[
        Several, typer.Option("--problem", "-p", help="As in DTLZ2,WFG4 or model.py:problem.")
    ] = None,
    algorithm: Annotated[
        Several, typer.Option("--algorithm", "-a", help="As in auto,AAD,NSGA3. By default AAD.")
    ] = None,
    n_obj: Annotated[
        Several, typer.Option("--n-obj", "-m", help="The benchmarks' objectives, as in 3,5.")
    ] = None,
    n_var: Annotated[int | None, typer.Option(help="The benchmarks' variables.")] = None,
    seeds: Annotated[str | None, typer.Option(help="A count (20), a list (3,7) or a range (0-9).")] = None,
    max_evals: Annotated[int | None, typer.Option(help="Evaluations per run. By default 40000.")] = None,
    pop_size: PopSize = None,
    delta: Annotated[Several, typer.Option(help="Values of AAD's penalty, as in 1,3,5.")] = None,
    eta_m: Annotated[Several, typer.Option(help="Values of the mutation index, as in 20,30.")] = None,
    grid: Annotated[Several, typer.Option(help="Values of any option, as in mating=rank,random.")] = None,
    indicator: Annotated[Several, typer.Option(help="As in igd,hv. By default igd, or else hv.")] = None,
    curves: Annotated[int | None, typer.Option(help="Points per convergence curve.")] = None,
    batching: Annotated[str | None, typer.Option(help="auto, stack, or vmap as on an accelerator.")] = None,
    coordinator: Annotated[
        str | None, typer.Option(help="For several hosts: host:port of process 0.")
    ] = None,
    n_processes: Annotated[int | None, typer.Option(help="With --coordinator: how many there are.")] = None,
    process_id: Annotated[int | None, typer.Option(help="With --coordinator: which this is, from 0.")] = None,
    cluster: Annotated[
        bool, typer.Option("--cluster", help="Let JAX find the hosts, as under Slurm.")
    ] = False,
    no_cache: NoCache = False,
    best: Best = None,
    workers: Workers = None,
    timeout: Timeout = None,
) -> None:
    """Run problems × algorithms × settings × seeds, and compare them."""
    flags = {
        "problems": listed(problem) or None,
        "algorithms": listed(algorithm) or None,
        "n_obj": _numbers(n_obj) or None,
        "n_var": n_var,
        "seeds": None if seeds is None else read_seeds(seeds),
        "max_evals": max_evals,
        "pop_size": pop_size,
        "indicators": listed(indicator) or None,
        "curves": curves,
        "batching": batching,
        "best": best,
        "workers": workers,
        "timeout": timeout,
    }
    axes = _axes(grid or []) | {
        k: _numbers(v) for k, v in {"delta": delta, "variation.eta_m": eta_m}.items() if v
    }
    hosts = coordinator, n_processes, process_id
    if hosts.count(None) not in (0, 3):
        raise InputError("Give --coordinator, --n-processes and --process-id together, or --cluster alone.")
    file = file and only_match(file)
    out = out and as_folder(out, "results.csv and report.html")
    set_up_cache(no_cache)

    import jax

    from aadjax._csv import write_csv
    from aadjax.analysis.comparison import compare
    from aadjax.analysis.labels import scored_columns
    from aadjax.cli.study_file import read_study, sweep_arguments
    from aadjax.runner.hosts import join
    from aadjax.runner.sweep import sweep as run_sweep

    study = {} if file is None else read_study(file)
    study |= {key: value for key, value in flags.items() if value is not None}
    study["grid"] = study.get("grid", {}) | axes
    if cluster or coordinator is not None:
        join(*hosts)  # Before the problems are built, which starts JAX.
    arguments = sweep_arguments(study, Path() if file is None or problem else file.parent)
    runs = run_sweep(**arguments, store=out, progress=sys.stderr.isatty())
    scored = f" Each is scored by its best {study['best']} of all it found." if "best" in study else ""
    typer.echo(f"{counted(len(runs), 'run')} finished.{scored}")
    if jax.process_index() == 0:
        for name in scored_columns(runs.table):
            print_comparison(compare(runs.table, name), end="\n")
        if out is not None:
            rows = runs.table.itertuples(index=False, name=None)
            save(out / "results.csv", write_csv(None, runs.table.columns, rows))
            typer.echo(f"Wrote {runs.report(out / 'report.html')}")
    exit_if_failed(runs.failures)


def report(
    folder: Annotated[Path, typer.Argument(help="A store: the --out of a sweep.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The page to write. By default report.html in the store."),
    ] = None,
    control: Control = None,
    title: Annotated[str, typer.Option(help="The heading of the page.")] = "Study report",
    by: By = None,
) -> None:
    """Write everything in a store as one HTML page."""
    from aadjax.runner.sweep.runs import load

    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out} must end in .html.")
    folder = only_match(folder)
    runs = load(folder)
    path = prepare_file(out or folder.expanduser() / "report.html")
    keys = None if by is None else listed(by)
    typer.echo(f"Wrote {runs.report(path, title=title, control=control, by=keys)}")


def _numbers(texts: str | Several) -> list[Value]:
    return [read_value(text) for text in listed(texts)]


def _axes(texts: list[str]) -> dict[str, list[Value]]:
    axes: dict[str, list[Value]] = {}
    for text in texts:
        key, _, values = text.partition("=")
        if not key.strip() or not listed(values):
            raise InputError(
                f"--grid takes an option and its values, as in mating=rank,random; got {text!r}."
            )
        axes.setdefault(key.strip(), []).extend(_numbers(values))
    return axes

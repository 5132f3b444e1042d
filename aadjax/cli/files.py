"""The commands that work on files of results, ours or other tools': compare, score, plot and explore."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from aadjax._text import aligned, folded, one_line
from aadjax.cli.common import By, Control, listed, matching, only_match, print_comparison, save
from aadjax.core.errors import InputError, warn

if TYPE_CHECKING:
    from aadjax.analysis.reading import SavedFront
    from aadjax.core.problem import Problem

_MOST_SERIES = 9


TableFormat = Literal["text", "markdown", "latex", "csv", "html"]

_SUFFIXES: dict[str, TableFormat] = {
    ".txt": "text",
    ".md": "markdown",
    ".tex": "latex",
    ".csv": "csv",
    ".html": "html",
}

Objectives = Annotated[
    str | None,
    typer.Option(
        "--columns",
        help="The objectives, by name or position: cost,mass or 4-6. By default f1, f2, ... or every column.",
    ),
]
ObjectiveCount = Annotated[
    int | None, typer.Option("--n-obj", "-m", min=2, help="Number of objectives. By default the file's.")
]


def compare(
    file: Annotated[Path, typer.Argument(help="A row per run: problem, n_obj, algorithm, seed, indicators.")],
    indicator: Annotated[
        str | None, typer.Option(help="The column to compare. By default the first of igd, igd+, gd and hv.")
    ] = None,
    control: Control = None,
    summary: Annotated[
        Literal["mean", "median"],
        typer.Option(case_sensitive=False, help="Mean (deviation) or median (IQR)."),
    ] = "mean",
    holm: Annotated[bool, typer.Option("--holm", help="Correct the p-values by Holm's method.")] = False,
    alpha: Annotated[float, typer.Option(help="The level of the rank-sum tests.")] = 0.05,
    higher_is_better: Annotated[
        bool | None,
        typer.Option("--higher-is-better/--lower-is-better", help="Needed for an indicator of your own."),
    ] = None,
    by: By = None,
    columns: Annotated[
        str | None, typer.Option(help="A name for each column, in place of a header: algorithm,seed,igd.")
    ] = None,
    form: Annotated[
        TableFormat | None,
        typer.Option("--format", case_sensitive=False, help="By default text, or what --out's suffix says."),
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="Write the table to this file.")] = None,
) -> None:
    """Compare algorithms from a table of runs, with tests of significance."""
    from aadjax.analysis import comparison
    from aadjax.analysis.indicators import NAMES
    from aadjax.analysis.labels import scored_columns
    from aadjax.analysis.reading import read_results
    from aadjax.analysis.reading.sheet import column_keys

    file = only_match(file)
    if out is not None:
        _refuse_overwriting(out, [file])
        if form is None and out.suffix.lower() not in _SUFFIXES:
            raise InputError(f"--out {out} must end in one of {', '.join(_SUFFIXES)}, or come with --format.")
        form = form or _SUFFIXES[out.suffix.lower()]
    table = read_results(file, columns=listed(columns) or None, indicator=indicator or "igd")
    if indicator is None:
        indicator = next(iter(scored_columns(table)), None)
    if indicator is None:
        raise InputError(
            f"{file} has no values of {', '.join(NAMES)}. Name one of its columns with --indicator: "
            f"{', '.join(table.columns)}."
        )
    result = comparison.compare(
        table,
        indicator,
        control,
        summary=summary,
        correction="holm" if holm else None,
        alpha=alpha,
        higher_is_better=higher_is_better,
        by=None if by is None else column_keys(listed(by), file),
    )
    plain = form in (None, "text")
    text = f"{result}\n" if plain else getattr(result, f"to_{form}")()
    if out is not None:
        save(out, text)
    elif plain:
        print_comparison(result)
    else:
        typer.echo(text, nl=False)


def score(
    file: Annotated[Path, typer.Argument(help="A row per solution. Each run in it is scored.")],
    problem: Annotated[str, typer.Option(help="The built-in problem whose reference front to use.")],
    n_obj: ObjectiveCount = None,
    indicator: Annotated[str, typer.Option(help="One indicator or several.")] = "igd,igd+,gd,hv",
    columns: Objectives = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="Also write every digit as CSV.")] = None,
    by: By = None,
) -> None:
    """Score a front against a problem's reference front, with PlatEMO's conventions."""
    import numpy as np

    from aadjax._csv import write_csv
    from aadjax.analysis import indicators
    from aadjax.analysis.labels import indicator_label
    from aadjax.analysis.reading.fronts import fronts_and_columns

    file = only_match(file)
    _refuse_overwriting(out, [file])
    settings = None if by is None else listed(by)
    fronts, taken = fronts_and_columns(file, columns=listed(columns) or None, n_obj=n_obj, by=settings)
    if not len(fronts[0].f):
        raise InputError(f"{file} has no rows to score.")
    # Beside the warnings, so that what a script reads from the output is the table alone.
    typer.echo(f"Objectives: {one_line(taken)}", err=True)
    target = _problem(problem, fronts)
    names = list(dict.fromkeys(indicators.check(target, name) for name in listed(indicator) or [indicator]))
    invalid = sum(np.sum(~np.isfinite(front.f).all(axis=1) | np.isnan(front.violation)) for front in fronts)
    if invalid:
        warn(f"{file}: {invalid} of its rows hold a gap, NaN or infinity and do not count.")
    values = [
        [indicators.score(target, front.f, name, violation=front.violation) for name in names]
        for front in fronts
    ]
    keys = [key for key in fronts[0].run if key != "problem"]
    runs = [[front.run[key] for key in keys] for front in fronts]
    shown = [[*keys, *map(indicator_label, names)]]
    shown += [[*run, *(f"{value:.6g}" for value in row)] for run, row in zip(runs, values, strict=True)]
    typer.echo(f"{target.name}, M = {target.n_obj}\n{aligned(shown)}")
    if np.isnan(values).any():
        typer.echo("nan: no solution is feasible.")
    if out is not None:
        rows = ([target.name, target.n_obj, *run, *row] for run, row in zip(runs, values, strict=True))
        save(out, write_csv(None, ["problem", "n_obj", *keys, *names], rows))


def plot(
    files: Annotated[list[Path], typer.Argument(help="Fronts to draw together, with a row per solution.")],
    problem: Annotated[str | None, typer.Option(help="Draw this built-in problem's front behind.")] = None,
    kind: Annotated[
        Literal["front", "parallel", "matrix"],
        typer.Option(case_sensitive=False, help="A front of over 3 objectives is drawn as parallel."),
    ] = "front",
    n_obj: ObjectiveCount = None,
    columns: Objectives = None,
    title: Annotated[str | None, typer.Option(help="A title above the plot.")] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="A .png, .pdf or .svg. By default a .png beside the first file."),
    ] = None,
    by: By = None,
) -> None:
    """Draw the feasible solutions of one front or several."""
    import io

    import numpy as np

    from aadjax.analysis import plots
    from aadjax.analysis.reading import read_fronts

    if out is not None and out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--out {out} must end in .png, .pdf or .svg.")
    files = [file for pattern in files for file in matching(pattern)]
    settings = None if by is None else listed(by)
    read = {
        file: read_fronts(file, columns=listed(columns) or None, n_obj=n_obj, by=settings) for file in files
    }
    out = out or files[0].with_suffix(".png")
    _refuse_overwriting(out, files)
    fronts = [front for own in read.values() for front in own]
    names = fronts[0].objective_names
    stems_differ = len({file.stem for file in read}) == len(read)
    series: dict[str, list[np.ndarray]] = {}
    for file, own in read.items():
        if own[0].f.shape[1] != fronts[0].f.shape[1]:
            raise InputError(
                f"{file} has {own[0].f.shape[1]} objectives and {files[0]} has {fronts[0].f.shape[1]}. "
                "Plot them separately, or pick the objectives with --columns."
            )
        for front in own:
            label = [file.stem if stems_differ else str(file)] if len(read) > 1 else []
            label += [front.run[key] for key in ("problem", "algorithm") if key in front.run]
            # Too many runs for a legend are drawn as one series, but settings never are.
            label += [
                f"{key} {value}"
                for key, value in front.run.items()
                if key not in ("problem", "algorithm") and len(own) > 1
                if len(fronts) <= _MOST_SERIES or key not in ("seed", "set")
            ]
            f = front.f[front.violation == 0][:, _order(file, front.objective_names, names)]
            series.setdefault(", ".join(label), []).append(f)
    points = {label: np.concatenate(parts) for label, parts in series.items()}
    if not any(map(len, points.values())):
        cause = "no solution is feasible" if any(len(front.f) for front in fronts) else "there are no rows"
        raise InputError(f"{', '.join(map(str, files))}: {cause}, so there is nothing to draw.")
    reference = None if problem is None else _problem(problem, fronts).reference_front()
    draw = {"front": plots.front, "parallel": plots.parallel, "matrix": plots.scatter_matrix}[kind]
    figure = draw(points.get("", points), reference, names=names, title=title)  # type: ignore[operator]
    image = io.BytesIO()
    figure.savefig(image, format=out.suffix[1:].lower(), dpi=200)
    save(out, image.getvalue())


def explore(
    file: Annotated[Path, typer.Argument(help="A row per solution, with any other columns.")],
    n_obj: ObjectiveCount = None,
    columns: Objectives = None,
    maximize: Annotated[
        str | None, typer.Option(help="The objectives in which higher is better; '' for none.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="By default the file's name.")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="The page. By default a .html beside the file.")
    ] = None,
    by: By = None,
) -> None:
    """Write a web page on which to narrow designs down and save a selection."""
    from aadjax.analysis.explore import designs_in_file, page_of, require_bokeh

    require_bokeh()
    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out} must end in .html.")
    file = only_match(file)
    designs, taken = designs_in_file(
        file,
        columns=listed(columns) or None,
        n_obj=n_obj,
        by=None if by is None else listed(by),
        maximize=None if maximize is None else listed(maximize),
    )
    out = out or file.with_suffix(".html")
    _refuse_overwriting(out, [file])
    higher = ", ".join(column.name for column in designs.objectives if column.sign < 0)
    hint = "; name any with --maximize" if maximize is None else ""
    typer.echo(f"Objectives: {one_line(taken)}\nMaximised: {one_line(higher) or 'none'}{hint}", err=True)
    save(out, page_of(designs, title))


def _order(file: Path, own: list[str], names: list[str]) -> list[int]:
    """Return the positions of a file's objectives in the order of the first file's."""
    if own != names:
        own, names = list(map(str.casefold, own)), list(map(str.casefold, names))
    if sorted(own) == sorted(names) and len(set(own)) == len(own):
        return list(map(own.index, names))
    if any(name in names and name != other for name, other in zip(own, names, strict=True)):
        raise InputError(f"{file} has the objectives {own}, unlike {names}. Pick them with --columns.")
    return list(range(len(own)))


def _problem(name: str, fronts: "list[SavedFront]") -> "Problem":
    from aadjax import problems

    problem = problems.get(name, n_obj=fronts[0].f.shape[1])
    for front in fronts:
        if folded(front.run.get("problem", name)) != folded(name):
            raise InputError(
                f"--problem is {name}, but some rows are of {front.run['problem']!r}. Remove those."
            )
    return problem


def _refuse_overwriting(out: Path | None, inputs: list[Path]) -> None:
    if out and out.exists() and any(file.exists() and out.samefile(file) for file in inputs):
        raise InputError(f"--out {out} is the file being read. Choose another name.")

"""The list of commands, and the two that only tell: `list` and `--version`."""

from typing import Annotated

import typer

from aadjax import __version__
from aadjax._text import aligned
from aadjax.cli import files, info, paper, run, study
from aadjax.core.errors import unknown_name


def list_names(
    kind: Annotated[str | None, typer.Argument(help="Only problems, algorithms or indicators.")] = None,
) -> None:
    """List the problems, algorithms and indicators."""
    from aadjax import problems
    from aadjax.algorithms import ALGORITHMS
    from aadjax.analysis.indicators import HIGHER_IS_BETTER

    better = {True: "Higher is better", False: "Lower is better"}
    lists = {
        "problems": [(name, problems.describe(name)) for name in problems.names()],
        "algorithms": [(name, (one.__doc__ or "").split("\n")[0]) for name, one in ALGORITHMS.items()],
        "indicators": [(name, better[high]) for name, high in HIGHER_IS_BETTER.items()],
    }
    if kind is not None and kind.casefold() not in lists:
        raise unknown_name("list", kind, lists)
    headings = [kind.casefold()] if kind else lists
    typer.echo("\n\n".join(f"{name.title()}\n{aligned(lists[name], '  ')}" for name in headings))


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(run.run)
app.command("list")(list_names)
for _command in (
    study.sweep,
    study.report,
    files.compare,
    files.score,
    files.plot,
    files.explore,
    paper.paper,
    info.info,
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"aadjax {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Many-objective optimisation in JAX. Try: aadjax run DTLZ2 --n-obj 5"""

"""The list of commands, and the two that only tell: `list` and `--version`."""

import inspect
from typing import Annotated

import typer

from aadjax import __version__
from aadjax._text import aligned
from aadjax.cli import files, paper, run, study
from aadjax.core.errors import unknown_name


def list_names(
    kind: Annotated[str | None, typer.Argument(help="Only problems, algorithms or indicators.")] = None,
) -> None:
    """List the problems, algorithms and indicators."""
    lists = {"problems": _problems, "algorithms": _algorithms, "indicators": _indicators}
    if kind is not None and kind.casefold() not in lists:
        raise unknown_name("list", kind, lists)
    headings = [kind.casefold()] if kind else lists
    typer.echo("\n\n".join(f"{name.title()}\n{aligned(lists[name]().items(), '  ')}" for name in headings))


def _problems() -> dict[str, str]:
    from aadjax import problems

    return {name: problems.describe(name) for name in problems.names()}


def _algorithms() -> dict[str, str]:
    from aadjax.algorithms import ALGORITHMS

    return {name: (inspect.getdoc(kind) or "").partition("\n")[0] for name, kind in ALGORITHMS.items()}


def _indicators() -> dict[str, str]:
    from aadjax.analysis.indicators import HIGHER_IS_BETTER

    return {name: f"{'Higher' if high else 'Lower'} is better" for name, high in HIGHER_IS_BETTER.items()}


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(run.run)
app.command("list")(list_names)
for _command in (study.sweep, study.report, files.compare, files.score, files.plot, paper.paper):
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

"""The list of commands."""

from typing import Annotated

import typer

from aadjax import __version__
from aadjax.cli import files, listing, paper, run, study

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(run.run)
app.command("list")(listing.list_names)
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

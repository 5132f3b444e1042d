"""The `list` command."""

import inspect
from typing import Annotated

import typer

from aadjax.core.errors import unknown_name


def list_names(
    kind: Annotated[str | None, typer.Argument(help="Only problems, algorithms or indicators.")] = None,
) -> None:
    """List the problems, algorithms and indicators."""
    lists = {"problems": _problems, "algorithms": _algorithms, "indicators": _indicators}
    if kind is not None and kind.casefold() not in lists:
        raise unknown_name("list", kind, lists)
    blocks = []
    for heading in [kind.casefold()] if kind else lists:
        lines = lists[heading]()
        width = max(map(len, lines))
        blocks.append(
            "\n".join([heading.title(), *(f"  {name:{width}}  {text}" for name, text in lines.items())])
        )
    typer.echo("\n\n".join(blocks))


def _problems() -> dict[str, str]:
    from aadjax import problems

    return {name: problems.describe(name) for name in problems.names()}


def _algorithms() -> dict[str, str]:
    from aadjax.algorithms import ALGORITHMS

    return {name: (inspect.getdoc(kind) or "").partition("\n")[0] for name, kind in ALGORITHMS.items()}


def _indicators() -> dict[str, str]:
    from aadjax.analysis.indicators import HIGHER_IS_BETTER

    return {name: f"{'Higher' if high else 'Lower'} is better" for name, high in HIGHER_IS_BETTER.items()}

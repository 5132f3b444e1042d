"""What the commands that run things do before and afterwards."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

from aadjax.core.errors import InputError

_MOST_FAILURES_SHOWN = 10
_FILE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".json",
    ".mat",
    ".npz",
    ".html",
    ".md",
    ".tex",
    ".png",
    ".pdf",
)


def prepare_file(path: Path) -> Path:
    """Make a file's folder and check that the file can be written, so that no work is done in vain."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path.parent}: {error.strerror}. Choose another.") from None
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: it is a folder, or is protected. Choose another name.")
    return path


def as_folder(out: Path, holding: str) -> Path:
    """Return the folder that --out names, refusing a name that was surely meant for a file."""
    out = out.expanduser()
    if out.suffix.lower() in _FILE_SUFFIXES and not out.is_dir():
        raise InputError(f"--out {out} looks like a file. Name a folder, which will hold {holding}.")
    return out


def exit_if_failed(failures: Sequence[Any]) -> None:
    """Name the cells that failed and end with status 1, if there are any."""
    for failure in failures[:_MOST_FAILURES_SHOWN]:
        where = f"{failure.problem}" + (f", M = {failure.n_obj}" if failure.n_obj else "")
        typer.echo(f"Failed: {failure.algorithm} on {where}: {failure.error}", err=True)
    if len(failures) > _MOST_FAILURES_SHOWN:
        typer.echo(
            f"{len(failures) - _MOST_FAILURES_SHOWN} more cells failed; the report lists them.", err=True
        )
    if failures:
        raise typer.Exit(1)

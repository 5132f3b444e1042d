"""What the commands share: flags, the cache of compiled programs, output paths and the exit status."""

import errno
import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aadjax._files import check_writable, write_file
from aadjax.core.compilation_cache import drop_damaged_entries, usual_folder
from aadjax.core.errors import InputError

if TYPE_CHECKING:
    from aadjax.analysis.comparison import Comparison
    from aadjax.runner.cells import Failure

_WORDS = {"true": True, "false": False, "none": None}
_MAX_RANGE = 1_000_000
Value = int | float | str | None
Control = Annotated[
    str | None, typer.Option(help="What the others are tested against. By default AAD, or else the first.")
]
By = Annotated[
    str | None,
    typer.Option(help="Columns that hold settings, as in delta,pop_size; '' for none. By default found."),
]
PopSize = Annotated[int | None, typer.Option(help="By default the paper's, or another that suits.")]
Best = Annotated[
    int | None, typer.Option(help="Keep and score this many trade-offs from all that a run found.")
]
Workers = Annotated[int | None, typer.Option(help="Processes that evaluate a problem with jit=False.")]
Timeout = Annotated[float | None, typer.Option(help="Seconds after which such an evaluation is invalid.")]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither read nor keep compiled programs on disk.")]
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


def listed(texts: str | list[str] | None) -> list[str]:
    """Return the parts of a flag that may be repeated, or given with commas."""
    text = texts if isinstance(texts, str) else ",".join(texts or [])
    return [part.strip() for part in text.split(",") if part.strip()]


def read_value(text: str) -> Value:
    """Return a number, a flag or None where the text spells one, and otherwise the text."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return _WORDS.get(text.casefold(), text)


def read_seeds(text: str) -> int | list[int]:
    """Return the count in "20", or the seeds in "3,7", "7," or "100-119"."""
    if re.fullmatch(r"\d{1,12}", text.strip()):
        return int(text)
    ranges = [re.fullmatch(r"(\d{1,12})(?:-(\d{1,12}))?", part) for part in listed(text)]
    spans = [range(int(match[1]), int(match[2] or match[1]) + 1) for match in ranges if match]
    if not ranges or len(spans) < len(ranges) or not all(spans) or sum(map(len, spans)) > _MAX_RANGE:
        raise InputError(
            f"--seeds must be a count (20), a list (3,7) or a range (100-119) of at most {_MAX_RANGE} seeds; "
            f"got {text!r}."
        )
    return [seed for span in spans for seed in span]


def set_up_cache(no_cache: bool) -> None:
    """Choose the cache through JAX's environment variables, so before JAX is imported. The user's own win."""
    if no_cache:
        os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
    elif (folder := usual_folder()) is not None:
        os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
        drop_damaged_entries(Path(folder))


def matching(path: Path) -> list[Path]:
    """Return the files that a name with * or ? stands for. Shells on Windows leave that to the program."""
    if not re.search(r"[*?]", str(path)) or os.path.exists(path):
        return [path]
    found = sorted(glob.glob(os.path.expanduser(path).replace("[", "[[]")))
    if not found:
        raise InputError(f"No file matches {path}. Check the folder and the pattern.")
    return list(map(Path, found))


def only_match(path: Path) -> Path:
    """Return the one file that a name stands for."""
    first, *rest = matching(path)
    if rest:
        raise InputError(f"{path} matches {first} and {len(rest)} more, but the command takes one. Name it.")
    return first


def prepare_file(path: Path) -> Path:
    """Check that a file can be written, so that no work is done in vain."""
    with _naming(path):
        check_writable(path)
    return path


def save(path: Path, content: bytes | str) -> None:
    """Write a file, and say so."""
    with _naming(path):
        write_file(path, content)
    typer.echo(f"Wrote {path}")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = (
            "Make room, or write elsewhere; an earlier file is unchanged" if full else "Choose another name"
        )
        raise InputError(f"Cannot write {path}: {error.strerror}. {remedy}.") from None


def print_comparison(comparison: "Comparison", end: str = "") -> None:
    """Print a table fitted to the terminal, or into a pipe as plain text with `end` after it."""
    from rich.console import Console

    if (console := Console()).is_terminal:
        console.print(comparison)
    else:
        typer.echo(f"{comparison}{end}")


def as_folder(out: Path, holding: str) -> Path:
    """Return the folder that --out names, refusing a name that was surely meant for a file."""
    out = out.expanduser()
    if out.suffix.lower() in _FILE_SUFFIXES and not out.is_dir():
        raise InputError(f"--out {out} looks like a file. Name a folder, which will hold {holding}.")
    return out


def exit_if_failed(failures: Sequence["Failure"]) -> None:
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

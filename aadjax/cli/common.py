"""What the commands share: flags, the cache of compiled programs, output paths and the exit status."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from aadjax.core.errors import InputError

_WORDS = {"true": True, "false": False, "none": None}
_MAX_RANGE = 1_000_000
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


def listed(texts: list[str] | None) -> list[str]:
    """Return the parts of a flag that may be repeated, or given with commas."""
    return [part.strip() for text in texts or [] for part in text.split(",") if part.strip()]


def read_value(text: str) -> Any:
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
    ranges = [re.fullmatch(r"(\d{1,12})(?:-(\d{1,12}))?", part) for part in listed([text])]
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
        return
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = _user_cache() / "aadjax"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # It holds code that will be run.
        except (OSError, RuntimeError):  # No home to write in: compile every time.
            return
        if not os.access(folder, os.W_OK):
            return
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def _user_cache() -> Path:
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.path.isabs(folder := os.environ.get(variable, "")):
            return Path(folder)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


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

"""Keep compiled programs between commands, in JAX's persistent cache."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither read nor keep compiled programs on disk.")]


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

"""Keeping compiled programs on disk. The command uses this before it imports JAX."""

import os
import sys
import time
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from aadjax.core.errors import InputError, warn

_STAMP = ".aadjax-checked"
_ENTRY = f"*-{'[0-9a-f]' * 64}-cache"  # JAX's names. The folder may hold other files.
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_LARGEST_CHECKED = 2**25  # A folder that the user names may hold other programs, far larger than ours.
_CLOCK_SLACK_SECONDS = 2.0


def use_compilation_cache(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """Keep compiled programs on disk, so that a later process need not compile them. Return the folder.

    This turns on JAX's persistent cache for the whole process, your other programs included.

    Parameters
    ----------
    folder
        One that only you can write to, since it holds code. The default is the command's: the one that
        `JAX_COMPILATION_CACHE_DIR` names, or else `aadjax` in your cache folder. If that cannot be written,
        there is a warning and no cache.
    """
    import jax
    from jax.experimental.compilation_cache import compilation_cache

    if folder is None:
        if (folder := usual_folder()) is None:
            warn("Your cache folder cannot be written, so nothing is cached. Name another: folder=...")
            return None
    elif not isinstance(folder, str | os.PathLike) or folder == "":
        raise InputError(f"folder must be a path, or None for the usual one; got {folder!r}.")
    elif not _made(folder := Path(folder).expanduser().absolute()):
        raise InputError(f"Cannot keep compiled programs in {folder}. Name a folder that you can write to.")
    drop_damaged_entries(Path(folder))
    jax.config.update("jax_compilation_cache_dir", os.fspath(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    compilation_cache.reset_cache()  # JAX keeps to the folder that it first used.
    return Path(folder)


def usual_folder() -> str | None:
    """Return the folder that the environment names, or else ours. None if there is nowhere to write."""
    if named := os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        return named
    try:
        folder = _user_cache() / "aadjax"
    except RuntimeError:  # No home.
        return None
    return str(folder) if _made(folder) else None


def drop_damaged_entries(folder: Path) -> None:
    """Delete entries that were cut short. JAX writes them in place, and never replaces one that exists."""
    with suppress(OSError):
        began, stamp = time.time() - _CLOCK_SLACK_SECONDS, folder / _STAMP
        checked, entries = stamp.stat().st_mtime if stamp.exists() else 0, list(folder.glob(_ENTRY))
        for entry in entries:
            with suppress(OSError):  # Another process may be deleting it too.
                about = entry.stat()
                changed = max(about.st_mtime, about.st_ctime) >= checked
                if changed and about.st_size <= _LARGEST_CHECKED and not _is_whole(entry.read_bytes()):
                    entry.unlink()
        if entries:
            stamp.touch()
            os.utime(stamp, (began, began))


def _is_whole(entry: bytes) -> bool:
    """JAX compresses with Zstandard where it is installed, and otherwise with zlib."""
    readers = ("compression.zstd", "zstandard") if entry.startswith(_ZSTANDARD) else ("zlib",)
    for name in readers:
        try:
            reader = import_module(name)
        except ImportError:
            continue
        with suppress(getattr(reader, "ZstdError", zlib.error)):
            return bool(reader.decompress(entry))
    return False


def _made(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # It holds code that will be run.
    except (OSError, ValueError):
        return False
    return os.access(folder, os.W_OK)


def _user_cache() -> Path:
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.path.isabs(folder := os.environ.get(variable, "")):
            return Path(folder)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")

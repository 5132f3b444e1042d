"""The one way a file is written: whole or not at all. Also the NumPy archives that we keep arrays in."""

import errno
import io
import os
import secrets
import shutil
import time
import zipfile
import zlib
from collections.abc import Container, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np

DAMAGE = (ValueError, KeyError, EOFError, RuntimeError, MemoryError, zipfile.BadZipFile, zlib.error)
"""What reading a damaged archive can raise."""

# On Windows a rename is refused while a virus scanner or an indexer has either file open.
_SECONDS_BETWEEN_RENAMES = (0.01, 0.03, 0.1, 0.3, 1.0)


def write_file(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Write bytes, or text in UTF-8, so that a reader or a crash finds the old file or all of the new.

    Missing folders are made, a link is followed, and an old file passes on its permissions.
    """
    data = content.encode() if isinstance(content, str) else content
    if _is_stream(Path(path)):
        Path(path).write_bytes(data)
        return
    target = _target(path)
    partial = _partial_path(target)
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, partial)
        _rename(partial, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def written(text: str, path: str | os.PathLike[str] | None) -> str:
    """Return `text`, and write it to `path` unless that is None."""
    if path is not None:
        write_file(path, text)
    return text


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise the `OSError` that `write_file` would, before any work is done. Missing folders are made."""
    if not _is_stream(Path(path)):
        trial = _partial_path(_target(path))
        trial.touch()
        trial.unlink()


def to_npz(arrays: Mapping[str, "np.ndarray"], *, compress: bool = True) -> bytes:
    """Return arrays as the bytes of an npz file, with nothing pickled."""
    import numpy as np

    # Not `np.savez`: before NumPy 2.2 it has no way to refuse pickling.
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, np.asarray(array), allow_pickle=False)
    return buffer.getvalue()


def from_npz(source: Path | bytes, skip: Container[str] = ()) -> dict[str, "np.ndarray"]:
    """Return the arrays of an npz file. Each is checked against its checksum, and none is unpickled."""
    import numpy as np

    with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
        return {
            name: np.lib.format.read_array(io.BytesIO(archive.read(entry)), allow_pickle=False)
            for entry in archive.namelist()
            if (name := entry.removesuffix(".npy")) not in skip
        }


def _is_stream(path: Path) -> bool:
    """A terminal or a pipe is written to, never replaced."""
    return path.is_char_device() or path.is_fifo()


def _target(path: str | os.PathLike[str]) -> Path:
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(path))
    # Renaming would get round the protection of a read-only file.
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    return target


def _partial_path(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(8)}.partial")


def _rename(partial: Path, target: Path) -> None:
    for seconds in _SECONDS_BETWEEN_RENAMES:
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(seconds)
    partial.replace(target)

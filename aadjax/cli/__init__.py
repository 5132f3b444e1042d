"""The `aadjax` command. Commands import the library when they run, so that help needs no JAX."""

import gc
import io
import os
import signal
import sys
import threading
import warnings
from contextlib import suppress
from typing import Any

from aadjax.core.errors import AadjaxWarning, FailedRunsWarning, InputError

_INTERRUPTED = 130
_GRACE_SECONDS = 1.0


def main() -> None:
    """Be the command's process. The status is 1 if runs failed, 2 for bad input and 130 after Ctrl-C."""
    # Importing and tracing make many lasting objects, and searching them for cycles is time lost.
    gc.set_threshold(400_000)  # More than a whole `aadjax run` makes.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A pipe on Windows has no θ.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        status = execute(sys.argv[1:])
    except KeyboardInterrupt:
        status = _INTERRUPTED
    if status == _INTERRUPTED:
        _stop_now()
    status = _flushed(status)
    gc.freeze()  # Spares the interpreter its last collections.
    sys.exit(status)


def execute(arguments: list[str]) -> int | str | None:
    """Run a command and return its exit status. A user's mistake gets a message, not a traceback."""
    try:
        with warnings.catch_warnings():
            _show_warnings_plainly()
            from aadjax.cli.app import app

            app(arguments, prog_name="aadjax")
    except InputError as error:
        return _fail(str(error))
    except OSError as error:
        where = "" if error.filename is None else f"{error.filename}: "
        return _fail(f"{where}{error.strerror or error}.")
    except SystemExit as request:
        return request.code
    return 0


def _flushed(status: int | str | None) -> int | str | None:
    """Write what is left of the output, which Python would otherwise fail to do on its way out."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError as error:
            status = status or _fail(f"Cannot write the output: {error.strerror}.")
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status


def _show_warnings_plainly() -> None:
    # The commands list failed runs themselves.
    warnings.simplefilter("ignore", FailedRunsWarning)
    show = warnings.showwarning

    def show_ours(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, AadjaxWarning):
            print(f"Warning: {message}", file=sys.stderr)
        else:
            show(message, category, *where, **more)

    warnings.showwarning = show_ours  # type: ignore[assignment]


def _fail(message: str) -> int:
    with suppress(OSError):  # The messages may go to the full disk too.
        print(f"Error: {message}", file=sys.stderr)
    return 2


def _interrupt(*_: object) -> None:
    """Give finished runs a moment to reach the store, but wait for no compilation or slow objective."""
    threading.Timer(_GRACE_SECONDS, _stop_now).start()
    raise KeyboardInterrupt


def _stop_now() -> None:
    try:
        sys.stdout.flush()
        cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""  # A progress bar hides it.
        print(f"{cursor}Interrupted.", file=sys.stderr, flush=True)
    finally:
        os._exit(_INTERRUPTED)

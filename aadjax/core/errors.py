"""The error and the warning that aadjax addresses to its user."""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


class AadjaxWarning(UserWarning):
    """The work went on, but its result needs a second look."""


class FailedRunsWarning(AadjaxWarning):
    """Some runs of a sweep raised an error. The commands list them in their own way."""


def warn(message: str, kind: type[AadjaxWarning] = AadjaxWarning) -> None:
    """Warn, naming the user's line however deep in the package this is called."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("aadjax."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """Return the error for a name that is not among `known`, suggesting the nearest."""
    by_folded = {str(option).casefold(): str(option) for option in known}
    folded = str(name).casefold()
    nested = [option for option in by_folded if option.endswith(f".{folded}")]  # eta_m for variation.eta_m
    nearest = nested or difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.5)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {', '.join(by_folded.values()) or 'none'}.")


@contextmanager
def writing(path: object, remedy: str = "Give another path") -> Iterator[None]:
    """Report a failure to write to `path` in the block as an `InputError`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}. {remedy}.") from error

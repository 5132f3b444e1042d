"""The error and the warning that aadjax addresses to its user."""

import difflib
from collections.abc import Iterable

__all__ = ["AadjaxWarning", "InputError", "unknown_name"]


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


class AadjaxWarning(UserWarning):
    """The work went on, but its result needs a second look."""


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """Return the error for a name that is not among `known`, suggesting the nearest."""
    by_folded = {str(option).casefold(): str(option) for option in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {', '.join(by_folded.values()) or 'none'}.")

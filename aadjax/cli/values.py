"""Read the values of flags that take several."""

import re
from typing import Any

from aadjax.core.errors import InputError

_WORDS = {"true": True, "false": False, "none": None}
_MAX_RANGE = 1_000_000


def listed(texts: list[str] | None) -> list[str]:
    """Return the parts of a flag that may be repeated, or given with commas."""
    return [part.strip() for text in texts or [] for part in text.split(",") if part.strip()]


def value(text: str) -> Any:
    """Return a number, a flag or None where the text spells one, and otherwise the text."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return _WORDS.get(text.casefold(), text)


def seeds(text: str) -> int | list[int]:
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

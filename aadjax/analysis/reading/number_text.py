"""Read numbers as programs, spreadsheets and people write them."""

import math
import re
from collections.abc import Iterable

_MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "missing", "-", "—"})
_INFINITE = re.compile(r"([+-]?)(?:inf|infinity|∞)")
_TIDY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
# By decimal mark. The other mark, a space or an apostrophe may group the thousands; Fortran writes d for e.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[ed][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {mark: str.maketrans(mark + "d", ".e", other + " '") for mark, other in (".,", ",.")}

Readings = dict[str, float]


def readings(cell: str) -> Readings:
    """Return the value of a cell under each decimal mark that fits it: none for text, NaN for a gap."""
    text = cell.casefold()
    if not text.isascii():
        text = text.translate(_TIDY)
    if text in _MISSING:
        return dict.fromkeys(".,", math.nan)
    if infinite := _INFINITE.fullmatch(text):
        return dict.fromkeys(".,", float(infinite[1] + "inf"))
    text = text.removeprefix("'")  # A spreadsheet's mark for a number kept as text.
    return {mark: float(text.translate(_TO_PYTHON[mark])) for mark in ".," if _NUMBER[mark].fullmatch(text)}


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number, or a word for a missing one such as NaN."""
    return bool(cell and readings(cell))


def evident_marks(cells: Iterable[Readings]) -> set[str]:
    """Return the decimal marks that some cell cannot be read without."""
    return {mark for cell in cells if len(cell) == 1 for mark in cell}


def settled(text: str, values: Readings, column_marks: set[str], file_marks: set[str]) -> float | None:
    """Return the one value of a number, or None if the rest of the file does not say what 1,234 means."""
    first = next(iter(values.values()))
    if len(values) == 1 or not abs(values["."] - values[","]) > 0:
        return first
    own = "," if "," in text else "."
    marks = column_marks or file_marks
    if marks == {own} or (own == "." and not marks):
        return values[own]
    # A column of such numbers alone, in a file that has the other decimal mark, counts in thousands.
    return values[next(iter(marks))] if len(marks) == 1 and not column_marks else None

"""Write CSV in which text stays text in a spreadsheet and numbers read back exactly."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable
from numbers import Integral, Real

from aadjax._files import written

# Apostrophes already in front of a formula get one more, so that `restore` is an exact inverse.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")


def defuse(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def restore(text: str) -> str:
    """Undo `defuse`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> str:
    if getattr(value, "shape", None) == ():  # a NumPy or JAX scalar
        value = value.item()  # type: ignore[attr-defined]
    if value is None or type(value).__name__ == "NAType":
        return ""
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else repr(float(value))
    return defuse(str(value))


def write_csv(
    path: str | os.PathLike[str] | None, header: Iterable[object], rows: Iterable[Iterable[object]]
) -> str:
    """Return a table as CSV text, and write it to `path` in UTF-8 unless that is None.

    NaN and None become empty cells.
    """
    lines = []
    for row in (header, *rows):
        line = io.StringIO()
        # The writer quotes only the line breaks that its terminator holds, so it is given both.
        csv.writer(line, lineterminator="\r\n").writerow(map(_cell, row))
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return written("".join(lines), path)

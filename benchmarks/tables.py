"""Tables as Markdown that also reads well in a terminal. A missing figure is NaN, and shows as a dash."""

from collections.abc import Iterable, Sequence
from math import floor, isfinite, log10, nan
from typing import Any

import numpy as np

Row = dict[str, Any]


def figure(rows: Iterable[Row], column: str, /, **where: Any) -> float:
    """Return a figure from the first row that matches, or NaN if it was not measured."""
    matching = (row for row in rows if all(row.get(key) == value for key, value in where.items()))
    return next(matching, {}).get(column, nan)


def distinct(rows: Iterable[Row], name: str) -> list[Any]:
    """Return a column's values in order of first appearance."""
    return list(dict.fromkeys(row[name] for row in rows if name in row))


def geometric_mean(values: Iterable[float]) -> float:
    """Return the geometric mean."""
    return float(np.exp(np.mean(np.log(list(values)))))


def number(value: float, digits: int = 3) -> str:
    """Write a number with that many significant digits, keeping all of its whole part."""
    if not isfinite(value):
        return "–"
    decimals = max(digits - 1 - floor(log10(abs(value))), 0) if value else 0
    return f"{value:,.{decimals}f}".replace(",", " ")


def whole(value: float) -> str:
    """Write a count."""
    return number(value, 1)


def times(ratio: float) -> str:
    """Write a ratio."""
    return number(ratio, 2) + ("×" if isfinite(ratio) else "")


def memory(rows: Sequence[Row]) -> str:
    """Write the largest peak among rows, in GB, with an accelerator's own memory beside it."""
    host = max((row["memory"] for row in rows if "memory" in row), default=nan)
    device = max((row.get("device_memory", 0) for row in rows), default=0)
    return number(host / 1e9, 2) + (f" + {number(device / 1e9, 2)} on device" if device else "")


def table(header: Sequence[str], body: Iterable[Sequence[str]], caption: str) -> str:
    """Return a table, its first column to the left and the others to the right, above its caption."""
    lines = [header, *body]
    widths = [max(3, *(len(line[i]) for line in lines)) for i in range(len(header))]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in padded) + f"\n\n{caption}"

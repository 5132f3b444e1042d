"""Tables as Markdown that also reads well in a terminal. A missing figure is NaN, and shows as a dash."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import floor, isfinite, log10, nan
from pathlib import Path
from typing import Any

import numpy as np

from aadjax._files import write_file
from benchmarks.workers.clock import Row


def figure(rows: Iterable[Row], column: str, /, **where: object) -> float:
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


def with_spread(row: Row, factor: float = 1) -> str:
    """Write a measurement's median time, and half the range of its laps if it has several."""
    laps, text = row.get("laps", []), number(factor * row.get("seconds", nan))
    return f"{text} ±{(max(laps) - min(laps)) / 2 / np.median(laps):.0%}" if len(laps) > 1 else text


def memory(rows: Sequence[Row]) -> str:
    """Write the largest peak among rows, in GB, with an accelerator's own memory beside it."""
    host = max((row["memory"] for row in rows if "memory" in row), default=nan)
    device = max((row.get("device_memory", 0) for row in rows), default=0)
    return number(host / 1e9, 2) + (f" + {number(device / 1e9, 2)} on device" if device else "")


def table(header: Sequence[str], body: Iterable[Sequence[object]], caption: str = "") -> str:
    """Return a table, its first column to the left and the others to the right, above its caption."""
    lines = [list(map(str, line)) for line in (header, *body)]
    widths = [max(3, *(len(line[i]) for line in lines)) for i in range(len(header))]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in lines)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in padded) + (caption and f"\n\n{caption}")


def splice(page: Path, blocks: Mapping[str, str]) -> None:
    """Replace what stands between the page's markers of each name, and leave the rest."""
    text = page.read_text(encoding="utf-8")
    for name, block in blocks.items():
        found = re.search(rf"<!-- begin {name} -->(.*?)<!-- end {name} -->", text, re.DOTALL)
        if not found:
            raise SystemExit(f"{page} needs the markers <!-- begin {name} --> and <!-- end {name} -->.")
        text = f"{text[: found.start(1)]}\n\n{block}\n\n{text[found.end(1) :]}"
    write_file(page, text)

"""The columns of a table: what each is called in a sweep, and its cells as numbers or names."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from aadjax._csv import restore
from aadjax._text import first_few, folded
from aadjax.analysis.indicators import NAMES, canonical_name
from aadjax.analysis.reading import delimited
from aadjax.analysis.reading.binary import read_binary, unpacked
from aadjax.analysis.reading.moea_framework import read_result_file
from aadjax.analysis.reading.number_text import evident_marks, readings, settled
from aadjax.analysis.settings import role_of
from aadjax.core.errors import InputError, warn

OBJECTIVE = re.compile(r"(?:f|obj|objective)(\d+)")
_SUMMARY = re.compile(
    r"(grand|sub)?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|best|worst|std?(dev)?|sd"
    r"|standarddeviation|count|overall|ideal(point)?|nadir(point)?|\d\d%"
)
_MOST_SUMMARY_ROWS = 8
_UNITS_APART = 4
_SUMMARIES: dict[str, Callable[..., np.ndarray]] = {
    "sum": np.sum,
    "mean": np.mean,
    "least value": np.min,
    "greatest value": np.max,
}


def _is_known(name: str) -> bool:
    return bool(role_of(name) or canonical_name(name) in NAMES or OBJECTIVE.fullmatch(folded(name)))


def _last_place(value: float) -> float:
    """Return the unit of a number's last digit that is not 0."""
    return 10.0 ** int(Decimal(repr(float(value))).normalize().as_tuple().exponent)


def _summary_held(row: np.ndarray, above: np.ndarray) -> str | None:
    """Return the summary of the rows above that `row` holds in every column, rounded or not."""
    places = np.vectorize(_last_place, otypes=[float])(np.vstack([above[-_MOST_SUMMARY_ROWS:], row]))
    summaries = {word: summary(above, axis=0) for word, summary in _SUMMARIES.items()}
    # The rows above may have been rounded too, after they were summed.
    slack = {"sum": len(above) ** 0.5, "mean": 0.5 + len(above) ** -0.5}
    # The row may have fewer digits than the others, or merely end in zeros.
    for unit in (np.where(row == 0, places.min(0), places[-1]), places.min(0)):
        # Among the solutions, a rounded row could match by chance. There it must be exact.
        apart = (np.abs(above - row) / _UNITS_APART >= unit).any(1).all()
        for word, summary in summaries.items():
            if np.isclose(row, summary, 1e-6, apart * unit * slack.get(word, 0.6)).all():
                return word
    return None


def _is_balanced(rows: np.ndarray) -> bool:
    """Return whether each column repeats all its values equally often, as a factorial design does."""
    counts = (np.unique(column, return_counts=True)[1] for column in rows.T)
    return all(1 < count.min() == count.max() for count in counts)


def column_keys(header: Sequence[str], path: Path, *, synonyms: bool = True) -> list[str]:
    """Return the columns' names as a sweep spells them. A synonym yields to the name itself."""
    keys = [canonical_name(restore(name)) for name in header]
    for index, name in enumerate(header):
        if synonyms and (role := role_of(name)) and role not in keys:
            keys[index] = role
    counts = Counter(keys)  # D and d may well be two variables.
    keys = [
        name if counts[key] > 1 and not _is_known(key) else key
        for name, key in zip(header, keys, strict=True)
    ]
    if twice := [key for key, count in Counter(keys).items() if key and count > 1]:
        raise InputError(f"{path} has two columns named {twice[0]!r}. Rename or remove one.")
    return keys


def _read_table(path: Path) -> delimited.Table:
    data = unpacked(delimited.contents(path), path)
    if table := read_binary(data, path, _is_known):
        return table
    text = delimited.decoded(data, path)
    return read_result_file(text, path) or delimited.read_text(text, path, _is_known)


class Sheet:
    """A file's columns, each to be had as numbers or as names."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.header, rows, self.header_is_comment, self.header_repeats, self.is_array, separator = (
            _read_table(self.path)
        )
        self.width = len(self.header or rows[0].cells)
        self.lines = [row.line for row in rows]
        self.cells = [[row.cells[index] for row in rows] for index in range(self.width)]
        self._readings = [list(map(readings, column)) for column in self.cells]
        self._marks = list(map(evident_marks, self._readings))
        self._separator, self._warned_of_points = separator, False

    def error(self, row: int, column: int, text: str) -> InputError:
        name = repr(self.header[column]) if self.header else column + 1
        return InputError(f"{self.path}, line {self.lines[row]}, column {name}: {text}")

    def drop_rows(self, rows: Container[int]) -> None:
        columns: list[list] = [self.lines, *self.cells, *self._readings]
        for column in columns:
            column[:] = [item for row, item in enumerate(column) if row not in rows]

    def drop_summaries(self, columns: Iterable[int]) -> None:
        """Leave out the rows that have Total, Mean or the like in one of `columns`, and say so."""
        found: dict[int, str] = {}
        for column in columns:
            cells = self.cells[column]
            words = {row for row, cell in enumerate(cells) if not self._readings[column][row]}
            counts = Counter(cells[row] for row in words)
            labels = {cell for cell in counts if _SUMMARY.fullmatch(folded(cell).rstrip(":"))}
            rows = [row for row in sorted(words) if cells[row] in labels]
            if not rows or len(rows) == len(cells):
                continue
            # Such a word may also be a name or a setting, which recurs as the other names do.
            others_recur = any(count > 1 for cell, count in counts.items() if cell not in labels)
            role = role_of(self.header[column]) if self.header else None
            closing = rows[0] == len(cells) - len(rows) and role == "problem"
            if not others_recur or closing or all(counts[cell] == 1 for cell in labels):
                found |= {row: cells[row] for row in rows}
        if found:
            shown = first_few(f"{found[row]!r} on line {self.lines[row]}" for row in sorted(found))
            warn(f"{self.path}: left out as summary rows: {shown}. Rename any that is not one.")
            self.drop_rows(found)

    def warn_of_totals(self, values: np.ndarray, variables: Sequence[int] = ()) -> None:
        """Name the first of the last rows that holds a summary of those above it in every column.

        A row that completes a factorial design in the columns `variables`, or else in all, is no summary.
        """
        designs = values[:, list(variables)] if variables else values
        for start in range(max(len(values) - _MOST_SUMMARY_ROWS, 3), len(values)):
            row, above = values[start], values[:start]
            if not (np.abs(values[: start + 1]) < 1e300).all() or (above == row).all(1).any():
                continue
            if (word := _summary_held(row, above)) and not _is_balanced(designs[: start + 1]):
                warn(
                    f"{self.path}, line {self.lines[start]} holds the {word} of each column, but counts as a "
                    "solution. If the rows from there on are summaries, remove them."
                )
                return

    def is_empty(self, column: int) -> bool:
        return bool(self.lines) and not any(self.cells[column])

    def has_numbers(self, column: int, share: Callable[..., bool] = any) -> bool:
        pairs = zip(self.cells[column], self._readings[column], strict=True)
        return not self.lines or share(values for cell, values in pairs if cell)

    def is_whole(self, column: int) -> bool:
        return all(re.fullmatch(r"-?[0-9]{1,40}", cell) for cell in self.cells[column])

    def numbers(self, column: int) -> np.ndarray:
        numbers, file_marks = [], set().union(*self._marks)
        in_doubt = not (file_marks or self._warned_of_points) and self._may_group_by_points(column)
        for row, (cell, values) in enumerate(zip(self.cells[column], self._readings[column], strict=True)):
            if not values:
                raise self.error(row, column, f"{cell[:60]!r} is not a number. Write one, or NaN for none.")
            number = settled(cell, values, self._marks[column], file_marks)
            if number is None:
                low, high = sorted(values.values(), key=abs)
                raise self.error(row, column, f"{cell!r} may be {low:g} or {high:g}. Write the one you mean.")
            if in_doubt and len(set(values.values())) > 1 and number == number:
                in_doubt, self._warned_of_points = False, True
                warn(
                    f"{self.path}, line {self.lines[row]}: {cell!r} is read as {number:g}. If points group "
                    "the thousands, save the file without them."
                )
            numbers.append(number)
        return np.array(numbers, float)

    def _may_group_by_points(self, column: int) -> bool:
        """Semicolons come from places that write 1.200 for twelve hundred, and so may 950 beside it."""
        if self._separator == "\t":
            return any(map(str.isdigit, self.cells[column]))
        return self._separator == ";"

    def names(self, column: int) -> list[str]:
        """Return the cells, with those that differ only in case or spacing spelled the commonest way."""
        cells = [" ".join(restore(cell).split()) for cell in self.cells[column]]
        plain = {cell: unicodedata.normalize("NFKC", cell).casefold().rstrip(".") for cell in set(cells)}
        spelling = {plain[cell]: cell for cell, _ in reversed(Counter(cells).most_common())}
        return [spelling[plain[cell]] for cell in cells]

    def values(self, column: int) -> list:
        """Return a column of no fixed kind as whole numbers, numbers or names."""
        if not self.has_numbers(column, all):
            return [name or None for name in self.names(column)]
        if self.is_whole(column):  # A seed may have more digits than a float.
            return list(map(int, self.cells[column]))
        numbers = self.numbers(column).tolist()
        return list(map(int, numbers)) if all(number.is_integer() for number in numbers) else numbers

    def require_filled(self, column: int) -> None:
        for row, cell in enumerate(self.cells[column]):
            if cell in ("", "-"):
                raise self.error(row, column, "empty. Fill it in, or remove the row.")

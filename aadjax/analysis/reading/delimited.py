"""Find the table in a text file, whatever its encoding, separator and surrounding lines."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from aadjax.analysis.reading.number_text import is_number
from aadjax.core.errors import InputError, warn

MAX_BYTES = 100 * 2**20

_SAMPLE_ROWS = 200
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)
}
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_DECIMAL_COMMAS = "If its numbers have decimal commas, separate the cells with semicolons or tabs."


class Row(NamedTuple):
    """The cells of a row, trimmed, and its line in the file."""

    line: int
    cells: list[str]


class Table(NamedTuple):
    """A header, if there is one, and rows of equal width."""

    header: list[str] | None
    rows: list[Row]
    header_is_comment: bool = False
    header_repeats: bool = False
    is_array: bool = False
    separator: str = ""


def read_text(text: str, path: Path, is_known: Callable[[str], bool]) -> Table:
    """Return the table in a text. Among several headers, known names decide."""
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    return table_of(_split(text, separator, path), separator, is_known, path)


def table_of(rows: list[Row], separator: str, is_known: Callable[[str], bool], path: Path) -> Table:
    """Return the table among rows that may also hold titles, comments and notes."""
    if not rows:
        raise InputError(f"{path} is empty.")
    header, body = _header_and_body(rows, separator, is_known, path)
    width = len(header.cells) if header else Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if header:  # A separator at the end of the header alone adds no column.
        width = max(_extent(header), min([width, *(len(row.cells) for row in body)]))
    for row in body:
        if len(row.cells) < width or _extent(row) > max(width, len(header.cells) if header else 0):
            standard = f"the header on line {header.line} has" if header else "the other rows have"
            hints = {",": _DECIMAL_COMMAS, " ": "Quote names that hold spaces, and write NaN in gaps."}
            hint = hints.get(separator, "") if len(row.cells) > width or separator == " " else ""
            raise InputError(
                f"{path}, line {row.line}: {len(row.cells)} cells, but {standard} {width}. "
                f"{hint or 'Complete the row or remove it.'}"
            )
    if not header and separator == "," and _are_halves(body):
        raise InputError(
            f"{path}: its commas seem to be both separators and decimal marks. {_DECIMAL_COMMAS}"
        )
    everything = [header, *body] if header else body
    used = [index for index in range(width) if any(row.cells[index] for row in everything)]
    names = [header.cells[index] for index in used] if header else None
    return Table(
        names,
        [Row(row.line, [row.cells[index] for index in used]) for row in body],
        header_is_comment=bool(header and any(r.line == header.line and _is_comment(r) for r in rows)),
        header_repeats=bool(header and sum(row.cells == header.cells for row in rows) > 1),
        separator=separator,
    )


def holds_numbers(rows: list[Row]) -> bool:
    """Tell whether at least two rows have a number, as in a table and not on a title page."""
    return sum(bool(_n_numbers(row)) for row in rows[:_SAMPLE_ROWS]) > 1


def contents(path: Path) -> bytes:
    """Return the bytes of a file, up to the limit."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a file.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MiB. Keep only the rows that you need.")
    return data


def decoded(data: bytes, path: Path) -> str:
    """Return a file's text, whatever its encoding and line ends."""
    encoding = next((name for marks, name in _BYTE_ORDER_MARKS.items() if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and 4 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or 0 in data:
            raise InputError(
                f"{path} is not text, or is cut short. Save its table as CSV in UTF-8."
            ) from None
        # Numbers are the same in every code page; only the spelling of names is in doubt.
        line = data.count(b"\n", 0, error.start) + 1
        warn(f"{path}, line {line}: not UTF-8, so read as Windows-1252. If names look wrong, save as UTF-8.")
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    if "\0" in text:
        raise InputError(f"{path} is not text. Save its table as CSV in UTF-8.")
    return tidied(text)


def tidied(text: str) -> str:
    """Return text with plain line ends, and without what cannot be seen."""
    text = _TERMINAL_COLOUR.sub("", re.sub(r"\r\n?", "\n", text))
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def _split(text: str, separator: str, path: Path | None = None) -> list[Row]:
    """Return the rows that hold anything. Without a `path` to blame, stop quietly at broken quoting."""
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            row = Row(line, [cell.strip() for cell in cells])
            # An unclosed quote swallows the rest of the file.
            if path and reader.line_num > line and cells[-1].endswith("\n") and not text.endswith('"\n'):
                raise csv.Error("it is never closed")
            if any(row.cells):
                rows.append(row)
            line = reader.line_num + 1
    except csv.Error as error:
        if path:
            raise InputError(f"{path}, line {line}: a stray quotation mark ({error}). Remove it.") from None
    return rows


def _separator(text: str) -> str:
    """Return the first of tab, semicolon, comma and space that splits the lines into numbers well enough."""
    lines = [line for line in text.split("\n") if line.strip() and not line.lstrip().startswith("#")]
    sample = "\n".join(lines[:_SAMPLE_ROWS])
    scores = {mark: sum(_fit(row.cells, mark) for row in _split(sample, mark)) for mark in "\t;, "}
    return next(mark for mark, score in scores.items() if 2 * score >= max(scores.values()))


def _fit(cells: list[str], separator: str) -> float:
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or all(cell.endswith((",", ";")) for cell in filled[:-1]):
        return 0
    if not any(map(is_number, filled)):
        return 0.01  # Enough to decide a file that has only a header.
    words = ",".join(cells).split()
    if separator == "," and len(words) > 1 and all(is_number(word) for word in words if "," in word):
        return 0.1  # These are decimal commas between spaces.
    pieces = (re.findall(r"[^\s;,]+", cell) for cell in filled if not is_number(cell))
    return 0.3 if any(all(map(is_number, parts)) for parts in pieces) else 1


def _extent(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells, start=1) if cell)


def _n_filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _n_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))


def _is_comment(row: Row) -> bool:
    """Tell a comment from a row that starts with a spreadsheet's error, such as #DIV/0!."""
    first = row.cells[0]
    return first.startswith(("#", "%", "//")) and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", first)


def _header_and_body(
    rows: list[Row], separator: str, is_known: Callable[[str], bool], path: Path
) -> tuple[Row | None, list[Row]]:
    """Set aside titles, comments and closing notes. A row that might be data stays, to be checked."""
    numeric = [row for row in rows[:_SAMPLE_ROWS] if _n_numbers(row) and not _is_comment(row)]
    shapes = Counter((len(row.cells), _n_numbers(row)) for row in reversed(numeric))
    width, n_numbers = shapes.most_common(1)[0][0] if shapes else (0, 0)
    data = (row for row in numeric if len(row.cells) == width and 2 * _n_numbers(row) > n_numbers)
    first = next(data, None)
    above = rows[: rows.index(first)] if first else rows

    def rank(row: Row) -> tuple[int, bool, int]:
        return sum(map(is_known, row.cells)), len(row.cells) == width, row.line

    # NumPy writes its header as a comment.
    uncommented = (Row(row.line, _without_hash(row.cells, separator)) for row in above)
    headers = [row for row in uncommented if _n_filled(row) > 1 and not _n_numbers(row)]
    header = max(headers, key=rank, default=None)
    if header and first and len(header.cells) == width - 1 and first.cells[0] == "1" and separator != ",":
        header = Row(header.line, ["", *header.cells])  # R gives its row numbers no heading.
    if header and first and len(header.cells) != width and not rank(header)[0]:
        commented = any(row.line == header.line and _is_comment(row) for row in above)
        if separator == " " and not commented:
            warn(f"{path}, line {header.line}: taken for a title, as it has not one word per column.")
        if separator == " " or commented:
            header = None
    if header and first:
        _check_row_above(header, [row for row in above if not _is_comment(row)], first, is_known, path)
    if header:
        body = [row for row in rows if row.line > header.line and row.cells != header.cells]
    else:
        body = [row for row in above if 2 * _n_numbers(row) > _n_filled(row)] + rows[len(above) :]

    def is_remark(row: Row) -> bool:
        if _is_comment(row):  # Unless it is a row of data whose name starts that way.
            return len(row.cells) != width or _n_numbers(row) != n_numbers
        if header and row is body[0] and set(row.cells) <= {"", "-", "—"}:  # The units of pure numbers
            return True
        return all(re.fullmatch(r"[-=_`]{3,}", cell) for cell in row.cells)

    body = [row for row in body if not is_remark(row)]
    while first and body and _extent(body[-1]) == 1 and not _n_numbers(body[-1]):
        note = body.pop()
        warn(f"{path}, line {note.line}: {note.cells[0][:60]!r} is taken for a note and left out.")
    if not body and not (header and rank(header)[0]):
        raise InputError(f"{path} has no rows of numbers. Cells must be parted by , or ; or tabs or spaces.")
    return header, body


def _check_row_above(
    header: Row, above: list[Row], first: Row, is_known: Callable[[str], bool], path: Path
) -> None:
    """The names may be there, above their units. pandas writes a row for each level of its columns."""
    in_doubt = not any(map(is_known, header.cells))
    for upper in above:
        if upper.line != header.line - 1 or len(upper.cells) != len(first.cells) or _n_filled(upper) < 2:
            continue
        columns = zip(upper.cells[1:], header.cells[1:], first.cells[1:], strict=False)
        if any(a and not b and cell and (in_doubt or is_known(a)) for a, b, cell in columns):
            raise InputError(
                f"{path}, lines {upper.line}-{header.line}: the header has two rows. Make it one."
            )
        if in_doubt and all(upper.cells):
            warn(f"{path}: line {header.line} is taken for the header, and line {upper.line} for a title.")


def _without_hash(cells: list[str], separator: str) -> list[str]:
    first = cells[0].lstrip("#% ")
    return cells[1:] if separator == " " and cells[0] and not first else [first, *cells[1:]]


def _are_halves(rows: list[Row]) -> bool:
    """Tell whether pairs of whole numbers look like the two halves of decimals, as in 0,25,1,075."""
    if not all(re.fullmatch(r"-?\d+(?:[eE][+-]?\d+)?", cell) for row in rows for cell in row.cells):
        return False
    wholes, fractions = ([cell for row in rows for cell in row.cells[start::2]] for start in (0, 1))
    lopsided = max(map(len, wholes)) <= 2 and min(map(len, fractions), default=0) >= 4
    return lopsided or any(re.match(r"0\d", cell) for cell in fractions)

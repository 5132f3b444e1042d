"""Names, counts and columns as plain text. This needs neither JAX nor pandas."""

import re
import unicodedata
from collections.abc import Iterable, Sequence


def folded(name: str) -> str:
    """Return a name in lower case, without spaces or punctuation, so that its spellings compare equal."""
    return re.sub(r"[\s_.\-\[\]()]", "", name.casefold())


def counted(number: int, noun: str) -> str:
    """Write "1 run" or "1,200 runs"."""
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def first_few(phrases: Iterable[str], most: int = 5) -> str:
    """Write "a, b and 3 more", with no phrase twice."""
    distinct = list(dict.fromkeys(phrases))
    return ", ".join(distinct[:most]) + f" and {len(distinct) - most} more" * (len(distinct) > most)


def one_line(text: str) -> str:
    """Blank the control characters, with which a name could break a row or command a terminal."""
    return "".join(" " if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char for char in text)


def padded(rows: Iterable[Sequence[str]]) -> list[list[str]]:
    """Return each cell on one line, filled with spaces to its column's width on a screen."""
    from rich.cells import cell_len  # here, so that a run does not import it

    cells = [list(map(one_line, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return [[text + " " * (w - cell_len(text)) for text, w in zip(row, widths, strict=True)] for row in cells]


def aligned(rows: Iterable[Sequence[str]], indent: str = "") -> str:
    """Return rows as lines in which the columns line up."""
    return "\n".join(indent + "  ".join(row).rstrip() for row in padded(rows))

"""A comparison as rows of text, and its form in a terminal, Markdown, HTML and LaTeX."""

import re
from collections.abc import Callable, Iterator
from html import escape
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from aadjax._text import one_line, padded
from aadjax.analysis.comparison.latex_text import latex_text

# What fits on a page in LaTeX's small type, with the caption and the last two rows.
_ROWS_PER_FLOAT = 44


class TableCell(NamedTuple):
    """One cell: its text, whether it is the best of its row, and the sign of its test."""

    text: str
    best: bool = False
    sign: str = ""


class TextTable(NamedTuple):
    """A table whose first `n_labels` columns name the row."""

    title: str
    header: list[TableCell]
    body: list[list[TableCell]]
    footer: list[list[TableCell]]
    notes: list[str]
    n_labels: int

    def rows(self, write: Callable[[TableCell], str]) -> list[list[str]]:
        """Return the header, the body and the footer, with each cell written by `write`."""
        return [[write(entry) for entry in row] for row in (self.header, *self.body, *self.footer)]


def _plain(entry: TableCell) -> str:
    # Bold is lost in a pipe or a log file, so the best has a star too.
    return one_line(f"{entry.text}{'*' * entry.best} {entry.sign}").rstrip()


def as_text(table: TextTable) -> str:
    """Return the table as aligned plain text."""
    lines = ["  ".join(row) for row in padded(table.rows(_plain))]
    rule, end = "-" * cell_len(lines[0]), 1 + len(table.body)
    parts = [f"{table.title} * marks the best.", lines[0], rule, *lines[1:end], rule, *lines[end:]]
    return "\n".join(one_line(line).rstrip() for line in [*parts, *table.notes])


def for_terminal(table: TextTable, width: int) -> Iterator[RenderableType]:
    """Yield the table for rich. Where the terminal is narrow it comes in parts, so that no number is cut."""
    widths = [cell_len(text) + 3 for text in padded(table.rows(_plain))[0]]
    labels = list(range(table.n_labels))
    parts = [[*labels, table.n_labels]]
    for column in range(table.n_labels + 1, len(widths)):
        if sum(widths[index] for index in parts[-1]) + widths[column] - 3 > width:
            parts.append(list(labels))
        parts[-1].append(column)
    yield Text(one_line(f"{table.title} * marks the best."))
    for part in parts:
        drawn = Table(box=box.HORIZONTALS, pad_edge=False, show_edge=False)
        for index in part:
            drawn.add_column(Text(_plain(table.header[index])), overflow="fold")
        for number, row in enumerate([*table.body, *table.footer], start=1):
            cells = (Text(_plain(row[index]), "bold" if row[index].best else "") for index in part)
            drawn.add_row(*cells, end_section=number == len(table.body))
        yield from (Text(), drawn)
    yield Text("\n".join(["", *map(one_line, table.notes)]))


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", escape(one_line(text), quote=False))


def as_markdown(table: TextTable) -> str:
    """Return the table in GitHub's Markdown."""

    def write(entry: TableCell) -> str:
        text = _markdown_text(entry.text)
        return f"{f'**{text}**' if entry.best else text} {entry.sign}".rstrip()

    header, *rows = padded(table.rows(write))
    rule = ["-" * max(1, cell_len(text)) for text in header]
    drawn = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"{_markdown_text(table.title)}\n\n{drawn}\n\n{_markdown_text(' '.join(table.notes))}\n"


def as_html(table: TextTable) -> str:
    """Return the table and its notes as a fragment of HTML."""

    def write(entry: TableCell) -> str:
        text = escape(one_line(entry.text))
        return f"{f'<b>{text}</b>' if entry.best else text} {entry.sign.replace('-', '−')}".rstrip()

    def group(name: str, tag: str, rows: list[list[str]]) -> str:
        lines = ("".join(f"<{tag}>{text}</{tag}>" for text in row) for row in rows)
        return f"<{name}>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + f"</{name}>\n"

    rows, end = table.rows(write), 1 + len(table.body)
    return (
        f"<table>\n<caption>{escape(one_line(table.title))}</caption>\n{group('thead', 'th', rows[:1])}"
        f"{group('tbody', 'td', rows[1:end])}{group('tfoot', 'td', rows[end:])}</table>\n"
        f"<p>{escape(one_line(' '.join(table.notes)))}</p>\n"
    )


def as_latex(table: TextTable) -> str:
    """Return `table` floats that need no package, and shrink to the line if graphicx is loaded."""

    def write(entry: TableCell) -> str:
        text = latex_text(one_line(entry.text))
        return (rf"\textbf{{{text}}}" if entry.best else text) + (f" ${entry.sign}$" if entry.sign else "")

    header, *rows = (" & ".join(row) + r" \\" for row in table.rows(write))
    body, footer = rows[: len(table.body)], rows[len(table.body) :]
    caption = latex_text(one_line(" ".join([table.title, *table.notes])))
    lines = []
    for start in range(0, len(body), _ROWS_PER_FLOAT):
        closing = [*footer, r"\hline"] if footer and start + _ROWS_PER_FLOAT >= len(body) else []
        lines += [
            r"\begin{table}",
            rf"\caption{{{'Continued.' if start else caption}}}",
            r"\centering\footnotesize\smallskip",
            r"\providecommand{\resizebox}[3]{#3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * len(table.header)}}}",
            *(r"\hline", header, r"\hline", *body[start : start + _ROWS_PER_FLOAT], r"\hline", *closing),
            r"\end{tabular}}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"

"""A comparison as rows of text, and its form in a terminal, Markdown, HTML and LaTeX."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from html import escape
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderableType
from rich.table import Table
from rich.text import Text

from aadjax.analysis.latex_text import latex_text

# What fits on a page in LaTeX's small type, with the caption and the last two rows.
_ROWS_PER_FLOAT = 44


class Entry(NamedTuple):
    """One cell: its text, whether it is the best of its row, and the sign of its test."""

    text: str
    best: bool = False
    sign: str = ""


class Layout(NamedTuple):
    """A table whose first `n_labels` columns name the row."""

    title: str
    header: list[Entry]
    body: list[list[Entry]]
    footer: list[list[Entry]]
    notes: list[str]
    n_labels: int

    def rows(self, write: Callable[[Entry], str]) -> list[list[str]]:
        """Return the header, the body and the footer, with each cell written by `write`."""
        return [[write(entry) for entry in row] for row in (self.header, *self.body, *self.footer)]


def _one_line(text: str) -> str:
    """Blank the control characters, with which a name could break a row or command a terminal."""
    return "".join(" " if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char for char in text)


def _plain(entry: Entry) -> str:
    # Bold is lost in a pipe or a log file, so the best has a star too.
    return _one_line(f"{entry.text}{'*' * entry.best} {entry.sign}").rstrip()


def _widths(rows: list[list[str]]) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]


def _padded(rows: list[list[str]]) -> list[list[str]]:
    widths = _widths(rows)
    return [[text + " " * (w - cell_len(text)) for text, w in zip(row, widths, strict=True)] for row in rows]


def as_text(layout: Layout) -> str:
    """Return the table as aligned plain text."""
    lines = ["  ".join(row) for row in _padded(layout.rows(_plain))]
    rule, end = "-" * cell_len(lines[0]), 1 + len(layout.body)
    parts = [f"{layout.title} * marks the best.", lines[0], rule, *lines[1:end], rule, *lines[end:]]
    return "\n".join(_one_line(line).rstrip() for line in [*parts, *layout.notes])


class Terminal:
    """The table for rich. Where the terminal is narrow it comes in parts, so that no number is cut."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[RenderableType]:
        layout = self._layout
        widths = [width + 3 for width in _widths(layout.rows(_plain))]
        labels = list(range(layout.n_labels))
        parts = [[*labels, layout.n_labels]]
        for column in range(layout.n_labels + 1, len(widths)):
            if sum(widths[index] for index in parts[-1]) + widths[column] - 3 > options.max_width:
                parts.append(list(labels))
            parts[-1].append(column)
        yield Text(_one_line(f"{layout.title} * marks the best."))
        for part in parts:
            table = Table(box=box.HORIZONTALS, pad_edge=False, show_edge=False)
            for index in part:
                table.add_column(Text(_plain(layout.header[index])), overflow="fold")
            for number, row in enumerate([*layout.body, *layout.footer], start=1):
                cells = (Text(_plain(row[index]), "bold" if row[index].best else "") for index in part)
                table.add_row(*cells, end_section=number == len(layout.body))
            yield from (Text(), table)
        yield Text("\n".join(["", *map(_one_line, layout.notes)]))


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", escape(_one_line(text), quote=False))


def as_markdown(layout: Layout) -> str:
    """Return the table in GitHub's Markdown."""

    def write(entry: Entry) -> str:
        text = _markdown_text(entry.text)
        return f"{f'**{text}**' if entry.best else text} {entry.sign}".rstrip()

    header, *rows = _padded(layout.rows(write))
    rule = ["-" * max(1, cell_len(text)) for text in header]
    table = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"{_markdown_text(layout.title)}\n\n{table}\n\n{_markdown_text(' '.join(layout.notes))}\n"


def as_html(layout: Layout) -> str:
    """Return the table and its notes as a fragment of HTML."""

    def write(entry: Entry) -> str:
        text = escape(_one_line(entry.text))
        return f"{f'<b>{text}</b>' if entry.best else text} {entry.sign.replace('-', '−')}".rstrip()

    def group(name: str, tag: str, rows: list[list[str]]) -> str:
        lines = ("".join(f"<{tag}>{text}</{tag}>" for text in row) for row in rows)
        return f"<{name}>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + f"</{name}>\n"

    rows, end = layout.rows(write), 1 + len(layout.body)
    return (
        f"<table>\n<caption>{escape(_one_line(layout.title))}</caption>\n{group('thead', 'th', rows[:1])}"
        f"{group('tbody', 'td', rows[1:end])}{group('tfoot', 'td', rows[end:])}</table>\n"
        f"<p>{escape(_one_line(' '.join(layout.notes)))}</p>\n"
    )


def as_latex(layout: Layout) -> str:
    """Return `table` floats that need no package, and shrink to the line if graphicx is loaded."""

    def write(entry: Entry) -> str:
        text = latex_text(_one_line(entry.text))
        return (rf"\textbf{{{text}}}" if entry.best else text) + (f" ${entry.sign}$" if entry.sign else "")

    header, *rows = (" & ".join(row) + r" \\" for row in layout.rows(write))
    body, footer = rows[: len(layout.body)], rows[len(layout.body) :]
    caption = latex_text(_one_line(" ".join([layout.title, *layout.notes])))
    lines = []
    for start in range(0, len(body), _ROWS_PER_FLOAT):
        closing = [*footer, r"\hline"] if footer and start + _ROWS_PER_FLOAT >= len(body) else []
        lines += [
            r"\begin{table}",
            rf"\caption{{{'Continued.' if start else caption}}}",
            r"\centering\footnotesize\smallskip",
            r"\providecommand{\resizebox}[3]{#3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * len(layout.header)}}}",
            *(r"\hline", header, r"\hline", *body[start : start + _ROWS_PER_FLOAT], r"\hline", *closing),
            r"\end{tabular}}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"

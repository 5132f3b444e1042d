"""Write text, tables and figures into one HTML file that needs nothing else."""

import base64
import io
import numbers
import os
import re
from collections.abc import Iterable, Iterator
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from aadjax._files import write_file
from aadjax.analysis.comparison import Comparison
from aadjax.core.errors import InputError

_DPI = 130
_CSS_DPI = 96
# Even if some text escaped its quoting, a browser would run and fetch nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Section(NamedTuple):
    """A part of a page, listed in its contents.

    A block is plain text (a blank line starts a paragraph), a figure, a comparison, a data frame, or one
    of the other classes here. `blocks` is read once, so a generator keeps only one figure in memory.
    """

    heading: str
    blocks: Iterable["Block"]


class Heading(NamedTuple):
    """A heading inside a section."""

    text: str


class Captioned(NamedTuple):
    """A figure with words beneath it. With None for the figure, the words stand alone in its place."""

    figure: Figure | None
    caption: str


class Gallery(NamedTuple):
    """Small figures side by side, as many in a row as the screen allows."""

    figures: Iterable[Captioned]


class Folded(NamedTuple):
    """Blocks that are hidden until the reader opens them, or prints the page."""

    summary: str
    blocks: Iterable["Block"]


Block: TypeAlias = str | Figure | Comparison | pd.DataFrame | Heading | Captioned | Gallery | Folded


def write_page(path: str | os.PathLike[str], title: str, sections: Iterable[Section]) -> Path:
    """Write a self-contained page and return its path. An older file is replaced only by a complete one."""
    path = Path(path)
    if path.is_dir():
        raise InputError(
            f"path {str(path)!r} is a folder. Name a file, such as {str(path / 'report.html')!r}."
        )
    pieces = _page(escape(str(title)), list(sections))
    write_file(path, "".join(f"{piece}\n" for piece in pieces).encode(errors="replace"))
    return path


def _page(title: str, sections: list[Section]) -> Iterator[str]:
    css = resources.files("aadjax.analysis.report").joinpath("page.css").read_text(encoding="utf-8")
    yield '<!DOCTYPE html>\n<html lang="en-GB">\n<head>\n<meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>{title}</title>\n<style>\n{css}</style>\n</head>\n<body>\n<h1>{title}</h1>"
    headings = [escape(str(section.heading)) for section in sections]
    if len(sections) > 2:
        links = "".join(f'<a href="#s{index}">{heading}</a>\n' for index, heading in enumerate(headings))
        yield f"<nav>\n{links}</nav>"
    for index, section in enumerate(sections):
        yield f'<section id="s{index}">\n<h2>{headings[index]}</h2>'
        yield from _blocks(section.blocks)
        yield "</section>"
    yield "</body>\n</html>"


def _blocks(blocks: Any) -> Iterator[str]:
    # Text, frames and the named tuples can be iterated too, but one of them alone is meant as one block.
    alone = isinstance(blocks, str | pd.DataFrame | Heading | Captioned | Gallery | Folded)
    for block in [blocks] if alone or not isinstance(blocks, Iterable) else blocks:
        match block:
            case str():
                yield from (f"<p>{escape(part)}</p>" for part in block.split("\n\n") if part.strip())
            case Heading(text):
                yield f"<h3>{escape(str(text))}</h3>"
            case Figure():
                yield _figure(block, "")
            case Captioned(figure, caption):
                yield _figure(figure, str(caption))
            case Gallery(figures):
                yield from ('<div class="gallery">', *_blocks(figures), "</div>")
            case Folded(summary, inner):
                yield f"<details>\n<summary>{escape(str(summary))}</summary>"
                yield from _blocks(inner)
                yield "</details>"
            case pd.DataFrame():
                yield _table(block)
            case _ if hasattr(block, "to_html") and hasattr(block, "to_latex"):
                # On a page too narrow for the table, a spread may drop beneath its mean.
                table = re.sub(r" (?=\(\d)", " <wbr>", block.to_html())
                yield f'<div class="scroll comparison">\n{table}\n</div>'
                source = f"<pre>{escape(block.to_latex())}</pre>"
                yield f'<details class="source">\n<summary>LaTeX</summary>\n{source}\n</details>'
            case _:
                raise InputError(
                    f"A block must be text, a figure, a comparison or a frame; got {type(block).__name__}."
                )


def _figure(figure: Figure | None, caption: str) -> str:
    words = f"<figcaption>{escape(caption)}</figcaption>" if caption else ""
    if figure is None:
        return f'<figure class="blank">{words}</figure>'
    png, pixels = palette_png(figure, _DPI)
    width, height = (round(side * _CSS_DPI / _DPI) for side in pixels)
    description = escape(caption or figure.get_suptitle() or "Figure")
    # Shrunk by more than a third its labels cannot be read, so on a narrow screen it scrolls instead.
    image = (
        f'<img alt="{description}" width="{width}" height="{height}" style="--least: {2 * width // 3}px" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )
    return f'<figure><div class="scroll">{image}</div>{words}</figure>'


def palette_png(figure: Figure, dpi: int) -> tuple[bytes, tuple[int, int]]:
    """Return a figure as a PNG with a palette, far smaller than full colour, and its size in pixels."""
    full = io.BytesIO()
    figure.savefig(full, format="tiff", dpi=dpi, facecolor="white", transparent=False)
    with Image.open(full) as image:
        return with_palette(image), image.size


def with_palette(image: Image.Image) -> bytes:
    """Return an image on white paper as a PNG of at most 256 colours."""
    reduced, small = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE), io.BytesIO()
    # The palette averages the paper with the palest ink; make it white again.
    palette = np.array(reduced.getpalette(), dtype=np.uint8).reshape(-1, 3)
    palette[palette.min(axis=1) >= 250] = 255
    reduced.putpalette(palette.tobytes())
    reduced.save(small, format="png")
    return small.getvalue()


def _table(frame: pd.DataFrame) -> str:
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    numeric = [dtype.kind in "iuf" for dtype in frame.dtypes]

    def row(tag: str, texts: Iterable[str]) -> str:
        cells = (
            f"<{tag}{' class=number' * right}>{escape(text)}</{tag}>"
            for text, right in zip(texts, numeric, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>\n"

    names = (" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns)
    body = "".join(row("td", map(_cell, values)) for values in frame.itertuples(index=False, name=None))
    head = row("th", names)
    return f'<div class="scroll"><table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody></table></div>'


def _cell(value: object) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        number = float(value)  # Counts turn into floats in a column with gaps, and must keep every digit.
        return f"{number:.15g}" if number.is_integer() else f"{number:.6g}"
    return str(value)

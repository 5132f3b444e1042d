"""Write the replication as one HTML page, and as Markdown with small CSV and PNG files."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from aadjax._csv import write_csv
from aadjax.analysis.comparison import Comparison
from aadjax.analysis.comparison_table import SIGNS
from aadjax.analysis.layout import Entry, Layout, as_markdown
from aadjax.analysis.page import Captioned, Heading, Section, write_page
from aadjax.paper import tables
from aadjax.paper.figures import Picture
from aadjax.paper.findings import KEYS, Findings

_DPI = 80
_CSV_COLUMNS = [*KEYS, "runs", "missing", "mean", "std", "median", "iqr", "p_value", "sign", "printed"]


def write_report(path: Path, findings: Findings, sections: list[Section]) -> Path:
    """Write the page and return its path."""

    def shown(block: Any) -> Any:
        return Captioned(block.figure, block.caption) if isinstance(block, Picture) else block

    return write_page(
        path, _title(findings), [Section(name, map(shown, blocks)) for name, blocks in sections]
    )


def write_summaries(folder: Path, findings: Findings, sections: list[Section]) -> Path:
    """Write a CSV of cells for each part, the figures and `results.md`, whose path is returned."""
    folder.mkdir(parents=True, exist_ok=True)
    for part, cells in findings.plan.parts.items():
        if part != "figures" and findings.present(cells):
            summaries = tables.cell_summaries(findings, cells)[_CSV_COLUMNS].dropna(axis=1, how="all")
            rows = summaries.assign(sign=summaries["sign"].map(SIGNS)).itertuples(index=False)
            write_csv(folder / f"{part}.csv", summaries.columns, (map(_rounded, row) for row in rows))
    paragraphs = [f"# {_title(findings)}", "Written by `aadjax paper --summaries`. Do not edit it by hand."]
    for heading, blocks in sections:
        paragraphs += [f"## {heading}", *_markdown(blocks, folder)]
    path = folder / "results.md"
    path.write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8", newline="")
    return path


def _title(findings: Findings) -> str:
    return "The MOEA-AAD paper, run again" + " (small version)" * findings.plan.quick


def _rounded(value: object) -> object:
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _write_png(path: Path, figure: Figure) -> None:
    """Write a figure with a palette, which is several times smaller than full colour."""
    full = io.BytesIO()
    figure.savefig(full, format="tiff", dpi=_DPI, facecolor="white")
    with Image.open(full) as image:
        image.convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def _markdown(blocks: Iterable[Any], folder: Path) -> Iterator[str]:
    """Yield a paragraph per block. Folded blocks are left to the page and the CSV files."""
    for block in blocks:
        match block:
            case str():
                yield block
            case Heading(text):
                yield f"### {text}"
            case Picture(name, figure, caption):
                _write_png(folder / f"{name}.png", figure)
                yield from (f"![{name}]({name}.png)", caption)
            case Comparison():
                yield block.to_markdown().strip()
            case pd.DataFrame() if len(block):
                rows = (block.columns, *block.itertuples(index=False))
                header, *body = ([Entry(str(cell)) for cell in row] for row in rows)
                yield as_markdown(Layout("", header, body, [], [], 0)).strip()

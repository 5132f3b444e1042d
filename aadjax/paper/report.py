"""The replication as sections, written as one HTML page and as Markdown with CSV and PNG files."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pandas as pd

from aadjax._csv import write_csv
from aadjax._files import write_file
from aadjax.analysis.comparison import Comparison
from aadjax.analysis.comparison.formats import TableCell, TextTable, as_markdown
from aadjax.analysis.comparison.table import SIGNS
from aadjax.analysis.labels import INSTANCE
from aadjax.analysis.report import failure_blocks
from aadjax.analysis.report.page import Block, Captioned, Folded, Heading, Section, palette_png, write_page
from aadjax.paper import claims, figures, published, tables
from aadjax.paper.experiments import PARTS
from aadjax.paper.figures import Picture
from aadjax.paper.running import Findings

SMALL_VERSION = (
    "This is a small version: a few of the paper's instances and algorithms, with fewer seeds. "
    "It shows that everything runs, and judges no claim."
)
_SIGNS = "Signs: + better than AAD, - worse, = not told apart (Wilcoxon rank-sum test at 5%)."
_DPI = 80
_SUMMARIES = ["runs", "missing", "mean", "std", "median", "iqr", "p_value", "sign", "printed"]
_CSV_COLUMNS = [*INSTANCE, "algorithm", *_SUMMARIES]


def sections(findings: Findings, times: pd.DataFrame) -> list[Section]:
    """Return the claims, a section for each part that was run, and the failures and the time spent."""
    ran = [part for part, cases in findings.scope.parts.items() if findings.present(cases)]
    result = [Section("Claims", list(_claims(findings)))]
    for part in ran:
        heading, blocks = _PARTS[part]
        result.append(Section(heading, list(blocks(findings))))
        if part == "maf" and "table1" in ran:
            note = "How often each algorithm has the best mean IGD. A tie counts for each."
            result.append(Section("Best results", [note, tables.best_counts(findings).reset_index()]))
    if findings.failures:
        result.append(Section("Failed runs", list(failure_blocks(findings.failures))))
    note = "Compiling and scoring included. Runs that parts share count for the part that made them."
    return [*result, Section("Time spent", [note, times])]


def _claims(findings: Findings) -> Iterator[Block]:
    scope = findings.scope
    n_runs = sum(map(len, findings.rows.values()))
    yield f"{n_runs:,} runs, {scope.seeds} seeds a cell. Parts: {', '.join(scope.parts)}."
    if scope.quick:
        yield SMALL_VERSION
        return
    judged = claims.judge_claims(findings)
    counts = ", ".join(f"{count} “{verdict}”" for verdict, count in judged["Verdict"].value_counts().items())
    yield f"The {len(judged)} claims have these verdicts: {counts}. {claims.RULES}"
    yield judged


def _table1(findings: Findings) -> Iterator[Block]:
    yield Heading("Closeness to the printed values")
    yield "Ratios of our mean IGD to the printed mean of the same algorithm. Below 1, ours is better."
    yield tables.ratios(findings)
    yield Heading("Tallies")
    yield _SIGNS
    yield tables.tallies(findings)
    if findings.present(tables.contenders("table1")):
        yield Heading("Ours beside the printed table")
        yield f"Mean IGD, ours / printed. We ran RVEA where the paper has {published.CARV}. {_SIGNS}"
        yield tables.beside_published(findings)
    yield Folded("Every variant, with deviations", [findings.compare(PARTS["table1"])])


def _delta(findings: Findings) -> Iterator[Block | Picture]:
    yield figures.figure_5(findings)
    for fixed, heading in {False: "The rank penalty follows δ", True: "The rank penalty stays 5"}.items():
        if findings.present(tables.delta_cases(fixed)):
            yield Heading(heading)
            yield "Mean IGD: + better than δ = 5, - worse, = not told apart."
            yield tables.delta_table(findings, fixed)


def _ablation(findings: Findings) -> Iterator[Block]:
    yield (
        "Each switch changed alone, on the instances of Table 1; the paper has no such experiment. "
        f"Ratios are of mean IGD to AAD's, so above 1 the change does harm. {_SIGNS}"
    )
    yield tables.ablation(findings)
    yield Folded("Every instance", [findings.compare(PARTS["ablation"])])


_PARTS: dict[str, tuple[str, Callable[[Findings], Iterable[Block | Picture]]]] = {
    "table1": ("Table 1", _table1),
    "maf": ("MaF", lambda findings: [findings.compare(PARTS["maf"])]),
    "figures": ("Figures 2 to 4", figures.figures_2_to_4),
    "delta": ("The parameter δ", _delta),
    "motsp": ("Travelling salesman", lambda findings: [findings.compare(PARTS["motsp"])]),
    "water": ("Water planning", lambda findings: [findings.compare(PARTS["water"])]),
    "ablation": ("Ablation", _ablation),
}


def write_report(path: Path, findings: Findings, sections: list[Section]) -> Path:
    """Write the page and return its path."""

    def shown(block: Block | Picture) -> Block:
        return Captioned(block.figure, block.caption) if isinstance(block, Picture) else block

    return write_page(
        path, _title(findings), [Section(name, map(shown, blocks)) for name, blocks in sections]
    )


def write_summaries(folder: Path, findings: Findings, sections: list[Section]) -> Path:
    """Write a CSV of cells for each part, the figures and `results.md`, whose path is returned."""
    for part, cases in findings.scope.parts.items():
        if part != "figures" and findings.present(cases):
            summaries = tables.cell_summaries(findings, cases)[_CSV_COLUMNS].dropna(axis=1, how="all")
            rows = summaries.assign(sign=summaries["sign"].map(SIGNS)).itertuples(index=False)
            write_csv(folder / f"{part}.csv", summaries.columns, (map(_rounded, row) for row in rows))
    paragraphs = [f"# {_title(findings)}", "Written by `aadjax paper --summaries`. Do not edit it by hand."]
    for heading, blocks in sections:
        paragraphs += [f"## {heading}", *_markdown(blocks, folder)]
    path = folder / "results.md"
    write_file(path, "\n\n".join(paragraphs) + "\n")
    return path


def _title(findings: Findings) -> str:
    return "The MOEA-AAD paper, run again" + " (small version)" * findings.scope.quick


def _rounded(value: object) -> object:
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _markdown(blocks: Iterable[Block | Picture], folder: Path) -> Iterator[str]:
    """Yield a paragraph per block. Folded blocks are left to the page and the CSV files."""
    for block in blocks:
        match block:
            case str():
                yield block
            case Heading(text):
                yield f"### {text}"
            case Picture(name, figure, caption):
                write_file(folder / f"{name}.png", palette_png(figure, _DPI)[0])
                yield from (f"![{name}]({name}.png)", caption)
            case Comparison():
                yield block.to_markdown().strip()
            case pd.DataFrame() if len(block):
                rows = (block.columns, *block.itertuples(index=False))
                header, *body = ([TableCell(str(cell)) for cell in row] for row in rows)
                yield as_markdown(TextTable("", header, body, [], [], 0)).strip()

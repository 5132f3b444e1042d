"""The replication as sections of text, tables and figures, for the page and for Markdown alike."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from aadjax.analysis.page import Folded, Heading, Section
from aadjax.paper import claims, figures, published, tables
from aadjax.paper.experiments import PARTS
from aadjax.paper.findings import Findings

SMALL_VERSION = (
    "This is a small version: a few of the paper's instances and algorithms, with fewer seeds. "
    "It shows that everything runs, and judges no claim."
)
_SIGNS = "Signs: + better than AAD, - worse, = not told apart (Wilcoxon rank-sum test at 5%)."


def sections(findings: Findings, times: pd.DataFrame) -> list[Section]:
    """Return the claims, a section for each part that was run, and the failures and the time spent."""
    ran = [part for part, cells in findings.plan.parts.items() if findings.present(cells)]
    result = [Section("Claims", list(_claims(findings)))]
    for part in ran:
        heading, blocks = _PARTS[part]
        result.append(Section(heading, list(blocks(findings))))
        if part == "maf" and "table1" in ran:
            note = "How often each algorithm has the best mean IGD. A tie counts for each."
            result.append(Section("Best results", [note, tables.best_counts(findings).reset_index()]))
    if findings.failures:
        failed = [
            {"Problem": one.problem, "M": one.n_obj, "Algorithm": one.algorithm, "Error": str(one.error)}
            for one in findings.failures
        ]
        result.append(Section("Failed runs", ["These are missing above.", pd.DataFrame(failed)]))
    note = "Compiling and scoring included. Runs that parts share count for the part that made them."
    return [*result, Section("Time spent", [note, times])]


def _claims(findings: Findings) -> Iterator[Any]:
    plan = findings.plan
    n_runs = sum(map(len, findings.rows.values()))
    yield f"{n_runs:,} runs, {plan.seeds} seeds a cell. Parts: {', '.join(plan.parts)}."
    if plan.quick:
        yield SMALL_VERSION
        return
    judged = claims.judge_claims(findings)
    counts = ", ".join(f"{verdict}: {count}" for verdict, count in judged["Verdict"].value_counts().items())
    yield f"Of {len(judged)} claims, {counts}. {claims.RULES}"
    yield judged


def _table1(findings: Findings) -> Iterator[Any]:
    yield Heading("Closeness to the printed values")
    yield "Ratios of our mean IGD to the printed mean of the same algorithm. Below 1, ours is better."
    yield tables.ratios(findings)
    yield Heading("Tallies")
    yield _SIGNS
    yield tables.tallies(findings)
    if findings.present(tables.contenders("table1")):
        yield Heading("Ours beside the printed table")
        yield f"Mean IGD, ours / printed. We ran RVEA where the paper has {published.CARV}. {_SIGNS}"
        yield tables.beside_printed(findings)
    yield Folded("Every variant, with deviations", [findings.compare(PARTS["table1"])])


def _delta(findings: Findings) -> Iterator[Any]:
    yield figures.figure_5(findings)
    for fixed, heading in {False: "The rank penalty follows δ", True: "The rank penalty stays 5"}.items():
        if findings.present(tables.delta_cells(fixed)):
            yield Heading(heading)
            yield "Mean IGD: + better than δ = 5, - worse, = not told apart."
            yield tables.delta_table(findings, fixed)


def _ablation(findings: Findings) -> Iterator[Any]:
    yield (
        "Each switch changed alone, on the instances of Table 1; the paper has no such experiment. "
        f"Ratios are of mean IGD to AAD's, so above 1 the change does harm. {_SIGNS}"
    )
    yield tables.ablation(findings)
    yield Folded("Every instance", [findings.compare(PARTS["ablation"])])


def _comparison(part: str) -> Any:
    return lambda findings: [findings.compare(PARTS[part])]


_PARTS = {
    "table1": ("Table 1", _table1),
    "maf": ("MaF", _comparison("maf")),
    "figures": ("Figures 2 to 4", figures.figures_2_to_4),
    "delta": ("The parameter δ", _delta),
    "motsp": ("Travelling salesman", _comparison("motsp")),
    "water": ("Water planning", _comparison("water")),
    "ablation": ("Ablation", _ablation),
}

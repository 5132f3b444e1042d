"""Rewriting the figures of docs/performance.md, and its chart, from the results."""

import io
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from aadjax._files import write_file
from benchmarks.plan import PLANS, Plan
from benchmarks.record import Record
from benchmarks.sections import SECTIONS, peers
from benchmarks.tables import distinct, figure, number, splice
from benchmarks.workers.clock import Row

_CHART = "performance.svg"
_OURS, _THEIRS = "#1f6fb2", "#a3a9b0"


def report(record: Record, name: str) -> str:
    """Return the tables of a finished section."""
    saved = record.sections[name]
    return SECTIONS[name].report(saved["rows"], PLANS[saved["plan"]])


def machine_list(record: Record) -> str:
    """Return the hardware and versions as a Markdown list."""
    return "\n".join(f"- {name}: {value}" for name, value in record.machine.items())


def write(record: Record, folder: Path) -> None:
    """Replace what stands between the page's markers for each section in the record, and leave the rest."""
    blocks = {name: report(record, name) for name in record.sections} | {"machine": machine_list(record)}
    if saved := record.sections.get("peers"):
        _draw(saved["rows"], PLANS[saved["plan"]], folder / _CHART)
        blocks["chart"] = f"![Seconds that aadjax and each peer take for the same runs]({_CHART})"
    splice(folder / "performance.md", blocks)


def _draw(rows: list[Row], plan: Plan, path: Path) -> None:
    names = distinct(rows, "name")
    labels = [peers.label(rows, name, plan) for name in names]
    colours = [_OURS if name in peers.OURS else _THEIRS for name in names]
    # Text stays text, and the file changes only when a figure does.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "aadjax", "font.size": 9}):
        chart = Figure(figsize=(9, 1 + 0.3 * len(names)), layout="constrained")
        panels = chart.subplots(1, len(plan.n_objs), sharex=True, sharey=True, squeeze=False)[0]
        for axes, m in zip(panels, plan.n_objs, strict=True):
            seconds = [figure(rows, "seconds", name=name, n_obj=m) for name in names]
            axes.bar_label(
                axes.barh(labels, seconds, color=colours), [number(s, 2) for s in seconds], padding=3
            )
            axes.set_title(f"{m} objectives", loc="left")
            axes.set(xticks=[], xmargin=0.15)
            axes.tick_params(left=False)
            axes.spines[["top", "right", "bottom"]].set_visible(False)
        panels[0].invert_yaxis()
        chart.suptitle(f"Seconds for {plan.workload}, compilation apart")
        chart.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None})
    write_file(path, image.getvalue())

"""Rewriting the tables of the pages from the results."""

from benchmarks.plan import PLANS
from benchmarks.processes import ROOT
from benchmarks.record import Record
from benchmarks.sections import SECTIONS, TIMED
from benchmarks.tables import splice

MANUAL, NOTES = ROOT / "docs" / "performance.md", ROOT / "benchmarks" / "README.md"


def report(record: Record, name: str) -> str:
    """Return the tables of a finished section."""
    saved = record.sections[name]
    return SECTIONS[name].report(saved["rows"], PLANS[saved["plan"]])


def machine_list(record: Record) -> str:
    """Return the hardware and versions as a Markdown list."""
    return "\n".join(f"- {name}: {value}" for name, value in record.machine.items())


def write(record: Record, name: str) -> None:
    """Replace what stands between a section's markers. Timed sections are in the manual."""
    blocks = {name: report(record, name)}
    if name in TIMED:
        splice(MANUAL, blocks | {"machine": machine_list(record)})
    else:
        splice(NOTES, blocks)

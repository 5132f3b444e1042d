"""Where a generation of AAD spends its time, beside the least that its arithmetic could take."""

from math import nan

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import number, table
from benchmarks.workers.clock import Row

MINUTES = (0.7, 0.7)


def measure(bench: Bench) -> list[Row]:
    plan = bench.plan
    return [
        bench.measure("stages.profile", one_thread=True, n_obj=m, max_evals=plan.max_evals) | {"n_obj": m}
        for m in plan.n_objs
    ]


def _column(row: Row) -> dict[str, tuple[float, float]]:
    seconds, floors = zip(*row["stages"].values(), strict=True)
    totals = {"Sum of the stages": (sum(seconds), sum(floors)), "Whole generation": (row["whole"], nan)}
    return row["stages"] | totals


def report(rows: list[Row], plan: Plan) -> str:
    rows = [row for row in rows if "error" not in row]
    if not rows:
        return "The stages could not be timed."
    columns = [_column(row) for row in rows]
    rate = number(sum(row["rate"] for row in rows) / len(rows) / 1e9, 2)
    return table(
        ["µs per generation", *(title for row in rows for title in (f"M = {row['n_obj']}", "Floor"))],
        ([name, *(number(1e6 * s, 2) for column in columns for s in column[name])] for name in columns[0]),
        f"AAD on DTLZ2, one run, from its middle. Floors are at {rate} billion operations a second.",
    )

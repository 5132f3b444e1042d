"""Every algorithm of aadjax beside AAD."""

from math import nan

from aadjax.algorithms import ALGORITHMS
from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import figure, number, table, times, whole, with_spread
from benchmarks.workers.clock import Row

MINUTES = (1.5, 1.5)

_SEEDS = 4


def measure(bench: Bench) -> list[Row]:
    m = bench.plan.middle_n_obj
    return [bench.ours(m, algorithm=name, seeds=_SEEDS, scored=False) | {"name": name} for name in ALGORITHMS]


def report(rows: list[Row], plan: Plan) -> str:
    def line(row: Row) -> list[str]:
        ratio = row.get("seconds", nan) / figure(rows, "seconds", name="AAD")
        return [row["name"], with_spread(row), times(ratio), number(row.get("compile", nan), 2)]

    return table(
        ["Algorithm", "Seconds", "Time ÷ AAD's", "Compilation, s"],
        map(line, rows),
        f"`sweep` on DTLZ2 with M = {plan.middle_n_obj}, "
        f"{_SEEDS} seeds of {whole(plan.max_evals)} evaluations.",
    )

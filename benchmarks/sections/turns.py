"""How often a generation would make an accelerator wait for the host. It is counted, not timed."""

from math import nan

from aadjax.algorithms import ALGORITHMS
from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import number, table, whole
from benchmarks.workers.clock import Row

MINUTES = (4.0, 4.0)


def measure(bench: Bench) -> list[Row]:
    plan = bench.plan
    settings: Row = {"n_obj": plan.middle_n_obj, "seeds": plan.seeds, "max_evals": plan.max_evals}
    return [
        bench.measure("turns.count", algorithm=name, **settings) | settings | {"name": name}
        for name in ALGORITHMS
    ]


def report(rows: list[Row], plan: Plan) -> str:
    def line(row: Row) -> list[str]:
        loops, alone, batch, most = (row.get(name, nan) for name in ("loops", "alone", "batch", "most"))
        return [row["name"], whole(loops), number(alone, 2), number(batch, 2), whole(most)]

    return table(
        ["Turns per generation", "Loops", "One run, mean", "Batch, mean", "Batch, most"],
        map(line, rows),
        f"DTLZ2 with M = {plan.middle_n_obj}, {plan.workload}. In a batch, a loop waits for its slowest run.",
    )

"""Whether our NSGA-II, NSGA-III and RVEA find fronts as good as pymoo's. Nothing is timed."""

from itertools import product
from math import nan

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import number, table, whole
from benchmarks.workers.clock import Row

MINUTES = (5.0, 10.0)

_ALGORITHMS = ("NSGA2", "NSGA3", "RVEA")
# pymoo refuses a WFG problem with fewer than 4 position variables.
_OPTIONS = {"DTLZ2": None, "WFG4": {"k": 4, "n_var": 14}}


def _budget(plan: Plan) -> int:
    """pymoo must run every seed here, so the short cut is half the budget."""
    return plan.max_evals if plan.full else plan.max_evals // 2


def measure(bench: Bench) -> list[Row]:
    rows = []
    for problem, m, algorithm in product(_OPTIONS, bench.plan.quality_n_objs, _ALGORITHMS):
        settings: Row = {
            "algorithm": algorithm,
            "problem": problem,
            "options": _OPTIONS[problem],
            "repeats": 1,
            "max_evals": _budget(bench.plan),
        }
        ours, pymoo = bench.ours(m, **settings), bench.peer("with_pymoo", m, **settings)
        rows.append(settings | {"n_obj": m, "ours": ours.get("igd", nan), "pymoo": pymoo.get("igd", nan)})
    return rows


def report(rows: list[Row], plan: Plan) -> str:
    def line(row: Row) -> list[str]:
        scores = (row["ours"], row["pymoo"], row["ours"] / row["pymoo"])
        return [f"{row['problem']}, M = {row['n_obj']}", row["algorithm"], *(number(s, 4) for s in scores)]

    return table(
        ["Median IGD", "Algorithm", "aadjax", "pymoo", "aadjax ÷ pymoo"],
        map(line, rows),
        f"{plan.seeds} seeds of {whole(_budget(plan))} evaluations. WFG4 has k = 4 and 14 variables.",
    )

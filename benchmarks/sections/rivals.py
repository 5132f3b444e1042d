"""Every algorithm of aadjax beside AAD."""

from aadjax.algorithms import ALGORITHMS
from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import distinct, figure, geometric_mean, number, table, times
from benchmarks.workers.clock import Row

MINUTES = (2.5, 4.0)


def measure(bench: Bench) -> list[Row]:
    plan = bench.plan
    # AAD and NSGA3 keep the settings of `peers`, whose measurements then serve here too.
    repeats = dict.fromkeys(ALGORITHMS, plan.slow_repeats) | {"AAD": plan.repeats, "NSGA3": plan.repeats}
    return [
        bench.ours(m, algorithm=name, repeats=repeats[name]) | {"name": name, "n_obj": m}
        for m in plan.n_objs
        for name in ALGORITHMS
    ]


def report(rows: list[Row], plan: Plan) -> str:
    def line(name: str) -> list[str]:
        ratios = [
            figure(rows, "seconds", name=name, n_obj=m) / figure(rows, "seconds", name="AAD", n_obj=m)
            for m in plan.n_objs
        ]
        compiling = geometric_mean(figure(rows, "compile", name=name, n_obj=m) for m in plan.n_objs)
        return [name, *map(times, ratios), times(geometric_mean(ratios)), number(compiling, 2)]

    header = ["Time ÷ AAD's", *(f"M = {m}" for m in plan.n_objs), "Geometric mean", "Compilation, s"]
    return table(header, map(line, distinct(rows, "name")), f"{plan.workload}, compilation apart.")

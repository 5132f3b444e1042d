"""AAD and our NSGA-III beside the NSGA-III of the slower libraries."""

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import distinct, figure, geometric_mean, number, table, times, with_spread
from benchmarks.workers.clock import Row

MINUTES = (6.0, 14.0)

_AAD = "aadjax AAD"


def measure(bench: Bench) -> list[Row]:
    rows = []
    for m in bench.plan.n_objs:
        found = {_AAD: bench.ours(m), "aadjax NSGA3": bench.ours(m, algorithm="NSGA3")}
        found["pygmo"] = bench.peer("with_pygmo", m, 2, repeats=bench.plan.repeats)
        found["pymoo"] = bench.peer("with_pymoo", m, 1, repeats=1)
        if bench.has("evox"):
            found["EvoX"] = bench.peer("with_evox", m, 2, repeats=1)
        if bench.has("evomo"):
            found["evomo, eager"] = bench.peer("with_evomo", m, 1, repeats=1, compiled=False)
        if bench.has("evomo-compiled"):
            found["evomo, `torch.compile`"] = bench.peer(
                "with_evomo", m, 2, repeats=bench.plan.repeats, compiled=True
            )
        rows += [row | {"name": name, "n_obj": m} for name, row in found.items()]
    return rows


def report(rows: list[Row], plan: Plan) -> str:
    def mean(name: str, what: str) -> float:
        return geometric_mean(figure(rows, what, name=name, n_obj=m) for m in plan.n_objs)

    def line(name: str) -> list[str]:
        seeds = figure(rows, "seeds", name=name)
        return [
            f"{name} (from {seeds} seeds)" if seeds < plan.seeds else name,
            *(with_spread(row) for row in rows if row["name"] == name),
            times(mean(name, "seconds") / mean(_AAD, "seconds")),
            number(mean(name, "igd") / mean(_AAD, "igd")),
            number(mean(name, "compile"), 2) if figure(rows, "compile", name=name) else "none",
        ]

    software = "".join(f" {text}." for text in distinct(rows, "software"))
    return table(
        ["Seconds", *(f"M = {m}" for m in plan.n_objs), "Time ÷ AAD's", "IGD ÷ AAD's", "Compilation, s"],
        map(line, distinct(rows, "name")),
        f"DTLZ2, {plan.workload}. The last three columns are geometric means over M.{software}",
    )

"""AAD and our NSGA-III beside other libraries' NSGA-III."""

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import distinct, figure, geometric_mean, memory, number, table, times
from benchmarks.workers.clock import Row

MINUTES = (5.5, 10.0)

OURS = {
    "aadjax AAD": {},
    "aadjax NSGA3": {"algorithm": "NSGA3"},
    "aadjax AAD, vmap": {"batching": "vmap"},
}


def measure(bench: Bench) -> list[Row]:
    rows = []
    for m in bench.plan.n_objs:
        found = {name: bench.ours(m, **settings) for name, settings in OURS.items()}
        found["pygmo"] = bench.peer("with_pygmo", m, repeats=bench.plan.repeats)
        found["pymoo"] = bench.peer("with_pymoo", m, 2, repeats=1)
        if bench.has("evomo"):
            found["evomo, eager"] = bench.peer("with_evomo", m, 2, repeats=1, compiled=False)
        if bench.has("evomo-compiled"):
            found["evomo, compiled"] = bench.peer("with_evomo", m, 2, repeats=1, compiled=True)
        if bench.has("evox"):
            found["EvoX"] = bench.peer("with_evox", m, 2, repeats=1)
        rows += [row | {"name": name, "n_obj": m} for name, row in found.items()]
    return rows


def label(rows: list[Row], name: str, plan: Plan) -> str:
    """Return a contestant's name, marked if its time is scaled up from fewer seeds."""
    seeds = figure(rows, "seeds", name=name)
    return f"{name} (from {seeds} seeds)" if seeds < plan.seeds else name


def report(rows: list[Row], plan: Plan) -> str:
    def by_size(name: str, what: str) -> list[float]:
        return [figure(rows, what, name=name, n_obj=m) for m in plan.n_objs]

    names, sizes = distinct(rows, "name"), [f"M = {m}" for m in plan.n_objs]
    mean = {name: geometric_mean(by_size(name, "seconds")) for name in names}
    speed = [
        [
            label(rows, name, plan),
            *map(number, by_size(name, "seconds")),
            *(times(mean[peer] / mean[name]) for peer in ("pygmo", "pymoo")),
            times(mean[name] / mean["aadjax AAD"]),
        ]
        for name in names
    ]
    costs = [
        [
            name,
            " / ".join(number(s, 2) for s in by_size(name, "compile"))
            if any(by_size(name, "compile"))
            else "none",
            memory([row for row in rows if row["name"] == name]),
            *map(number, by_size(name, "igd")),
        ]
        for name in names
    ]
    software = "".join(f" {text}." for text in distinct(rows, "software"))
    return "\n\n".join(
        [
            table(
                ["Seconds", *sizes, "Speed ÷ pygmo's", "Speed ÷ pymoo's", "Time ÷ AAD's"],
                speed,
                f"{plan.workload}, compilation apart. Ratios are geometric means over M.{software}",
            ),
            table(
                ["", "Compilation by M, s", "Peak memory, GB", *(f"IGD, {size}" for size in sizes)],
                costs,
                "Memory is summed over processes, at the M that needs most. IGD is the median over seeds.",
            ),
        ]
    )

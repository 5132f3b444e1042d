"""One run with a large population, beside genoxide's."""

from math import nan

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import distinct, memory, table, times, whole, with_spread
from benchmarks.workers.clock import Row

MINUTES = (4.5, 4.5)

_GENERATIONS = 5
_LIMIT_SECONDS = 20
_RIVAL = {"NSGA2": "NSGA2", "NSGA3": "NSGA3", "AAD": "NSGA3", "MOEAD": "MOEAD", "SMSEMOA": "SMSEMOA"}


def measure(bench: Bench) -> list[Row]:
    rows = []
    for n_obj, size in bench.plan.large:
        settings: Row = {"n_obj": n_obj, "size": size, "generations": _GENERATIONS, "limit": _LIMIT_SECONDS}
        for name, rival in _RIVAL.items():
            theirs = bench.measure("with_genoxide.first_generations", algorithm=rival, **settings)
            ours = {
                version: bench.measure(
                    "ours.first_generations", algorithm=name, environment=where, **settings
                )
                for version, where in bench.jax_versions().items()
            }
            rows.append({"name": name, "n_obj": n_obj, "size": size, "theirs": theirs, "ours": ours})
    return rows


def report(rows: list[Row], plan: Plan) -> str:
    def milliseconds(row: Row) -> str:
        return f"over {whole(1e3 * _LIMIT_SECONDS)}" if row.get("too_slow") else with_spread(row, 1e3)

    def ratio(theirs: Row, ours: Row) -> str:
        if theirs.get("too_slow") and "seconds" in ours:
            return f"over {times(_LIMIT_SECONDS / ours['seconds'])}"
        return times(theirs.get("seconds", nan) / ours.get("seconds", nan))

    def line(row: Row) -> list[object]:
        theirs, ours = row["theirs"], row["ours"].values()
        ratios = " / ".join(ratio(theirs, each) for each in ours)
        return [row["name"], row["n_obj"], milliseconds(theirs), *map(milliseconds, ours), ratios]

    sizes = " and ".join(
        f"N = {whole(n)} at M = {m}"
        for m, n in zip(*(distinct(rows, k) for k in ("n_obj", "size")), strict=True)
    )
    peak = memory([each for row in rows for each in row["ours"].values()])
    return table(
        [
            "ms per generation",
            "M",
            "genoxide",
            *(f"JAX {v}" for v in rows[0]["ours"]),
            "Our speed ÷ genoxide's",
        ],
        map(line, rows),
        f"The {_GENERATIONS} generations after the first population of one run on DTLZ2, with {sizes}. "
        f"AAD is set against genoxide's NSGA-III. None of our processes took more than {peak} GB.",
    )

"""What the library itself costs when the objective is ordinary Python."""

from math import nan
from statistics import median

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import table, times, with_spread
from benchmarks.workers.clock import Row
from benchmarks.workers.shared import CheapFunction, population

MINUTES = (0.5, 0.5)

_FORMS = {False: "One solution a call", True: "A population a call"}


def _generations(plan: Plan) -> int:
    return min(plan.max_evals // population(CheapFunction.n_obj), 200)


def measure(bench: Bench) -> list[Row]:
    rows, generations = [], _generations(bench.plan)
    for vectorized in _FORMS:
        for module in ("ours", "with_pymoo"):
            settings: Row = {
                "vectorized": vectorized,
                "generations": generations,
                "repeats": bench.plan.repeats,
            }
            row = bench.measure(f"{module}.python_function", one_thread=True, **settings)
            own = [
                lap - inside for lap, inside in zip(row.get("laps", []), row.get("inside", []), strict=True)
            ]
            laps = [seconds / generations for seconds in own]
            each = {"laps": laps, "seconds": median(laps)} if laps else {}
            rows.append(row | each | {"vectorized": vectorized})
    return rows


def report(rows: list[Row], plan: Plan) -> str:
    def line(vectorized: bool) -> list[str]:
        ours, pymoo = (row for row in rows if row["vectorized"] == vectorized)
        ratio = pymoo.get("seconds", nan) / ours.get("seconds", nan)
        return [_FORMS[vectorized], with_spread(ours, 1e3), with_spread(pymoo, 1e3), times(ratio)]

    return table(
        ["Overhead, ms per generation", "aadjax AAD", "pymoo NSGA-III", "Our speed ÷ pymoo's"],
        map(line, _FORMS),
        f"DTLZ2 in NumPy, M = {CheapFunction.n_obj}, one run of {_generations(plan)} generations, less the "
        "time inside the function. Compilation is not timed.",
    )

"""What the library itself costs when the objective is ordinary Python."""

from math import nan
from statistics import median

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import figure, number, table, times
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
            settings = {"vectorized": vectorized, "generations": generations, "repeats": bench.plan.repeats}
            row = bench.measure(f"{module}.python_function", one_thread=True, **settings)
            own = [
                lap - inside for lap, inside in zip(row.get("laps", []), row.get("inside", []), strict=True)
            ]
            each = median(own) / generations if own else nan
            rows.append(row | {"module": module, "vectorized": vectorized, "own": each})
    return rows


def report(rows: list[Row], plan: Plan) -> str:
    def line(vectorized: bool) -> list[str]:
        ours, pymoo = (
            figure(rows, "own", module=name, vectorized=vectorized) for name in ("ours", "with_pymoo")
        )
        return [_FORMS[vectorized], number(1e3 * ours), number(1e3 * pymoo), times(pymoo / ours)]

    return table(
        ["Own ms per generation", "aadjax AAD", "pymoo NSGA-III", "Speed ÷ pymoo's"],
        map(line, _FORMS),
        f"DTLZ2 in NumPy, M = {CheapFunction.n_obj}, one run of {_generations(plan)} generations, less the "
        "time inside the function. Compilation apart.",
    )

"""Large populations, and a chain with one member per front."""

from itertools import pairwise
from math import log, nan

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import distinct, figure, memory, number, table, times, whole
from benchmarks.workers.clock import Row

MINUTES = (4.0, 9.0)

_GENERATIONS = 2
_CHAIN = "chain"


def measure(bench: Bench) -> list[Row]:
    plan = bench.plan
    contestants: dict[str, Row] = {
        "aadjax AAD": {"task": "ours.first_generations"},
        "aadjax NSGA3": {"task": "ours.first_generations", "algorithm": "NSGA3"},
    }
    if bench.has("evomo"):
        contestants["evomo, eager"] = {"task": "with_evomo.first_generations", "compiled": False}
    if bench.has("evomo-compiled"):
        contestants["evomo, compiled"] = {"task": "with_evomo.first_generations", "compiled": True}

    def timed(name: str, n_obj: int, size: int, settings: Row) -> Row:
        slow = name.startswith("evomo") and size == plan.large_sizes[-1]
        repeats = plan.slow_repeats if slow else plan.repeats
        row = bench.measure(**settings, n_obj=n_obj, size=size, generations=_GENERATIONS, repeats=repeats)
        return row | {
            "name": name,
            "n_obj": n_obj,
            "size": size,
            "each": row.get("seconds", nan) / _GENERATIONS,
        }

    rows = [
        timed(name, m, size, settings)
        for m in plan.large_n_objs
        for name, settings in contestants.items()
        for size in plan.large_sizes
        # Compiling takes evomo longer than all the rest, so it is spent where the comparison is made.
        if plan.full or name != "evomo, compiled" or size == plan.large_sizes[-1]
    ]
    chain = {"task": "ours.first_generations", "chain": True}
    return rows + [timed(_CHAIN, 3, size, chain) for size in plan.chain_sizes]


def report(rows: list[Row], plan: Plan) -> str:
    return f"{_populations([row for row in rows if row['name'] != _CHAIN], plan)}\n\n{_chain(rows, plan)}"


def _populations(rows: list[Row], plan: Plan) -> str:
    names, (small, large) = distinct(rows, "name"), plan.large_sizes

    def line(name: str, m: int) -> list[str]:
        few, many = (figure(rows, "each", name=name, n_obj=m, size=size) for size in (small, large))
        here = [row for row in rows if (row["n_obj"], row["size"]) == (m, large) and "error" not in row]
        evomo = min((row["each"] for row in here if row["name"].startswith("evomo")), default=nan)
        peak = memory([row for row in here if row["name"] == name])
        return [
            name,
            str(m),
            number(1e3 * few),
            number(1e3 * many),
            times(many / few),
            times(evomo / many),
            peak,
        ]

    sizes = [f"N = {whole(size)}" for size in (small, large)]
    software = "".join(f" {text}." for text in distinct(rows, "software"))
    return table(
        ["ms per generation", "M", *sizes, "Growth", "Speed ÷ evomo's", "Peak memory, GB"],
        (line(name, m) for m in plan.large_n_objs for name in names),
        f"DTLZ2, one run, the {_GENERATIONS} generations after the first population. The last two columns "
        f"are for {sizes[1]}, against the faster form of evomo.{software}",
    )


def _chain(rows: list[Row], plan: Plan) -> str:
    seconds = {size: figure(rows, "each", name=_CHAIN, size=size) for size in plan.chain_sizes}
    exponents = [log(seconds[b] / seconds[a]) / log(b / a) for a, b in pairwise(seconds)]
    return table(
        ["One member per front", *(f"N = {whole(size)}" for size in seconds)],
        [
            ["ms per generation", *(number(1e3 * each) for each in seconds.values())],
            ["Growth exponent", "", *(number(exponent, 2) for exponent in exponents)],
        ],
        "AAD on three equal objectives. The exponent is from the size before: 2 is quadratic and 3 cubic.",
    )

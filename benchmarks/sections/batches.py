"""Many runs in one call: more seeds, and a grid over δ."""

from math import nan

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.tables import memory, number, table, times, whole
from benchmarks.workers.clock import Row

MINUTES = (1.0, 2.5)

_N_OBJ = 3
_DELTAS = [1.0, 3.0, 5.0, 7.0, 9.0, 11.0]


def measure(bench: Bench) -> list[Row]:
    plan = bench.plan

    def batch(name: str, n_runs: int, repeats: int, **settings: object) -> Row:
        return bench.ours(_N_OBJ, repeats=repeats, scored=False, **settings) | {"name": name, "runs": n_runs}

    grid_name = f"{len(_DELTAS)} values of δ × {plan.seeds} seeds"
    return [
        batch(f"{plan.seeds} seeds", plan.seeds, plan.repeats),
        batch(grid_name, len(_DELTAS) * plan.seeds, plan.slow_repeats, grid={"delta": _DELTAS}),
        *(
            batch(f"{whole(seeds)} seeds", seeds, plan.slow_repeats, seeds=seeds)
            for seeds in plan.batch_seeds
        ),
    ]


def report(rows: list[Row], plan: Plan) -> str:
    def line(row: Row) -> list[str]:
        seconds, first = row.get("seconds", nan), rows[0].get("seconds", nan)
        growth = [times(row["runs"] / plan.seeds), times(seconds / first)]
        return [row["name"], number(seconds), *growth, whole(row.get("programs", nan)), memory([row])]

    return table(
        [
            "Batch",
            "Seconds",
            "Runs ÷ first row's",
            "Time ÷ first row's",
            "Programs compiled",
            "Peak memory, GB",
        ],
        map(line, rows),
        f"AAD on DTLZ2, M = {_N_OBJ}, {whole(plan.max_evals)} evaluations a run, compilation apart. "
        "The count is of every program that the process compiles, however small.",
    )

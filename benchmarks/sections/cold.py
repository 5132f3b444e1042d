"""Whole processes, from start to exit: `aadjax run` beside pygmo."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.processes import time_command
from benchmarks.tables import figure, geometric_mean, number, table, times
from benchmarks.workers.clock import Row

MINUTES = (1.0, 2.5)

_NAMES = {"empty": "`aadjax run`, empty cache", "warm": "`aadjax run`, warm cache", "whole_process": "pygmo"}


def _time_aadjax(plan: Plan, n_obj: int) -> Row:
    command = [str(Path(sys.executable).with_name("aadjax")), "run", "DTLZ2", "--n-obj", str(n_obj)]
    command += ["--seeds", str(plan.seeds), "--max-evals", str(plan.max_evals)]
    empty, warm = [], []
    for _ in range(plan.slow_repeats):
        with tempfile.TemporaryDirectory() as cache:
            variables = {"XDG_CACHE_HOME": cache, "JAX_COMPILATION_CACHE_DIR": cache}
            empty.append(time_command(command, variables))
            warm.append(time_command(command, variables))
    return {"empty": median(empty), "warm": median(warm)}


def measure(bench: Bench) -> list[Row]:
    plan, rows = bench.plan, []
    for m in plan.n_objs:
        ours = bench.once(f"aadjax run n_obj={m} plan={plan.name}", partial(_time_aadjax, plan, m))
        rows.append(ours | bench.peer("with_pygmo", m, repeats=1, scored=False) | {"n_obj": m})
    return rows


def report(rows: list[Row], plan: Plan) -> str:
    seconds = {what: [figure(rows, what, n_obj=m) for m in plan.n_objs] for what in _NAMES}
    pygmo = geometric_mean(seconds["whole_process"])
    return table(
        ["Seconds", *(f"M = {m}" for m in plan.n_objs), "Speed ÷ pygmo's"],
        (
            [name, *map(number, seconds[what]), times(pygmo / geometric_mean(seconds[what]))]
            for what, name in _NAMES.items()
        ),
        f"{plan.workload}, with imports and compilation. Only `aadjax run` also computes IGD.",
    )

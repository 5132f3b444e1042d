"""Three ways of using AAD beside genoxide's NSGA-III, the fastest peer."""

import tempfile
from functools import partial
from math import nan
from statistics import median

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.processes import time_command
from benchmarks.tables import distinct, figure, geometric_mean, number, table, times, with_spread
from benchmarks.workers.clock import Row

MINUTES = (4.0, 4.0)

_PEER, _PEER_PROCESS = "genoxide", "genoxide, whole process"
_SWEEP, _OWN_JIT = "`sweep`", "Your own `jax.jit(jax.vmap(run))`"
_EMPTY, _WARM = "Whole process, empty cache", "Whole process, warm cache"
_RIVAL = {_SWEEP: _PEER, _OWN_JIT: _PEER, _EMPTY: _PEER_PROCESS, _WARM: _PEER_PROCESS}


def measure(bench: Bench) -> list[Row]:
    plan, rows = bench.plan, []
    for problem, m in plan.headline:
        found = [
            bench.peer("with_genoxide", m, problem=problem, repeats=plan.repeats) | {"name": _PEER},
            _peer_process(bench, problem, m) | {"name": _PEER_PROCESS},
        ]
        for version, environment in bench.jax_versions().items():
            settings: Row = {"problem": problem, "environment": environment}
            command = partial(_commands, bench, environment, problem, m)
            commands = bench.once(f"aadjax run {problem} {m} {environment} {plan.name}", command)
            ours = {
                _SWEEP: bench.ours(m, **settings),
                _OWN_JIT: bench.ours(m, task="in_own_jit", **settings),
                _EMPTY: _of_laps(commands.get("empty", [])),
                _WARM: _of_laps(commands.get("warm", [])),
            }
            found += [row | {"name": name, "jax": version} for name, row in ours.items()]
        rows += [row | {"case": f"{problem}, M = {m}"} for row in found]
    return rows


def _of_laps(laps: list[float]) -> Row:
    return {"laps": laps, "seconds": median(laps)} if laps else {}


def _peer_process(bench: Bench, problem: str, n_obj: int) -> Row:
    rows = [
        bench.peer("with_genoxide", n_obj, problem=problem, repeats=1, scored=False, attempt=attempt)
        for attempt in range(bench.plan.repeats)
    ]
    return _of_laps([row["whole_process"] for row in rows if "error" not in row])


def _commands(bench: Bench, environment: str | None, problem: str, n_obj: int) -> Row:
    plan = bench.plan
    command = [str(bench.python(environment)), "-m", "aadjax", "run", problem, "--n-obj", str(n_obj)]
    command += ["--seeds", str(plan.seeds), "--max-evals", str(plan.max_evals)]
    laps: Row = {"empty": [], "warm": []}
    for _ in range(plan.repeats):
        with tempfile.TemporaryDirectory() as cache:
            for state in laps:
                laps[state].append(time_command(command, {"JAX_COMPILATION_CACHE_DIR": cache}))
    return laps


def report(rows: list[Row], plan: Plan) -> str:
    cases, versions = distinct(rows, "case"), distinct(rows, "jax")

    def by_case(name: str, version: str | None = None) -> list[Row]:
        return [row for row in rows if (row["name"], row.get("jax")) == (name, version)]

    def ratio(name: str, version: str) -> str:
        pairs = list(zip(by_case(_RIVAL[name]), by_case(name, version), strict=True))
        usual, low, high = (
            geometric_mean(theirs(a.get("laps", [nan])) / ours(b.get("laps", [nan])) for a, b in pairs)
            for theirs, ours in ((median, median), (min, max), (max, min))
        )
        return f"{times(usual)} ({number(low, 2)} to {number(high, 2)})"

    def igd(name: str) -> str:
        return ", ".join(number(figure(rows, "igd", name=name, case=case)) for case in cases)

    speed = table(
        ["Our speed ÷ genoxide's", *(f"JAX {version}" for version in versions)],
        ([name, *(ratio(name, version) for version in versions)] for name in _RIVAL),
        "Each ratio is a geometric mean over the problems below. Its range sets our slowest repeats against "
        "genoxide's fastest, and the other way round.",
    )
    seconds = table(
        ["Seconds", "JAX", *cases],
        [
            *([name, "", *map(with_spread, by_case(name))] for name in (_PEER, _PEER_PROCESS)),
            *([name, v, *map(with_spread, by_case(name, v))] for v in versions for name in _RIVAL),
        ],
        f"{plan.workload}. The median IGD is {igd(_SWEEP)} for `sweep`, and {igd(_PEER)} for genoxide.",
    )
    return f"{speed}\n\n{seconds}"

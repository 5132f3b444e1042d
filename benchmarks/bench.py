"""Making measurements for the sections: who runs where, and what is already known."""

import json
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from math import ceil
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

import aadjax as aad
from benchmarks import environments
from benchmarks.plan import Plan
from benchmarks.processes import ONE_THREAD, ProcessError, TooSlowError, n_cores, run_team
from benchmarks.record import Record
from benchmarks.workers.clock import Row

_OWN_ENVIRONMENT = {"with_evomo": "evomo", "with_evox": "evox"}


@dataclass
class Bench:
    """A measurement that fails gives a row with `error`, and the others go on."""

    plan: Plan
    record: Record
    peers_folder: Path
    on_cpu: bool
    skipped: list[str]
    known: dict[str, Row]
    failures: list[str] = field(default_factory=list)

    def has(self, peer: str) -> bool:
        """Whether an optional peer or version of JAX is installed and wanted."""
        installed = environments.python_of(self.peers_folder, peer.removesuffix("-compiled"))
        return installed is not None and peer not in self.skipped

    def python(self, environment: str | None) -> Path:
        """Return an optional environment's interpreter, or this one for None."""
        return (environment and environments.python_of(self.peers_folder, environment)) or Path(
            sys.executable
        )

    def jax_versions(self) -> dict[str, str | None]:
        """Return the versions of JAX to measure, each with its environment."""
        found: dict[str, str | None] = {version("jax"): None}
        if self.has(newest := environments.NEWEST_JAX) and "jax" in (
            row := self.measure("ours.device", environment=newest)
        ):
            found.setdefault(row["jax"], newest)
        return found

    def once(self, key: str, measure: Callable[[], Row]) -> Row:
        """Return the measurement of that name, making and saving it unless it is known."""
        if key not in self.known:
            start = perf_counter()
            try:
                self.known[key] = measure()
            except TooSlowError:
                self.known[key] = {"too_slow": True}
            except ProcessError as failure:
                print(f"FAILED {key}\n{failure}", file=sys.stderr)
                self.failures.append(key)
                return {"error": str(failure)}
            self.record.add("measurements", key, self.known[key])
            print(f"  {perf_counter() - start:5.0f} s  {key}", file=sys.stderr)
        return self.known[key]

    def measure(
        self,
        task: str,
        *,
        processes: int = 1,
        one_thread: bool = False,
        environment: str | None = None,
        attempt: int = 0,
        **arguments: Any,
    ) -> Row:
        """Run a worker. Its `seeds`, a count, are shared out among the processes; its fronts become IGD.

        The same call gives the known result, unless it names another `attempt`.
        """
        named = arguments | {"environment": environment, "attempt": attempt}
        settings = " ".join(f"{name}={json.dumps(value)}" for name, value in sorted(named.items()))
        python = self.python(_OWN_ENVIRONMENT.get(task.partition(".")[0], environment))
        return self.once(
            f"{task} {settings}", lambda: self._run(python, task, processes, one_thread, arguments)
        )

    def ours(self, n_obj: int, task: str = "runs", **arguments: Any) -> Row:
        """Time the main workload, by default as a sweep, with any of its settings changed."""
        plan = self.plan
        usual: Row = {
            "algorithm": "AAD",
            "problem": "DTLZ2",
            "seeds": plan.seeds,
            "max_evals": plan.max_evals,
            "repeats": plan.repeats,
        }
        return self.measure(f"ours.{task}", n_obj=n_obj, **usual | arguments)

    def peer(self, module: str, n_obj: int, seeds_per_process: int | None = None, **arguments: Any) -> Row:
        """Time a peer on the main workload in a process per core; on fewer seeds if it is slow, scaled up."""
        plan = self.plan
        uses_accelerator = not self.on_cpu and module in _OWN_ENVIRONMENT
        processes = 1 if uses_accelerator else min(n_cores(), plan.seeds)
        seeds = plan.seeds
        if seeds_per_process and not plan.full:
            seeds = min(seeds, seeds_per_process * processes)
        arguments = {"n_obj": n_obj, "seeds": seeds, "max_evals": plan.max_evals} | arguments
        row = self.measure(f"{module}.runs", processes=processes, one_thread=True, **arguments)
        if "error" in row:
            return row
        scale = ceil(plan.seeds / processes) / ceil(seeds / processes)
        return row | {"seconds": scale * row["seconds"], "seeds": seeds}

    def _run(self, python: Path, task: str, processes: int, one_thread: bool, arguments: Row) -> Row:
        shares = [arguments]
        if "seeds" in arguments:
            seeds = list(range(arguments["seeds"]))
            shares = [arguments | {"seeds": seeds[i::processes]} for i in range(processes)]
        with tempfile.TemporaryDirectory() as empty:
            # Nobody may find a program already compiled, except in a trial whose figures mean nothing.
            uncached = {"JAX_ENABLE_COMPILATION_CACHE": "false", "TORCHINDUCTOR_CACHE_DIR": empty}
            variables = ({} if self.plan.name == "quick" else uncached) | (ONE_THREAD if one_thread else {})
            row = run_team(python, task, shares, variables)
        if fronts := row.pop("fronts"):
            name, options = arguments.get("problem", "DTLZ2"), arguments.get("options") or {}
            problem = aad.problems.get(name, n_obj=arguments["n_obj"], **options)
            row["igd"] = median(aad.indicators.score(problem, np.array(f), "igd") for f in fronts)
        return row

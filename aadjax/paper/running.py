"""Make the paper's runs through the ordinary sweep, and keep what they found and the time they took."""

import json
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from aadjax import problems
from aadjax._files import write_file
from aadjax._types import Json
from aadjax.analysis.comparison import Comparison, compare
from aadjax.analysis.labels import instance_label
from aadjax.paper.experiments import FIG4, VARIANTS, Case, Instance, Scope, curve_points
from aadjax.runner.cells import Failure
from aadjax.runner.progress import progress_bar
from aadjax.runner.sweep import sweep
from aadjax.runner.sweep.runs import Runs

_LOG = "times.jsonl"


@dataclass
class Findings:
    """A row per run and per point of a curve, by case; the fronts of Fig. 4; the runs that failed."""

    scope: Scope
    rows: dict[Case, list[dict[str, Json]]] = field(default_factory=dict)
    points: dict[Case, list[dict[str, Json]]] = field(default_factory=dict)
    fronts: dict[Case, np.ndarray] = field(default_factory=dict)
    failures: list[Failure] = field(default_factory=list)

    def table(self, cases: Iterable[Case]) -> pd.DataFrame:
        """Return the runs of those of `cases` that were run."""
        return pd.DataFrame([row for case in dict.fromkeys(cases) for row in self.rows.get(case, [])])

    def curves(self, cases: Iterable[Case]) -> pd.DataFrame:
        """Return the convergence curves of those of `cases` that were run."""
        return pd.DataFrame([row for case in cases for row in self.points.get(case, [])])

    def present(self, cases: Iterable[Case]) -> list[Case]:
        """Return those of `cases` that have a run."""
        return [case for case in cases if self.rows.get(case)]

    def complete(self, cases: Iterable[Case]) -> bool:
        """Return whether every run of `cases` is here."""
        return all(len(self.rows.get(case, [])) == self.scope.seeds for case in cases)

    def compare(self, cases: Iterable[Case]) -> Comparison:
        """Compare cases, of which some must be present, against AAD as the paper does."""
        cases = self.present(cases)
        return compare(self.table(cases), cases[0].instance.indicator, by=[])


def run_scope(scope: Scope, store: Path, *, progress: bool = False) -> Findings:
    """Make the runs that the store lacks, and return what all the scope's runs found."""
    findings = Findings(scope)
    with progress_bar(scope.n_runs, "Runs", progress) as bar:
        for part, cases in scope.parts.items():
            sweeps: dict[tuple[Instance, int], list[str]] = {}
            for case in cases:
                if case not in findings.rows:
                    sweeps.setdefault((case.instance, curve_points(case)), []).append(case.algorithm)
            for (instance, curves), labels in sweeps.items():
                with timed(store, part, instance):
                    runs = sweep(
                        problems.get(instance.problem, n_obj=instance.n_obj),
                        {label: VARIANTS[label] for label in labels},
                        seeds=scope.seeds,
                        max_evals=instance.max_evals,
                        pop_size=instance.pop_size,
                        indicators=(instance.indicator,),
                        curves=curves,
                        store=store,
                    )
                _keep(findings, [Case(instance, label) for label in labels], runs)
                bar.advance(len(labels) * scope.seeds)
    return findings


def _keep(findings: Findings, cases: list[Case], runs: Runs) -> None:
    findings.failures += runs.failures
    for case in cases:
        columns = ("problem", "n_obj", "algorithm", "seed", case.instance.indicator)
        own = [index for index, row in enumerate(runs.rows) if row["algorithm"] == case.algorithm]
        findings.rows[case] = [{name: runs.rows[index][name] for name in columns} for index in own]
        if curve_points(case):
            findings.points[case] = runs.curves[runs.curves["algorithm"] == case.algorithm].to_dict("records")
        if case in FIG4 and own:
            igd = np.array([runs.rows[index]["igd"] for index in own])
            findings.fronts[case] = runs[own[np.abs(igd - igd.mean()).argmin()]].front.f


@contextmanager
def timed(store: Path, part: str, instance: Instance) -> Iterator[None]:
    """Log the block's wall and CPU time if it added runs to the store. Reading old runs does not count."""
    before, wall, cpu = _n_batches(store), time.perf_counter(), time.process_time()
    try:
        yield
    finally:
        spent = {"wall": round(time.perf_counter() - wall, 2), "cpu": round(time.process_time() - cpu, 2)}
        if _n_batches(store) > before:
            line = json.dumps({"part": part, "instance": instance_label(*instance[:2]), **spent})
            write_file(store / _LOG, b"\n".join([*_log_lines(store), line.encode(), b""]))


def minutes_by_part(store: Path, parts: Iterable[str]) -> pd.DataFrame:
    """Return the minutes spent on each of `parts`, and on all of them."""
    seconds = {part: [0.0, 0.0] for part in parts}
    for line in _log_lines(store):
        with suppress(ValueError, KeyError):  # Another part's line, or one cut short by a kill.
            entry = json.loads(line)
            seconds[entry["part"]][0] += entry["wall"]
            seconds[entry["part"]][1] += entry["cpu"]
    minutes = pd.DataFrame.from_dict(seconds, orient="index", columns=["Wall minutes", "CPU minutes"]) / 60
    minutes.loc["all"] = minutes.sum()
    return minutes.round(1).rename_axis("Part").reset_index()


def _log_lines(store: Path) -> list[bytes]:
    return (store / _LOG).read_bytes().splitlines() if (store / _LOG).is_file() else []


def _n_batches(store: Path) -> int:
    return sum(1 for _ in store.rglob("*.npz"))

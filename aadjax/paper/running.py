"""Run a plan through the ordinary sweep, an instance at a time, into one store."""

from pathlib import Path

import numpy as np

from aadjax import problems
from aadjax.paper import timing
from aadjax.paper.experiments import FIG4, VARIANTS, Cell, Instance, Plan, curve_points
from aadjax.paper.findings import Findings
from aadjax.runner.progress import progress_bar
from aadjax.runner.sweep import sweep
from aadjax.runner.sweep.runs import Runs


def run_plan(plan: Plan, store: Path, *, progress: bool = False) -> Findings:
    """Make the runs that the store lacks, and return what all the plan's runs found."""
    findings = Findings(plan)
    with progress_bar(plan.n_runs, "Runs", progress) as advance:
        for part, cells in plan.parts.items():
            sweeps: dict[tuple[Instance, int], list[str]] = {}
            for cell in cells:
                if cell not in findings.rows:
                    sweeps.setdefault((cell.instance, curve_points(cell)), []).append(cell.algorithm)
            for (instance, curves), labels in sweeps.items():
                with timing.recorded(store, part, instance):
                    runs = sweep(
                        problems.get(instance.problem, n_obj=instance.n_obj),
                        {label: VARIANTS[label] for label in labels},
                        seeds=plan.seeds,
                        max_evals=instance.max_evals,
                        pop_size=instance.pop_size,
                        indicators=(instance.indicator,),
                        curves=curves,
                        store=store,
                    )
                _keep(findings, [Cell(instance, label) for label in labels], runs)
                advance(len(labels) * plan.seeds)
    return findings


def _keep(findings: Findings, cells: list[Cell], runs: Runs) -> None:
    findings.failures += runs.failures
    for cell in cells:
        columns = ("problem", "n_obj", "algorithm", "seed", cell.instance.indicator)
        own = [index for index, row in enumerate(runs.rows) if row["algorithm"] == cell.algorithm]
        findings.rows[cell] = [{name: runs.rows[index][name] for name in columns} for index in own]
        if curve_points(cell):
            findings.points[cell] = runs.curves[runs.curves["algorithm"] == cell.algorithm].to_dict("records")
        if cell in FIG4 and own:
            igd = np.array([runs.rows[index]["igd"] for index in own])
            findings.fronts[cell] = runs[own[np.abs(igd - igd.mean()).argmin()]].front.f

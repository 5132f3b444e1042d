"""Findings made up from a rule for each cell's mean, so that summaries can be checked without runs."""

import numpy as np

from aadjax.paper import published
from aadjax.paper.experiments import FIG4, curve_points, make_plan
from aadjax.paper.findings import Findings


def printed_mean(cell):
    """The paper's own figure for a cell of Table 1, with CARV-MOEA's for RVEA."""
    name = cell.algorithm.split()[0].replace("RVEA", published.CARV)
    return published.table1()[cell.instance.problem, cell.instance.n_obj, name].mean


def made_up(mean_of, *parts, quick=False):
    """Seeds differ so little that any two different means are told apart, and equal ones are not."""
    plan = make_plan(parts, quick)._replace(seeds=5)
    findings = Findings(plan)
    for cell in dict.fromkeys(cell for cells in plan.parts.values() for cell in cells):
        problem, n_obj, max_evals, _, indicator = cell.instance
        labels = {"problem": problem, "n_obj": n_obj, "algorithm": cell.algorithm}
        values = mean_of(cell) * (1 + 1e-7 * np.arange(-2, 3))
        findings.rows[cell] = [labels | {"seed": seed, indicator: v} for seed, v in enumerate(values)]
        if curve_points(cell):
            findings.points[cell] = [
                row | {"n_evals": n_evals, "igd": row["igd"] + 100 * np.exp(-n_evals / 2000)}
                for row in findings.rows[cell]
                for n_evals in (1000, 15_000, max_evals)
            ]
        if cell in FIG4:
            findings.fronts[cell] = np.random.default_rng(0).random((6, n_obj))
    return findings

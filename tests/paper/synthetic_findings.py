"""Findings made up from a rule for each case's mean, so that summaries can be checked without runs."""

import numpy as np

from aadjax.paper import published
from aadjax.paper.experiments import FIG4, curve_points, make_scope
from aadjax.paper.running import Findings


def published_mean(case):
    """The paper's own figure for a case of Table 1, with CARV-MOEA's for RVEA."""
    name = case.algorithm.split()[0].replace("RVEA", published.CARV)
    return published.table1()[case.instance.problem, case.instance.n_obj, name].mean


def made_up(mean_of, *parts, quick=False):
    """Seeds differ so little that any two different means are told apart, and equal ones are not."""
    scope = make_scope(parts, quick)._replace(seeds=5)
    findings = Findings(scope)
    for case in dict.fromkeys(case for cases in scope.parts.values() for case in cases):
        problem, n_obj, max_evals, _, indicator = case.instance
        labels = {"problem": problem, "n_obj": n_obj, "algorithm": case.algorithm}
        values = mean_of(case) * (1 + 1e-7 * np.arange(-2, 3))
        findings.rows[case] = [labels | {"seed": seed, indicator: v} for seed, v in enumerate(values)]
        if curve_points(case):
            findings.points[case] = [
                row | {"n_evals": n_evals, "igd": row["igd"] + 100 * np.exp(-n_evals / 2000)}
                for row in findings.rows[case]
                for n_evals in (1000, 15_000, max_evals)
            ]
        if case in FIG4:
            findings.fronts[case] = np.random.default_rng(0).random((6, n_obj))
    return findings

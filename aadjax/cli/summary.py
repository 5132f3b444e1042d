"""The few lines that `run` prints: the runs' quality, and the paper's figure for the same instance."""

from collections.abc import Sequence

import numpy as np

from aadjax import problems
from aadjax.analysis.number_text import counted
from aadjax.core.algorithm import Algorithm, options
from aadjax.paper import published
from aadjax.runner.sweep.runs import Runs


def of_runs(runs: Runs, algorithm: Algorithm, indicators: Sequence[str], seconds: float) -> str:
    """Return what was run, and each indicator's spread; without one, the extent of the fronts."""
    first = runs[0]
    problem = first.problem
    lines = [
        f"{algorithm.name} on {problem.name}: {problem.n_obj} objectives, "
        f"{counted(problem.n_var, 'variable')}, population {algorithm.size(first.f.shape[1])}",
        f"{counted(len(runs), 'run')} of {first.n_evals:,} evaluations in {seconds:.1f} s",
    ]
    for name in indicators:
        lines += _spread(name.upper(), _values(runs, name), len(runs))
    if not indicators:
        fronts = np.concatenate([runs[index].front.f for index in range(len(runs))])
        lines.append(f"{counted(len(fronts), 'solution')} on the {'front' if len(runs) == 1 else 'fronts'}")
        if len(fronts):
            width = max(map(len, first.objective_names))
            extents = zip(first.objective_names, fronts.min(axis=0), fronts.max(axis=0), strict=True)
            lines += [f"  {name:{width}}  {low:.6g} to {high:.6g}" for name, low, high in extents]
    return "\n".join(lines)


def beside_paper(runs: Runs, algorithm: Algorithm, max_evals: int) -> str:
    """Return lines with Table 1's figure and the settings that differ, or nothing if it has no such cell."""
    problem, n_obj = runs[0].problem, runs[0].f.shape[1]
    printed = published.table1().get((str(problem.name), n_obj, algorithm.name))
    values = _values(runs, "igd")
    if printed is None or not len(values):
        return ""
    settings = options(algorithm) | options(algorithm.variation)
    ours_and_theirs = {
        "--n-var": (problem.n_var, problems.get(str(problem.name), n_obj).n_var),
        "--max-evals": (max_evals, published.TABLE1_EVALS),
        "--pop-size": (algorithm.size(n_obj), published.POPULATIONS[n_obj]),
        "--delta": (settings.get("delta", published.DELTA), published.DELTA),
        "--eta-m": (settings["eta_m"], published.ETA_M),
        "--seeds": (len(runs), published.SEEDS),
        "phi": (settings.get("phi", published.PHI), published.PHI),
    }
    differences = [
        f"{name} {theirs:.10g} (here {ours:.10g})"
        for name, (ours, theirs) in ours_and_theirs.items()
        if ours != theirs
    ]
    return (
        f"The paper's Table 1: mean {printed.mean:#.5g}, deviation {printed.std:#.3g}. "
        f"Our mean is {values.mean() / printed.mean:.3f} times that.\n"
        + (f"The paper has {', '.join(differences)}.\n" if differences else "The settings are the paper's.\n")
    )


def _values(runs: Runs, indicator: str) -> np.ndarray:
    values = np.array([row.get(indicator) for row in runs.rows], float)
    return values[~np.isnan(values)]


def _spread(label: str, values: np.ndarray, n_runs: int) -> list[str]:
    lines = []
    if n_runs == len(values) == 1:
        lines.append(f"{label}: {values[0]:#.5g}")
    elif len(values):
        deviation = f", deviation {values.std(ddof=1):#.3g}" if len(values) > 1 else ""
        lines.append(
            f"{label}: mean {values.mean():#.5g}{deviation}, from {values.min():#.5g} to {values.max():#.5g}"
        )
    if len(values) < n_runs:
        lines.append(f"No {label} for {counted(n_runs - len(values), 'run')}, in which nothing was feasible.")
    return lines

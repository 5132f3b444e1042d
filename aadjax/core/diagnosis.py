"""Warnings about a run whose result needs a second look."""

from typing import TYPE_CHECKING

import jax
import numpy as np

from aadjax._text import first_few
from aadjax.core.checks import as_key
from aadjax.core.errors import warn
from aadjax.core.outputs import constraint_labels
from aadjax.core.problem import Problem
from aadjax.core.state import State

if TYPE_CHECKING:
    from aadjax.core.algorithm import Algorithm
    from aadjax.core.result import Result

_FEW_GENERATIONS = 3
_FAR_SHORT = 3
_MOST_NAMED = 8
_EQUALITIES = (
    "Equalities may contradict each other, the bounds or the constraints, or have no slope to follow: "
    "check them, or raise tolerance."
)
_FEWEST_STEPS = 256
_LARGE = 2.0**16
_FEWEST_FAILURES, _TIMES_AS_OFTEN = 20, 3


def warn_if_coarse(problem: Problem, state: State, *, converged: bool = False) -> None:
    """Warn of objectives whose values differ by too few steps of the float type to be told apart."""
    valid = np.asarray(state.valid) & np.isfinite(np.asarray(state.f)).all(1)
    x, f = np.asarray(state.x)[valid], np.asarray(state.f)[valid]
    if not (x != x[:1]).any():
        return
    span, size = np.ptp(f.astype(float), axis=0), np.abs(f).max(0)
    coarse = span <= _FEWEST_STEPS * np.finfo(f.dtype).eps * size
    if converged:  # members may well agree by now, say on a count
        coarse &= (span > 0) | (size >= _LARGE)
    if coarse.any():
        names = ", ".join(name for name, flag in zip(problem.objective_names, coarse, strict=True) if flag)
        wider = ", or compute in float64: jax.config.update('jax_enable_x64', True)"
        warn(
            f"{f.dtype} can barely tell the members apart in {names}, so the front may be poor. Unless it "
            f"is meant to be constant, take its offset out of the function{wider if f.itemsize < 8 else ''}."
        )


def warn_if_hardly_any_search(algorithm: "Algorithm", n_obj: int, max_evals: int) -> bool:
    """Warn of a budget that is mostly spent on the random first population, and return whether it is."""
    if (n := algorithm.n_generations(n_obj, max_evals)) <= _FEW_GENERATIONS:
        paid = "only the random first population" if n == 1 else f"only {n} generations"
        warn(
            f"max_evals={max_evals} pays for {paid} of {algorithm.name} with {algorithm.size(n_obj)} "
            'members, so there is hardly any search. Pass "auto" as the algorithm, or lower pop_size.'
        )
    return n <= _FEW_GENERATIONS


def warn_if_cut_short(result: "Result", max_evals: int, trouble: str, planned_for: int) -> None:
    """Warn of a run that ended early. `planned_for` is the budget that "auto" chose its method for, or 0."""
    spent, out_of_time = f"{result.n_evals} of {max_evals} evaluations", result.stopped_by == "max_time"
    if result.stopped_by == "interrupt":
        warn(f"Interrupted after {spent}. This is the result so far.")
    elif trouble:
        warn(f"This is the result after {spent}. {trouble}")
    elif out_of_time and result.problem.stochastic:
        warn(
            f"Time ran out after {spent}, before the front's last measurements, so it may look better than "
            "it is. State a budget that the time pays for."
        )
    elif out_of_time and _FAR_SHORT * result.n_evals < planned_for:
        warn(
            f'"auto" chose its method for max_evals={max_evals}, but time ran out after {result.n_evals}. '
            "State about as many as the time pays for, and the front will be better."
        )


def warn_about_outcome(result: "Result") -> None:
    """Warn of nothing feasible, of missed thresholds, and of objectives too close to resolve."""
    problem, state = result.problem, result.state
    if state.repairs is not None and (n := int(state.repairs.n_outside)):
        warn(
            f"The repair returned NaN, or a design outside the space, {n} times. Those count as infeasible, "
            "since the nearest design inside the space need not keep the repair's rule."
        )
    if not len(result):
        warn("No evaluation gave finite values, so the result is empty. Check the function and the bounds.")
    elif result.violation.min() > 0:
        warn(
            "No feasible solution was found, so the front is empty. The result holds the members that "
            f"violate the constraints least (by {result.violation.min():.3g} at best). {_at_fault(result)}"
            + (
                _EQUALITIES
                if problem.equalities
                else "Feasible means g <= 0: check the signs, or raise max_evals."
            )
        )
    elif problem.thresholds and (missed := result.missed):
        amounts = ", ".join(f"{name} by {amount:.4g}" for name, amount in missed.items() if amount)
        warn(
            f"No design meets the thresholds, so the result holds the nearest. The nearest misses {amounts}. "
            "Loosen them, or raise max_evals."
        )
    elif problem.rescale:
        warn_if_coarse(problem, state, converged=True)


def warn_if_only_repeats_worked(result: "Result") -> None:
    """Warn of what an outage looks like behind a cache in the user's function, which keeps the run going."""
    if not result.n_invalid or (found := result._evaluations) is None or found.n_dropped:
        return
    failed, measured = np.isinf(found.violation), np.flatnonzero(np.isfinite(found.f).all(1))
    end = 1 + measured[np.unique(found.f[measured], axis=0, return_index=True)[1]].max(initial=0)
    n_failed, usual = int(failed[end:].sum()), (failed[:end].sum() + 1) / (end + 2)
    if n_failed >= max(_FEWEST_FAILURES, _TIMES_AS_OFTEN * usual * (len(found) - end)):
        warn(
            f"Of the last {len(found) - end} evaluations, {n_failed} failed and none gave new objectives. "
            "Either the search has run out of designs that work, or a cache in the function may have hidden "
            "an outage. Check the simulator."
        )


def _at_fault(result: "Result") -> str:
    """Name the constraints that the least violating member breaks."""
    best, problem = int(result.violation.argmin()), result.problem
    if (found := result._evaluations) is not None and found.g is not None:
        values, ever_met = result[best].constraints or {}, [(g <= 0).any() for g in found.g.T]
    elif problem.jit and problem.constraint_keys:
        x = np.repeat(result.matrix[best, None], len(result.state.x) if problem.vectorized else 1, axis=0)
        g = np.asarray(jax.jit(Problem.evaluate_matrix)(problem, x, as_key(0)).g)
        values = dict(zip(constraint_labels(problem.constraint_keys), g[0].tolist(), strict=True))
        ever_met = [True] * len(values)
    else:
        return ""
    broken = [
        f"{name} by {value:.3g}" + ("" if met else " (no design met it)")
        for (name, value), met in zip(values.items(), ever_met, strict=True)
        if value > 0
    ]
    return f"The best breaks {first_few(broken, _MOST_NAMED)}. " if broken else ""

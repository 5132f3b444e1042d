"""Warnings about a run whose result needs a second look."""

import numpy as np

from aadjax.core.errors import warn
from aadjax.core.problem import Problem
from aadjax.core.state import State

_FEWEST_STEPS = 256
_LARGE = 2.0**16


def warn_if_coarse(problem: Problem, state: State, *, converged: bool = False) -> None:
    """Warn of objectives whose values differ by too few steps of the float type to be told apart."""
    valid = np.asarray(state.valid)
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


def warn_about_outcome(problem: Problem, state: State) -> None:
    """Warn if a run ended with nothing feasible, or with objectives too close to resolve."""
    violation = np.asarray(state.violation)[np.asarray(state.valid)]
    if not len(violation):
        warn("No evaluation gave finite values, so the result is empty. Check the function and the bounds.")
    elif violation.min() > 0:
        warn(
            "No feasible solution was found, so the front is empty. The result holds the members that "
            f"violate the constraints least (by {violation.min():.3g} at best). Feasible means g <= 0: "
            "check the signs, or raise max_evals."
        )
    elif problem.rescale:
        warn_if_coarse(problem, state, converged=True)

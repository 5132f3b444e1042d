"""Checks on the arrays that users pass to indicators and plots. They do not import JAX."""

from typing import Any

import numpy as np

from aadjax._tracing import is_traced
from aadjax.core.errors import InputError


def refuse_tracers(function: str, *values: object) -> None:
    """Refuse to run `function` inside compiled code."""
    if is_traced(*values):
        raise InputError(
            f"{function} cannot run inside jit, vmap, scan or grad. Call it on the result, or use igd, "
            "igd_plus or gd, which can."
        )


def as_floats(argument: str, value: object, expected: str = "an array of numbers") -> np.ndarray:
    """Return `value` in float64."""
    try:
        return np.asarray(value, np.float64)
    except (TypeError, ValueError) as error:
        remedy = " For a result's objectives, pass result.f." if hasattr(value, "f") else ""
        if hasattr(value, "reference_front") or getattr(value, "__name__", "") == "reference_front":
            remedy = " For the true front, pass problem.reference_front()."
        raise InputError(f"{argument} must be {expected} ({error}).{remedy}") from None


def as_matrix(argument: str, value: Any) -> Any:
    """Return points as the rows of a matrix. Traced ones keep their type."""
    matrix = value if hasattr(value, "ndim") and is_traced(value) else as_floats(argument, value)
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise InputError(
            f"{argument} must have one row per point and one column per objective, not shape {matrix.shape}."
        )
    return matrix


def check_one_per_row(argument: str, values: np.ndarray, f: np.ndarray) -> None:
    """Refuse `values` unless there is one for each row of `f`."""
    if values.shape != f.shape[:1]:
        raise InputError(f"{argument} must have one value per row of f ({len(f)}), not shape {values.shape}.")

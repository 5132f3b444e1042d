"""Matching a value for each objective by its label, where it has one."""

from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from aadjax._types import ArrayLike
from aadjax.core.errors import InputError, unknown_name, warn
from aadjax.core.outputs import names_in

if TYPE_CHECKING:
    from aadjax.core.problem import Problem


def labels_of(given: object) -> dict[str, ArrayLike] | None:
    """Return a dict, a named tuple, or a pandas object labelled with text, as a dict. None for all else."""
    if (names := names_in(given)) is None:
        return None
    values = given if isinstance(given, tuple) else [given[key] for key in given.keys()]  # type: ignore[attr-defined, index] # noqa: SIM118
    if len(set(names)) < len(names):
        raise InputError(f"The labels {list(names)} must all differ.")
    return dict(zip(names, values, strict=True))


def per_objective(argument: str, given: ArrayLike, names: Sequence[str]) -> np.ndarray:
    """Return a finite number for each objective."""
    labelled = labels_of(given)
    for name in (labelled or {}).keys() - set(names):
        raise unknown_name(f"objective in {argument}", name, names)
    try:
        values = np.array(given if labelled is None else [labelled[name] for name in names], float)
    except (KeyError, TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape != (len(names),) or not np.isfinite(values).all():
        raise InputError(f"{argument} needs a finite number for each of {list(names)}; got {given!r}.")
    return values


def unlabelled(given: ArrayLike) -> ArrayLike:
    """Return labelled values, or labelled columns, as they are ordered; and others as they are."""
    labelled = labels_of(given)
    return given if labelled is None else np.array([np.asarray(v) for v in labelled.values()], object).T


def order_of(
    argument: str, labels: Sequence[str] | None, problem: "Problem", late: bool = False
) -> list[int] | slice:
    """Return the index that puts values with these labels in the order of the problem's objectives."""
    names = problem.objective_names
    if labels is None or not names or tuple(labels) == names:
        return slice(None)
    if set(labels) == set(names) and not late:
        return [labels.index(name) for name in names]
    if set(labels) & set(names):
        remedy = "State objective_names= in Problem" if set(labels) == set(names) else "Use these names"
        raise InputError(
            f"{argument} is labelled {list(labels)}, but the objectives are {list(names)}. {remedy}."
        )
    if problem.given_names:
        warn(f"{argument} is labelled {list(labels)}, which are taken in that order for {list(names)}.")
    return slice(None)


def checked_thresholds(given: ArrayLike) -> tuple[tuple[str | int, float | None], ...] | None:
    """Return thresholds as pairs of a name or a position and a value. None if there are none."""
    if given is None:
        return None
    labelled = labels_of(given)
    if labelled is None and (isinstance(given, str) or not np.iterable(given)):
        raise InputError(
            f"thresholds must be a dict by objective, such as {{'mass': 50}}, or one for each; got {given!r}."
        )
    pairs: list[tuple[str | int, float | None]] = []
    for key, value in enumerate(given) if labelled is None else sorted(labelled.items()):
        value = value.item() if getattr(value, "shape", None) == () else value
        if value is not None and (not isinstance(value, Real) or isinstance(value, bool) or value != value):
            raise InputError(
                f"thresholds[{key!r}] must be a number, or None for no threshold; got {value!r}."
            )
        pairs.append((key, None if value is None or np.isinf(float(value)) else float(value)))
    return tuple(pairs) if any(value is not None for _, value in pairs) else None

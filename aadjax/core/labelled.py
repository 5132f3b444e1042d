"""Matching a value for each objective by its label, where it has one."""

from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from aadjax._types import ArrayLike
from aadjax.core.errors import InputError, unknown_name, warn
from aadjax.core.outputs import names_in
from aadjax.core.spaces.labels import is_pandas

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


def as_columns(given: ArrayLike) -> ArrayLike:
    """Return a list of labelled rows as a dict of columns, and anything else as it is."""
    rows = list(map(labels_of, given)) if isinstance(given, list | tuple) and not names_in(given) else []
    if not rows or rows[0] is None:
        return given
    labelled = [row for row in rows if row is not None and row.keys() == rows[0].keys()]
    if len(labelled) < len(rows):
        raise InputError(f"The first row is labelled {list(rows[0])}, and all others must be too.")
    return {name: [row[name] for row in labelled] for name in rows[0]}


def per_objective(argument: str, given: ArrayLike, names: Sequence[str]) -> np.ndarray:
    """Return a finite number for each objective."""
    labelled = labels_of(given)
    for name in (labelled or {}).keys() - set(names):
        raise unknown_name(f"objective in {argument}", name, names)
    try:
        values = np.array(
            _by_position(given) if labelled is None else [labelled[name] for name in names], float
        )
    except (KeyError, TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape != (len(names),) or not np.isfinite(values).all():
        raise InputError(f"{argument} needs a finite number for each of {list(names)}; got {given!r}.")
    return values


def unlabelled(given: ArrayLike) -> ArrayLike:
    """Return labelled values, or labelled columns, as they are ordered; and others as they are."""
    labelled = labels_of(given)
    if labelled is None:
        return _by_position(given)
    return np.array([np.asarray(v) for v in labelled.values()], object).T


def _by_position(given: ArrayLike) -> ArrayLike:
    """Put a pandas object whose labels are a shuffle of 0, 1, ... back in order, as after a sort."""
    shuffled = is_pandas(given) and set(given.axes[-1]) == set(range(given.shape[-1]))
    return given.sort_index(axis=given.ndim - 1) if shuffled else given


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
    for key, value in enumerate(_by_position(given)) if labelled is None else sorted(labelled.items()):
        value = value.item() if getattr(value, "shape", None) == () else value
        if value is not None and (not isinstance(value, Real) or isinstance(value, bool) or value != value):
            raise InputError(
                f"thresholds[{key!r}] must be a number, or None for no threshold; got {value!r}."
            )
        pairs.append((key, None if value is None or np.isinf(float(value)) else float(value)))
    return tuple(pairs) if any(value is not None for _, value in pairs) else None

"""Objective vectors as users hold them, with the names, signs and feasibility that come with them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from aadjax.core.errors import InputError, warn


def labels_of(value: Any) -> list[str] | None:
    """Return the names on a result, a solution, a frame, a series or a dict. Numbers are not names."""
    labels = value.keys() if hasattr(value, "keys") else getattr(value, "objective_names", None)
    labels = [] if labels is None else list(labels)
    return labels if labels and all(isinstance(label, str) for label in labels) else None


def signs_of(values: Iterable[Any], names: Sequence[str] | None) -> np.ndarray | None:
    """Return the signs of the first result or front among `values`: -1 where an objective is maximised."""
    for value in values:
        if not hasattr(value, "keys") and hasattr(getattr(value, "problem", None), "signs"):
            signs, own = np.asarray(value.problem.signs, np.float64), labels_of(value) or []
            return signs[[own.index(name) for name in names]] if names and {*names} <= {*own} else signs
    return None


def front_of(value: Any) -> Any:
    """Return the front of a result or of any solutions, and the feasible rows of a frame."""
    if hasattr(value, "columns"):
        return value[value["violation"] <= 0] if "violation" in value.columns else value
    if hasattr(value, "violation") and hasattr(value, "front"):
        value = value[np.isfinite(value.f).all(axis=1) & (value.violation <= 0)]
    return value if hasattr(value, "keys") else getattr(value, "front", value)


def shared_names(*values: Any) -> list[str] | None:
    """Return the objectives of arguments that belong together, in the order of the first that names them.

    A result knows them. A frame may hold variables too, so it yields to an argument that names fewer.
    """
    known = [labels for value in values if not hasattr(value, "keys") and (labels := labels_of(value))]
    given = [labels for value in values if (labels := _objective_labels(value))]
    if not given:
        return None
    fewest = known[0] if known else min(given, key=len)
    return [name for name in given[0] if name in fewest] if {*fewest} <= {*given[0]} else given[0]


def in_order(argument: str, value: Any, names: Sequence[str] | None) -> Any:
    """Return the numbers of `value`, with a column for each of `names` if it has labels.

    Without `names`, the numbers that it is to go with have no labels, and stand for f1, f2, ...
    """
    labels = _objective_labels(value)
    if labels is None:
        if isinstance(value, list | tuple) and any(map(labels_of, value[:1])):
            return [in_order(argument, row, names) for row in value]
        if hasattr(value, "keys") and np.ndim(value) and sorted(value.keys()) == [*range(len(value.keys()))]:
            return value[sorted(value.keys())]
        return value if hasattr(value, "keys") else getattr(value, "f", value)
    wanted = list(names or _numbered(len(labels)))
    if not {*wanted} <= {*labels}:
        if {*wanted} & {*labels} or len(wanted) != len(labels) or isinstance(value, Mapping):
            raise InputError(
                f"{argument} has the labels {labels}, but the objectives are {wanted}. Use those names, or "
                "pass plain numbers in their order."
            )
        if names or hasattr(value, "keys"):
            other = f"for {wanted}" if names else "as the other arguments have no labels"
            warn(f"{argument} has the labels {labels}, which are taken in this order, {other}.")
        wanted = labels
    if not hasattr(value, "keys"):
        return np.asarray(value.f)[..., [labels.index(name) for name in wanted]]
    if len({*labels}) < len(labels):
        raise InputError(f"{argument} has a label twice: {labels}. Name each objective once.")
    if not hasattr(value, "columns") and len(labels) > len(wanted) and isinstance(value, Mapping):
        raise InputError(f"{argument} has the labels {labels}, but the objectives are only {wanted}.")
    if isinstance(value, Mapping):
        return (
            list(zip(*map(value.get, wanted), strict=True))
            if np.ndim(value[wanted[0]])
            else [value[name] for name in wanted]
        )
    return value[wanted]


def by_row(values: Any, f: Any) -> Any:
    """Return a series that has a value for each row of a frame in the order of that frame."""
    if hasattr(values, "reindex") and hasattr(f, "columns") and not values.index.equals(f.index):
        if not (values.index.is_unique and len(values) == len(f) and f.index.isin(values.index).all()):
            raise InputError(
                "f and the series that goes with it have different row labels. Give them the same index, "
                "or pass the series' .to_numpy() to match them by position."
            )
        return values.reindex(f.index)
    return values


def start_of_details(labels: Sequence[str]) -> int | None:
    """Return where a table of evaluations goes on from its violation to constraints and by-products."""
    is_record = "violation" in labels and [label.rstrip("_") for label in labels[-2:]] == [
        "generation",
        "status",
    ]
    return labels.index("violation") + 1 if is_record else None


def _numbered(count: int) -> list[str]:
    return [f"f{index}" for index in range(1, count + 1)]


def _objective_labels(value: Any) -> list[str] | None:
    """Return the labels, less those that a table of solutions is known to hold beside its objectives."""
    labels = labels_of(value)
    if labels is None or not hasattr(value, "columns") or "violation" not in labels:
        return labels
    numbered = {f"x{index}" for index in range(1, len(labels))}
    end = start_of_details(labels)
    return [label for label in labels[:end] if label not in numbered and label != "violation"]

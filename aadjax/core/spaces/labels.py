"""Matching pandas' labels, without importing pandas."""

import sys
from collections.abc import Hashable, Sequence

import numpy as np

from aadjax._types import ArrayLike
from aadjax.core.errors import InputError

Labels = Sequence[Hashable]


def is_pandas(values: object) -> bool:
    """Return whether this is a Series or a DataFrame."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def labels_of(values: ArrayLike) -> list[Hashable] | None:
    """Return the labels of a Series or of a DataFrame's columns, unless they only count from 0."""
    labels = list(values.axes[-1]) if is_pandas(values) else []
    return None if labels == list(range(len(labels))) else labels


def positions(found: Labels, wanted: Labels, what: str) -> list[int]:
    """Return where each wanted label is, refusing any that is missing, unknown or repeated."""
    place, known = {label: i for i, label in enumerate(found)}, set(wanted)
    faults = {
        "lacks": [label for label in wanted if label not in place],
        "has the unknown": [label for label in found if label not in known],
        "repeats": [label for i, label in enumerate(found) if place[label] != i],
    }
    if list(found) == list(wanted):
        return list(range(len(found)))
    if any(faults.values()) or len(found) != len(wanted):
        said = " and ".join(f"{fault} {_some(labels)}" for fault, labels in faults.items() if labels)
        raise InputError(
            f"{what} is matched by label to {_some(wanted)}, but {said or 'those repeat'}. "
            "Mend the labels, or pass .to_numpy() to match by position."
        )
    return [place[label] for label in wanted]


def in_order(values: ArrayLike, wanted: Labels, what: str) -> np.ndarray:
    """Return a Series, or a DataFrame's columns, as an array in the order of the labels `wanted`."""
    return values.to_numpy()[..., positions(list(values.axes[-1]), wanted, what)]


def aligned(arguments: dict[str, ArrayLike], owner: str) -> tuple[list[ArrayLike], Labels | None]:
    """Put every Series or DataFrame in the order of the first, and return that one's labels too."""
    first = next(filter(is_pandas, arguments.values()), None)

    def ordered(name: str, values: ArrayLike) -> ArrayLike:
        if first is None or not is_pandas(values):
            return values
        array = values.to_numpy()
        for axis in range(-min(values.ndim, first.ndim), 0):
            order = positions(list(values.axes[axis]), list(first.axes[axis]), f"{owner}'s {name}")
            array = array.take(order, axis)
        return array

    return [ordered(*pair) for pair in arguments.items()], labels_of(first)


def _some(labels: Labels) -> str:
    return f"{list(labels[:8])}{f' and {len(labels) - 8} more' if len(labels) > 8 else ''}"

"""Turn what a user hands to a plot of fronts into checked arrays."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from aadjax.analysis.arrays import as_floats
from aadjax.analysis.objectives import front_of, in_order, labels_of, shared_names, signs_of
from aadjax.core.errors import InputError, warn


class Scene(NamedTuple):
    """Everything a plot of fronts shows. Each array is (points, objectives), finite, and may have no rows."""

    fronts: dict[str, np.ndarray]
    reference: np.ndarray
    highlight: np.ndarray
    names: list[str]
    labelled: bool
    signs: np.ndarray | None

    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest value of each objective."""
        points = np.concatenate([*self.fronts.values(), self.reference, self.highlight])
        return points.min(axis=0), points.max(axis=0)


def read_scene(f: object, reference: object, names: Sequence[str] | None, highlight: object) -> Scene:
    """Check the arguments that `front`, `parallel` and `scatter_matrix` share."""
    labelled = isinstance(f, Mapping)
    sources = {str(key): one for key, one in f.items()} if isinstance(f, Mapping) else {"Solutions": f}
    order = shared_names(*sources.values())
    if order is not None:
        order = shared_names(*sources.values(), reference) or order
        if isinstance(names, Mapping):
            names = [names.get(name, name) for name in order]
        elif names is not None and not isinstance(names, str) and set(names) <= set(order):
            order = list(names)
    fronts = {
        label: points_of(source, f"f[{label!r}]" if labelled else "f", order)
        for label, source in sources.items()
    }
    filled = [points for points in fronts.values() if len(points)]
    if not filled:
        raise InputError(
            "f holds no solution to draw. A run that found nothing feasible has an empty front; "
            "pass result.f to see its population."
        )
    n_obj = filled[0].shape[1]
    if n_obj < 2:
        raise InputError(
            f"f has shape {filled[0].shape}, but a front needs a column for each of 2 or more objectives."
        )

    def matching(points: np.ndarray, argument: str) -> np.ndarray:
        if len(points) and points.shape[1] != n_obj:
            raise InputError(
                f"{argument} has {points.shape[1]} objectives where the first front has {n_obj}. "
                "Give one row per solution, all of the same problem."
            )
        return points.reshape(-1, n_obj)

    shown = objective_names(order if names is None else names, [], n_obj)
    if order is None and any({*shown} <= {*(labels_of(other) or ())} for other in (reference, highlight)):
        order = shown
    return Scene(
        {label: matching(points, f"f[{label!r}]") for label, points in fronts.items()},
        matching(points_of([] if reference is None else reference, "reference", order), "reference"),
        matching(points_of([] if highlight is None else highlight, "highlight", order), "highlight"),
        shown,
        labelled,
        signs_of(sources.values(), order),
    )


def points_of(source: object, argument: str, names: Sequence[str] | None = None) -> np.ndarray:
    """Return the finite objective vectors of an array, a result (its front) or anything with ``.f``."""
    source = in_order(argument, front_of(source), names)
    expected = "numbers of shape (solutions, objectives), a Result or its front"
    points = as_floats(argument, source, expected)
    if points.ndim not in (1, 2):
        raise InputError(f"{argument} must be {expected}; got shape {points.shape}.")
    if points.ndim == 1:
        points = points[None] if points.size else points.reshape(0, 0)
    finite = np.isfinite(points).all(axis=1)
    if not finite.all():
        warn(f"{argument}: {np.sum(~finite)} of {len(points)} rows hold NaN or infinity and are not drawn.")
    return points[finite]


def objective_names(names: Sequence[str] | None, sources: Sequence[object], n_obj: int) -> list[str]:
    """Return the given names, else those of the first source that has some, else f1, f2, ..."""
    if names is not None:
        if isinstance(names, str | Mapping) or len(names) != n_obj:
            raise InputError(
                f"names must be a list with a name for each of {n_obj} objectives, got {names!r}."
            )
        return [str(name) for name in names]
    for source in sources:
        found = getattr(source, "objective_names", getattr(source, "columns", None))
        if found is not None and len(found) == n_obj and all(isinstance(name, str) for name in found):
            return list(found)
    return [f"f{index + 1}" for index in range(n_obj)]


def thinned(points: np.ndarray, count: int) -> np.ndarray:
    """Return about `count` rows of a dense reference front, its extremes among them."""
    if len(points) <= count:
        return points
    # A stride would line up with the lattice that the front was made from, and show stripes.
    sample = np.random.default_rng(0).choice(len(points), count, replace=False)
    return points[np.unique(np.concatenate([sample, points.argmin(axis=0), points.argmax(axis=0)]))]


def to_unit(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Map each objective's `low` to 0 and `high` to 1, or both to ½ where they are equal."""
    flat = high == low
    return (points - low) / np.where(flat, 1, high - low) + 0.5 * flat

"""A problem as JSON: all that its results need, and none of its code."""

from collections.abc import Callable, Mapping

import numpy as np

from aadjax._types import Json, PyTree
from aadjax.core.problem import Problem
from aadjax.core.spaces import Box, Choice, Integer, Named, Permutation, Space
from aadjax.problems import get


def outline(problem: Problem) -> dict[str, Json]:
    """Return what `from_outline` needs."""
    return {
        "name": problem.name if problem.name is None else str(problem.name),
        "version": problem.version if problem.built_in else None,
        "space": _space_outline(problem.layout),
        "n_obj": problem.n_obj,
        "objective_names": list(problem.objective_names) if problem.n_obj else None,
        "maximize": problem.maximize,
        "ref_point": problem.ref_point,
        "has_front": problem.has_reference_front,
    }


def from_outline(record: Mapping[str, Json], stored_front: Callable[[], np.ndarray]) -> Problem:
    """Return a problem without a function. A built-in one takes its front from the catalogue."""

    def front() -> np.ndarray:
        return get(record["name"], record["n_obj"]).reference_front() if record["version"] else stored_front()

    return Problem(
        None,
        _space(record["space"]),
        reference_front=front if record["has_front"] else None,
        **{k: record[k] for k in ("name", "version", "n_obj", "objective_names", "maximize", "ref_point")},
    )


def _space_outline(space: Space) -> dict[str, Json]:
    if isinstance(space, Named):
        return {"kind": "dict", "parts": [[name, _space_outline(p)] for name, p in space.parts.items()]}
    if isinstance(space, Choice):
        return {"kind": "Choice", "options": list(map(_option, space.options))}
    if isinstance(space, Permutation):
        return {"kind": "Permutation", "n": space.n}
    try:
        lower, upper = _bounds_outline(space.lower), _bounds_outline(space.upper)  # type: ignore[attr-defined]
    except TypeError:  # A user's own container cannot be rebuilt without the user's code.
        lower, upper = _bounds_outline(space.columns.low), _bounds_outline(space.columns.high)
    return {"kind": "Integer" if isinstance(space, Integer) else "Box", "lower": lower, "upper": upper}


def _option(option: object) -> Json:
    option = option.item() if isinstance(option, np.generic) else option
    plain = option is None or isinstance(option, bool | int | float | str)
    return option if plain else getattr(option, "__name__", None) or repr(option)


def _bounds_outline(bounds: PyTree) -> dict[str, Json]:
    if isinstance(bounds, np.ndarray):
        alike = bounds.size and (bounds == bounds.flat[0]).all()
        return {"shape": bounds.shape, "values": bounds.flat[0].item() if alike else bounds.tolist()}
    if isinstance(bounds, Mapping) and all(isinstance(key, str | int) for key in bounds):
        return {"dict": [[key, _bounds_outline(value)] for key, value in bounds.items()]}
    # A list of single numbers would read back as one array.
    if type(bounds) in (list, tuple) and any(getattr(item, "ndim", 1) for item in bounds):
        return {type(bounds).__name__: list(map(_bounds_outline, bounds))}
    raise TypeError


def _space(record: Mapping[str, Json]) -> PyTree:
    if record["kind"] == "dict":
        return {name: _space(part) for name, part in record["parts"]}
    if record["kind"] == "Choice":
        return Choice(record["options"])
    if record["kind"] == "Permutation":
        return Permutation(record["n"])
    return {"Box": Box, "Integer": Integer}[record["kind"]](
        _bounds(record["lower"]), _bounds(record["upper"])
    )


def _bounds(record: Mapping[str, Json]) -> PyTree:
    if "shape" in record:
        return np.broadcast_to(np.array(record["values"], float), record["shape"])
    if "dict" in record:
        return {key: _bounds(value) for key, value in record["dict"]}
    return list(map(_bounds, record["list"])) if "list" in record else tuple(map(_bounds, record["tuple"]))

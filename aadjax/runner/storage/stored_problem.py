"""A problem as JSON: all that its results need, and none of its code."""

from collections.abc import Callable, Mapping

import numpy as np

from aadjax._types import Json
from aadjax.core.problem import Problem
from aadjax.core.spaces import Named, Space
from aadjax.problems import get

# The first release had none of these, so they are written only where they are set.
_NEWER = ("thresholds", "stochastic")


def outline(problem: Problem) -> dict[str, Json]:
    """Return what `from_outline` needs."""
    newer = {"thresholds": _thresholds(problem), "stochastic": problem.stochastic}
    return {
        "name": problem.name if problem.name is None else str(problem.name),
        "version": problem.version if problem.built_in else None,
        "space": problem.layout.outline(),
        "n_obj": problem.n_obj,
        "objective_names": list(problem.objective_names) if problem.n_obj else None,
        "maximize": problem.maximize,
        "ref_point": problem.ref_point,
        "has_front": problem.has_reference_front,
    } | {name: value for name, value in newer.items() if value}


def from_outline(record: Mapping[str, Json], stored_front: Callable[[], np.ndarray]) -> Problem:
    """Return a problem without a function. A built-in one takes its front from the catalogue."""

    def front() -> np.ndarray:
        return get(record["name"], record["n_obj"]).reference_front() if record["version"] else stored_front()

    space = Space.from_outline(record["space"])
    return Problem(
        None,
        space.parts if isinstance(space, Named) else space,
        reference_front=front if record["has_front"] else None,
        **{k: record[k] for k in ("name", "version", "n_obj", "objective_names", "maximize", "ref_point")},
        **{name: record[name] for name in _NEWER if name in record},
    )


def _thresholds(problem: Problem) -> Json:
    """Return them by name or by position as they were given, since the names may not be known yet."""
    given = dict(problem._thresholds or ())
    return list(given.values()) if 0 in given else given

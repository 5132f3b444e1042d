"""Quality indicators: how near a set of objective vectors is to a front, and how much it dominates.

`igd`, `igd_plus`, `gd` and `hv` are the plain definitions, for minimised objectives. `score` measures a
population against a problem with PlatEMO's conventions, which most published tables use. All of them leave
out rows that hold a NaN or an infinity. They also take a result or a front, with its signs, and match frames,
series and dicts by their labels.
"""

from collections.abc import Mapping
from numbers import Integral
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from aadjax._dominance import non_dominated
from aadjax._tracing import is_traced
from aadjax.analysis.arrays import as_floats, as_matrix, check_one_per_row, refuse_tracers
from aadjax.analysis.indicators.distances import nearest_distances, traced_mean_distance
from aadjax.analysis.indicators.volume import DEFAULT_SAMPLES, dominated_volume
from aadjax.analysis.objectives import by_row, front_of, in_order, labels_of, shared_names, signs_of
from aadjax.core.errors import InputError, unknown_name, warn

if TYPE_CHECKING:
    from jax import Array

    from aadjax.core.result import Solutions

Points: TypeAlias = "ArrayLike | Mapping[str, ArrayLike] | Solutions"

__all__ = ["HIGHER_IS_BETTER", "NAMES", "check", "gd", "hv", "igd", "igd_plus", "score"]

HIGHER_IS_BETTER: Mapping[str, bool] = MappingProxyType(
    {"igd": False, "igd_plus": False, "gd": False, "hv": True}
)
NAMES = tuple(HIGHER_IS_BETTER)

_NO_POINT = "No point counts, as f has no valid, feasible row. The indicator is NaN."
_ALIASES = {"igd+": "igd_plus", "igdp": "igd_plus", "igdplus": "igd_plus", "hypervolume": "hv"}


def igd(f: Points, reference: Points, *, mask: ArrayLike | None = None) -> "float | Array":
    """Return the inverted generational distance: the mean over r in `reference` of min ‖a - r‖.

    Parameters
    ----------
    f : array, shape (n, n_obj)
        The objective vectors a. Of a result, the front counts.
    reference : array, shape (k, n_obj)
        Points on the true front.
    mask : boolean array, shape (n,), optional
        The rows of `f` that count.

    Returns
    -------
    float
        Computed in float64; NaN when no row counts. Inside `jit`, `vmap`, `scan` or `grad` it is a JAX
        scalar in the precision of the input.

    Examples
    --------
    >>> aad.indicators.igd([[0.0, 1.0]], [[0.0, 1.0], [0.0, 0.0]])
    0.5
    """
    return _mean_distance("igd", f, reference, mask)


def igd_plus(f: Points, reference: Points, *, mask: ArrayLike | None = None) -> "float | Array":
    """Return IGD+: the mean over r in `reference` of min ‖max(a - r, 0)‖. Arguments are those of `igd`.

    Examples
    --------
    >>> aad.indicators.igd_plus([[0.0, 3.0]], [[1.0, 1.0]])
    2.0
    """
    return _mean_distance("igd_plus", f, reference, mask)


def gd(f: Points, reference: Points, *, mask: ArrayLike | None = None) -> "float | Array":
    """Return the generational distance: the mean over a in `f` of min ‖a - r‖. Arguments are those of `igd`.

    `score(problem, f, "gd")` differs: PlatEMO divides the root of the summed squares by the count.

    Examples
    --------
    >>> aad.indicators.gd([[0.0, 3.0], [4.0, 0.0]], [[0.0, 0.0]])
    3.5
    """
    return _mean_distance("gd", f, reference, mask)


def hv(
    f: Points,
    ref_point: ArrayLike | Mapping[str, float] | None = None,
    *,
    exact: bool | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
) -> float:
    """Return the hypervolume: the volume that `f` dominates, up to `ref_point`.

    Parameters
    ----------
    f : array, shape (n, n_obj)
        Minimised objective vectors. Those that do not dominate `ref_point` add nothing, and a warning
        says if none does. Of a result, the front counts, in the problem's signs.
    ref_point : array, shape (n_obj,), or one number for all objectives
        In the signs of `f`. For a result or a front, by default its problem's.
    exact : bool, optional
        By default the volume is exact where that takes a fraction of a second, and estimated beyond.
        True refuses sizes that would take more than about a minute.
    samples, seed : int
        For the estimate. It is unbiased, and its standard error is at most about 0.5 / √samples of the box
        between the best values of `f` and `ref_point`.

    Examples
    --------
    >>> aad.indicators.hv([[1.0, 2.0], [2.0, 1.0]], [3.0, 3.0])
    3.0
    """
    refuse_tracers("hv", f, ref_point)
    _check_sampling(samples, seed)
    if ref_point is None:
        ref_point = getattr(getattr(f, "problem", None), "ref_point", None)
    if ref_point is None:
        raise InputError("hv needs a ref_point: the worst value of interest in each objective.")
    names = labels_of(f) and shared_names(f, ref_point)
    points = as_matrix("f", in_order("f", front_of(f), names))
    corner = as_floats("ref_point", in_order("ref_point", ref_point, names))
    if corner.shape not in ((), points.shape[1:]) or not np.isfinite(corner).all():
        raise InputError(
            f"ref_point must be {points.shape[1]} finite numbers, one per column of f, not {corner.tolist()}."
        )
    points, signs = points[np.isfinite(points).all(axis=1)], signs_of([f], names)
    if signs is not None:
        points, corner = points * signs, corner * signs
    if not (points < corner).all(axis=1).any():
        hint = "An array is taken as minimised: if an objective is maximised, pass the result or its front."
        _warn_no_volume(points < corner, names, hint if signs is None else "Give a worse ref_point.")
    return dominated_volume(points, corner, exact, samples, seed)


def _warn_no_volume(better: np.ndarray, names: list[str] | None, hint: str) -> None:
    if not len(better):
        warn("No point counts, as f has no valid, feasible row. The hypervolume is 0.")
        return
    never = [names[m] if names else f"objective {m + 1}" for m in np.flatnonzero(~better.any(axis=0))]
    where = " or ".join(never) or "every objective at once"
    warn(f"No point is better than the reference point in {where}, so the hypervolume is 0. {hint}")


def check(problem: Any, name: str) -> str:
    """Raise `InputError` unless `problem` can be scored with the indicator; return its name as in `NAMES`."""
    if not hasattr(problem, "has_reference_front"):
        raise InputError(
            f"The problem comes first, such as aad.problems.get('DTLZ2'); got {type(problem).__name__}."
        )
    known = canonical_name(name)
    if known not in NAMES:
        raise unknown_name("indicator", name, NAMES)
    if not problem.has_reference_front and (known != "hv" or problem.ref_point is None):
        if known == "hv":
            remedy = "Give the problem a ref_point (the worst acceptable values) or a reference_front."
        elif problem.ref_point is None:
            remedy = "Give the problem a reference_front, or give it a ref_point and use 'hv'."
        else:
            remedy = "Use 'hv', which needs only its ref_point."
        label = problem.name or "this problem"
        raise InputError(f"Cannot score {label} with {known!r}: it has no reference front. {remedy}")
    return known


def score(
    problem: Any,
    f: Points,
    indicator: str = "igd",
    *,
    violation: ArrayLike | None = None,
    exact: bool | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
) -> float:
    """Return an indicator of a population's valid, feasible, non-dominated members, as PlatEMO defines it.

    Distances are in the objectives' own units, and GD is √(Σ d²) / n. Hypervolume maps each objective from
    [lo, lo + 1.1 (hi - lo)] to [0, 1], where hi is the problem's `ref_point` or else the worst value on its
    front. As in PlatEMO lo is 0, except for objectives that are negative once minimised: there it is the
    front's best value, so that every run is on one scale.

    Parameters
    ----------
    problem : Problem
    f : array, shape (n, n_obj)
        Objective values in the problem's own signs, as in `Result.f`. A result, a front or a frame
        brings its own `violation`.
    indicator : {"igd", "igd_plus", "gd", "hv"}
    violation : array, shape (n,), optional
        Total constraint violation. Only members with none count.
    exact, samples, seed
        As for `hv`.

    Returns
    -------
    float
        NaN when no member is valid and feasible.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> aad.indicators.score(problem, problem.reference_front(), "igd")
    0.0
    """
    name = check(problem, indicator)
    refuse_tracers("score", f, violation)
    _check_sampling(samples, seed)
    if problem.n_obj is None and not hasattr(f, "keys") and hasattr(f, "problem"):
        problem = problem.with_objectives(f.problem.n_obj, f.problem.objective_names)
    # A sweep scores through a view without names, and its tables show the runs in which no point counts.
    speaks = hasattr(type(problem), "objective_names")
    names = list(problem.objective_names) if speaks and problem.n_obj else labels_of(f)
    points = as_matrix("f", in_order("f", f, names))
    violation = getattr(f, "violation", None) if violation is None else by_row(violation, f)
    front = np.asarray(problem.reference_front(), np.float64) if problem.has_reference_front else None
    n_obj = problem.n_obj or np.shape(problem.ref_point if front is None else front)[-1]
    if points.shape[1] != n_obj:
        raise InputError(
            f"f has {points.shape[1]} columns, but {problem.name or 'the problem'} has {n_obj} objectives. "
            "Give one row per solution and one column per objective."
        )
    counts = np.isfinite(points).all(axis=1)
    if violation is not None:
        violation = as_floats("violation", violation)
        check_one_per_row("violation", violation, points)
        counts &= np.isfinite(violation) & (violation <= 0)
    if not counts.any():
        if speaks:
            warn(_NO_POINT)
        return float("nan")

    signs = np.asarray(problem.signs, np.float64)
    points = points[counts] * signs
    points = points[non_dominated(points, keep_weakly=True)]
    if front is not None and (signs < 0).any():
        front = front * signs
    if name == "hv":
        worst = None if problem.ref_point is None else np.asarray(problem.ref_point, np.float64) * signs
        points = _normalised(points, front, worst)
        if speaks and not (points < 1).all(axis=1).any():
            _warn_no_volume(points < 1, names, "That point comes from the problem's ref_point or front.")
        return dominated_volume(points, np.ones(n_obj), exact, samples, seed)
    assert front is not None
    if name == "gd":
        return float(np.sqrt(np.square(_distances(name, points, front)).sum()) / len(points))
    return _concrete_mean_distance(name, points, front)


def canonical_name(name: object) -> str:
    """Return an indicator's name as `NAMES` spells it ("IGD+" is "igd_plus"), and any other in lower case."""
    folded = str(name).strip().casefold().replace("-", "_").replace(" ", "_")
    return _ALIASES.get(folded, folded)


def _normalised(points: np.ndarray, front: np.ndarray | None, worst: np.ndarray | None) -> np.ndarray:
    """Scale minimised points so that the hypervolume's reference point is (1, ..., 1)."""
    low = np.zeros(points.shape[1])
    if front is not None:
        worst = front.max(axis=0) if worst is None else worst
        best = front.min(axis=0)
        # PlatEMO lowers the origin to the population's own minimum. On a front that is itself negative
        # (beyond rounding) that would give each run another scale, and a better run no larger a volume.
        negative = (best < -1e-9 * np.abs(worst)) | (worst <= 0)
        low = np.where(negative, best, np.minimum(points.min(axis=0), 0))
    assert worst is not None
    span = np.where(worst > low, worst - low, np.where(worst == 0, 1, np.abs(worst)))
    return (points - np.where(worst > low, low, worst - span)) / (1.1 * span)


def _mean_distance(name: str, f: Any, reference: Any, mask: Any) -> Any:
    names = labels_of(f) and shared_names(f, reference)
    signs, mask = signs_of([f, reference], names), by_row(mask, f)
    # A mask has a value for every row, so it takes the place of the front.
    violation = None if mask is None else getattr(f, "violation", None)
    f = as_matrix("f", in_order("f", front_of(f) if mask is None else f, names))
    reference = as_matrix("reference", in_order("reference", front_of(reference), names))
    if f.shape[1] != reference.shape[1]:
        raise InputError(
            f"f has {f.shape[1]} columns and reference has {reference.shape[1]}. "
            "Both need one column per objective."
        )
    if len(reference) == 0 or not (is_traced(reference) or np.isfinite(reference).all()):
        raise InputError("reference must hold at least one point, and no NaN or infinity.")
    if mask is not None:
        mask = mask if is_traced(mask) else np.asarray(mask)
        check_one_per_row("mask", mask, f)
        if mask.dtype != bool:
            raise InputError(f"mask must be boolean (True for the rows that count), not {mask.dtype}.")
        if violation is not None:
            mask = mask & (np.asarray(violation) <= 0)
    if signs is not None:
        f, reference = f * signs, reference * signs
    if is_traced(f, reference, mask):
        return traced_mean_distance(name, f, reference, mask)
    f = f[np.isfinite(f).all(axis=1) & (True if mask is None else mask)]
    if not len(f):
        warn(_NO_POINT)
        return float("nan")
    return _concrete_mean_distance(name, f, reference)


def _concrete_mean_distance(name: str, f: np.ndarray, reference: np.ndarray) -> float:
    if name != "igd_plus":
        return float(_distances(name, f, reference).mean())
    import moocore

    return float(moocore.igd_plus(f, reference))


def _distances(name: str, f: np.ndarray, reference: np.ndarray) -> np.ndarray:
    queries, targets = (f, reference) if name == "gd" else (reference, f)
    # Centred on the reference: one far-off member of f must not cost the others their digits.
    return nearest_distances(queries, targets, reference[:: 1 + len(reference) // 64].mean(axis=0))


def _check_sampling(samples: int, seed: int) -> None:
    if not isinstance(samples, Integral) or not 1 <= samples <= 10**9:
        raise InputError(f"samples must be a whole number from 1 to 10**9, not {samples!r}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")

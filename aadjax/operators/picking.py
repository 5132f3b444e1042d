"""Picking one solution from a front, or the few that cover it best.

Each function takes finite rows of minimised objectives and returns row indices, the first on a tie.
Objectives are scaled to the set's own range, so their units do not matter, and constant ones are ignored.
"""

import numpy as np
from numpy.typing import ArrayLike

from aadjax._dominance import non_dominated
from aadjax.operators.directions import are_weights
from aadjax.operators.greedy_volume import greedy_boxes

__all__ = ["by_hypervolume", "by_target", "by_weights", "knee"]

_AUGMENTATION = 1e-6
_LEAST_BULGE = 0.01
_MARGIN = 0.1
_CONE = 0.01
_RANGE_SAMPLE = 1500
_RANGE_ROUNDS = 3
_QUANTILES = (0.5, 0.97)
_FAR_OFF = 1.25


def by_weights(f: ArrayLike, weights: ArrayLike) -> int:
    """Return the row whose largest weighted shortfall from the best values is least.

    A larger weight favours its objective, and only the ratios matter. Unlike a weighted sum, this
    augmented Chebyshev form can reach any part of a front, concave ones included.

    >>> f = [[0.0, 1.0], [0.7, 0.7], [1.0, 0.0]]
    >>> by_weights(f, [1, 1]), by_weights(f, [9, 1])
    (1, 0)
    """
    f = _objectives(f)
    weights = _one_per_objective("weights", weights, f)
    if not are_weights(weights):
        raise ValueError(f"weights must be 0 or more, and not all 0; got {weights.tolist()}.")
    y = _scaled(f, f)
    return _first_best(y * (weights / weights.max()), y)


def by_target(f: ArrayLike, target: ArrayLike) -> int:
    """Return the row that misses `target` by least in its worst objective, or beats it by most.

    This is Wierzbicki's achievement function: the target need not be attainable.

    >>> by_target([[0.0, 1.0], [0.7, 0.7], [1.0, 0.0]], [0.9, 0.1])
    2
    """
    f = _objectives(f)
    target = _one_per_objective("target", target, f)
    y = _scaled(f, f)
    varies = y.any(0)
    return _first_best((y - _scaled(target, f))[:, varies], y) if varies.any() else 0


def knee(f: ArrayLike) -> int:
    """Return the row where the front bulges most towards the ideal point: the least sum of scaled objectives.

    A flat or concave front has no bulge: no row's sum is clearly (0.01) below those of its ends, the rows
    in the worst tenth of some objective. It gets the most balanced row instead, as from equal weights.

    >>> knee([[0.0, 1.0], [0.1, 0.3], [0.25, 0.25], [1.0, 0.0]]), knee([[0.0, 1.0], [0.7, 0.7], [1.0, 0.0]])
    (1, 1)
    """
    f = _objectives(f)
    y = _scaled(f, f)
    sums = y.sum(1)
    ends = (y >= 0.9).any(1)
    if ends.any() and sums.min() < sums[ends].min() - _LEAST_BULGE:
        return int(sums.argmin())
    return _first_best(y, y)


def by_hypervolume(f: ArrayLike, n: int, ref_point: ArrayLike | None = None) -> np.ndarray:
    """Return up to `n` non-dominated rows with distinct objectives, each adding the most hypervolume in turn.

    With 2 objectives the set is the best there is, while `n` times the front's length is at most 5 million.
    Otherwise it is greedy, by gains that are exact up to 4 objectives and estimated beyond, with no
    randomness. The reference point lies
    a tenth of the front's range past its worst values. Rows that lie far off and gain next to nothing for it
    (dominance-resistant ones) do not count towards that range.

    `ref_point` sets the reference point, with inf for an objective that has no limit. Rows past it are left
    out, unless all are: then it is ignored.

    >>> by_hypervolume([[0.0, 1.0], [0.3, 0.3], [0.3, 0.3], [0.5, 0.5], [0.8, 0.0]], 2).tolist()
    [1, 0]
    """
    f = _objectives(f)
    if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 1:
        raise ValueError(f"n must be a whole number, 1 or more; got {n!r}.")
    limit = np.full(f.shape[1], np.inf) if ref_point is None else np.asarray(ref_point, float)
    if limit.shape != f.shape[1:] or not (limit > -np.inf).all():
        raise ValueError(f"ref_point must be {f.shape[1]} numbers, finite or inf; got {limit.tolist()}.")
    front = np.flatnonzero((f <= limit).all(1))
    if not len(front):
        return by_hypervolume(f, n)
    front = front[non_dominated(f[front])]
    if len(front) <= n:
        return front
    varies = f[front].min(0) < f[front].max(0)
    f, limit = f[front][:, varies], limit[varies]
    y, limit = _scaled(f, f), _scaled(limit, f)
    sides = _sides_within_margin(y / _useful_range(y))
    limited = np.isfinite(limit)
    sides[:, limited] = 1 - y[:, limited] / limit[limited]
    return front[greedy_boxes(sides, int(n))]


def useful_nadir(front: np.ndarray) -> np.ndarray:
    """Return a front's worst values, without its dominance-resistant rows, as `by_hypervolume` takes them."""
    low, high = front.min(0).astype(float), front.max(0).astype(float)
    if (varies := low < high).any():
        high[varies] = low[varies] + (high - low)[varies] * _useful_range(_scaled(front, front)[:, varies])
    return high


def _useful_range(y: np.ndarray) -> np.ndarray:
    """Return how far a front that spans 0 to 1 reaches without the rows that a slightly wider cone dominates.

    The cone needs a scale that those rows have not set. The medians alone would cut off a long tail that does
    gain something, so a high quantile is tried too, and the wider answer holds.
    """
    scales = np.array([np.quantile(column[column > 0], _QUANTILES, method="lower") for column in y.T])
    reach = np.max([_reach_within_cone(y, scale) for scale in scales.T], axis=0)
    return np.where(_FAR_OFF * reach < 1, reach, 1)


def _reach_within_cone(y: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Return the worst values of the rows that the cone spares. Each answer is the next round's scale."""
    stride = -(-len(y) // _RANGE_SAMPLE)
    for _ in range(_RANGE_ROUNDS):
        reach = np.maximum(reach, np.finfo(float).tiny ** 0.5)
        z = y / reach
        z += _CONE * z.sum(1, keepdims=True)
        ends = np.r_[z.argmin(0), (z.sum(1, keepdims=True) - z).argmin(0)]
        sample = np.union1d(np.arange(0, len(y), stride), ends)
        found = y[sample[non_dominated(z[sample])]].max(0)
        reach = np.where(found > 0, found, reach)
    return reach


def _sides_within_margin(y: np.ndarray) -> np.ndarray:
    """Return each row's distances to the reference point, as shares. Values past 1 share the margin."""
    beyond = np.log(np.maximum(y, 1))
    left = 1 - beyond / (beyond.max(0) + _MARGIN)
    return np.where(y <= 1, 1 + _MARGIN - y, _MARGIN * left) / (1 + _MARGIN)


def _first_best(shortfall: np.ndarray, y: np.ndarray) -> int:
    """Minimise the largest shortfall. The small sum keeps a dominated row from winning a tie."""
    cost = shortfall.max(1) + _AUGMENTATION * y.sum(1)
    tied = np.flatnonzero(cost == cost.min())  # a target far away can round the small sum off
    return int(tied[y[tied].sum(1).argmin()])


def _scaled(values: np.ndarray, f: np.ndarray) -> np.ndarray:
    low, high = f.min(0) / 2, f.max(0) / 2  # halved, so that no difference overflows
    return (values / 2 - low) / np.where(high > low, high - low, 1)


def _objectives(f: ArrayLike) -> np.ndarray:
    f = np.asarray(f, float)
    if f.ndim != 2 or f.size == 0:
        raise ValueError(f"f must have a row for each of one or more solutions; got shape {f.shape}.")
    if not np.isfinite(f).all():
        raise ValueError("f holds NaN or infinite values; leave those rows out.")
    return f


def _one_per_objective(name: str, values: ArrayLike, f: np.ndarray) -> np.ndarray:
    values = np.asarray(values, float)
    if values.shape != f.shape[1:] or not np.isfinite(values).all():
        raise ValueError(
            f"{name} must be {f.shape[1]} finite numbers, one per objective; got {values.tolist()}."
        )
    return values

"""Picking one solution from a front.

Each function takes finite rows of minimised objectives and returns a row index, the first on a tie.
Objectives are scaled to the set's own range, so their units do not matter, and constant ones are ignored.
"""

import numpy as np
from numpy.typing import ArrayLike

from aadjax.operators.directions import are_weights

__all__ = ["by_target", "by_weights", "knee"]

_AUGMENTATION = 1e-6
_LEAST_BULGE = 0.01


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

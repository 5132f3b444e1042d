"""Reference sets of the WFG problems, built as PlatEMO builds them."""

from collections.abc import Callable

import numpy as np

from aadjax.problems import fronts

__all__: list[str] = []

# The first position is searched on 10 001 = 137 × 73 values, in 137 blocks.
_CANDIDATES = np.linspace(0, 1, 10_001).reshape(137, 73)
_N_BEST = 10


def scales(n: int) -> np.ndarray:
    """Return 2, 4, ..., 2n: the upper bounds of the variables and the scales of the objectives."""
    return 2.0 * np.arange(1, n + 1)


def concave(n_obj: int) -> np.ndarray:
    """Return the reference set of WFG4-9."""
    return scales(n_obj) * fronts.sphere(n_obj)


def line(n_obj: int) -> np.ndarray:
    """Return the reference set of WFG3."""
    p = np.full((fronts.N_POINTS, n_obj - 1), 0.5)
    p[:, 0] = np.linspace(0, 1, fronts.N_POINTS)
    return scales(n_obj) * fronts.nested_products(p, 1 - p)


def mixed(n_obj: int) -> np.ndarray:
    """Return the reference set of WFG1."""
    return _along_lattice(n_obj, lambda a: 1 - a + np.sin(10 * np.pi * a) / (10 * np.pi))


def disconnected(n_obj: int) -> np.ndarray:
    """Return the reference set of WFG2."""
    import moocore

    f = _along_lattice(n_obj, lambda a: 1 - a * np.cos(5 * np.pi * a) ** 2)
    return f[moocore.is_nondominated(f, keep_weakly=True)]


def _along_lattice(n_obj: int, last_shape: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return the points of the convex shape, with that last entry, along the lattice's directions."""
    w = fronts.simplex(n_obj)
    # The extra column stands in for the second position where there is none, with two objectives.
    cosines = np.ones((len(w), n_obj))
    product = np.ones(len(w))
    for j in range(1, n_obj - 1):
        s = w[:, j] / w[:, 0] * product
        cosines[:, n_obj - 1 - j] = (s**2 - s + np.sqrt(2 * s)) / (s**2 + 1)
        product = product * (1 - cosines[:, n_obj - 1 - j])
    angles = np.arccos(cosines)
    first = _first_position((1 - np.sin(angles[:, 1])) * w[:, -1] / w[:, -2], last_shape)
    angles = np.column_stack([np.pi / 2 * first, angles[:, 1:-1]])
    shape = fronts.nested_products(1 - np.cos(angles), 1 - np.sin(angles))
    shape[:, -1] = last_shape(first)
    return scales(n_obj) * shape


def _first_position(slope: np.ndarray, last_shape: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """For each slope return the least of the ten candidates a that best solve slope·(1 - cos(πa/2)) = h(a).

    This equals trying every candidate, but skips the blocks whose bounds show that they hold none of the ten.
    """
    rise, height, slope = 1 - np.cos(np.pi / 2 * _CANDIDATES), last_shape(_CANDIDATES), slope[:, None]
    least_error = np.maximum(
        slope * rise.min(axis=1) - height.max(axis=1), height.min(axis=1) - slope * rise.max(axis=1)
    )
    promising = least_error.argmin(axis=1)
    threshold = np.sort(np.abs(slope * rise[promising] - height[promising]), axis=1)[:, _N_BEST - 1, None]

    row, block = np.nonzero(least_error <= threshold)
    error = np.abs(slope[row] * rise[block] - height[block])
    pair, column = np.nonzero(error <= threshold[row])
    row, candidate = row[pair], _CANDIDATES[block[pair], column]
    by_error = candidate[np.lexsort((error[pair, column], row))]
    starts = np.searchsorted(row, np.arange(len(slope)))
    return by_error[starts[:, None] + np.arange(_N_BEST)].min(axis=1)

"""Reference directions: points on the unit simplex, one row each.

They depend on sizes alone, so they are built once with NumPy in float64, outside compiled code.
"""

from itertools import combinations
from math import comb

import numpy as np

__all__ = ["lattice", "lattice_size", "two_layer"]

_FLOOR = 1e-6


def lattice_size(divisions: int, n_obj: int) -> int:
    """Return the number of points in `lattice(divisions, n_obj)`."""
    return comb(divisions + n_obj - 1, n_obj - 1)


def lattice(divisions: int, n_obj: int) -> np.ndarray:
    """Return every simplex point in multiples of 1/divisions (Das and Dennis), in lexicographic order.

    Zeros are raised to 1e-6, as in PlatEMO, so that a component can always be divided by.
    """
    return np.maximum(_exact_lattice(divisions, n_obj), _FLOOR)


def two_layer(at_most: int, n_obj: int) -> np.ndarray:
    """Return the largest lattice of at most that many points, and never fewer than the axes.

    A lattice with fewer divisions than objectives lies wholly on the boundary, so a second one,
    shrunk by half towards the centre, is added where it fits (Deb and Jain, 2014).

    >>> two_layer(100, 3).shape, two_layer(275, 10).shape
    ((91, 3), (275, 10))
    """
    outer = max(_most_divisions(at_most, n_obj), 1)
    points = lattice(outer, n_obj)
    inner = _most_divisions(at_most - len(points), n_obj) if outer < n_obj else 0
    if inner == 0:
        return points
    return np.vstack([points, _exact_lattice(inner, n_obj) / 2 + 1 / (2 * n_obj)])


def _most_divisions(at_most: int, n_obj: int) -> int:
    divisions = 0
    while lattice_size(divisions + 1, n_obj) <= at_most:
        divisions += 1
    return divisions


def _exact_lattice(divisions: int, n_obj: int) -> np.ndarray:
    # Stars and bars: a point is the gaps between n_obj - 1 bars.
    slots = divisions + n_obj - 1
    bars = np.array(list(combinations(range(slots), n_obj - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions

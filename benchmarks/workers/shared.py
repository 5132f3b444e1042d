"""The settings and the cheap Python function that every contestant gets."""

from math import comb
from time import perf_counter

import numpy as np

ETA = 20.0
LAYERS = {3: (12, 0), 5: (6, 0), 10: (3, 2)}
"""The divisions of the outer and inner layer of reference directions, by number of objectives."""


def population(n_obj: int) -> int:
    """Return the paper's population size: one member per direction."""
    return sum(comb(divisions + n_obj - 1, n_obj - 1) for divisions in LAYERS[n_obj] if divisions)


def n_variables(n_obj: int) -> int:
    """Return DTLZ2's usual number of variables."""
    return n_obj + 9


class CheapFunction:
    """Three-objective DTLZ2 in NumPy, for one solution or a batch. It adds up the time spent inside it."""

    n_obj, n_var = 3, 12

    def __init__(self) -> None:
        self.seconds = 0.0

    def __call__(self, x: np.ndarray) -> np.ndarray:
        start = perf_counter()
        radius = 1 + ((x[..., 2:] - 0.5) ** 2).sum(-1)
        up, around = np.pi / 2 * x[..., 0], np.pi / 2 * x[..., 1]
        flat = radius * np.cos(up)
        f = np.array([flat * np.cos(around), flat * np.sin(around), radius * np.sin(up)]).T
        self.seconds += perf_counter() - start
        return f

    def take_seconds(self) -> float:
        """Return the time spent inside since the last call of this method."""
        seconds, self.seconds = self.seconds, 0.0
        return seconds

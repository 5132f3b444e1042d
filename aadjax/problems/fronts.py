"""Reference sets that several families share: about 10 000 points, as in PlatEMO, in NumPy float64."""

from functools import lru_cache

import numpy as np

from aadjax.operators.directions import two_layer

N_POINTS = 10_000


@lru_cache(maxsize=16)
def simplex(n_obj: int) -> np.ndarray:
    """Return the two-layer lattice on the unit simplex, read-only because it is shared."""
    points = two_layer(N_POINTS, n_obj)
    points.setflags(write=False)
    return points


def sphere(n_obj: int) -> np.ndarray:
    """Return the lattice projected on the unit sphere."""
    return unit_rows(simplex(n_obj))


def arc(n_obj: int, floor: float = 0.0) -> np.ndarray:
    """Return the quarter circle of the degenerate problems, evenly spaced along its chord."""
    t = np.linspace(0, 1, N_POINTS)
    circle = unit_rows(np.maximum(np.column_stack([t, 1 - t]), floor))
    halvings = np.minimum(np.arange(n_obj - 1, 0, -1), n_obj - 2)
    return np.column_stack([circle[:, :1] / np.sqrt(2) ** halvings, circle[:, 1]])


def unit_rows(points: np.ndarray) -> np.ndarray:
    """Return the rows scaled to length 1."""
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def nested_products(leading: np.ndarray, closing: np.ndarray) -> np.ndarray:
    """Return `shapes.nested_product` of every row."""
    ones = np.ones((len(leading), 1))
    return (np.cumprod(np.hstack([ones, leading]), axis=1) * np.hstack([closing, ones]))[:, ::-1]


def stable_uniform(seed: int, shape: tuple[int, ...]) -> np.ndarray:
    """Return uniform draws from a stream that NumPy, unlike `Generator`'s, promises never to change."""
    return np.random.RandomState(np.random.PCG64(seed)).random_sample(shape)

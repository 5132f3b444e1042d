"""Small pools of parents and children, awkward in the ways that selection can get wrong."""

from itertools import product
from typing import NamedTuple

import numpy as np

from tests.operators.support import near_sphere, tied_rows

SIZE, N_OBJ, N_GENERATIONS = 7, 3, 25
POOL = 2 * SIZE

# Irregular, so that no member is equally near two lines and rounding never decides.
DIRECTIONS = np.array(
    [
        [1, 1e-6, 1e-6],
        [1e-6, 1, 1e-6],
        [1e-6, 1e-6, 1],
        [0.53, 0.41, 0.06],
        [0.11, 0.47, 0.42],
        [0.39, 0.09, 0.52],
        [0.31, 0.36, 0.33],
    ]
)


class Pool(NamedTuple):
    """Members, and what earlier generations left: the least and the worst values, and the time."""

    kind: str
    f: np.ndarray
    violation: np.ndarray
    valid: np.ndarray
    ideal: np.ndarray
    nadir: np.ndarray
    generation: int


def one_front(rng):
    return near_sphere(rng, POOL, N_OBJ, depth=0.1)


def cloud(rng):
    return rng.random((POOL, N_OBJ))


def ties(rng):
    return tied_rows(rng, POOL, N_OBJ, levels=5)


def duplicates(rng):
    return one_front(rng)[rng.integers(6, size=POOL)]


def identical(rng):
    return np.tile(rng.random(N_OBJ), (POOL, 1))


def constant_objective(rng):
    return np.insert(near_sphere(rng, POOL, N_OBJ - 1), rng.integers(N_OBJ), 2.0, axis=1)


def one_crowded_niche(rng):
    huddle = rng.dirichlet(np.full(N_OBJ, 300), POOL - N_OBJ)
    return rng.permutation(np.vstack([np.eye(N_OBJ) + 0.01 * rng.random((N_OBJ, N_OBJ)), huddle]))


def _two_fronts(rng, n_first):
    """A first front with a member near each of `n_first` lines, and a second far behind it."""
    first = DIRECTIONS[:n_first] + 0.02 * rng.random((n_first, N_OBJ))
    return rng.permutation(np.vstack([first, 1.1 + rng.dirichlet(np.ones(N_OBJ), POOL - n_first)]))


def one_to_select(rng):
    return _two_fronts(rng, SIZE - 1)


def none_to_delete(rng):
    return _two_fronts(rng, SIZE)


SHAPES = [
    *[one_front] * 4,
    *[cloud] * 2,
    *[ties] * 2,
    *[duplicates] * 2,
    identical,
    constant_objective,
    one_crowded_niche,
    one_to_select,
    none_to_delete,
]


def pools(constrained):
    """Every shape whole, with a few invalid rows, and with too few valid ones to fill the population."""
    rng = np.random.default_rng(0)
    n_valid = [POOL, POOL, POOL - 3, None]
    cases = product([False, True] if constrained else [False], n_valid, SHAPES)
    for number, (violating, count, shape) in enumerate(cases):
        f = (shape(rng) + rng.uniform(-2, 2, N_OBJ)) * 10 ** rng.uniform(-0.5, 0.5, N_OBJ)
        valid = rng.permutation(POOL) < (count or rng.integers(1, SIZE + 3))
        infeasible = rng.random(POOL) < (rng.choice([0.2, 0.5, 0.7, 1]) if violating else 0)
        violation = np.where(infeasible, rng.integers(1, 4, POOL) / 2, 0)
        ideal = f.min(0) + np.ptp(f, axis=0) * rng.uniform(-0.2, 0.2, N_OBJ)
        nadir = ideal + rng.uniform(0.3, 3, N_OBJ)
        # Exact in float32, so that both precisions see the same numbers.
        f, ideal, nadir = (values.astype(np.float32).astype(float) for values in (f, ideal, nadir))
        generation = int(rng.integers(1, N_GENERATIONS))
        yield Pool(f"{shape.__name__} #{number}", f, violation, valid, ideal, nadir, generation)

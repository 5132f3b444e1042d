"""Awkward random inputs, and comparison with a known distribution."""

from collections import Counter

import jax
import numpy as np
from scipy import stats

# Tests are seeded, so this is the chance that a change of random stream fails one unjustly.
SIGNIFICANCE = 1e-5


def keys(n, seed=0):
    return jax.random.split(jax.random.key(seed), n)


def tied_rows(rng, n, m, levels=4):
    """Rows in which each column takes a few values, so that ties and duplicates abound."""
    values = rng.uniform(0.1, 3, (levels, m))
    return np.take_along_axis(values, rng.integers(levels, size=(n, m)), axis=0)


def near_sphere(rng, n, m, depth=0.2):
    """Rows of which few dominate another."""
    rows = np.abs(rng.normal(size=(n, m)))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True) * rng.uniform(1, 1 + depth, (n, 1))


def mapped(function, *batches):
    """Apply `function` to each case in one compiled call, and return NumPy arrays."""
    return jax.tree.map(np.asarray, jax.jit(jax.vmap(function))(*batches))


def members(mask):
    return frozenset(np.flatnonzero(mask).tolist())


def assert_drawn_from(samples, chances, label=""):
    """Every sample is possible, and no outcome is too frequent or too rare."""
    seen = Counter(samples)
    impossible = set(seen) - set(chances)
    assert not impossible, f"{label}: got {impossible}, expected one of {list(chances)[:5]}"
    observed = np.array([seen[outcome] for outcome in chances])
    n, p = observed.sum(), np.clip(list(chances.values()), 0, 1)
    tail = np.minimum(stats.binom.cdf(observed, n, p), stats.binom.sf(observed - 1, n, p))
    assert tail.min() > SIGNIFICANCE / len(p), f"{label}: counts {observed}, expected {n * p}"

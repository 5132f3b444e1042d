"""WFG1-9 (Huband, Hingston, Barone and While, 2006), with PlatEMO's defaults and reference sets.

Variables are scaled to z in [0, 1], transformed, and reduced: the first k to M - 1 positions, the others to
one distance. Objective m is the distance plus 2m times a shape function of the positions.
"""

import math
from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.spaces import Box
from aadjax.problems import fronts
from aadjax.problems.benchmark import (
    MAX_VARIABLES,
    Benchmark,
    Bound,
    Front,
    box_problem,
    count_objectives,
    count_variables,
    whole_option,
)
from aadjax.problems.shapes import concave, convex, like, linear, power_or_zero
from aadjax.problems.sine import sin_pi

# Up to this length a table of all pairs is one quick kernel; beyond, its quadratic size would dominate.
_LONGEST_PAIRWISE = 128
# A reference point's first position is searched on 10 001 = 137 × 73 values, in 137 blocks.
_CANDIDATES = np.linspace(0, 1, 10_001).reshape(137, 73)
_N_BEST = 10


def wfg1(x: Array, n_obj: int, k: int) -> Array:
    z = _unit(x)
    y = power_or_zero(jnp.where(np.arange(len(z)) < k, z, _flat(_shift(z))), 0.02)
    index = np.arange(1, len(z) + 1)
    groups = index[:k].reshape(n_obj - 1, -1)
    weights = np.append(groups / groups.sum(axis=1, keepdims=True), index[k:] / index[k:].sum())
    y = y * like(y, weights)
    p, distance = _reduce(y[:k], y[k:], n_obj, jnp.sum)
    mixed = 1 - p[0] + jnp.sin(10 * math.pi * p[0]) / (10 * math.pi)
    return _objectives(_with_last(convex(p), mixed), distance)


def wfg2(x: Array, n_obj: int, k: int) -> Array:
    z = _unit(x)
    p, distance = _reduce(z[:k], _couple_pairs(_shift(z[k:])), n_obj, jnp.mean)
    disconnected = 1 - p[0] * jnp.cos(5 * math.pi * p[0]) ** 2
    return _objectives(_with_last(convex(p), disconnected), distance)


def wfg3(x: Array, n_obj: int, k: int) -> Array:
    z = _unit(x)
    p, distance = _reduce(z[:k], _couple_pairs(_shift(z[k:])), n_obj, jnp.mean)
    p = jnp.where(np.arange(n_obj - 1) == 0, p, distance * (p - 0.5) + 0.5)
    return _objectives(linear(p), distance)


def wfg4(x: Array, n_obj: int, k: int) -> Array:
    y = _multimodal(_unit(x), 10)
    return _on_concave(y[:k], y[k:], n_obj, jnp.mean)


def wfg5(x: Array, n_obj: int, k: int) -> Array:
    y = _deceptive(_unit(x))
    return _on_concave(y[:k], y[k:], n_obj, jnp.mean)


def wfg6(x: Array, n_obj: int, k: int) -> Array:
    z = _unit(x)
    return _on_concave(z[:k], _shift(z[k:]), n_obj, _non_separable)


def wfg7(x: Array, n_obj: int, k: int) -> Array:
    z = _unit(x)
    return _on_concave(_bias(z[:k], _mean_of_others(z, later=True)[:k]), _shift(z[k:]), n_obj, jnp.mean)


def wfg8(x: Array, n_obj: int, k: int) -> Array:
    z = _unit(x)
    return _on_concave(z[:k], _shift(_bias(z[k:], _mean_of_others(z, later=False)[k:])), n_obj, jnp.mean)


def wfg9(x: Array, n_obj: int, k: int) -> Array:
    z = _unit(x)
    y = _with_last(_bias(z, _mean_of_others(z, later=True)), z)
    return _on_concave(_deceptive(y[:k]), _multimodal(y[k:], 95), n_obj, _non_separable)


def _unit(x: Array) -> Array:
    return x / like(x, _scales(len(x)))


def _shift(y: Array) -> Array:
    """Move the optimum to 0.35."""
    return jnp.where(y <= 0.35, (0.35 - y) / 0.35, (y - 0.35) / 0.65)


def _flat(y: Array) -> Array:
    """Insert a plateau on [0.75, 0.85]."""
    value = jnp.where(y < 0.75, y * (0.8 / 0.75), 0.8 + jnp.maximum(y - 0.85, 0) * (0.2 / 0.15))
    # PlatEMO's rounding. Without it the power 0.02 that follows keeps the front out of floating-point reach.
    return jnp.floor(value * 1e4 + 0.5) / 1e4


def _multimodal(y: Array, hill_size: float) -> Array:
    d = _shift(y)
    return (2 * sin_pi(30.5 * d) ** 2 + hill_size * d**2) / (hill_size + 2)


def _deceptive(y: Array) -> Array:
    """Hide the optimum in a well of half-width 0.001 between slopes that lead away from it."""
    slopes = jnp.where(y < 0.35, 0.05 + y * (0.95 / 0.349), 1 - (y - 0.351) * (0.95 / 0.649))
    well = jnp.abs(y - 0.35) * 1000
    return jnp.where(well <= 1, well, slopes)


def _bias(y: Array, u: Array) -> Array:
    """Raise y to an exponent that runs from 0.02 through 1 to 50 as u runs from 0 to 1."""
    return power_or_zero(y, jnp.where(u <= 0.5, 0.02 + 1.96 * u, 1 + 49 * (2 * u - 1)))


def _mean_of_others(z: Array, *, later: bool) -> Array:
    """Return for each entry the mean of all later, or all earlier, entries; 0 where there are none."""
    index = np.arange(len(z))
    rank = index[::-1] if later else index
    if len(z) <= _LONGEST_PAIRWISE:
        total = jnp.sum(jnp.where(rank[None, :] < rank[:, None], z[None, :], 0), axis=1)
    else:
        total = lax.cumsum(z, reverse=later) - z
    return total / like(z, np.maximum(rank, 1))


def _non_separable(y: Array, axis: int) -> Array:
    """Reduce the last axis so that no entry can be optimised alone."""
    n = y.shape[axis]
    if n <= _LONGEST_PAIRWISE:
        # Without the diagonal: XLA may round two copies of an entry apart, and |·| has a kink there.
        pairs = jnp.where(np.tri(n, k=-1, dtype=bool), y[..., :, None] - y[..., None, :], 0)
        gaps = 2 * jnp.sum(jnp.abs(pairs), axis=(-2, -1))
    else:
        gaps = 2 * jnp.sum(jnp.sort(y) * np.broadcast_to(like(y, np.arange(1 - n, n, 2)), y.shape), axis)
    half = math.ceil(n / 2)
    return (jnp.sum(y, axis) + gaps) / (half * (1 + 2 * n - 2 * half))


def _couple_pairs(y: Array) -> Array:
    """Return the non-separable reduction of consecutive pairs."""
    first, second = y[::2], y[1::2]
    return (first + second + 2 * jnp.abs(first - second)) / 3


def _reduce(position: Array, distance: Array, n_obj: int, how: Callable[..., Array]) -> tuple[Array, Array]:
    p = how(position.reshape(n_obj - 1, -1), -1)
    # Rounding past 1 would make an objective slightly negative.
    return jnp.where(p > 1, 1, p), how(distance, -1)


def _on_concave(position: Array, distance: Array, n_obj: int, how: Callable[..., Array]) -> Array:
    p, t = _reduce(position, distance, n_obj, how)
    return _objectives(concave(p), t)


def _with_last(values: Array, last: Array) -> Array:
    return jnp.where(np.arange(len(values)) < len(values) - 1, values, last)


def _objectives(shape: Array, distance: Array) -> Array:
    return distance + like(shape, _scales(len(shape))) * shape


def _scales(n: int) -> np.ndarray:
    """Return 2, 4, ..., 2n: the upper bounds of the variables and the scales of the objectives."""
    return 2.0 * np.arange(1, n + 1)


def wfg4_front(n_obj: int) -> np.ndarray:
    """Return the reference set of WFG4-9."""
    return _scales(n_obj) * fronts.sphere(n_obj)


def wfg3_front(n_obj: int) -> np.ndarray:
    p = np.full((fronts.N_POINTS, n_obj - 1), 0.5)
    p[:, 0] = np.linspace(0, 1, fronts.N_POINTS)
    return _scales(n_obj) * fronts.nested_products(p, 1 - p)


def wfg1_front(n_obj: int) -> np.ndarray:
    return _along_lattice(n_obj, lambda a: 1 - a + np.sin(10 * np.pi * a) / (10 * np.pi))


def wfg2_front(n_obj: int) -> np.ndarray:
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
    return _scales(n_obj) * shape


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


def _build(
    objectives: Callable[..., Array], front: Front, name: str, n_obj: object, n_var: object, k: object = None
) -> Problem:
    m = count_objectives(name, n_obj)
    n_position = whole_option(name, "k", k, m - 1, m - 1, MAX_VARIABLES - 10)
    if n_position % (m - 1):
        raise InputError(
            f"{name} needs k, its number of position variables, to be a multiple of n_obj - 1 = {m - 1}, "
            f"got {k!r}."
        )
    d = count_variables(name, m, n_var, default=n_position + 10, least=n_position + 1)
    if objectives in (wfg2, wfg3) and (d - n_position) % 2:
        raise InputError(
            f"{name} pairs its distance variables, but n_var={d} leaves an odd number of them after "
            f"{n_position} position variables. Use n_var={d + 1}."
        )
    box = Box(np.zeros(d), _scales(d))
    return box_problem(name, m, Bound(objectives, (m, n_position)), box, front, settings=f"k={n_position}")


def _entry(summary: str, objectives: Callable[..., Array], front: Front = wfg4_front) -> Benchmark:
    return Benchmark(summary, partial(_build, objectives, front), options=("k",))


ENTRIES = {
    "WFG1": _entry("Mixed convex and concave front, scaled; biased, with flat regions", wfg1, wfg1_front),
    "WFG2": _entry("Disconnected convex front, scaled; non-separable", wfg2, wfg2_front),
    "WFG3": _entry("Degenerate front (a line), scaled; non-separable", wfg3, wfg3_front),
    "WFG4": _entry("Concave front, scaled; many local fronts", wfg4),
    "WFG5": _entry("Concave front, scaled; deceptive", wfg5),
    "WFG6": _entry("Concave front, scaled; non-separable", wfg6),
    "WFG7": _entry("Concave front, scaled; biased position", wfg7),
    "WFG8": _entry("Concave front, scaled; biased, non-separable", wfg8),
    "WFG9": _entry("Concave front, scaled; biased, deceptive, non-separable", wfg9),
}

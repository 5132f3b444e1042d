"""Reference directions: points on the unit simplex, one row each.

They depend on sizes alone, so they are built once, outside compiled code, as NumPy arrays in float64.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import combinations
from math import comb

import jax
import jax.numpy as jnp
import numpy as np

from aadjax._types import PyTree
from aadjax.operators.numerics import least_distance

__all__ = [
    "MAX_DIRECTIONS",
    "default_size",
    "for_population",
    "lattice",
    "lattice_size",
    "spread",
    "two_layer",
]

MAX_DIRECTIONS = 65_536
"""The most directions that the operators can serve."""

_FLOOR = 1e-6
_USUAL_SIZES = {2: 100, 3: 91, 5: 210, 8: 156, 10: 275, 12: 364}
_MOST_SPREAD = 1000
_DESCENT_STEPS = 200


def are_weights(values: np.ndarray) -> np.ndarray:
    """Return, for each row, whether it is finite, not negative and not all zero, and so gives a direction."""
    return np.isfinite(values).all(-1) & (values >= 0).all(-1) & values.any(-1)


def lattice_size(divisions: int, n_obj: int) -> int:
    """Return the number of points in `lattice(divisions, n_obj)`."""
    return comb(divisions + n_obj - 1, n_obj - 1)


def lattice(divisions: int, n_obj: int) -> np.ndarray:
    """Return every direction in multiples of 1/divisions (Das and Dennis), in lexicographic order.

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
    _check_sizes(at_most, n_obj)
    outer = max(_most_divisions(at_most, n_obj), 1)
    points = lattice(outer, n_obj)
    inner = _most_divisions(at_most - len(points), n_obj) if outer < n_obj else 0
    if inner == 0:
        return points
    return np.vstack([points, _exact_lattice(inner, n_obj) / 2 + 1 / (2 * n_obj)])


@lru_cache(maxsize=128)
def default_size(n_obj: int) -> int:
    """Return the population size used when none is given: the paper's, or 100 to 400 for other M.

    It is the size of a two-layer lattice wherever there is one in that range.

    >>> [default_size(m) for m in (2, 3, 4, 5, 10, 15)]
    [100, 91, 120, 210, 275, 240]
    """
    return _USUAL_SIZES.get(n_obj) or max(len(two_layer(min(32 * n_obj, 400), n_obj)), 100)


@lru_cache(maxsize=128)
def for_population(pop_size: int, n_obj: int) -> np.ndarray:
    """Return directions for a population, as a read-only array.

    Up to 1000 members there is exactly one each: the two-layer lattice if it has that size, and
    otherwise `spread`. A larger population gets the largest lattice that does not outnumber it, or
    1000 spread directions if that lattice has fewer and would serve under half of the members.

    >>> len(for_population(100, 3)), len(for_population(5000, 3))
    (100, 4950)
    """
    points = two_layer(pop_size, n_obj)
    enough = pop_size > _MOST_SPREAD and min(pop_size // 2, _MOST_SPREAD) <= len(points) <= pop_size
    if len(points) == pop_size or enough:
        return _read_only(points)
    return spread(min(pop_size, _MOST_SPREAD), n_obj)


@lru_cache(maxsize=128)
def spread(n: int, n_obj: int) -> np.ndarray:
    """Return exactly `n` evenly spread directions, as a read-only array with no component below 1e-6.

    The axes come first and stay fixed. The others descend to a minimum of the Riesz energy
    Σ 1/‖a - b‖^s (Blank et al., 2021), with s = 2M up to 30. With fewer points than objectives, each
    point is shared equally by a group of objectives, so that none is left out. The cost grows as n².

    >>> spread(4, 3).round(2).tolist()
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.33, 0.33, 0.33]]
    """
    _check_sizes(n, n_obj)
    if n <= n_obj:
        points = (np.arange(n_obj) % n == np.arange(n)[:, None]).astype(float)
    elif n_obj == 2:
        points = np.roll(_exact_lattice(n - 1, 2), 1, axis=0)
    else:
        # JAX's tracing state is per thread, so this gives numbers even when the caller is being traced.
        with ThreadPoolExecutor(1) as worker:
            points = worker.submit(_descend, _far_apart(n, n_obj)).result()
    return _read_only(np.maximum(points / points.sum(1, keepdims=True), _FLOOR))


def _far_apart(n: int, n_obj: int) -> np.ndarray:
    """Start from the axes and the centre, and keep adding the random point farthest from those taken."""
    # NumPy promises that this generator's stream will never change.
    sample = np.random.RandomState(0).dirichlet(np.full(n_obj, min(2 / n_obj, 0.5)), 4 * n + 200)
    candidates = np.vstack([np.eye(n_obj), np.full(n_obj, 1 / n_obj), sample])
    squares, gap, taken = (candidates**2).sum(1), np.full(len(candidates), np.inf), []
    for count in range(n):
        new = count if count <= n_obj else int(gap.argmax())
        taken.append(new)
        gap = np.minimum(gap, squares + squares[new] - 2 * np.einsum("ij,j->i", candidates, candidates[new]))
    return candidates[taken]


def _descend(start: np.ndarray) -> np.ndarray:
    """Lower the Riesz energy by projected descent, in float32 whatever JAX's settings."""
    import optax  # slow to import, and the usual sizes need none

    n, n_obj = start.shape
    s = min(2 * n_obj, 30)
    optimiser = optax.sgd(optax.linear_schedule(1.5 / s, 0.1 / s, _DESCENT_STEPS), momentum=0.9)

    def gradient(points: jax.Array) -> jax.Array:
        """Each point's gradient on a scale of its own, which has the same minima and cannot overflow."""
        free, squares = points[n_obj:], (points**2).sum(1)
        gaps = squares[n_obj:, None] + squares - 2 * jnp.matmul(free, points.T, precision="highest")
        itself = jnp.arange(n_obj, n)[:, None] == jnp.arange(n)
        gaps = jnp.where(itself, jnp.inf, jnp.maximum(gaps, 1e-9))
        push = (least_distance(gaps)[:, None] / gaps) ** (s // 2 + 1)
        towards = jnp.matmul(push, points, precision="highest")
        return towards / towards.sum(1, keepdims=True) - free

    def step(_: jax.Array, carry: tuple[jax.Array, PyTree]) -> tuple[jax.Array, PyTree]:
        points, memory = carry
        move, memory = optimiser.update(gradient(points), memory)
        moved = jax.vmap(optax.projections.projection_simplex)(points[n_obj:] + move)
        return points.at[n_obj:].set(moved), memory

    @jax.jit
    def descend(points: jax.Array) -> jax.Array:
        return jax.lax.fori_loop(0, _DESCENT_STEPS, step, (points, optimiser.init(points[n_obj:])))[0]

    with (
        jax.enable_x64(False),
        jax.no_tracing(False),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
    ):
        return np.asarray(descend(start.astype(np.float32)), float)


def _check_sizes(n: int, n_obj: int) -> None:
    if n < 1 or n_obj < 2:
        raise ValueError(f"Ask for at least 1 direction and at least 2 objectives, not {n} and {n_obj}.")


def _read_only(points: np.ndarray) -> np.ndarray:
    points.setflags(write=False)
    return points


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

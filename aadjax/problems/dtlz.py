"""DTLZ1-7 (Deb, Thiele, Laumanns and Zitzler, 2005).

The first M - 1 variables place a point along the front; the others set its distance g from it.
"""

from itertools import count

import jax.numpy as jnp
import numpy as np
from jax import Array

from aadjax.problems import fronts
from aadjax.problems.benchmark import on_unit_box
from aadjax.problems.shapes import linear, power_or_zero, spherical
from aadjax.problems.sine import sin_pi

_LARGEST_GRID_N_OBJ = 12


def split(x: Array, n_obj: int) -> tuple[Array, Array]:
    """Return the position variables and the distance variables."""
    return x[: n_obj - 1], x[n_obj - 1 :]


def sphere_distance(distance: Array) -> Array:
    """Return the unimodal g."""
    return jnp.sum((distance - 0.5) ** 2)


def rastrigin_distance(distance: Array) -> Array:
    """Return the multimodal g, with 1 - cos 2a as 2 sin² a so that nothing cancels near the optimum."""
    offset = distance - 0.5
    return 100 * jnp.sum(offset**2 + 2 * sin_pi(10 * offset) ** 2)


def bend(position: Array, g: Array) -> Array:
    """Pull every position but the first to ½ as g vanishes, which collapses the front to a curve."""
    return jnp.where(np.arange(len(position)) == 0, position, (0.5 + g * position) / (1 + g))


def dtlz1(x: Array, n_obj: int) -> Array:
    position, distance = split(x, n_obj)
    return 0.5 * (1 + rastrigin_distance(distance)) * linear(position)


def dtlz2(x: Array, n_obj: int) -> Array:
    position, distance = split(x, n_obj)
    return (1 + sphere_distance(distance)) * spherical(position)


def dtlz3(x: Array, n_obj: int) -> Array:
    position, distance = split(x, n_obj)
    return (1 + rastrigin_distance(distance)) * spherical(position)


def dtlz4(x: Array, n_obj: int) -> Array:
    position, distance = split(x, n_obj)
    return (1 + sphere_distance(distance)) * spherical(power_or_zero(position, 100))


def dtlz5(x: Array, n_obj: int) -> Array:
    position, distance = split(x, n_obj)
    g = sphere_distance(distance)
    return (1 + g) * spherical(bend(position, g))


def dtlz6(x: Array, n_obj: int) -> Array:
    position, distance = split(x, n_obj)
    g = jnp.sum(power_or_zero(distance, 0.1))
    return (1 + g) * spherical(bend(position, g))


def dtlz7(x: Array, n_obj: int) -> Array:
    position, distance = split(x, n_obj)
    g = 1 + 9 * jnp.mean(distance)
    last = n_obj * (1 + g) - jnp.sum(position * (1 + sin_pi(3 * position)))
    return jnp.where(np.arange(n_obj) < n_obj - 1, x[:n_obj], last)


def dtlz1_front(n_obj: int) -> np.ndarray:
    return fronts.simplex(n_obj) / 2


def dtlz7_front(n_obj: int) -> np.ndarray:
    """Spread points of the unit cube over the two optimal intervals of each of the first M - 1 objectives."""
    first_end, second_start, second_end = 0.251412, 0.631627, 0.859401
    along = _cube_points(n_obj - 1) * (first_end + second_end - second_start)
    f = np.where(along <= first_end, along, along - first_end + second_start)
    return np.column_stack([f, 2 * n_obj - np.sum(f * (1 + np.sin(3 * np.pi * f)), axis=1)])


def _cube_points(n_axes: int) -> np.ndarray:
    if n_axes < _LARGEST_GRID_N_OBJ:
        per_axis = next(n for n in count(2) if n**n_axes >= fronts.N_POINTS)
        return np.indices((per_axis,) * n_axes).reshape(n_axes, -1).T / (per_axis - 1)
    # A grid grows exponentially. Two corners keep the sample's extent that of the whole front.
    points = fronts.stable_uniform(0, (fronts.N_POINTS, n_axes))
    points[0], points[-1] = 0, 1
    return points


ENTRIES = {
    "DTLZ1": on_unit_box("Linear front; many local fronts", dtlz1, dtlz1_front, n_distance=5),
    "DTLZ2": on_unit_box("Concave front", dtlz2, fronts.sphere),
    "DTLZ3": on_unit_box("Concave front; many local fronts", dtlz3, fronts.sphere),
    "DTLZ4": on_unit_box("Concave front; biased density", dtlz4, fronts.sphere),
    "DTLZ5": on_unit_box("Degenerate front (a curve)", dtlz5, fronts.arc),
    "DTLZ6": on_unit_box("Degenerate front (a curve); biased distance", dtlz6, fronts.arc),
    "DTLZ7": on_unit_box("Disconnected front", dtlz7, dtlz7_front, n_distance=20),
}

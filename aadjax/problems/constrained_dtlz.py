"""C1-DTLZ1, C1-DTLZ3, C2-DTLZ2 and C3-DTLZ4 (Jain and Deb, 2014), with PlatEMO's constants."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from aadjax.core.problem import Evaluation
from aadjax.problems import dtlz, fronts
from aadjax.problems.benchmark import on_unit_box
from aadjax.problems.shapes import like, spherical


def c1_dtlz1(x: Array, n_obj: int) -> Evaluation:
    f = dtlz.dtlz1(x, n_obj)
    intercepts = np.append(np.full(n_obj - 1, 0.5), 0.6)
    return Evaluation(f, jnp.sum(f / like(f, intercepts), keepdims=True) - 1)


def c1_dtlz3(x: Array, n_obj: int) -> Evaluation:
    position, distance = dtlz.split(x, n_obj)
    # PlatEMO's g is a tenth of DTLZ3's. The shape has length 1, so this is also the length of f.
    length = 1 + dtlz.rastrigin_distance(distance) / 10
    outer = 6 if n_obj == 2 else 9 if n_obj == 3 else 12.5 if n_obj <= 8 else 15
    in_band = (length**2 - 16) * (outer**2 - length**2)
    return Evaluation(length * spherical(position), in_band[None])


def c2_dtlz2(x: Array, n_obj: int) -> Evaluation:
    f = dtlz.dtlz2(x, n_obj)
    # The balls' centres are unit vectors, so the nearest is the one f projects furthest on.
    projection = jnp.maximum(jnp.max(f), jnp.sum(f) / math.sqrt(n_obj))
    return Evaluation(f, jnp.sum(f**2, keepdims=True) - 2 * projection + 1 - _ball_radius(n_obj) ** 2)


def c3_dtlz4(x: Array, n_obj: int) -> Evaluation:
    f = dtlz.dtlz4(x, n_obj)
    return Evaluation(f, 1 - jnp.sum(f**2) + 0.75 * f**2)


def _ball_radius(n_obj: int) -> float:
    return 0.4 if n_obj == 3 else 0.5


def c2_dtlz2_front(n_obj: int) -> np.ndarray:
    f = fronts.sphere(n_obj)
    projection = np.maximum(f.max(axis=1), f.sum(axis=1) / np.sqrt(n_obj))
    return f[2 - 2 * projection <= _ball_radius(n_obj) ** 2]


def c3_dtlz4_front(n_obj: int) -> np.ndarray:
    w = fronts.simplex(n_obj)
    return w / np.sqrt(np.sum(w**2, axis=1) - 0.75 * np.max(w**2, axis=1))[:, None]


ENTRIES = {
    "C1-DTLZ1": on_unit_box(
        "Linear front; 1 constraint leaves a thin feasible wedge", c1_dtlz1, dtlz.dtlz1_front, n_distance=5
    ),
    "C1-DTLZ3": on_unit_box("Concave front; 1 constraint puts a barrier before it", c1_dtlz3, fronts.sphere),
    "C2-DTLZ2": on_unit_box("Concave front; 1 constraint cuts it into patches", c2_dtlz2, c2_dtlz2_front),
    "C3-DTLZ4": on_unit_box("Front formed by the constraints, one per objective", c3_dtlz4, c3_dtlz4_front),
}

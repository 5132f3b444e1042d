"""MaF8 and MaF9: distances from a point of the plane to the corners, or the sides, of a regular polygon."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aadjax.core.problem import Problem
from aadjax.core.spaces import Box
from aadjax.problems.benchmark import Bound, box_problem, count_objectives, whole_option
from aadjax.problems.shapes import like

_BOUND = 10_000.0


class _Zones(NamedTuple):
    """MaF9's forbidden zones, one row each.

    A zone is a parallelogram, less the polygon and the polygon's mirror image in the zone's centre.
    """

    centres: np.ndarray  # where the lines of two sides meet
    axes: np.ndarray  # (zones, 2, 2): maps an offset from the centre so that the parallelogram is [-1, 1]²
    mirrored: np.ndarray  # (zones, sides): the mirror image is where every height exceeds these


def maf8(x: Array, n_obj: int) -> Array:
    corners = like(x, _corners(n_obj))
    return jnp.hypot(x[0] - corners[:, 0], x[1] - corners[:, 1])


def maf9(x: Array, n_obj: int) -> Array:
    return jnp.abs(_heights(x, n_obj) - _apothem(n_obj))


def is_forbidden(x: Array, n_obj: int) -> Array:
    """Return whether a point lies in a forbidden zone of MaF9."""
    if n_obj <= 4:
        return jnp.array(False)
    centres, axes, mirrored = (like(x, table) for table in _zones(n_obj))
    dx, dy = x[0] - centres[:, 0], x[1] - centres[:, 1]
    u, v = (jnp.abs(axes[:, i, 0] * dx + axes[:, i, 1] * dy) for i in range(2))
    heights = _heights(x, n_obj)
    outside_mirror_image = jnp.any(heights[None, :] <= mirrored, axis=1)
    return jnp.any((u <= 1) & (v <= 1) & outside_mirror_image) & jnp.any(heights > _apothem(n_obj))


def leave_forbidden_zones(x: Array, key: Array, n_obj: int) -> Array:
    """Replace a forbidden point by a uniform draw from the box."""
    draw = jax.random.uniform(key, (2,), x.dtype, -_BOUND, _BOUND)
    # The zones fit in a square that is under 1e-4 of the box. Sending a draw that hits the square to a
    # corner of the box gives an allowed point without a loop or a second test.
    reach = 2 * float(np.abs(_zones(n_obj).centres).max()) + 2
    draw = jnp.where(jnp.max(jnp.abs(draw)) > reach, draw, _BOUND)
    return jnp.where(is_forbidden(x, n_obj), draw, x)


def maf8_front(n_obj: int) -> np.ndarray:
    return np.linalg.norm(_grid_inside(n_obj)[:, None] - _corners(n_obj), axis=2)


def maf9_front(n_obj: int) -> np.ndarray:
    return _apothem(n_obj) - _grid_inside(n_obj) @ _normals(n_obj).T


def _clockwise(steps: np.ndarray, n_obj: int) -> np.ndarray:
    """Return the unit vectors that many corners clockwise from (0, 1)."""
    angle = 2 * np.pi * steps / n_obj
    return np.column_stack([np.sin(angle), np.cos(angle)])


def _corners(n_obj: int) -> np.ndarray:
    return _clockwise(np.arange(1, n_obj + 1), n_obj)


def _normals(n_obj: int) -> np.ndarray:
    """Return the outward normal of each side, which runs from a corner to the next."""
    return _clockwise(np.arange(1, n_obj + 1) + 0.5, n_obj)


def _apothem(n_obj: int) -> float:
    return math.cos(math.pi / n_obj)


def _heights(x: Array, n_obj: int) -> Array:
    normals = like(x, _normals(n_obj))
    return x[0] * normals[:, 0] + x[1] * normals[:, 1]


def _grid_inside(n_obj: int) -> np.ndarray:
    grid = np.linspace(-1, 1, 100)[np.indices((100, 100)).reshape(2, -1).T]
    return grid[np.all(grid @ _normals(n_obj).T <= _apothem(n_obj), axis=1)]


def _zones(n_obj: int) -> _Zones:
    """Return a zone for each run of `span` sides from corner `start`, whose two neighbours meet beyond it."""
    start, span = np.indices((n_obj, math.ceil(n_obj / 2) - 2)).reshape(2, -1) + 1
    distance = _apothem(n_obj) / np.cos(np.pi * (span + 1) / n_obj)
    centres = distance[:, None] * _clockwise(start + span / 2, n_obj)
    first, last = _clockwise(start, n_obj) - centres, _clockwise(start + span, n_obj) - centres
    axes = np.linalg.inv(np.stack([first + last, first - last], axis=2) / 2)
    return _Zones(centres, axes, 2 * centres @ _normals(n_obj).T - _apothem(n_obj))


def build_maf8(name: str, n_obj: object, n_var: object) -> Problem:
    m, box = _size_and_box(name, n_obj, n_var)
    return box_problem(name, m, Bound(maf8, (m,)), box, maf8_front)


def build_maf9(name: str, n_obj: object, n_var: object) -> Problem:
    m, box = _size_and_box(name, n_obj, n_var)
    repair = Bound(leave_forbidden_zones, (m,)) if m > 4 else None
    return box_problem(name, m, Bound(maf9, (m,)), box, maf9_front, repair=repair)


def _size_and_box(name: str, n_obj: object, n_var: object) -> tuple[int, Box]:
    d = whole_option(name, "n_var", n_var, 2, 2, 2)
    return count_objectives(name, n_obj, default=10, least=3), Box(np.full(d, -_BOUND), np.full(d, _BOUND))

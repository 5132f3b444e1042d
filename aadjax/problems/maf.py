"""MaF1-15 (Cheng, Li, Tian, Zhang, Yang, Jin and Yao, 2017). MaF8 and MaF9 are in `polygon`."""

import math
from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from aadjax.core.problem import Problem
from aadjax.core.spaces import Box
from aadjax.problems import dtlz, fronts, polygon, wfg
from aadjax.problems.benchmark import (
    Benchmark,
    Bound,
    Front,
    box_problem,
    count_objectives,
    count_variables,
    on_unit_box,
)
from aadjax.problems.shapes import like, linear, spherical


def maf1(x: Array, n_obj: int) -> Array:
    position, distance = dtlz.split(x, n_obj)
    return (1 + dtlz.sphere_distance(distance)) * (1 - linear(position))


def maf2(x: Array, n_obj: int) -> Array:
    position, distance = dtlz.split(x / 2 + 0.25, n_obj)
    # Each objective has an equal share of the distance variables, and the last also those left over.
    owner = np.full(len(distance), n_obj - 1)
    shares = np.repeat(np.arange(n_obj), len(distance) // n_obj)
    owner[: len(shares)] = shares
    g = jnp.sum(jnp.where(owner == np.arange(n_obj)[:, None], (distance[None, :] - 0.5) ** 2, 0), axis=1)
    return (1 + g) * spherical(position)


def maf3(x: Array, n_obj: int) -> Array:
    squares = dtlz.dtlz3(x, n_obj) ** 2
    return jnp.where(np.arange(n_obj) < n_obj - 1, squares**2, squares)


def maf4(x: Array, n_obj: int) -> Array:
    position, distance = dtlz.split(x, n_obj)
    return like(x, _doublings(n_obj)) * (1 + dtlz.rastrigin_distance(distance)) * (1 - spherical(position))


def maf5(x: Array, n_obj: int) -> Array:
    return like(x, _doublings(n_obj)[::-1]) * dtlz.dtlz4(x, n_obj)


def maf6(x: Array, n_obj: int) -> Array:
    position, distance = dtlz.split(x, n_obj)
    g = dtlz.sphere_distance(distance)
    return (1 + 100 * g) * spherical(dtlz.bend(position, g))


def maf13(x: Array, n_obj: int) -> Array:
    i = np.arange(1, len(x) + 1)
    y = x - 2 * x[1] * jnp.sin(2 * math.pi * x[0] + like(x, i * np.pi / len(x)))
    members = np.stack([(i >= 3) & (i % 3 == remainder) for remainder in (1, 2, 0)] + [i >= 4])
    g = jnp.sum(like(x, 2 * members / members.sum(axis=1, keepdims=True)) * y[None, :] ** 2, axis=1)
    f1, f2, f3 = spherical(x[:2])[::-1] + g[:3]
    m = np.arange(n_obj)
    return jnp.where(m < 2, jnp.where(m == 0, f1, f2), jnp.where(m == 2, f3, f1**2 + f2**10 + f3**10 + g[3]))


def maf14(x: Array, n_obj: int) -> Array:
    index, step, size = _blocks(n_obj, len(x))
    v, following = (like(x, 1 + (i + 1) / len(x)) * x[i] - 10 * x[0] for i in (index, _next(index)))
    rastrigin = v**2 + 20 * jnp.sin(math.pi * v) ** 2
    rosenbrock = jnp.where(step < size, 100 * (v**2 - following) ** 2 + (v - 1) ** 2, 0)
    terms = jnp.where(_is_odd(n_obj)[:, None, None], rastrigin, rosenbrock)
    g = jnp.sum(jnp.where(step <= size, terms, 0), axis=(1, 2)) / like(x, 2 * size.ravel())
    return (1 + g) * linear(x[: n_obj - 1])


def maf15(x: Array, n_obj: int) -> Array:
    index, step, size = _blocks(n_obj, len(x))
    linkage = 1 + np.cos(np.pi / 2 * (index + 1) / len(x))
    v = jnp.where(step <= size, like(x, linkage) * x[index] - 10 * x[0], 0)
    sphere = jnp.sum(v**2, axis=(1, 2))
    ripples = jnp.prod(jnp.cos(v / like(x, np.sqrt(step))), axis=2)
    griewank = sphere / 4000 + (1 - ripples[:, 0]) + (1 - ripples[:, 1])
    g = jnp.where(_is_odd(n_obj), griewank, sphere) / like(x, 2 * size.ravel())
    return (1 + g + jnp.pad(g[1:], (0, 1))) * (1 - spherical(x[: n_obj - 1]))


def _doublings(n_obj: int) -> np.ndarray:
    return 2.0 ** np.arange(1, n_obj + 1)


def _is_odd(n_obj: int) -> np.ndarray:
    return np.arange(1, n_obj + 1) % 2 == 1


def _block_shares(n_obj: int) -> np.ndarray:
    """Return each objective's uneven share of the distance variables, from the logistic map."""
    chaos = [0.1]
    for _ in range(n_obj):
        chaos.append(3.8 * chaos[-1] * (1 - chaos[-1]))
    return np.array(chaos[1:]) / sum(chaos[1:])


def _blocks(n_obj: int, n_var: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lay out the two blocks of variables of each objective, padded to one length, as (M, 2, longest).

    Return each entry's variable, its step along the block from 1, and the block's size. Steps beyond
    the size are padding.
    """
    size = np.floor(_block_shares(n_obj) * (n_var - n_obj + 1) / 2).astype(int)[:, None, None]
    lengths = np.repeat(size, 2)
    start = (n_obj - 1 + np.cumsum(lengths) - lengths).reshape(n_obj, 2, 1)
    step = np.arange(1, size.max() + 1)[None, None, :]
    return start + np.minimum(step, size) - 1, step, size


def _next(index: np.ndarray) -> np.ndarray:
    return np.roll(index, -1, axis=2)


def maf1_front(n_obj: int) -> np.ndarray:
    return 1 - fronts.simplex(n_obj)


def maf2_front(n_obj: int) -> np.ndarray:
    """Return the part of the sphere with every angle in [π/8, 3π/8]."""
    lengths = np.sqrt(np.cumsum(fronts.simplex(n_obj) ** 2, axis=1))
    cosines = (lengths[:, :-1] / lengths[:, 1:])[:, ::-1]
    low, high = np.cos(3 * np.pi / 8), np.cos(np.pi / 8)
    if n_obj <= 5:
        cosines = cosines[np.all((low <= cosines) & (cosines <= high), axis=1)]
    else:  # Hardly any lattice point would be left, so squeeze them all in.
        cosines = low + (high - low) * cosines
    return fronts.nested_products(cosines, np.sqrt(1 - cosines**2))


def maf3_front(n_obj: int) -> np.ndarray:
    w = fronts.simplex(n_obj)
    total = w[:, :-1].sum(axis=1) + w[:, -1] ** 2
    return np.column_stack([(w[:, :-1] / total[:, None]) ** 2, w[:, -1] ** 2 / total])


def maf4_front(n_obj: int) -> np.ndarray:
    return _doublings(n_obj) * maf15_front(n_obj)


def maf5_front(n_obj: int) -> np.ndarray:
    return _doublings(n_obj)[::-1] * fronts.sphere(n_obj)


def maf6_front(n_obj: int) -> np.ndarray:
    return fronts.arc(n_obj, floor=1e-6)


def maf13_front(n_obj: int) -> np.ndarray:
    f = fronts.sphere(3)
    return np.column_stack([f] + [f[:, 0] ** 2 + f[:, 1] ** 10 + f[:, 2] ** 10] * (n_obj - 3))


def maf15_front(n_obj: int) -> np.ndarray:
    return 1 - fronts.sphere(n_obj)


def _build_maf13(name: str, n_obj: object, n_var: object) -> Problem:
    m = count_objectives(name, n_obj, least=3)
    is_position = np.arange(count_variables(name, m, n_var, default=5, least=5)) < 2
    box = Box(np.where(is_position, 0.0, -2.0), np.where(is_position, 1.0, 2.0))
    return box_problem(name, m, Bound(maf13, (m,)), box, maf13_front)


def _build_large_scale(
    objectives: Callable[..., Array], front: Front, name: str, n_obj: object, n_var: object
) -> Problem:
    m = count_objectives(name, n_obj)
    no_block_empty = m - 1 + math.ceil(2 / _block_shares(m).min())
    d = count_variables(name, m, n_var, default=20 * m, least=no_block_empty)
    box = Box(np.zeros(d), np.where(np.arange(d) < m - 1, 1.0, 10.0))
    return box_problem(name, m, Bound(objectives, (m,)), box, front)


def _same_as(name: str, family: dict[str, Benchmark]) -> Benchmark:
    return Benchmark(f"{family[name].summary} (same as {name})", family[name].build)


ENTRIES = {
    "MaF1": on_unit_box("Inverted linear front", maf1, maf1_front),
    "MaF2": on_unit_box("Concave front, cropped; a distance per objective", maf2, maf2_front),
    "MaF3": on_unit_box("Convex front; many local fronts", maf3, maf3_front),
    "MaF4": on_unit_box("Inverted spherical front, badly scaled; many local fronts", maf4, maf4_front),
    "MaF5": on_unit_box("Concave front, badly scaled; biased density", maf5, maf5_front),
    "MaF6": on_unit_box("Degenerate front (a curve)", maf6, maf6_front),
    "MaF7": _same_as("DTLZ7", dtlz.ENTRIES),
    "MaF8": Benchmark("Degenerate front; distances to a polygon's corners", polygon.build_maf8),
    "MaF9": Benchmark(
        "Degenerate front; distances to a polygon's sides, with forbidden zones", polygon.build_maf9
    ),
    "MaF10": _same_as("WFG1", wfg.ENTRIES),
    "MaF11": _same_as("WFG2", wfg.ENTRIES),
    "MaF12": _same_as("WFG9", wfg.ENTRIES),
    "MaF13": Benchmark("Degenerate concave front; linked variables", _build_maf13),
    "MaF14": Benchmark(
        "Linear front; many linked variables", partial(_build_large_scale, maf14, fronts.simplex)
    ),
    "MaF15": Benchmark(
        "Inverted spherical front; many linked variables", partial(_build_large_scale, maf15, maf15_front)
    ),
}

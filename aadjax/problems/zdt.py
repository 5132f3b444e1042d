"""ZDT1-4 and ZDT6 (Zitzler, Deb and Thiele, 2000), which have two objectives.

The first variable places a point along the front; the others set its distance g from it, which is 1 at best.
"""

import math
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from aadjax._types import Function
from aadjax.core.problem import Problem
from aadjax.core.spaces import Box
from aadjax.problems import fronts
from aadjax.problems.benchmark import Benchmark, Bound, Front, box_problem, count_variables, whole_option
from aadjax.problems.shapes import power_or_zero

# Where ZDT6's first objective is least: tan(6πx) = 9π.
_ZDT6_BEST = math.atan(9 * math.pi) / (6 * math.pi)


def zdt1(x: Array) -> Array:
    g = 1 + 9 * jnp.mean(x[1:])
    return jnp.stack([x[0], g - power_or_zero(x[0] * g, 0.5)])


def zdt2(x: Array) -> Array:
    g = 1 + 9 * jnp.mean(x[1:])
    return jnp.stack([x[0], g - x[0] ** 2 / g])


def zdt3(x: Array) -> Array:
    return jnp.stack([x[0], zdt1(x)[1] - x[0] * jnp.sin(10 * math.pi * x[0])])


def zdt4(x: Array) -> Array:
    # 1 - cos 2a as 2 sin² a, so that nothing cancels near the optimum.
    g = 1 + jnp.sum(x[1:] ** 2 + 20 * jnp.sin(2 * math.pi * x[1:]) ** 2)
    return jnp.stack([x[0], g - power_or_zero(x[0] * g, 0.5)])


def zdt6(x: Array) -> Array:
    first = 1 - jnp.exp(-4 * x[0]) * jnp.sin(6 * math.pi * x[0]) ** 6
    g = 1 + 9 * power_or_zero(jnp.mean(x[1:]), 0.25)
    return jnp.stack([first, g - first**2 / g])


def convex_front(n_obj: int) -> np.ndarray:
    first = np.linspace(0, 1, fronts.N_POINTS)
    return np.column_stack([first, 1 - np.sqrt(first)])


def concave_front(n_obj: int, least: float = 0.0) -> np.ndarray:
    first = np.linspace(least, 1, fronts.N_POINTS)
    return np.column_stack([first, 1 - first**2])


def zdt3_front(n_obj: int) -> np.ndarray:
    first, second = convex_front(n_obj).T
    second = second - first * np.sin(10 * np.pi * first)
    return np.column_stack([first, second])[second == np.minimum.accumulate(second)]


def zdt6_front(n_obj: int) -> np.ndarray:
    return concave_front(n_obj, 1 - math.exp(-4 * _ZDT6_BEST) * math.sin(6 * math.pi * _ZDT6_BEST) ** 6)


def _entry(
    summary: str, fn: Function, front: Front, n_var: int, others: tuple[int, int] = (0, 1)
) -> Benchmark:
    return Benchmark(summary, partial(_build, fn, front, n_var, others))


def _build(
    fn: Function, front: Front, usual: int, others: tuple[int, int], name: str, n_obj: object, n_var: object
) -> Problem:
    m = whole_option(name, "n_obj", n_obj, 2, 2, 2)
    d = count_variables(name, m, n_var, default=usual, least=2)
    box = Box([0] + [others[0]] * (d - 1), [1] + [others[1]] * (d - 1))
    return box_problem(name, m, Bound(fn), box, front)


ENTRIES = {
    "ZDT1": _entry("Convex front; two objectives", zdt1, convex_front, 30),
    "ZDT2": _entry("Concave front; two objectives", zdt2, concave_front, 30),
    "ZDT3": _entry("Disconnected front; two objectives", zdt3, zdt3_front, 30),
    "ZDT4": _entry("Convex front; two objectives; many local fronts", zdt4, convex_front, 10, (-5, 5)),
    "ZDT6": _entry("Concave front; two objectives; biased density", zdt6, zdt6_front, 10),
}

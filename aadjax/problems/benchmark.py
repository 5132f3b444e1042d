"""What every built-in problem is assembled from: by-value callables, size checks and a catalogue entry."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from aadjax._types import ArrayLike, Function, PyTree
from aadjax.core.checks import MAX_OBJECTIVES, whole_number
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.spaces import Box, Space

MAX_VARIABLES = 100_000

Front = Callable[[int], np.ndarray]


class Benchmark(NamedTuple):
    """One line of the catalogue. `build(name, n_obj, n_var, **options)` takes None for a default size."""

    summary: str
    build: Callable[..., Problem]
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bound:
    """A module-level function with its last arguments fixed.

    Unlike a closure or a partial it compares by value, so equal problems share a compiled program.
    """

    function: Function
    static: tuple[Hashable, ...] = ()

    def __call__(self, *arguments: PyTree) -> PyTree:
        return self.function(*arguments, *self.static)


def whole_option(owner: str, argument: str, value: ArrayLike, default: int, least: int, most: int) -> int:
    """Return `value`, or `default` for None, refusing anything but a whole number in [least, most]."""
    if value is None:
        return default
    if least == most and not np.array_equal(value, least):
        raise InputError(f"{owner} always has {argument}={least}, got {value!r}. Leave {argument} out.")
    return whole_number(f"{argument} of {owner}", value, least, most)


def count_objectives(name: str, n_obj: object, default: int = 3, least: int = 2) -> int:
    """Return the checked number of objectives."""
    return whole_option(name, "n_obj", n_obj, default, least, MAX_OBJECTIVES)


def count_variables(name: str, n_obj: int, n_var: object, default: int, least: int) -> int:
    """Return the checked number of variables."""
    return whole_option(f"{name} with {n_obj} objectives", "n_var", n_var, default, least, MAX_VARIABLES)


def built_in(name: str, fn: Function, space: Space, *, settings: str = "", **options: Any) -> Problem:
    """Return a problem of the catalogue. `settings` spells the options that change its formula."""
    version = f"aadjax.{name}/1 {settings}".strip()
    return Problem(fn, space, name=name, version=version, rescale=False, **options)


def box_problem(name: str, n_obj: int, fn: Bound, box: Box, front: Front, **options: Any) -> Problem:
    """Return a built-in problem on a box, whose front is computed once, when first asked for."""
    points = Bound(_cached_front, (front, n_obj))
    return built_in(name, fn, box, n_obj=n_obj, reference_front=points, **options)


def on_unit_box(summary: str, objectives: Function, front: Front, n_distance: int = 10) -> Benchmark:
    """Return the entry of `objectives(x, n_obj)` on [0, 1]^D, where by default D = M - 1 + n_distance."""
    return Benchmark(summary, partial(_build_on_unit_box, objectives, front, n_distance))


def _build_on_unit_box(
    objectives: Function, front: Front, n_distance: int, name: str, n_obj: object, n_var: object
) -> Problem:
    m = count_objectives(name, n_obj)
    d = count_variables(name, m, n_var, default=m - 1 + n_distance, least=m)
    return box_problem(name, m, Bound(objectives, (m,)), Box(np.zeros(d), np.ones(d)), front)


@lru_cache(maxsize=64)
def _cached_front(front: Front, n_obj: int) -> np.ndarray:
    return front(n_obj)

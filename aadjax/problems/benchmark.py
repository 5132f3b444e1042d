"""What every built-in problem is assembled from: by-value callables, size checks and a catalogue entry."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from aadjax.core.checks import MAX_OBJECTIVES, whole_number
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.spaces import Box

__all__: list[str] = []

MAX_VARIABLES = 100_000

Front = Callable[[int], np.ndarray]


class Entry(NamedTuple):
    """One line of the catalogue. `build(name, n_obj, n_var, **options)` takes None for a default size."""

    summary: str
    build: Callable[..., Problem]
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bound:
    """A module-level function with its last arguments fixed.

    Unlike a closure or a partial it compares by value, so equal problems share a compiled program.
    """

    function: Callable[..., Any]
    static: tuple[Any, ...] = ()

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments, *self.static)


def whole_option(owner: str, argument: str, value: Any, default: int, least: int, most: int) -> int:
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


def box_problem(
    name: str,
    n_obj: int,
    fn: Bound,
    box: Box,
    front: Front,
    *,
    settings: str = "",
    repair: Bound | None = None,
) -> Problem:
    """Return a benchmark on a box. `settings` spells the options that change its formula."""
    return Problem(
        fn,
        box,
        n_obj=n_obj,
        repair=repair,
        reference_front=Bound(_copy_of_front, (front, n_obj)),
        name=name,
        version=f"aadjax.{name}/1 {settings}".strip(),
        rescale=False,
    )


def on_unit_box(summary: str, objectives: Callable[..., Any], front: Front, n_distance: int = 10) -> Entry:
    """Return the entry of `objectives(x, n_obj)` on [0, 1]^D, where by default D = M - 1 + n_distance."""
    return Entry(summary, partial(_build_on_unit_box, objectives, front, n_distance))


def _build_on_unit_box(
    objectives: Callable[..., Any], front: Front, n_distance: int, name: str, n_obj: object, n_var: object
) -> Problem:
    m = count_objectives(name, n_obj)
    d = count_variables(name, m, n_var, default=m - 1 + n_distance, least=m)
    return box_problem(name, m, Bound(objectives, (m,)), Box(np.zeros(d), np.ones(d)), front)


def _copy_of_front(front: Front, n_obj: int) -> np.ndarray:
    return _cached_front(front, n_obj).copy()


@lru_cache(maxsize=64)
def _cached_front(front: Front, n_obj: int) -> np.ndarray:
    return front(n_obj)

"""Noticing that a function draws random numbers outside JAX, which compiling would freeze."""

import pickle
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType
from typing import Any

import jax
import numpy as np

from aadjax.core.errors import warn
from aadjax.core.source import closure

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class Watch:
    """The state of the global generators, and of those that some functions hold, before they are traced."""

    def __init__(self, *functions: object) -> None:
        held = (value for function in functions for value in _held_by(function))
        self._held = [
            v for v in held if isinstance(v, _GENERATORS) and not isinstance(v, random.SystemRandom)
        ]
        self._before = self._states()

    def warn_if_drawn(self, jaxpr: Any, trace_again: Callable[[], Any]) -> None:
        """Warn if a generator has advanced. One that is out of reach shows in a second trace's constants."""
        drawn = self._states() != self._before
        if not drawn:
            with suppress(Exception):
                first, second = list(_constants(jaxpr)), list(_constants(trace_again()))
                drawn = len(first) != len(second) or any(map(_differ, first, second))
        if drawn:
            warn(
                "A function of this problem draws random numbers outside JAX, or uses other values that "
                "differ from call to call. Compiled, it draws once, and every evaluation gets that same "
                "draw. For noise, pass stochastic=True to Problem and use the key that fn then gets (a "
                "repair always gets one), or pass jit=False. For fixed values, draw them beforehand."
            )

    def _states(self) -> list[bytes]:
        return [pickle.dumps(state) for state in (np.random.get_state(), random.getstate(), *self._held)]


def _constants(jaxpr: Any) -> Iterator[Any]:
    yield from getattr(jaxpr, "consts", ())
    variables = [*getattr(jaxpr, "jaxpr", jaxpr).outvars, *(v for each in jaxpr.eqns for v in each.invars)]
    yield from (variable.val for variable in variables if hasattr(variable, "val"))
    for inner in jax.tree.leaves([list(each.params.values()) for each in jaxpr.eqns]):
        if hasattr(inner, "eqns"):
            yield from _constants(inner)


def _differ(a: Any, b: Any) -> bool:
    with suppress(TypeError):  # a key, or a value of an outer trace
        return a is not b and np.asarray(a).tobytes() != np.asarray(b).tobytes()
    return False


def _held_by(function: object, depth: int = 3) -> list[object]:
    """Return the values that a callable names or holds, and those of the callables among them."""
    if isinstance(function, FunctionType):
        named = [function.__globals__.get(name) for name in function.__code__.co_names]
        held = [*named, *(function.__defaults__ or ()), *closure(function).values()]
    elif isinstance(function, partial):
        held = [function.func, *function.args, *function.keywords.values()]
    else:
        held = list(getattr(getattr(function, "__self__", function), "__dict__", {}).values())
    inner = (value for value in held if depth and callable(value) and not isinstance(value, type))
    return held + [value for function in inner for value in _held_by(function, depth - 1)]

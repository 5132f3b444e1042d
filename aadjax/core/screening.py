"""How far candidates are from meeting `constraints=`, found from inside compiled code."""

import time
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from aadjax._tracing import under_jit
from aadjax._types import ArrayLike
from aadjax.core.errors import warn
from aadjax.core.evaluating import Caller

if TYPE_CHECKING:
    from aadjax.core.problem import Problem

_WORST = 1e30
_SLOW_SECONDS = 1.0

_by_handle: "WeakValueDictionary[bytes, Problem]" = WeakValueDictionary()
_warned_of: "WeakValueDictionary[int, Problem]" = WeakValueDictionary()


def stand_in(problem: "Problem") -> dict[str, object]:
    """Return the attributes by which compiled code reaches a Python problem's constraints, if it may.

    They hold only a handle, so that such problems share their programs. The constraints may be as costly as
    the function, unless the user has said otherwise. A program that the user keeps could outlive the problem.
    """
    if problem.constraints is None or not (problem.skip_infeasible or problem.fn is None) or under_jit():
        return {}
    handle = np.array([id(problem)], np.uint64).view(np.uint32)
    _by_handle[handle.tobytes()] = problem
    return {"constraints": _called_by_handle, "data": handle}


def cheap_violation(problem: "Problem", x: Float[Array, "n d"]) -> Float[Array, " n"]:
    """Return the sum of what each row breaks. It is finite, and large for NaN."""
    if problem.constraints is None:
        return jnp.zeros(len(x), x.dtype)
    if problem.jit:
        g = Caller(problem).cheap("constraints", x)
        total = jnp.zeros(len(x)) if g is None else jnp.maximum(g, 0).sum(1)
    else:
        # As words, since the calling thread may not be in x64 mode, and would round the designs.
        words, like = jax.lax.bitcast_convert_type(x, np.uint16), jax.ShapeDtypeStruct((len(x),), np.float32)
        if problem.constraints is _called_by_handle:
            total = jax.pure_callback(_called_by_handle, like, problem.data, words, vmap_method="sequential")
        else:
            total = jax.pure_callback(partial(_called, problem), like, words, vmap_method="sequential")
    return jnp.nan_to_num(total.astype(x.dtype), nan=_WORST, posinf=_WORST)


def violation_in_python(problem: "Problem", x: np.ndarray) -> np.ndarray:
    """A call that raises gives 0. Such a design is left to the evaluation, which reports it."""
    total, caller = np.zeros(len(x)), Caller(problem)
    for rows in [slice(None)] if problem.vectorized else (slice(i, i + 1) for i in range(len(x))):
        with suppress(Exception):
            total[rows] = np.maximum(caller.cheap("constraints", x[rows]), 0).sum(1)
    return total


def _called(problem: "Problem", words: ArrayLike) -> np.ndarray:
    x = np.array(words).view(f"f{2 * words.shape[-1]}")[..., 0].astype(float)
    total = violation_in_python(problem, x)
    return np.where(total == 0, 0, np.clip(total, 1 / _WORST, _WORST)).astype(np.float32)


def _called_by_handle(handle: ArrayLike, words: ArrayLike) -> np.ndarray:
    problem, start = _by_handle[np.asarray(handle).tobytes()], time.monotonic()
    total = _called(problem, words)
    if time.monotonic() - start > _SLOW_SECONDS and _warned_of.get(id(problem)) is not problem:
        _warned_of[id(problem)] = problem
        warn(
            "The constraints are slow, and each generation calls them on about 2000 candidates. To have them "
            "modelled instead, return them with the objectives, and leave constraints= out."
        )
    return total

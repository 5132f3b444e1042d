"""Checking the solutions that a run starts from."""

from types import ModuleType

import jax.numpy as jnp
import numpy as np

from aadjax._tracing import is_traced
from aadjax._types import ArrayLike, PyTree
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.result import Solution, Solutions
from aadjax.core.spaces.columns import REAL
from aadjax.core.state import State

# What rounding to float32 can add to a value on a bound.
_SLACK = 2.0**-23


def initial_matrix(problem: Problem, initial: PyTree, size: int) -> ArrayLike:
    """Return the rows that a population of `size` starts with."""
    x = designs_matrix(problem, initial)
    if len(x) > size:
        raise InputError(f"initial holds {len(x)} designs, but pop_size is {size}. Raise it, or pass fewer.")
    return x


def designs_matrix(problem: Problem, initial: PyTree) -> ArrayLike:
    """Return one design, several, or those of an earlier result or state, as rows within the bounds."""
    xp = jnp if is_traced(initial) else np
    try:
        x = xp.atleast_2d(_encoded(problem, initial, xp))
    except InputError as error:
        raise InputError(f"initial does not fit the space. {error}") from None
    if xp is np:
        _check_within(problem, x)
    low, high = problem.layout.columns.bounds(problem.dtype)
    return xp.clip(x.astype(problem.dtype), low[None], high[None])


def _encoded(problem: Problem, designs: PyTree, xp: ModuleType) -> ArrayLike:
    if isinstance(designs, State):
        if designs.x.shape[1:] != (problem.n_var,):
            raise InputError(f"Its x has shape {designs.x.shape}, but there are {problem.n_var} variables.")
        return xp.asarray(designs.x, float)
    if isinstance(designs, Solutions) and designs.problem.layout == problem.layout:
        return designs.matrix.astype(float)
    if isinstance(designs, Solution | Solutions):
        designs = designs.x
    try:
        return problem.layout.encode(designs, xp)
    except InputError:
        if not isinstance(designs, list | tuple) or not designs or np.isscalar(designs[0]):
            raise
    return xp.vstack([_encoded(problem, design, xp) for design in designs])


def _check_within(problem: Problem, x: np.ndarray) -> None:
    columns = problem.layout.columns
    low, high = columns.low - _SLACK * np.abs(columns.low), columns.high + _SLACK * np.abs(columns.high)
    outside = ~((x >= low) & (x <= high))
    for row, column in np.argwhere(outside | ((columns.kind != REAL) & (x != np.round(x))))[:1]:
        bounds = f"outside its bounds, {columns.low[column]:g} to {columns.high[column]:g}"
        raise InputError(
            f"initial design {row} has {problem.variable_names[column]} = {x[row, column]}, which is "
            f"{bounds if outside[row, column] else 'not a whole number'}."
        )
    for start, stop in columns.tours:
        for row in np.flatnonzero((np.sort(x[:, start:stop]) != np.arange(stop - start)).any(1))[:1]:
            raise InputError(
                f"initial design {row} is not a permutation from {problem.variable_names[start]} on: "
                f"it must hold each of 0 to {stop - start - 1} once."
            )

"""Checking the solutions that a run starts from."""

from types import ModuleType

import jax.numpy as jnp
import numpy as np

from aadjax._tracing import is_traced
from aadjax._types import ArrayLike, PyTree
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.solutions import Solution, Solutions
from aadjax.core.state import State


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
        problem.layout.check(x)
    return rounded_into_space(problem, x)


def rounded_into_space(problem: Problem, x: ArrayLike) -> ArrayLike:
    """Return rows in the run's precision, without what rounding has put outside the space."""
    columns, x = problem.layout.columns, x.astype(problem.dtype)
    xp, (low, high) = np if isinstance(x, np.ndarray) else jnp, columns.bounds(x.dtype)
    # Rows that are inside keep their bits, by which the record knows them.
    return xp.where(columns.outside(x)[:, None] > 0, columns.snap(x), xp.clip(x, low[None], high[None]))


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

"""What happens to children before they are evaluated: projection onto the equalities, and then repair."""

from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from aadjax._types import AnyArray, ArrayLike
from aadjax.core.equalities import projected, projected_in_python
from aadjax.core.evaluating import Caller
from aadjax.core.state import Repairs
from aadjax.operators.genetic import repeated_rows
from aadjax.operators.numerics import count

if TYPE_CHECKING:
    from aadjax.core.problem import Problem


def on_equalities(problem: "Problem", x: ArrayLike) -> ArrayLike:
    """Return the rows of `x` moved onto the problem's equalities, as far as they can be."""
    columns = problem.layout.columns
    if problem.equalities is None or columns.discrete:
        return x
    residuals = partial(Caller(problem).cheap, "equalities")
    return (projected if problem.jit else projected_in_python)(residuals, columns, problem.tolerance, x)


def repair_output(problem: "Problem", keys: PRNGKeyArray, x: ArrayLike) -> ArrayLike:
    """Return just what the problem's repair makes of each row, which may lie outside the space."""
    layout, repair = problem.layout, problem.repair
    assert repair is not None
    if problem.jit:
        return jax.vmap(lambda row, key: layout.encode(repair(layout.decode(row), key), jnp))(x, keys).astype(
            x.dtype
        )
    return np.stack([layout.encode(repair(*pair)) for pair in zip(layout.unstack(x), keys, strict=True)])


def within_space(problem: "Problem", x: AnyArray, moved: AnyArray) -> tuple[ArrayLike, ArrayLike]:
    """Return the rows to evaluate for what a repair made of `x`, and by how much each misses that.

    The function never gets a design outside the space. But the nearest one inside need not keep the repair's
    rule, so it counts as infeasible by that distance.
    """
    xp, columns = np if isinstance(moved, np.ndarray) else jnp, problem.layout.columns
    usable = xp.isfinite(moved).all(1)
    moved = xp.where(usable[:, None], moved, x)
    return columns.snap(moved), xp.where(usable, columns.outside(moved), 1).astype(x.dtype)


def noted(
    repairs: Repairs, members: Array, before: Array, after: Array, excess: Float[Array, " n"]
) -> Repairs:
    """Return the notes on a generation's repairs, added to those on the earlier ones."""
    merges = (repeated_rows(after, members) & ~repeated_rows(before, members)).any()
    return Repairs(excess, repairs.n_outside + count(excess > 0), repairs.merges | merges)

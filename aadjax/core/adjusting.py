"""What moves children: projection onto the equalities, then repair, and at last the function itself."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from aadjax._types import AnyArray, ArrayLike
from aadjax.core.equalities import projected, projected_in_python
from aadjax.core.errors import InputError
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
    inside = columns.snap(moved)
    if not columns.ordered.all():  # A broken subset, tour or choice has no nearest one.
        inside = xp.where(columns.outside(inside)[:, None] > 0, x, inside)
    return inside, xp.where(usable, columns.outside(moved), 1).astype(x.dtype)


def as_scored(
    problem: "Problem", x: np.ndarray, extra: Mapping[str, ArrayLike] | None
) -> tuple[np.ndarray, str | None]:
    """Return the designs that a function says it scored in place of `x`, and a warning if some cannot count.

    Only a function with the attribute `hands_back` says so, in the by-product of that name.
    """
    name, layout = getattr(problem.fn, "hands_back", ""), problem.layout
    if not name or name not in (extra := extra or {}):
        return x, None
    scored, complaint = x.copy(), None
    for row, design in enumerate(extra[name]):
        if design is None:
            continue
        with suppress(InputError, TypeError, ValueError):
            moved = layout.encode(design).reshape(problem.n_var)
            if layout.columns.outside(moved) == 0:
                scored[row] = moved
                continue
        complaint = (
            f"{problem.name or 'The function'} hands back designs in {name} that lie outside its space. For "
            f"those, results hold the design that it was given, and the by-product {name} the one that it "
            "scored. Widen the bounds to have them in results."
        )
    return np.clip(scored, layout.columns.low, layout.columns.high), complaint


def noted(
    repairs: Repairs, members: Array, before: Array, after: Array, excess: Float[Array, " n"]
) -> Repairs:
    """Return the notes on a generation's repairs, added to those on the earlier ones."""
    merges = (repeated_rows(after, members) & ~repeated_rows(before, members)).any()
    return Repairs(excess, repairs.n_outside + count(excess > 0), repairs.merges | merges)

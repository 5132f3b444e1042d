"""Moving solutions onto h(x) = 0 by Gauss-Newton steps within the bounds.

Each step is the shortest move, in units of the variables' ranges, that would zero the linearised equalities.
It keeps the sum of any shares, and is shortened until it lowers the residual. A solution that no step
improves stays where it is.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from aadjax._types import ArrayLike
from aadjax.core.errors import InputError
from aadjax.core.spaces.columns import Columns
from aadjax.operators.meshes import varied, varying_axes

Residuals = Callable[[ArrayLike], ArrayLike]

_MOST_STEPS = 20
_LENGTHS = (1.0, 0.5, 0.2, 0.04)
_BOUND_ROUNDS = 3
# Well inside the tolerance, so that rounding cannot take a solution out again.
_AIM = 0.01
_DIFFERENCE = 1e-7

UNDEFINED = ArithmeticError, ValueError
"""What a Python function raises outside its domain."""


def projected(residuals: Residuals, columns: Columns, tolerance: float, x: Float[Array, "n d"]) -> Array:
    """Project the rows of `x`, with derivatives by autodiff. `residuals` maps rows to rows."""
    widths, axes = _widths(columns).astype(x.dtype), varying_axes(x)

    def one_step(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        x, h, moving, n_steps = carry
        # Rows are independent, so one tangent serves a variable in all of them. Unlike the reverse mode, the
        # forward mode passes through a while_loop.
        along, units = jax.linearize(residuals, x)[1], varied(jnp.diag(widths), axes)
        slopes = jax.vmap(lambda unit: along(jnp.broadcast_to(unit, x.shape)), out_axes=2)(units)
        with jax.default_matmul_precision("highest"):
            step, norms = _newton_step(slopes.astype(x.dtype), h, x, columns, jnp)
        tried = jnp.stack([columns.snap(x + length * step) for length in _LENGTHS])
        found = lax.map(residuals, tried).astype(x.dtype)
        sizes = _size(found, norms[None], jnp)
        best, rows = sizes.argmin(0), jnp.arange(len(x))
        better = moving & (sizes[best, rows] < _size(h, norms, jnp))
        x, h = (jnp.where(better[:, None], new[best, rows], old) for new, old in ((tried, x), (found, h)))
        return x, h, better & _beyond(h, _AIM * tolerance, jnp), n_steps + 1

    h = residuals(x).astype(x.dtype)
    start: tuple[Array, ...] = x, h, _beyond(h, tolerance, jnp), jnp.zeros((), np.int32)
    return lax.while_loop(lambda c: c[2].any() & (c[3] < _MOST_STEPS), one_step, varied(start, axes))[0]


def projected_in_python(
    residuals: Residuals, columns: Columns, tolerance: float, x: np.ndarray
) -> np.ndarray:
    """Project the rows of `x`, with derivatives by differences. No row outside the space is tried."""
    try:
        x, h = x.copy(), where_defined(residuals, x)
    except InputError:
        raise
    except UNDEFINED:  # for every row, which their evaluation reports
        return x
    residuals = partial(where_defined, residuals, width=h.shape[1])
    moving = np.flatnonzero(_beyond(h, tolerance, np))
    for _ in range(_MOST_STEPS):
        if not len(moving):
            break
        slopes = _differences(residuals, columns, x[moving], h[moving])
        step, norms = _newton_step(slopes, h[moving], x[moving], columns, np)
        stuck = np.ones(len(moving), bool)
        for length in _LENGTHS:
            rows = moving[stuck]
            tried = columns.snap(x[rows] + length * step[stuck])
            found = residuals(tried)
            better = _size(found, norms[stuck], np) < _size(h[rows], norms[stuck], np)
            x[rows[better]], h[rows[better]] = tried[better], found[better]
            stuck[stuck] = ~better
            if not stuck.any():
                break
        moving = moving[~stuck & _beyond(h[moving], _AIM * tolerance, np)]
    return x


def where_defined(function: Residuals, x: ArrayLike, width: int | None = None) -> np.ndarray:
    """Return the function's rows, with NaN outside its domain, where a step onto a bound of 0 may end.

    Without a `width`, it must be defined for some row.
    """
    # With as many rows as values, a vectorized function's list of columns might be one of rows.
    asked = np.concatenate([x, x[:1]]) if len(x) == width != 1 else x
    try:
        values = function(asked)
        return values if asked is x else values[:-1]
    except InputError:
        raise
    except UNDEFINED:
        found = {}
        for i in range(len(x)):
            with suppress(*UNDEFINED):
                found[i] = function(x[i, None])[0]
        if not (found or width):
            raise
    blank = np.full(width or len(next(iter(found.values()))), np.nan)
    return np.stack([found.get(i, blank) for i in range(len(x))])


def _differences(residuals: Residuals, columns: Columns, x: np.ndarray, h: np.ndarray) -> np.ndarray:
    widths, slopes = _widths(columns), np.zeros((*h.shape, x.shape[1]))
    for j in np.flatnonzero(widths):
        inwards = np.where(x[:, j] > (columns.low[j] + columns.high[j]) / 2, -_DIFFERENCE, _DIFFERENCE)
        moved = x.copy()
        moved[:, j] += inwards * widths[j]
        for span in (span for span in columns.sums if span.start <= j < span.stop):
            # One share gives way to each of the others, which shifts all slopes alike and so changes no step.
            room = np.minimum(x - columns.low, columns.high - x)[:, span]
            moved[np.arange(len(x)), span.start + room.argmax(1)] -= inwards * widths[j]
        with np.errstate(invalid="ignore"):
            slopes[..., j] = (residuals(columns.snap(moved)) - h) / inwards[:, None]
    return slopes


def _newton_step(
    slopes: ArrayLike, h: ArrayLike, x: ArrayLike, columns: Columns, xp: ModuleType
) -> tuple[ArrayLike, ArrayLike]:
    """Return the step of each row, and the length of each equality's gradient, which sets its scale."""
    free = xp.ones(x.shape, bool)
    slopes = _open_part(xp.where(xp.isfinite(slopes), slopes, 0), free, columns, xp)
    largest = xp.abs(slopes).max(2)  # dividing by it first keeps the squares in range
    largest = xp.where(largest > 0, largest, 1)
    norms = largest * xp.maximum(xp.sqrt(((slopes / largest[..., None]) ** 2).sum(2)), 1)
    slopes, wanted = slopes / norms[..., None], -xp.where(xp.isfinite(h), h, 0) / norms
    # Damping keeps redundant and contradictory equalities solvable, in the sense of least squares.
    damping = (1e-5 if x.dtype.itemsize < 8 else 1e-10) * np.eye(h.shape[1], dtype=x.dtype)[None]
    low, high = (bound[None] for bound in columns.bounds(x.dtype))
    for _ in range(_BOUND_ROUNDS):
        open_slopes = _open_part(slopes, free, columns, xp)
        gram = open_slopes @ xp.swapaxes(open_slopes, 1, 2) + damping
        step = (open_slopes * xp.linalg.solve(gram, wanted[..., None])).sum(1)
        free &= ~(((x <= low) & (step < 0)) | ((x >= high) & (step > 0)))
    step = xp.where(xp.isfinite(step), step, 0)
    step = step / xp.maximum(xp.abs(step).max(1, keepdims=True), 1)
    return step * _widths(columns).astype(x.dtype)[None], norms


def _open_part(slopes: ArrayLike, free: ArrayLike, columns: Columns, xp: ModuleType) -> ArrayLike:
    """Return the slopes along the moves that change only `free` variables, and no sum of shares."""
    slopes = xp.where(free[:, None], slopes, 0)
    for span in columns.sums:
        widths = np.zeros((1, len(columns.low)), slopes.dtype)
        widths[0, span] = _widths(columns)[span]
        normal = xp.where(free, widths, 0)[:, None]
        length = (normal**2).sum(2, keepdims=True)
        slopes = slopes - normal * (slopes * normal).sum(2, keepdims=True) / xp.where(length > 0, length, 1)
    return slopes


def _size(h: ArrayLike, norms: ArrayLike, xp: ModuleType) -> ArrayLike:
    size = ((h / norms) ** 2).sum(-1)
    return xp.where(xp.isnan(size), np.inf, size)


def _beyond(h: ArrayLike, tolerance: float, xp: ModuleType) -> ArrayLike:
    return (xp.abs(h) > tolerance).any(1) & xp.isfinite(h).all(1)


def _widths(columns: Columns) -> np.ndarray:
    """Only real variables move."""
    return np.where(columns.real, columns.high - columns.low, 0)

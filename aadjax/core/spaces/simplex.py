"""Shares that sum to 1."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from aadjax._types import AnyArray, ArrayLike, Json, Scalar
from aadjax.core.checks import whole_number
from aadjax.core.errors import InputError
from aadjax.core.spaces.base import MAX_ITEMS, Joint
from aadjax.core.spaces.columns import REAL
from aadjax.core.spaces.labels import aligned
from aadjax.core.spaces.rows import across, as_written, library
from aadjax.operators import draws, genetic

# Bounds that sum to 1 on paper do so within this in float64.
_ROUNDING = 1e-12
# How far from 1 a sum may be, in units of the float type's precision.
_SUM_ULPS = 16
_MIXING_SWEEPS = 100


class Simplex(Joint, stored_as="Simplex"):
    """`n` shares that sum to 1, such as the weights of a portfolio or the parts of a blend.

    `lower` and `upper` are floors and caps: one number for all shares, or one for each.

    >>> aad.Simplex(5, upper=0.4)
    Simplex(5, upper=0.4)
    """

    keeps_sum = True

    def __init__(self, n: int, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0) -> None:
        self.n = whole_number("Simplex's n", n, 1, MAX_ITEMS)
        (lower, upper), self.labels = aligned({"lower": lower, "upper": upper}, "Simplex")
        self.lower, self.upper = low, high = self._shares("lower", lower), self._shares("upper", upper)
        for i in np.flatnonzero(low > high)[:1]:
            raise InputError(f"Simplex got lower {low[i]} above upper {high[i]} for x{i + 1}. Swap them.")
        if low.sum() > 1 + _ROUNDING:
            raise InputError(f"Simplex's lower bounds sum to {low.sum():.12g}, which is over 1. Lower them.")
        if high.sum() < 1 - _ROUNDING:
            raise InputError(
                f"Simplex's upper bounds sum to {high.sum():.12g}, which is under 1. Raise them."
            )
        if low.sum() > 1 - _ROUNDING:
            high = low
        elif high.sum() < 1 + _ROUNDING:
            low = high
        self._spare = max(float(1 - low.sum()), 0.0)
        super().__init__(REAL, low, high)

    def _shares(self, name: str, bound: ArrayLike) -> np.ndarray:
        try:
            shares = np.broadcast_to(as_written(bound), self.n).copy()
        except (TypeError, ValueError):
            shares = np.array(np.nan)
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError(
                f"Simplex's {name} must be a number from 0 to 1, or {self.n} such; got {bound!r}."
            )
        return shares

    def sample(self, key: PRNGKeyArray, u: Array) -> Array:
        """Draw from the flat Dirichlet distribution, which is exact unless a cap can bind."""
        width = self.plain.high - self.plain.low
        x = self._rescaled(across(self.plain.low, u) - jnp.log(u) * across(width > 0, u))
        return jnp.asarray(self.snap(self._mixed(key, x))) if (width[width > 0] < self._spare).any() else x

    def _mixed(self, key: PRNGKeyArray, x: Array) -> Array:
        """Gibbs sampling: pair the shares, and split each pair's sum anew, uniformly within their bounds."""
        low, high = (jnp.asarray(bound) for bound in self.plain.bounds(x.dtype))
        width = self.plain.high - self.plain.low
        free = np.flatnonzero(width > 0).astype(np.int32)
        sizes, n_pairs = np.log(width[free]).astype(np.float32), len(free) // 2

        def sweep(turn: Array, x: Array) -> Array:
            order_key, split_key = draws.split(draws.fold_in(key, turn))
            # Every other sweep pairs shares of like range, since a narrow one can hardly move a wide one.
            order = jnp.argsort(draws.uniform(order_key, free.shape) - jnp.where(turn % 2 == 0, sizes, 0))
            i, j = jnp.asarray(free)[order[: 2 * n_pairs]].reshape(n_pairs, 2).T
            both = x[:, i] + x[:, j]
            least = jnp.maximum(low[i][None], both - high[j][None])
            most = jnp.minimum(high[i][None], both - low[j][None])
            first = least + draws.uniform(split_key, both.shape, x.dtype) * (most - least)
            return x.at[:, i].set(first).at[:, j].set(both - first)

        return jax.lax.fori_loop(0, _MIXING_SWEEPS, sweep, x)

    def cross(self, key: PRNGKeyArray, a: Array, b: Array, eta: Scalar, rate: Scalar) -> Array:
        return self._rescaled(self.plain.cross(key, a, b, eta, rate))

    def mutate(self, key: PRNGKeyArray, x: Array, eta: Scalar, rate: Scalar) -> Array:
        """Mutate as if there were room beyond the bounds, so that shares land exactly on them."""
        low, high = (bound[None] for bound in self.plain.bounds(x.dtype))
        room = np.minimum(high - low, self._spare) / 2
        moved = genetic.polynomial_mutation(key, x, low - room, high + room, eta, rate)
        return self._rescaled(jnp.clip(moved, low, high))

    def _rescaled(self, x: Array) -> Array:
        """Restore the sum by scaling what lies above the floors, so that a share on its floor stays there."""
        low = self.plain.bounds(x.dtype)[0][None]
        above = (x - low).sum(1, keepdims=True)
        scaled = low + (x - low) / jnp.where(above > 0, above, 1) * self._spare
        astray = self.excess(x, float(np.finfo(x.dtype).eps)).sum(1, keepdims=True) > 0
        return jnp.asarray(self.snap(jnp.where(astray, scaled, x)))

    def snap(self, x: AnyArray) -> AnyArray:
        low, high = (bound[None] for bound in self.plain.bounds(x.dtype))
        return _nearest(x, low, high) if isinstance(x, np.ndarray) else _differentiable_nearest(x, low, high)

    def excess(self, x: AnyArray, eps: float) -> AnyArray:
        gap = abs(x.sum(1, keepdims=True) - 1)
        return self.plain.excess(x, eps) + library(x).where(gap > _SUM_ULPS * eps, gap, 0) / self.n

    def _fault(self, row: np.ndarray, column: int, names: list[str]) -> str:
        if (beyond := self.plain.excess(row[None], 2.0**-23)).any():
            return super()._fault(row, int(beyond.argmax()), names)
        return f"has shares {names[0]} to {names[-1]} that sum to {row.sum():.9g}, and not to 1"

    def _arguments(self) -> dict[str, Json]:
        bounds = {"lower": self.lower, "upper": self.upper}
        return {"n": self.n} | {k: (b[0] if (b == b[0]).all() else b).tolist() for k, b in bounds.items()}

    def __repr__(self) -> str:
        arguments = self._arguments()
        given = [
            f", {k}={arguments[k]}" for k, usual in (("lower", 0), ("upper", 1)) if arguments[k] != usual
        ]
        return f"Simplex({self.n}{''.join(given)})"


def _shift(x: AnyArray, low: AnyArray, high: AnyArray) -> AnyArray:
    """Return for each row the t at which clip(x + t, low, high) sums to 1.

    The sum is piecewise linear in t: its slope rises where a share leaves its floor, and falls at its cap.
    """
    xp = library(x)
    corners = xp.concatenate([low - x, high - x], axis=1)
    order = xp.argsort(corners, axis=1, stable=True)
    corners = xp.take_along_axis(corners, order, axis=1)
    slope = xp.cumsum(xp.where(order < x.shape[1], 1, -1), axis=1).astype(x.dtype)[:, :-1]
    rise = xp.cumsum(slope * xp.diff(corners, axis=1), axis=1)
    lacking = 1 - low.sum() - xp.pad(rise, ((0, 0), (1, 0)))[:, :-1]
    piece = xp.maximum((lacking > 0).sum(1, keepdims=True) - 1, 0)
    t = xp.take_along_axis(corners[:, :-1] + lacking / xp.maximum(slope, 1), piece, axis=1)
    return xp.where(_within(x, low, high), 0, t)


def _within(x: AnyArray, low: AnyArray, high: AnyArray) -> AnyArray:
    whole = abs(x.sum(1, keepdims=True) - 1) <= 4 * float(np.finfo(x.dtype).eps)
    return whole & ((x >= low) & (x <= high)).all(1, keepdims=True)


def _nearest(x: AnyArray, low: AnyArray, high: AnyArray) -> AnyArray:
    """Return the Euclidean projection of each row. Rows that are there already keep their bits."""
    xp = library(x)
    finite = xp.clip(x, -1e30, 1e30)
    y = xp.clip(finite + _shift(finite, low, high), low, high)
    # What rounding left of the sum goes to the shares between their bounds, or to all if those lack room.
    rest = 1 - y.sum(1, keepdims=True)
    room = xp.where(rest > 0, high - y, y - low)
    inner = xp.where((y > low) & (y < high), room, 0)
    enough = inner.sum(1, keepdims=True) + 4 * float(np.finfo(x.dtype).eps) >= abs(rest)
    room = xp.where(enough, inner, room)
    total = room.sum(1, keepdims=True)
    y = xp.clip(y + rest * (room / xp.where(total > 0, total, 1)), low, high)
    return xp.where(_within(x, low, high), x, y)


_differentiable_nearest = jax.custom_jvp(_nearest)


@_differentiable_nearest.defjvp
def _nearest_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[AnyArray, Array]:
    """Shares that no bound holds back follow a move, less its mean over them."""
    x, low, high = primals
    shifted = x + _shift(x, low, high)
    free = ((shifted >= low) & (shifted <= high) & (low < high)).astype(x.dtype)
    mean = (free * tangents[0]).sum(1, keepdims=True) / jnp.maximum(free.sum(1, keepdims=True), 1)
    return _differentiable_nearest(x, low, high), free * (tangents[0] - mean)

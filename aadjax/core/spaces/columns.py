"""A space as the engine sees it: the columns of a matrix, with their sampling and variation.

Independent columns are handled all at once, by their kind. Columns that belong together follow their `Group`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from aadjax._types import AnyArray, ArrayLike, Scalar
from aadjax.core.errors import InputError
from aadjax.core.spaces.rows import across, library, rounded_inwards, with_columns
from aadjax.operators import draws, genetic

REAL, INTEGER, CHOICE, ITEM = range(4)

Rows = TypeVar("Rows", Array, np.ndarray)

_FEWEST_STEPS = 16
_USE_FLOAT64 = "Shift or scale it, or compute in float64: jax.config.update('jax_enable_x64', True)."
# A uniform draw has 23 bits, which serve this many whole numbers about equally.
_WIDE = 2**20
# How far outside a NaN or an infinity counts as.
_FARTHEST = 1e20


class Group(ABC):
    """Columns with rules of their own. Each method gets a matrix of those columns alone.

    The defaults suit ordered columns, for which `sample` and `snap` say all.
    """

    plain: "Columns"
    """The same columns as if they were independent."""

    keeps_sum = False
    """Whether the columns are reals with a fixed sum, which a move onto equalities must respect."""

    @abstractmethod
    def sample(self, key: PRNGKeyArray, u: Array) -> Array:
        """Draw rows uniformly, as many as `u` has, which holds a uniform number for each entry."""

    def cross(self, key: PRNGKeyArray, a: Array, b: Array, eta: Scalar, rate: Scalar) -> Array:
        """Return all first children of the rows of `a` and `b`, then all second."""
        return jnp.asarray(self.snap(self.plain.cross(key, a, b, eta, rate)))

    def mutate(self, key: PRNGKeyArray, x: Array, eta: Scalar, rate: Scalar) -> Array:
        """Return the rows with small changes."""
        return jnp.asarray(self.snap(self.plain.mutate(key, x, eta, rate)))

    def snap(self, x: AnyArray) -> AnyArray:
        """Return the nearest rows that keep the rules. Columns without order are left alone."""
        return x

    def excess(self, x: AnyArray, eps: float) -> AnyArray:
        """Return how far each entry is from the rules, and 0 if a relative error `eps` explains it."""
        gap = abs(x - self.snap(x))
        gap = library(x).where(gap <= 4 * eps * (1 + library(x).abs(x)), 0, gap)
        return gap / across(self.plain.widths, x)

    def features(self, x: Array) -> Array:
        """Return the rows as numbers from about 0 to 1, in which distances mean something."""
        return self.plain.features(x)


@dataclass(frozen=True, eq=False)
class Columns:
    """Each variable's bounds, in the engine's units, and kind; and the ranges that groups govern."""

    low: np.ndarray
    high: np.ndarray
    kind: np.ndarray
    groups: tuple[tuple[slice, Group], ...] = ()

    @classmethod
    def of(cls, kind: int, low: ArrayLike, high: ArrayLike, group: Group | None = None) -> "Columns":
        """Return columns of one kind."""
        low, high = np.ravel(low).astype(float), np.ravel(high).astype(float)
        return cls(low, high, np.full(len(low), kind), ((slice(0, len(low)), group),) if group else ())

    @classmethod
    def joined(cls, parts: list["Columns"]) -> "Columns":
        """Return several sets of columns side by side."""
        starts = np.cumsum([0, *(len(part.low) for part in parts)]).tolist()
        groups = tuple(
            (slice(at + span.start, at + span.stop), group)
            for part, at in zip(parts, starts, strict=False)
            for span, group in part.groups
        )
        low, high, kind = (
            np.concatenate([getattr(p, name) for p in parts]) for name in ("low", "high", "kind")
        )
        return cls(low, high, kind, groups)

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """The bounds and kinds, as a hashable value."""
        return self.low.tobytes(), self.high.tobytes(), self.kind.astype(np.int8).tobytes()

    @property
    def real(self) -> np.ndarray:
        """Which columns are continuous."""
        return self.kind == REAL

    @property
    def ordered(self) -> np.ndarray:
        """Which columns arithmetic makes sense on: reals, integers, steps and shares."""
        return self.kind <= INTEGER

    @property
    def numbers(self) -> np.ndarray:
        """Which columns are ordered and in no group. Theirs are the first of the `features`."""
        return self._alone(REAL) | self._alone(INTEGER)

    @property
    def sums(self) -> list[slice]:
        """The column ranges whose sum is fixed."""
        return [span for span, group in self.groups if group.keeps_sum]

    @property
    def widths(self) -> np.ndarray:
        """Each column's range, or 1 if it is frozen."""
        return np.where(self.low < self.high, self.high - self.low, 1)

    @property
    def discrete(self) -> bool:
        """Whether there are finitely many solutions."""
        return not (self.real & (self.low < self.high)).any()

    @property
    def n_free(self) -> int:
        """The number of variables that are neither frozen nor part of a permutation."""
        return int(((self.kind != ITEM) & (self.low < self.high)).sum())

    def check_precision(self, dtype: np.dtype, names: Callable[[], list[str]]) -> None:
        """Refuse bounds that the float type cannot represent. `names()` returns the variables' names."""
        info, size = np.finfo(dtype), np.maximum(np.abs(self.low), np.abs(self.high))
        width = self.high / 2 - self.low / 2
        real = self.real
        faults = {
            "holds whole numbers too large for": ~real & (size > 2.0 ** (info.nmant + 1)),
            "is too wide for": size > float(info.max) / 4,
            "is too narrow for": real & (width > 0) & (2 * width < _FEWEST_STEPS * float(info.eps) * size),
        }
        refuse_imprecise(faults, self.low, self.high, dtype, names)

    def bounds(self, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
        """Return the bounds rounded inwards, so that no value lies outside those the user wrote."""
        return rounded_inwards(self.low, self.high, dtype)

    def sample(self, key: PRNGKeyArray, n: int, dtype: np.dtype) -> Float[Array, "n d"]:
        """Draw `n` solutions uniformly."""
        low, high = (bound[None] for bound in self.bounds(dtype))
        u = draws.uniform(key, (n, low.size), dtype)
        x = low + u * (high - low)
        if (self.kind != REAL).any():
            x = jnp.where(self.kind[None] == REAL, x, low + jnp.floor(u * (high - low + 1)))
        if (wide := self._alone(INTEGER) & (self.high - self.low >= _WIDE)).any():
            drawn = _wide_integers(key, n, self.low[wide], self.high[wide], dtype, skip=u.size)
            x = x.at[:, np.flatnonzero(wide)].set(drawn)
        for number, (span, group) in enumerate(self.groups):
            # Numbers from the top, since the key's first draws are in `u`.
            own_key = draws.fold_in(key, 2**31 - 1 - number)
            x = x.at[:, span].set(group.sample(own_key, u[:, span]).astype(dtype))
        return jnp.clip(x, low, high)

    def cross(
        self, key: PRNGKeyArray, a: Array, b: Array, eta: Scalar, rate: Scalar
    ) -> Float[Array, "2*n d"]:
        """Cross each row of `a` with that of `b`: SBX for numbers, and uniform crossover for choices."""
        number_key, choice_key, *group_keys = draws.split(key, 2 + len(self.groups))
        x = jnp.concatenate([a, b])
        if self._has(REAL) or self._has(INTEGER):
            low, high = self._limits(a.dtype)
            x = genetic.sbx(number_key, a, b, low, high, eta, rate)
        if self._has(INTEGER):
            x = self._on(INTEGER, jnp.round(x), x)
        if self._has(CHOICE):
            x = self._on(CHOICE, genetic.uniform_crossover(choice_key, a, b, rate), x)
        for (span, group), own_key in zip(self.groups, group_keys, strict=True):
            x = x.at[:, span].set(group.cross(own_key, a[:, span], b[:, span], eta, rate).astype(x.dtype))
        return x

    def mutate(self, key: PRNGKeyArray, x: Array, eta: Scalar, rate: Scalar) -> Float[Array, "n d"]:
        """Mutate each variable with probability `rate`, and each permutation once."""
        number_key, choice_key, reset_key, *group_keys = draws.split(key, 3 + len(self.groups))
        low, high = self._limits(x.dtype)
        moved = x
        if self._has(REAL) or self._has(INTEGER):
            # Room beyond an integer's bounds lets it mutate at one as often as anywhere else.
            room = (self.kind == INTEGER)[None].astype(x.dtype) if self._has(INTEGER) else 0
            moved = genetic.polynomial_mutation(number_key, x, low - room, high + room, eta, rate)
        if self._has(INTEGER):
            moved = self._on(INTEGER, at_least_one_step(x, moved - x, low, high), moved)
        if self._has(CHOICE):
            other = jnp.minimum(jnp.floor(draws.uniform(choice_key, x.shape, x.dtype) * (high + 1)), high)
            moved = self._on(CHOICE, jnp.where(draws.chance(reset_key, x.shape, rate), other, x), moved)
        for (span, group), own_key in zip(self.groups, group_keys, strict=True):
            moved = moved.at[:, span].set(group.mutate(own_key, x[:, span], eta, rate).astype(x.dtype))
        return moved

    def snap(self, x: Rows) -> Rows:
        """Return the nearest rows in the space, to rows whose ordered columns arithmetic has moved.

        Other columns are left alone, and so is NaN. For independent reals this is a clip.
        """
        xp, rows = library(x), x.reshape(-1, len(self.low))
        low, high = (bound[None] for bound in self.bounds(x.dtype))
        near = xp.clip(rows, low, high)
        if self._has(INTEGER):
            near = xp.where(self.kind[None] == INTEGER, xp.round(near), near)
        if not self.ordered.all():
            near = xp.where(self.ordered[None], near, rows)
        for span, group in self.groups:
            near = with_columns(near, span, group.snap(rows[:, span]))
        return near.reshape(x.shape)

    def outside(self, x: Rows) -> Rows:
        """Return how far each row is from the space, relative to the ranges: finite, and 0 within it."""
        excess = self.excess(x.reshape(-1, len(self.low)), float(np.finfo(x.dtype).eps))
        return excess.sum(1).reshape(x.shape[:-1])  # type: ignore[return-value]

    def excess(self, x: AnyArray, eps: float) -> AnyArray:
        """Return each entry's part of `outside`, where reals may be off by the relative error `eps`."""
        xp, real = library(x), self.real[None]
        low, high = across(self.low, x), across(self.high, x)
        with np.errstate(invalid="ignore", over="ignore"):
            near = xp.clip(x, low, high)
            gap = abs(x - xp.where(real, near, xp.round(near)))
            gap = xp.where(real & (gap <= eps * abs(near)), 0, gap) / across(self.widths, x)
            for span, group in self.groups:
                gap = with_columns(gap, span, group.excess(x[:, span], eps))
        return xp.where(xp.isfinite(x) & (gap < _FARTHEST), gap, _FARTHEST)

    def features(self, x: Float[Array, "*n d"]) -> Float[Array, "*n features"]:
        """Return rows as numbers from about 0 to 1, for distances and models.

        Ordered columns are scaled, a choice is one-hot, a subset has a flag for each item, and a permutation
        has each item's position.
        """
        rows = jnp.asarray(x).reshape(-1, len(self.low))
        scaled = (rows - across(self.low, rows)) / across(self.widths, rows)
        numbers = self.numbers
        parts = [scaled if numbers.all() else scaled[:, np.flatnonzero(numbers)]]
        if len(choices := np.flatnonzero(self._alone(CHOICE))):
            sizes = self.high[choices].astype(int) + 1
            options = np.concatenate([np.arange(size) for size in sizes])
            parts.append((rows[:, choices.repeat(sizes)] == across(options, rows)).astype(rows.dtype))
        parts += [group.features(rows[:, span]) for span, group in self.groups]
        joined = jnp.concatenate(parts, axis=1)
        return joined.reshape(*x.shape[:-1], joined.shape[1])

    def _limits(self, dtype: np.dtype) -> tuple[ArrayLike, ...]:
        """Return the bounds as rows, or as scalars where all are equal, which vectorises better."""
        return tuple(bound[0] if (bound == bound[0]).all() else bound[None] for bound in self.bounds(dtype))

    def _alone(self, kind: int) -> np.ndarray:
        """Mark the columns of a kind that are in no group."""
        marked = self.kind == kind
        for span, _ in self.groups:
            marked[span] = False
        return marked

    def _has(self, kind: int) -> bool:
        return bool(self._alone(kind).any())

    def _on(self, kind: int, values: Array, others: Array) -> Array:
        return jnp.where(self.kind[None] == kind, values, others)


def at_least_one_step(x: Array, change: ArrayLike, low: ArrayLike, high: ArrayLike) -> Array:
    """Move whole numbers by whole steps, turning back at a bound. Rounding would almost always give none."""
    step = jnp.sign(change) * jnp.maximum(jnp.round(jnp.abs(change)), 1)
    step = jnp.where(jnp.clip(x + step, low, high) == x, -step, step)
    return jnp.clip(x + step, low, high)


def refuse_imprecise(
    faults: dict[str, np.ndarray],
    low: np.ndarray,
    high: np.ndarray,
    dtype: np.dtype,
    names: Callable[[], list[str]],
) -> None:
    """Refuse the first variable that is marked, by what a float type cannot do for it."""
    info = np.finfo(dtype)
    for fault, found in faults.items():
        for i in np.flatnonzero(found)[:1]:
            raise InputError(
                f"The range of {names()[i]}, {low[i]} to {high[i]}, {fault} {info.dtype}. "
                + (_USE_FLOAT64 if info.bits < 64 else "Shift or scale it.")
            )


def _wide_integers(
    key: PRNGKeyArray, n: int, low: np.ndarray, high: np.ndarray, dtype: np.dtype, *, skip: int
) -> Array:
    """Draw whole numbers from as many random bits as the float type has in all."""
    n_bytes, shape = np.dtype(dtype).itemsize, (n, len(low))
    unsigned, signed = np.dtype(f"u{n_bytes}"), np.dtype(f"i{n_bytes}")
    words = draws.bits(key, shape, skip=skip).astype(unsigned)
    if n_bytes == 8:
        words = words << 32 | draws.bits(key, shape, skip=skip + words.size).astype(unsigned)
    first, last = low.astype(signed)[None], high.astype(signed)[None]
    return (first + (words % (last - first + 1).astype(unsigned)).astype(signed)).astype(dtype)

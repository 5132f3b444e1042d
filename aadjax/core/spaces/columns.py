"""A space as the engine sees it: the columns of a matrix, with their sampling and variation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from aadjax._types import (
    ArrayLike,
    Scalar,
)
from aadjax.core.errors import InputError
from aadjax.operators import draws, genetic

REAL, INTEGER, CHOICE, ITEM = range(4)

_FEWEST_STEPS = 16
_USE_FLOAT64 = "Shift or scale it, or compute in float64: jax.config.update('jax_enable_x64', True)."


@dataclass(frozen=True, eq=False)
class Columns:
    """Each variable's bounds and kind. `tours` are the column ranges that hold permutations."""

    low: np.ndarray
    high: np.ndarray
    kind: np.ndarray
    tours: tuple[tuple[int, int], ...] = ()

    @classmethod
    def of(cls, kind: int, low: ArrayLike, high: ArrayLike) -> "Columns":
        """Return columns of one kind."""
        low, high = np.ravel(low).astype(float), np.ravel(high).astype(float)
        return cls(low, high, np.full(len(low), kind), ((0, len(low)),) if kind == ITEM else ())

    @classmethod
    def joined(cls, parts: list["Columns"]) -> "Columns":
        """Return several sets of columns side by side."""
        starts = np.cumsum([0, *(len(part.low) for part in parts)]).tolist()
        tours = tuple(
            (at + a, at + b) for part, at in zip(parts, starts, strict=False) for a, b in part.tours
        )
        low, high, kind = (
            np.concatenate([getattr(p, name) for p in parts]) for name in ("low", "high", "kind")
        )
        return cls(low, high, kind, tours)

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """Everything about the columns, as a hashable value."""
        return self.low.tobytes(), self.high.tobytes(), self.kind.astype(np.int8).tobytes(), self.tours

    @property
    def real(self) -> np.ndarray:
        """Which columns hold real variables."""
        return self.kind == REAL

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
        for fault, found in faults.items():
            if found.any():
                i = int(found.argmax())
                raise InputError(
                    f"The range of {names()[i]}, {self.low[i]} to {self.high[i]}, {fault} {info.dtype}. "
                    + (_USE_FLOAT64 if info.bits < 64 else "Shift or scale it.")
                )

    def bounds(self, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
        """Return the bounds rounded inwards, so that no value lies outside those the user wrote."""
        low, high = self.low.astype(dtype), self.high.astype(dtype)
        free = self.low < self.high
        inner_low = np.where(free & (low < self.low), np.nextafter(low, high), low)
        return inner_low, np.where(free & (high > self.high), np.nextafter(high, low), high)

    def sample(self, key: PRNGKeyArray, n: int, dtype: np.dtype) -> Float[Array, "n d"]:
        """Draw `n` solutions uniformly."""
        low, high = (bound[None] for bound in self.bounds(dtype))
        u = draws.uniform(key, (n, low.size), dtype)
        x = low + u * (high - low)
        if (self.kind != REAL).any():
            x = jnp.where(self.kind[None] == REAL, x, low + jnp.floor(u * (high - low + 1)))
        for start, stop in self.tours:
            x = x.at[:, start:stop].set(jnp.argsort(u[:, start:stop], axis=1).astype(dtype))
        return jnp.clip(x, low, high)

    def cross(
        self, key: PRNGKeyArray, a: Array, b: Array, eta: Scalar, rate: Scalar
    ) -> Float[Array, "2*n d"]:
        """Cross each row of `a` with that of `b`: SBX, uniform or order crossover, by kind."""
        number_key, choice_key, *tour_keys = draws.split(key, 2 + len(self.tours))
        x = jnp.concatenate([a, b])
        if (self.kind <= INTEGER).any():
            low, high = self._limits(a.dtype)
            x = genetic.sbx(number_key, a, b, low, high, eta, rate)
        if self._has(INTEGER):
            x = self._on(INTEGER, jnp.round(x), x)
        if self._has(CHOICE):
            x = self._on(CHOICE, genetic.uniform_crossover(choice_key, a, b, rate), x)
        for (start, stop), tour_key in zip(self.tours, tour_keys, strict=True):
            first, second = (parent[:, start:stop].astype(np.int32) for parent in (a, b))
            x = x.at[:, start:stop].set(
                genetic.order_crossover(tour_key, first, second, rate=rate).astype(x.dtype)
            )
        return x

    def mutate(self, key: PRNGKeyArray, x: Array, eta: Scalar, rate: Scalar) -> Float[Array, "n d"]:
        """Mutate each variable with probability `rate`, and each permutation once."""
        number_key, choice_key, reset_key, *tour_keys = draws.split(key, 3 + len(self.tours))
        low, high = self._limits(x.dtype)
        moved = x
        if (self.kind <= INTEGER).any():
            # Room beyond an integer's bounds lets it mutate at one as often as anywhere else.
            room = (self.kind == INTEGER)[None].astype(x.dtype) if self._has(INTEGER) else 0
            moved = genetic.polynomial_mutation(number_key, x, low - room, high + room, eta, rate)
        if self._has(INTEGER):
            # A step rounded to nearest would almost always be none.
            step = jnp.sign(moved - x) * jnp.maximum(jnp.round(jnp.abs(moved - x)), 1)
            step = jnp.where(jnp.clip(x + step, low, high) == x, -step, step)
            moved = self._on(INTEGER, jnp.clip(x + step, low, high), moved)
        if self._has(CHOICE):
            other = jnp.minimum(jnp.floor(draws.uniform(choice_key, x.shape, x.dtype) * (high + 1)), high)
            moved = self._on(CHOICE, jnp.where(draws.uniform(reset_key, x.shape) < rate, other, x), moved)
        for (start, stop), tour_key in zip(self.tours, tour_keys, strict=True):
            tours = genetic.insertion_mutation(tour_key, x[:, start:stop].astype(np.int32))
            moved = moved.at[:, start:stop].set(tours.astype(x.dtype))
        return moved

    def _limits(self, dtype: np.dtype) -> tuple[ArrayLike, ...]:
        """Return the bounds as rows, or as scalars where all are equal, which vectorises better."""
        return tuple(bound[0] if (bound == bound[0]).all() else bound[None] for bound in self.bounds(dtype))

    def _has(self, kind: int) -> bool:
        return bool((self.kind == kind).any())

    def _on(self, kind: int, values: Array, others: Array) -> Array:
        return jnp.where(self.kind[None] == kind, values, others)

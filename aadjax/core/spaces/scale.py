"""Logarithmic and stepped variables: between the user's units and the engine's.

The engine holds the logarithm of a `log` variable, and the index of a stepped one. Of one that is both, it
holds the logarithm of its ratio to the last step, which is most precise where the steps lie closest.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from aadjax._types import AnyArray, Scalar
from aadjax.core.spaces.columns import INTEGER, REAL, Columns, Group, at_least_one_step
from aadjax.core.spaces.rows import FLOAT32_EPS, across, library, rounded_inwards
from aadjax.operators import genetic

# Powers of ten are exact in float64 up to here.
_MOST_DECIMALS = 22
# The digits that survive a logarithm and its inverse in float64.
_LOG_DIGITS = 13


class Scale:
    """The units of several variables, of which some are logarithmic or stepped. A `step` of 0 is none."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray, log: np.ndarray, step: np.ndarray) -> None:
        self.lower, self.upper, self.log, self.stepped = lower, upper, log, step > 0
        self.step = np.where(self.stepped, step, 1)
        # The cap counts as a step if only rounding keeps it from being one.
        rounding = np.minimum(4 * np.finfo(float).eps * np.maximum(abs(lower), abs(upper)) / self.step, 1e-3)
        self.n_steps = np.where(self.stepped, np.floor((upper - lower) / self.step + rounding), 0)
        self._tens, self._start, self._stride = _as_decimals(np.where(self.stepped, lower, 0), self.step)
        self.last = np.where(self.stepped, np.minimum(self._on_grid(self.n_steps), upper), upper)
        self._unit = np.where(log & self.stepped, self.last, 1)
        self._least = np.where(log, lower, 1) / self._unit
        self._low = np.where(log, np.log(self._least), np.where(self.stepped, 0, lower))
        top = np.log(np.where(log, self.last, 1) / self._unit)
        self._high = np.where(log, top, np.where(self.stepped, self.n_steps, upper))

    def columns(self) -> Columns:
        """Return the columns in the engine's units."""
        both = self.log & self.stepped
        edges = np.flatnonzero(np.diff(both, prepend=False, append=False)).reshape(-1, 2).tolist()
        spans = [slice(*pair) for pair in edges]
        groups = tuple(
            (s, _LogSteps(self._low[s], self._least[s], (self.step / self._unit)[s], self.n_steps[s]))
            for s in spans
        )
        return Columns(self._low, self._high, np.where(self.stepped, INTEGER, REAL), groups)

    def to_user(self, x: AnyArray) -> AnyArray:
        """Return values within the bounds and on the steps; NumPy's are in float64."""
        xp = library(x)
        low, high = (across(bound, x) for bound in rounded_inwards(self._low, self._high, x.dtype))
        at_low, at_high = x <= low, x >= high
        x = x.astype(float) if xp is np else x
        log, value, index = across(self.log, x, bool), x, x
        if self.log.any():
            grown = xp.exp(xp.where(log, x, 0)) * across(self._unit, x)
            value = xp.where(log, _significant(grown) if xp is np else grown, x)
            index = xp.where(log, (grown - across(self.lower, x)) / across(self.step, x), x)
        if self.stepped.any():
            value = xp.where(across(self.stepped, x, bool), self._on_grid(xp.round(index)), value)
        lower, last = (across(bound, x) for bound in rounded_inwards(self.lower, self.last, x.dtype))
        exact = xp.where(log & at_low, lower, xp.where(log & at_high, last, xp.clip(value, lower, last)))
        return exact if xp is np else _corrected(value, exact)

    def to_engine(self, value: AnyArray, *, whole: bool) -> AnyArray:
        """Return the engine's form. A value outside the bounds, or between steps, gives one that is too."""
        xp = library(value)
        lower, last, step = (across(part, value) for part in (self.lower, self.last, self.step))
        stepped, log = across(self.stepped, value, bool), across(self.log, value, bool)
        index = (value - lower) / step
        nearest = xp.where(stepped, self._on_grid(xp.round(index)), xp.clip(value, lower, last))
        size = xp.maximum(abs(value), xp.where(log, 0, abs(lower)))
        fits = abs(value - nearest) <= (
            0 if whole else 2 * FLOAT32_EPS * xp.minimum(size, abs(nearest) + step)
        )
        x = xp.where(stepped, xp.where(fits, xp.round(index), index), value)
        if not self.log.any():
            return x
        ratio = xp.where(log, xp.where(fits, nearest, value), 1) / across(self._unit, value)
        least = across(self._least, value)
        # Below the lower bound the logarithm goes on as a straight line, so that 0 and less stay numbers.
        logarithm = xp.log(xp.where(ratio < least, least, ratio)) + xp.where(
            ratio < least, ratio / least - 1, 0
        )
        return xp.where(log, logarithm, x)

    def given(self, x: float, column: int) -> float:
        """Return the value that `to_engine` turned into `x`, for a message."""
        if not self.log[column]:
            value = self.lower[column] + x * self.step[column] if self.stepped[column] else x
        elif x < self._low[column]:
            value = self.lower[column] * round(x - self._low[column] + 1, 12)
        else:
            value = np.exp(x) * self._unit[column]
        return float(f"{value:.12g}")

    def faults(self, info: np.finfo) -> dict[str, np.ndarray]:
        """Mark the variables that a float type cannot tell apart or reach, by what is wrong."""
        size = np.maximum(np.maximum(abs(self.lower), abs(self.last)), self.last - self.lower)
        return {
            "has steps too fine for": self.stepped
            & (self.n_steps > 0)
            & (self.step < 4 * float(info.eps) * size),
            "comes too close to 0 for": self.log & (self.lower < 4 * float(info.tiny)),
        }

    def _on_grid(self, index: AnyArray) -> AnyArray:
        """Count in whole decimals and divide once, which gives the float nearest to the decimal."""
        start, stride, tens = (across(part, index) for part in (self._start, self._stride, self._tens))
        # XLA would multiply by the reciprocal of a constant, and be a digit off.
        return (start + index * stride) / (tens + library(index).minimum(abs(index), 0))


class _LogSteps(Group):
    """Variables that lie on even steps, and are searched evenly in their logarithm."""

    def __init__(self, low: np.ndarray, first: np.ndarray, step: np.ndarray, n_steps: np.ndarray) -> None:
        self.plain = Columns.of(REAL, low, np.zeros_like(low))
        self._first, self._step, self._n_steps = first, step, n_steps
        # The end values get half a step beyond them, as the others have on both sides.
        self._edges = np.log(np.maximum(first - step / 2, first / 2)), np.log(1 + step / 2)

    def _index(self, x: AnyArray) -> AnyArray:
        xp = library(x)
        return (xp.exp(xp.minimum(x, 1)) - across(self._first, x)) / across(self._step, x)

    def _at(self, index: AnyArray) -> AnyArray:
        xp, n_steps = library(index), across(self._n_steps, index)
        ratio = across(self._first, index) + xp.clip(index, 0, n_steps) * across(self._step, index)
        return self.plain.snap(xp.where(index >= n_steps, 0, xp.log(ratio)))

    def snap(self, x: AnyArray) -> AnyArray:
        return self._at(library(x).round(self._index(x)))

    def sample(self, key: PRNGKeyArray, u: Array) -> Array:
        low, high = (across(edge, u) for edge in self._edges)
        return jnp.asarray(self.snap(low + u * (high - low)))

    def mutate(self, key: PRNGKeyArray, x: Array, eta: Scalar, rate: Scalar) -> Array:
        low, high = (across(edge, x) for edge in self._edges)
        moved = genetic.polynomial_mutation(key, x, low, high, eta, rate)
        index, change = (
            jnp.round(self._index(x)),
            jnp.where(moved == x, 0, self._index(moved) - self._index(x)),
        )
        return jnp.where(
            moved == x, x, self._at(at_least_one_step(index, change, 0, across(self._n_steps, x)))
        )


@jax.custom_jvp
def _corrected(value: AnyArray, exact: AnyArray) -> AnyArray:
    """Return `exact` with the derivative of `value`, so that a variable on its bound keeps its slope."""
    return exact


_corrected.defjvp(lambda primals, tangents: (_corrected(*primals), tangents[0]))


def _as_decimals(lower: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return a power of ten that makes both whole, and their multiples by it; or 1 and both as they are."""
    found = np.stack([np.ones_like(step), lower, step])
    small = np.maximum(abs(lower), step) < 1e15
    for decimals in range(_MOST_DECIMALS, -1, -1):
        tens = float(10**decimals)
        whole = np.round(np.where(small, [lower, step], 0) * tens)
        exact = (whole / tens == [lower, step]).all(0) & (abs(whole).max(0) < 1e15)
        found = np.where(exact, [np.full_like(step, tens), *whole], found)
    return tuple(found)


def _significant(values: np.ndarray) -> np.ndarray:
    """Round positive numbers so that 0.003 comes back from its logarithm as 0.003."""
    decimals = _LOG_DIGITS - 1 - np.floor(np.log10(values))
    up, down = (10.0 ** np.clip(power, 0, 300) for power in (decimals, -decimals))
    return np.where(decimals > 300, values, np.round(values * up / down) * down / up)

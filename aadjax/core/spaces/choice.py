"""One of several options."""

from collections.abc import Iterable
from numbers import Real
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from aadjax._tracing import is_traced
from aadjax._types import AnyArray, ArrayLike, Design
from aadjax.core.errors import InputError
from aadjax.core.spaces.base import Space
from aadjax.core.spaces.columns import CHOICE, Columns


class Choice(Space):
    """One of `options`, which have no order. Compiled code gets an index unless all are numbers."""

    def __init__(self, options: Iterable[Any]) -> None:
        if isinstance(options, str | set | frozenset) or not isinstance(options, Iterable):
            raise InputError(f"Choice needs a list of options, such as ['steel', 'oak']; got {options!r}.")
        self.options = tuple(options.tolist() if isinstance(options, np.ndarray | jax.Array) else options)
        if not self.options:
            raise InputError("Choice got no options. Give at least one.")
        self.columns = Columns.of(CHOICE, 0, len(self.options) - 1)
        self._numeric = all(isinstance(option, Real) for option in self.options)
        alike = self._numeric and len(set(map(type, self.options))) == 1
        self._values = np.array(self.options) if alike else np.fromiter(self.options, object)

    def decode(self, x: AnyArray) -> Design:
        index = x[..., 0].astype(int)
        if isinstance(x, np.ndarray):
            return self._values[index]
        return jnp.asarray(self.options)[index] if self._numeric else index

    def encode(self, solutions: Design, xp: ModuleType = np) -> ArrayLike:
        if is_traced(solutions):
            if self._numeric:
                return jnp.abs(solutions[..., None] - jnp.asarray(self.options)).argmin(-1)[..., None] * 1.0
            return solutions[..., None] * 1.0
        several = isinstance(solutions, list | tuple) or np.ndim(solutions) > 0
        if several and self._index(solutions) is None:
            return xp.asarray([self._known_index(option) for option in solutions], float)[:, None]
        return xp.asarray([self._known_index(solutions)], float)

    def table(self, x: np.ndarray) -> list[np.ndarray]:
        return [self.decode(x)]

    def _index(self, value: ArrayLike) -> int | None:
        matches = (
            value is option or np.array_equal(np.array(value, object), option) for option in self.options
        )
        return next((i for i, same in enumerate(matches) if same), None)

    def _known_index(self, value: ArrayLike) -> int:
        if (index := self._index(value)) is not None:
            return index
        if isinstance(value, jax.Array):  # as `ask` gives it for a compiled problem
            if not self._numeric:
                return int(value)
            if np.isclose(self.options, float(value), rtol=1e-6, atol=0).any():
                return int(np.abs(np.subtract(self.options, float(value))).argmin())
        raise InputError(f"{value!r} is not one of {list(self.options)}.")

    def names(self, stem: str = "") -> list[str]:
        return [stem or "x"]

    def _identity(self) -> object:
        return [(type(o), o) if isinstance(o, Real | str | None) else id(o) for o in self.options]

    def __repr__(self) -> str:
        return f"Choice({list(self.options)})"

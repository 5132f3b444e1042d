"""One of several options."""

from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from aadjax._tracing import is_traced
from aadjax._types import AnyArray, ArrayLike, Design, Json
from aadjax.core.errors import InputError
from aadjax.core.spaces.base import Space
from aadjax.core.spaces.columns import CHOICE, Columns
from aadjax.core.spaces.rows import across

# An option may have passed through float32.
_CLOSE = 1e-6


class Choice(Space, stored_as="Choice"):
    """One of `options`, which have no order. Compiled code gets an index unless all are numbers.

    The options are what Python iterates over: the keys of a dict, and the values of a Series.
    """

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
        return jnp.asarray(np.array(self.options))[index] if self._numeric else index

    def _encode(self, solutions: Design, xp: ModuleType) -> ArrayLike:
        if is_traced(solutions):
            value = jnp.asarray(solutions).astype(float)[..., None]
            if not self._numeric:
                return value
            gaps = jnp.abs(value - across(self.options, value))
            # A fraction marks a value that is no option, so that it counts as outside the space.
            fits = gaps.min(-1, keepdims=True) <= _CLOSE * jnp.abs(value)
            nearest = gaps.argmin(-1, keepdims=True).astype(value.dtype)
            return jnp.where(jnp.isnan(value), value, jnp.where(fits, nearest, nearest + 0.25))
        several = isinstance(solutions, list | tuple) or np.ndim(solutions) > 0
        if several and self._index(solutions) is None:
            return xp.asarray([self._known_index(option) for option in solutions], float)[:, None]
        return xp.asarray([self._known_index(solutions)], float)

    def table(self, x: np.ndarray) -> list[np.ndarray]:
        return [self.decode(x)]

    def _from_columns(self, columns: list[ArrayLike], names: list[str]) -> np.ndarray:
        spellings = [_spellings(option) for option in self.options]

        def index(cell: object) -> int:
            if (found := self._index(cell)) is not None:
                return found
            for spelling in _spellings(cell):
                for i, known in enumerate(spellings):
                    if spelling in known:
                        return i
            raise InputError(f"{names[0]}: {cell!r} is not one of {list(self.options)}.")

        return np.array([index(cell) for cell in columns[0]], float)[:, None]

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
            if np.isclose(self.options, float(value), rtol=_CLOSE, atol=0).any():
                return int(np.abs(np.subtract(self.options, float(value))).argmin())
        raise InputError(f"{value!r} is not one of {list(self.options)}.")

    def names(self, stem: str = "") -> list[str]:
        return [stem or "x"]

    def _arguments(self) -> dict[str, Json]:
        return {"options": list(map(_as_json, self.options))}

    def _identity(self) -> object:
        return [(type(o), o) if isinstance(o, Real | str | None) else id(o) for o in self.options]

    def __repr__(self) -> str:
        return f"Choice({list(self.options)})"


def _as_json(option: object) -> Json:
    option = option.item() if isinstance(option, np.generic) else option
    plain = option is None or isinstance(option, bool | int | float | str)
    return option if plain else getattr(option, "__name__", None) or repr(option)


def _spellings(value: object) -> list[object]:
    """Return the forms in which a value may come back from a file, the most exact first."""
    text = str(value)
    forms: list[object] = [text, str(_as_json(value))]
    with suppress(ValueError):
        forms.append(float(text))
    if text.lower() in ("true", "false"):
        forms.append(text.lower())
    return [*forms, None] if text in ("", "None", "nan", "<NA>") else forms

"""Search spaces, and the translation between a user's own structure and the engine's matrix."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from itertools import accumulate
from math import prod
from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from aadjax._tracing import is_traced
from aadjax.core.checks import whole_number
from aadjax.core.errors import InputError
from aadjax.core.spaces.columns import CHOICE, INTEGER, ITEM, REAL, Columns
from aadjax.core.spaces.structure import flat, is_leaf, leaves_of, rebuilt, side_by_side

__all__ = ["Box", "Choice", "Integer", "Permutation", "Space"]

_MAX_ITEMS = 100_000


class Space(ABC):
    """What all spaces share. They are immutable and compare by value."""

    columns: Columns

    @property
    def n_var(self) -> int:
        """The number of columns that a solution takes."""
        return len(self.columns.low)

    @abstractmethod
    def decode(self, x: Any) -> Any:
        """Turn the last axis of `x` into the user's structure, of NumPy values if `x` is a NumPy array."""

    @abstractmethod
    def encode(self, solutions: Any, xp: Any = np) -> Any:
        """Turn one solution, or a batch, into a row or a matrix of the array library `xp`."""

    def unstack(self, x: np.ndarray) -> list[Any]:
        """Decode each row of a matrix, for little more than the cost of decoding it whole."""
        batch = self.decode(x)
        if isinstance(batch, np.ndarray):
            return list(batch)
        if type(batch) is dict and all(isinstance(value, np.ndarray) for value in batch.values()):
            return [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]
        return [self.decode(row) for row in x]

    def table(self, x: np.ndarray) -> list[np.ndarray]:
        """Return the values of each column of a matrix, as a table shows them."""
        columns = self.columns
        return list(np.clip(x, columns.low, columns.high).T if REAL in columns.kind else x.T.astype(int))

    def names(self, stem: str = "") -> list[str]:
        """Return a name for each column."""
        return _numbered(stem, self.n_var)

    def _identity(self) -> Any:
        return self.columns.identity

    def __eq__(self, other: object) -> bool:
        return self is other or (type(other) is type(self) and self._identity() == other._identity())

    def __hash__(self) -> int:
        return hash(self.columns.identity)


class _Bounded(Space):
    """Arrays, or a pytree of them, between two bounds."""

    _kind: int

    def __init__(self, lower: Any, upper: Any) -> None:
        owner = type(self).__name__
        if is_traced(lower, upper):
            raise InputError(
                f"{owner} needs known bounds. Build it outside jit, and put what varies in data."
            )
        (lows, low_tree), (highs, high_tree) = leaves_of(lower), leaves_of(upper)
        self._tree = high_tree if jax.tree_util.treedef_is_leaf(low_tree) else low_tree
        if not jax.tree_util.treedef_is_leaf(high_tree):
            highs = leaves_of(upper, self._tree, f"{owner}'s upper bound")[0]
        lows, highs = (side * self._tree.num_leaves if len(side) == 1 else side for side in (lows, highs))
        pairs = [_bound_pair(owner, low, high) for low, high in zip(lows, highs, strict=True)]
        if not sum(low.size for low, _ in pairs):
            raise InputError(f"{owner} got empty bounds. Give a lower and an upper bound for each variable.")
        self._shapes = tuple(low.shape for low, _ in pairs)
        self.columns = Columns.joined([Columns.of(self._kind, *pair) for pair in pairs])
        self.lower, self.upper = (rebuilt(self._tree, side) for side in zip(*pairs, strict=True))
        low, high = self.columns.low, self.columns.high
        self._refuse(np.isnan(low) | np.isnan(high), "a bound is NaN. Give numbers")
        self._refuse(np.isinf(low) | np.isinf(high), "a bound is infinite. Give the widest plausible range")
        self._refuse(low > high, "the lower is above the upper. Swap them")
        if self._kind == INTEGER:
            self._refuse((low % 1 != 0) | (high % 1 != 0), "they are not whole. Round them, or use Box")

    def _refuse(self, wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            i = int(wrong.argmax())
            where = f" for {self.names()[i]}" if self.n_var > 1 else ""
            low, high = self.columns.low[i], self.columns.high[i]
            raise InputError(f"{type(self).__name__} got bounds {low} and {high}{where}: {cause}.")

    def decode(self, x: Any) -> Any:
        if self._kind == INTEGER:
            x = x.astype(int)
        elif isinstance(x, np.ndarray):
            x = np.clip(x, self.columns.low, self.columns.high)
        ends = list(accumulate(map(prod, self._shapes)))
        parts = zip([0, *ends], ends, self._shapes, strict=False)
        return rebuilt(
            self._tree, [x[..., a:b].reshape((*x.shape[:-1], *shape))[()] for a, b, shape in parts]
        )

    def encode(self, solutions: Any, xp: Any = np) -> Any:
        leaves = leaves_of(solutions, self._tree, "A solution")[0]
        return side_by_side([flat(*pair, xp) for pair in zip(leaves, self._shapes, strict=True)], xp)

    def names(self, stem: str = "") -> list[str]:
        paths = jax.tree.leaves_with_path(self._tree.unflatten(range(len(self._shapes))))
        names = []
        for (path, _), shape in zip(paths, self._shapes, strict=True):
            name = ".".join(filter(None, [stem, jax.tree_util.keystr(path, simple=True, separator=".")]))
            names += [name or "x"] if shape == () else _numbered(name, int(np.prod(shape)))
        return names

    def _identity(self) -> Any:
        return self.columns.identity, self._shapes, self._tree

    def __repr__(self) -> str:
        bounds = f"{np.asarray(self.lower).tolist()}, {np.asarray(self.upper).tolist()}"
        plain = self.n_var <= 6 and jax.tree_util.treedef_is_leaf(self._tree)
        return f"{type(self).__name__}({bounds if plain else f'<{self.n_var} variables>'})"


class Box(_Bounded):
    """Real variables between `lower` and `upper`: numbers, arrays, or pytrees of arrays.

    A single number serves as the bound of every variable on its side. Equal bounds freeze a variable.

    >>> aad.Box([0, 0, -1], 1).n_var
    3
    """

    _kind = REAL


class Integer(_Bounded):
    """Whole numbers from `lower` to `upper`, both included. The bounds take the same forms as a `Box`'s."""

    _kind = INTEGER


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

    def decode(self, x: Any) -> Any:
        index = x[..., 0].astype(int)
        if isinstance(x, np.ndarray):
            return self._values[index]
        return jnp.asarray(self.options)[index] if self._numeric else index

    def encode(self, solutions: Any, xp: Any = np) -> Any:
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

    def _index(self, value: Any) -> int | None:
        matches = (
            value is option or np.array_equal(np.array(value, object), option) for option in self.options
        )
        return next((i for i, same in enumerate(matches) if same), None)

    def _known_index(self, value: Any) -> int:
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

    def _identity(self) -> Any:
        return [(type(o), o) if isinstance(o, Real | str | None) else id(o) for o in self.options]

    def __repr__(self) -> str:
        return f"Choice({list(self.options)})"


class Permutation(Space):
    """An ordering of the integers 0 to `n` - 1."""

    def __init__(self, n: int) -> None:
        self.n = whole_number("Permutation's n", n, 1, _MAX_ITEMS)
        self.columns = Columns.of(ITEM, np.zeros(self.n), np.full(self.n, self.n - 1))

    def decode(self, x: Any) -> Any:
        return x.astype(int)

    def encode(self, solutions: Any, xp: Any = np) -> Any:
        return flat(solutions, (self.n,), xp)

    def __repr__(self) -> str:
        return f"Permutation({self.n})"


class Named(Space):
    """A dict of spaces, in the order written."""

    def __init__(self, parts: Mapping[str, Any]) -> None:
        if not parts or not all(isinstance(name, str) for name in parts):
            raise InputError(f"A dict of spaces needs one or more string keys, got {list(parts)}.")
        self.parts = {name: as_space(part, f"space[{name!r}]") for name, part in parts.items()}
        self.columns = Columns.joined([part.columns for part in self.parts.values()])
        ends = np.cumsum([part.n_var for part in self.parts.values()]).tolist()
        pairs = zip(self.parts.items(), ends, strict=True)
        self._spans = [(name, part, slice(end - part.n_var, end)) for (name, part), end in pairs]

    def decode(self, x: Any) -> dict[str, Any]:
        return {name: part.decode(x[..., span]) for name, part, span in self._spans}

    def unstack(self, x: np.ndarray) -> list[Any]:
        values = (part.unstack(x[:, span]) for _, part, span in self._spans)
        return [dict(zip(self.parts, row, strict=True)) for row in zip(*values, strict=True)]

    def table(self, x: np.ndarray) -> list[np.ndarray]:
        return [column for _, part, span in self._spans for column in part.table(x[:, span])]

    def encode(self, solutions: Any, xp: Any = np) -> Any:
        if isinstance(solutions, list | tuple) and solutions:
            return xp.stack([self.encode(solution, xp) for solution in solutions])
        if not isinstance(solutions, Mapping) or set(solutions) != set(self.parts):
            found = list(solutions) if isinstance(solutions, Mapping) else type(solutions).__name__
            raise InputError(f"A solution must be a dict with the keys {list(self.parts)}, got {found}.")
        encoded = []
        for name, part in self.parts.items():
            try:
                encoded.append(part.encode(solutions[name], xp))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return side_by_side(encoded, xp)

    def names(self, stem: str = "") -> list[str]:
        return [
            n for name, part in self.parts.items() for n in part.names(f"{stem}.{name}" if stem else name)
        ]

    def _identity(self) -> Any:
        return list(self.parts.items())

    def __repr__(self) -> str:
        return repr(self.parts)


def as_space(space: Any, argument: str = "space") -> Space:
    """Return a space, or a dict of spaces, as one `Space`."""
    if isinstance(space, Mapping):
        return Named(space)
    if not isinstance(space, Space):
        raise InputError(
            f"{argument} must be aad.Box(lower, upper), aad.Integer(lower, upper), aad.Choice(options), "
            f"aad.Permutation(n) or a dict of them; got {space!r}."
        )
    return space


def _numbered(stem: str, n: int) -> list[str]:
    return [f"{stem}[{i}]" if stem else f"x{i + 1}" for i in range(n)]


def _bound_pair(owner: str, low: Any, high: Any) -> tuple[np.ndarray, ...]:
    if any(np.asarray(b).dtype == object and None in np.asarray(b) for b in (low, high) if is_leaf(b)):
        raise InputError(f"{owner} got None as a bound. Every variable needs a finite range.")
    try:
        return tuple(np.array(b) for b in np.broadcast_arrays(np.array(low, float), np.array(high, float)))
    except (TypeError, ValueError):
        raise InputError(f"{owner} needs numeric bounds of one shape, got {low!r} and {high!r}.") from None

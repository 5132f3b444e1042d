"""Search spaces, and the translation between a user's own structure and the engine's matrix."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from aadjax.core.checks import is_traced, whole_number
from aadjax.core.columns import CHOICE, INTEGER, ITEM, REAL, Columns
from aadjax.core.errors import InputError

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
        (lows, low_tree), (highs, high_tree) = _leaves(lower), _leaves(upper)
        self._tree = high_tree if jax.tree_util.treedef_is_leaf(low_tree) else low_tree
        if not jax.tree_util.treedef_is_leaf(high_tree):
            highs = _leaves(upper, self._tree, f"{owner}'s upper bound")[0]
        lows, highs = (side * self._tree.num_leaves if len(side) == 1 else side for side in (lows, highs))
        pairs = [_bound_pair(owner, low, high) for low, high in zip(lows, highs, strict=True)]
        if not sum(low.size for low, _ in pairs):
            raise InputError(f"{owner} got empty bounds. Give a lower and an upper bound for each variable.")
        self._shapes = tuple(low.shape for low, _ in pairs)
        self.columns = Columns.joined([Columns.of(self._kind, *pair) for pair in pairs])
        self.lower, self.upper = (_rebuilt(self._tree, side) for side in zip(*pairs, strict=True))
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
        ends = np.cumsum([int(np.prod(shape)) for shape in self._shapes]).tolist()
        parts = zip([0, *ends], ends, self._shapes, strict=False)
        return _rebuilt(
            self._tree, [x[..., a:b].reshape((*x.shape[:-1], *shape))[()] for a, b, shape in parts]
        )

    def encode(self, solutions: Any, xp: Any = np) -> Any:
        leaves = _leaves(solutions, self._tree, "A solution")[0]
        return _side_by_side([_flat(*pair, xp) for pair in zip(leaves, self._shapes, strict=True)], xp)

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
    """One of `options`, which have no order. Under `jit`, an option that is not a number arrives as its index."""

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
        return _flat(solutions, (self.n,), xp)

    def __repr__(self) -> str:
        return f"Permutation({self.n})"


class Named(Space):
    """A dict of spaces, in the order written."""

    def __init__(self, parts: Mapping[str, Any]) -> None:
        if not parts or not all(isinstance(name, str) for name in parts):
            raise InputError(f"A dict of spaces needs one or more string keys, got {list(parts)}.")
        self.parts = {name: as_space(part, f"space[{name!r}]") for name, part in parts.items()}
        self.columns = Columns.joined([part.columns for part in self.parts.values()])

    def decode(self, x: Any) -> dict[str, Any]:
        ends = np.cumsum([part.n_var for part in self.parts.values()]).tolist()
        return {
            name: part.decode(x[..., end - part.n_var : end])
            for (name, part), end in zip(self.parts.items(), ends, strict=True)
        }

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
        return _side_by_side(encoded, xp)

    def names(self, stem: str = "") -> list[str]:
        return [
            n for name, part in self.parts.items() for n in part.names(f"{stem}.{name}" if stem else name)
        ]

    def _identity(self) -> Any:
        return list(self.parts.items())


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


def _is_leaf(node: Any) -> bool:
    """A list of numbers, however nested, is an array. A list that holds arrays is a pytree."""
    if type(node) in (list, tuple):
        return all(_is_leaf(item) and getattr(item, "ndim", 0) == 0 for item in node)
    return node is None or jax.tree_util.all_leaves([node])


def _with_dicts(tree: Any, old: type, new: type) -> Any:
    def convert(node: Any) -> Any:
        return new((k, _with_dicts(v, old, new)) for k, v in node.items()) if type(node) is old else node

    return jax.tree.map(convert, tree, is_leaf=lambda node: type(node) is old or _is_leaf(node))


def _leaves(tree: Any, like: Any = None, what: str = "") -> tuple[list[Any], Any]:
    """Flatten in the order written (JAX would sort a dict), or in the order of the structure `like`."""
    if like is None:
        return jax.tree.flatten(_with_dicts(tree, dict, OrderedDict), is_leaf=_is_leaf)
    positions, plain = jax.tree.flatten(_rebuilt(like, range(like.num_leaves)))
    try:
        found = plain.flatten_up_to(tree if like.num_nodes == 1 else _with_dicts(tree, OrderedDict, dict))
    except ValueError as error:
        raise InputError(f"{what} must have the structure of the bounds: {error}") from None
    return [found[i] for i in np.argsort(positions)], like


def _rebuilt(tree: Any, leaves: Iterable[Any]) -> Any:
    rebuilt = tree.unflatten(leaves)
    return rebuilt if tree.num_nodes == 1 else _with_dicts(rebuilt, OrderedDict, dict)


def _bound_pair(owner: str, low: Any, high: Any) -> tuple[np.ndarray, ...]:
    if any(np.asarray(b).dtype == object and None in np.asarray(b) for b in (low, high) if _is_leaf(b)):
        raise InputError(f"{owner} got None as a bound. Every variable needs a finite range.")
    try:
        return tuple(np.array(b) for b in np.broadcast_arrays(np.array(low, float), np.array(high, float)))
    except (TypeError, ValueError):
        raise InputError(f"{owner} needs numeric bounds of one shape, got {low!r} and {high!r}.") from None


def _flat(values: Any, shape: tuple[int, ...], xp: Any) -> Any:
    try:
        values = xp.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"A solution must hold numbers of shape {shape}, got {values!r}.") from None
    n_batch_axes = values.ndim - len(shape)
    if n_batch_axes not in (0, 1) or values.shape[n_batch_axes:] != shape:
        raise InputError(f"A solution has shape {shape}, and a batch one axis more; got {values.shape}.")
    return values.reshape(*values.shape[:n_batch_axes], int(np.prod(shape)))


def _side_by_side(parts: list[Any], xp: Any) -> Any:
    if len({part.shape[:-1] for part in parts}) > 1:
        raise InputError(
            f"The variables hold different numbers of solutions: {[p.shape[:-1] for p in parts]}."
        )
    return parts[0] if len(parts) == 1 else xp.concatenate(parts, axis=-1)

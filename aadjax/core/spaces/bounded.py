"""Real and whole numbers between bounds."""

from itertools import accumulate
from math import prod
from types import ModuleType

import jax
import numpy as np

from aadjax._tracing import is_traced
from aadjax._types import AnyArray, ArrayLike, Design, PyTree
from aadjax.core.errors import InputError
from aadjax.core.spaces.base import Space, numbered
from aadjax.core.spaces.columns import INTEGER, REAL, Columns
from aadjax.core.spaces.structure import flat, is_leaf, leaves_of, rebuilt, side_by_side


class _Bounded(Space):
    """Arrays, or a pytree of them, between two bounds."""

    _kind: int

    def __init__(self, lower: PyTree, upper: PyTree) -> None:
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

    def decode(self, x: AnyArray) -> Design:
        if self._kind == INTEGER:
            x = x.astype(int)
        elif isinstance(x, np.ndarray):
            x = np.clip(x, self.columns.low, self.columns.high)
        ends = list(accumulate(map(prod, self._shapes)))
        parts = zip([0, *ends], ends, self._shapes, strict=False)
        return rebuilt(
            self._tree, [x[..., a:b].reshape((*x.shape[:-1], *shape))[()] for a, b, shape in parts]
        )

    def encode(self, solutions: Design, xp: ModuleType = np) -> ArrayLike:
        leaves = leaves_of(solutions, self._tree, "A solution")[0]
        return side_by_side([flat(*pair, xp) for pair in zip(leaves, self._shapes, strict=True)], xp)

    def names(self, stem: str = "") -> list[str]:
        paths = jax.tree.leaves_with_path(self._tree.unflatten(range(len(self._shapes))))
        names = []
        for (path, _), shape in zip(paths, self._shapes, strict=True):
            name = ".".join(filter(None, [stem, jax.tree_util.keystr(path, simple=True, separator=".")]))
            names += [name or "x"] if shape == () else numbered(name, int(np.prod(shape)))
        return names

    def _identity(self) -> object:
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


def _bound_pair(owner: str, low: ArrayLike, high: ArrayLike) -> tuple[np.ndarray, ...]:
    if any(np.asarray(b).dtype == object and None in np.asarray(b) for b in (low, high) if is_leaf(b)):
        raise InputError(f"{owner} got None as a bound. Every variable needs a finite range.")
    try:
        return tuple(np.array(b) for b in np.broadcast_arrays(np.array(low, float), np.array(high, float)))
    except (TypeError, ValueError):
        raise InputError(f"{owner} needs numeric bounds of one shape, got {low!r} and {high!r}.") from None

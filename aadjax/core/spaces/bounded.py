"""Real and whole numbers between bounds."""

from collections.abc import Callable, Mapping
from itertools import accumulate
from math import prod
from types import ModuleType

import jax
import numpy as np

from aadjax._tracing import is_traced
from aadjax._types import AnyArray, ArrayLike, Design, Json, PyTree
from aadjax.core.errors import InputError
from aadjax.core.spaces.base import Space, misfit, numbered, numbers
from aadjax.core.spaces.columns import INTEGER, REAL, Columns, refuse_imprecise
from aadjax.core.spaces.labels import Labels, aligned, is_pandas, positions
from aadjax.core.spaces.rows import as_written, library
from aadjax.core.spaces.scale import Scale
from aadjax.core.spaces.structure import (
    check_only_weights,
    flat,
    has_typed_none,
    is_leaf,
    leaves_of,
    rebuilt,
    side_by_side,
    tree_from_outline,
    tree_outline,
)

_ONE_LEAF = jax.tree.structure(0)


class _Bounded(Space):
    """Arrays, or a pytree of them, between two bounds."""

    _kind: int

    def __init__(self, lower: PyTree, upper: PyTree, *, log: PyTree = False, step: PyTree = None) -> None:
        owner = type(self).__name__
        given = {"lower": lower, "upper": upper, "log": log, "step": 0 if step is None else step}
        if is_traced(*given.values()):
            raise InputError(
                f"{owner} needs known bounds. Build it outside jit, and put what varies in data."
            )
        if has_typed_none([lower, upper]):
            raise InputError(f"{owner} got None as a bound. Every variable needs a finite range.")
        if has_typed_none([log, given["step"]]):
            raise InputError(f"{owner} got None within log or step. Write False, or a step of 0, for none.")
        for bound in (lower, upper):
            if not is_leaf(bound):
                check_only_weights(f"A bound of {owner}", bound)
        self._tree = next(
            (t for t in (leaves_of(b)[1] for b in (lower, upper)) if t.num_nodes > 1), _ONE_LEAF
        )
        sides = zip(*(self._per_leaf(name, value) for name, value in given.items()), strict=True)
        leaves = [_broadcast(owner, dict(zip(given, side, strict=True))) for side in sides]
        if not sum(arrays[0].size for arrays, _ in leaves):
            raise InputError(f"{owner} got empty bounds. Give a lower and an upper bound for each variable.")
        self._shapes = tuple(arrays[0].shape for arrays, _ in leaves)
        self._leaf_labels = [labels for _, labels in leaves]
        self.labels = self._leaf_labels[0] if self._tree == _ONE_LEAF else None
        by_argument = list(zip(*(arrays for arrays, _ in leaves), strict=True))
        self.lower, self.upper, self.log, self.step = (rebuilt(self._tree, side) for side in by_argument)
        self._flat = {
            name: np.concatenate([array.ravel() for array in side])
            for name, side in zip(given, by_argument, strict=True)
        }
        self._check_arguments(step_given=step is not None)
        low, high, logs, steps = self._flat.values()
        self._options = [name for name in ("log", "step") if self._flat[name].any()]
        self._stated = Columns.of(self._kind, low, high)
        steps = np.maximum(steps, 1) if self._kind == INTEGER else steps
        self._scale = Scale(low, high, logs, steps) if self._options else None
        self.columns = self._scale.columns() if self._scale else self._stated

    def _per_leaf(self, name: str, value: PyTree) -> list[ArrayLike]:
        """Return an argument's part for each leaf of the bounds. A lone number or array serves them all."""
        what = f"{type(self).__name__}'s {name}{' bound' if name in ('lower', 'upper') else ''}"
        if is_pandas(value) and self._tree != _ONE_LEAF:
            keys = rebuilt(self._tree, range(self._tree.num_leaves))
            if isinstance(keys, Mapping):
                positions(list(value.axes[-1]), list(keys), what)
                value = dict(value.items())
        if is_leaf(value) or (type(value) is tuple and not value):
            return [value] * self._tree.num_leaves
        return leaves_of(value, self._tree, what)[0]

    def _check_arguments(self, *, step_given: bool) -> None:
        low, high, log, step = self._flat.values()
        self._refuse(np.isnan(low) | np.isnan(high), "a bound is NaN. Give numbers")
        self._refuse(np.isinf(low) | np.isinf(high), "a bound is infinite. Give the widest plausible range")
        self._refuse(low > high, "the lower is above the upper. Swap them")
        self._refuse(log & (low <= 0), "log=True needs a range above 0. Raise the lower bound")
        unusable = ~np.isfinite(step) | (step < 0) | (step_given and not step.any())
        self._refuse(unusable, "its step is not a positive number. Give one, or leave step out")
        self._refuse(
            (low < high) & (step / 2 > (high / 2 - low / 2) * (1 + 1e-9)),
            "its step is wider than the range, so it has one value. Take a smaller step, or equal bounds",
        )
        if self._kind == INTEGER:
            self._refuse((low % 1 != 0) | (high % 1 != 0), "they are not whole. Round them, or use Box")
            self._refuse(step % 1 != 0, "its step is not whole. Round it, or use Box")

    def _refuse(self, wrong: np.ndarray, cause: str) -> None:
        for i in np.flatnonzero(wrong)[:1]:
            where = f" for {self.names()[i]}" if len(wrong) > 1 else ""
            low, high = self._flat["lower"][i], self._flat["upper"][i]
            raise InputError(f"{type(self).__name__} got bounds {low} and {high}{where}: {cause}.")

    def _values(self, x: AnyArray) -> AnyArray:
        """Return the rows in the user's units."""
        if self._scale:
            x = self._scale.to_user(x)
            return library(x).round(x).astype(int) if self._kind == INTEGER else x
        if self._kind == INTEGER:
            return x.astype(int)
        return np.clip(x, self.columns.low, self.columns.high) if isinstance(x, np.ndarray) else x

    def _from_values(self, values: AnyArray) -> AnyArray:
        if not self._scale:
            return values
        with np.errstate(invalid="ignore", over="ignore"):
            return self._scale.to_engine(values, whole=self._kind == INTEGER)

    def decode(self, x: AnyArray) -> Design:
        x = self._values(x)
        ends = list(accumulate(map(prod, self._shapes)))
        parts = zip([0, *ends], ends, self._shapes, strict=False)
        return rebuilt(
            self._tree, [x[..., a:b].reshape((*x.shape[:-1], *shape))[()] for a, b, shape in parts]
        )

    def _encode(self, solutions: Design, xp: ModuleType) -> ArrayLike:
        leaves = zip(
            leaves_of(solutions, self._tree, "A solution")[0], self._shapes, self._leaf_labels, strict=True
        )
        return self._from_values(
            side_by_side([flat(leaf, shape, xp, labels) for leaf, shape, labels in leaves], xp)
        )

    def table(self, x: np.ndarray) -> list[np.ndarray]:
        return list(np.asarray(self._values(x)).T)

    def _from_columns(self, columns: list[ArrayLike], names: list[str]) -> np.ndarray:
        return np.asarray(self._from_values(numbers(columns, names)))

    def _fault(self, row: np.ndarray, column: int, names: list[str]) -> str:
        if not self._scale:
            return super()._fault(row, column, names)
        low, high, step = self._scale.lower[column], self._scale.upper[column], self._scale.step[column]
        between = f"not among its steps of {step:.15g} from {low:.15g}"
        return misfit(names[column], self._scale.given(row[column], column), low, high, between)

    def _check_precision(self, dtype: np.dtype, names: Callable[[], list[str]]) -> None:
        self._stated.check_precision(dtype, names)
        if self._scale:
            refuse_imprecise(
                self._scale.faults(np.finfo(dtype)), self._stated.low, self._stated.high, dtype, names
            )
            self.columns.check_precision(dtype, names)

    def names(self, stem: str = "") -> list[str]:
        paths = jax.tree.leaves_with_path(self._tree.unflatten(range(len(self._shapes))))
        names = []
        for (path, _), shape in zip(paths, self._shapes, strict=True):
            name = ".".join(filter(None, [stem, jax.tree_util.keystr(path, simple=True, separator=".")]))
            names += [name or "x"] if shape == () else numbered(name, int(np.prod(shape)))
        return names

    def _arguments(self) -> dict[str, Json]:
        used = ["lower", "upper", *self._options]
        try:
            return {name: tree_outline(getattr(self, name)) for name in used}
        except TypeError:  # A user's own container cannot be rebuilt without the user's code.
            return {name: tree_outline(self._flat[name]) for name in used}

    @classmethod
    def _from_arguments(cls, arguments: dict[str, Json]) -> Space:
        return cls(**{name: tree_from_outline(outline) for name, outline in arguments.items()})

    def particulars(self) -> tuple[object, ...]:
        return (self._kind, *self._flat.values()) if self._options else ()

    def _identity(self) -> object:
        return [array.tobytes() for array in self._flat.values()], self._shapes, self._tree

    def __repr__(self) -> str:
        if self.n_var > 6 or self._tree != _ONE_LEAF:
            shown = [f"<{self.n_var} variables>", *(f"{name}=..." for name in self._options)]
        else:
            shown = [str(bound.tolist()) for bound in (self.lower, self.upper)]
            shown += [f"{name}={getattr(self, name).tolist()}" for name in self._options]
        return f"{type(self).__name__}({', '.join(shown)})"


class Box(_Bounded, stored_as="Box"):
    """Real variables between `lower` and `upper`: numbers, arrays, or pytrees of arrays.

    A single number serves as the bound of every variable on its side. Equal bounds freeze a variable.
    With `log=True`, every decade is searched alike. With `step`, the values are `lower`, `lower + step` and
    so on, as far as `upper` allows. Both may be given for each variable, where a step of 0 means none.

    >>> aad.Box([0, 0, -1], 1).n_var
    3
    >>> aad.Box(1e-6, 0.1, log=True)
    Box(1e-06, 0.1, log=True)
    """

    _kind = REAL


class Integer(_Bounded, stored_as="Integer"):
    """Whole numbers from `lower` to `upper`, both included. The arguments take the forms of a `Box`'s."""

    _kind = INTEGER


def _broadcast(owner: str, given: dict[str, ArrayLike]) -> tuple[list[np.ndarray], Labels | None]:
    """Return one leaf's lower, upper, log and step as arrays of one shape, and their labels if any."""
    (low, high, log, step), labels = aligned(given, owner)
    try:
        options = np.array(log, float), as_written(step)
    except (TypeError, ValueError):
        options = np.array(np.nan), np.array(0)
    if not np.isin(options[0], (0, 1)).all():
        raise InputError(
            f"{owner} needs True or False for log, and numbers for step; got {log!r} and {step!r}."
        )
    try:
        bounds = [as_written(bound) if options[1].any() else np.array(bound, float) for bound in (low, high)]
        return [np.array(a) for a in np.broadcast_arrays(*bounds, options[0] == 1, options[1])], labels
    except (TypeError, ValueError):
        extra = f", with log={log!r} and step={step!r}" if any(option.ndim for option in options) else ""
        raise InputError(
            f"{owner} needs numeric bounds of one shape, got {low!r} and {high!r}{extra}."
        ) from None

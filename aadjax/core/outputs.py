"""Calling a user's functions, and reading what they return."""

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from types import ModuleType
from typing import NamedTuple

import jax
import numpy as np

from aadjax._types import ArrayLike, Design, Function, PyTree
from aadjax.core.errors import InputError

_TOGETHER = "To return objectives and constraints together, use aad.Evaluation(f, g)."

OWN, CHEAP, EQUALITIES = range(3)
ConstraintKey = tuple[int, str | int]
"""Where a constraint's value comes from (`fn`, `constraints=` or `equalities=`), and its name or position."""


class _Pair(NamedTuple):
    f: PyTree
    g: PyTree = None


@jax.tree_util.register_pytree_with_keys_class
class Evaluation(_Pair):
    """Objectives `f`, in the user's signs, and constraint values `g`, which are met where g ≤ 0.

    `extra` is a dict of by-products, such as a stress or the folder of a simulation. They take no part in the
    search, and are kept in `Result.evaluations`. An evaluation unpacks into `f` and `g` alone.

    >>> evaluation = aad.Evaluation([1.0, 2.0], extra={"stress": 3.0})
    >>> f, g = evaluation
    >>> f, g, evaluation.extra
    ([1.0, 2.0], None, {'stress': 3.0})
    """

    extra: Mapping[str, PyTree] | None = None

    def __new__(cls, f: PyTree, g: PyTree = None, extra: Mapping[str, PyTree] | None = None) -> "Evaluation":
        evaluation = tuple.__new__(cls, (f, g))
        evaluation.extra = extra
        return evaluation

    def _replace(self, **changes: PyTree) -> "Evaluation":  # type: ignore[misc]
        return Evaluation(**(self._asdict() | {"extra": self.extra} | changes))

    def __repr__(self) -> str:
        return f"Evaluation(f={self.f!r}, g={self.g!r}" + (f", extra={self.extra!r})" if self.extra else ")")

    def tree_flatten_with_keys(self) -> tuple[list[tuple[object, PyTree]], None]:
        return [(jax.tree_util.GetAttrKey(name), getattr(self, name)) for name in ("f", "g", "extra")], None

    @classmethod
    def tree_unflatten(cls, _: None, children: Sequence[PyTree]) -> "Evaluation":
        return cls(*children)


class Functions(NamedTuple):
    """A problem's functions and their data: all that a worker process needs."""

    fn: Function | None
    constraints: Function | None
    equalities: Function | None
    data: PyTree

    def objectives(self, x: Design, key: object = None) -> PyTree:
        """Return whatever `fn` does for `x`. A stochastic one gets `key`."""
        assert self.fn is not None
        if key is None:
            return self.fn(x) if self.data is None else self.fn(x, self.data)
        return self.fn(x, key) if self.data is None else self.fn(x, self.data, key)

    def cheap(self, which: str, x: Design) -> PyTree:
        """Return whatever the function `constraints` or `equalities` does for `x`; None without one."""
        if (function := getattr(self, which)) is None:
            return None
        values = function(x, self.data) if self.data is not None and _takes_two(function) else function(x)
        if values is None:
            raise InputError(f"The {which} are None. Does the function end with `return`?")
        return values


def _takes_two(function: Function) -> bool:
    # Reading a signature costs more than a cheap evaluation. Other callables may not be hashable.
    return (_binds_two if inspect.isfunction(function) else _binds_two.__wrapped__)(function)


@lru_cache(maxsize=8)
def _binds_two(function: Function) -> bool:
    try:
        inspect.signature(function).bind(None, None)
    except TypeError:
        return False
    except ValueError:  # it has no signature to read
        pass
    return True


def names_in(f: PyTree) -> tuple[str, ...] | None:
    """Return the names in a dict, a named tuple, or a pandas object that is labelled with text."""
    if isinstance(f, tuple):
        return getattr(f, "_fields", None)
    if hasattr(f, "keys") and (isinstance(f, Mapping) or all(isinstance(key, str) for key in f.keys())):  # noqa: SIM118
        return tuple(map(str, f.keys()))
    return None


def split_output(output: PyTree) -> Evaluation:
    """Return a function's output as an `Evaluation`, whether or not it has constraints."""
    return output if isinstance(output, Evaluation) else Evaluation(output)


def objective_array(
    f: PyTree, names: Sequence[str] | None, n_obj: int | None, n: int | None, xp: ModuleType
) -> ArrayLike:
    """Return the objectives of one solution as shape (M,), or of `n` solutions as (n, M)."""
    if names is not None and (found := names_in(f)) not in (None, tuple(names)):
        by_name = dict(zip(found, f if isinstance(f, tuple) else (f[key] for key in f.keys()), strict=True))  # type: ignore[arg-type] # noqa: SIM118
        if by_name.keys() != set(names):
            hint = " By-products go in aad.Evaluation(f, extra={...})." * (by_name.keys() > set(names))
            raise InputError(f"The objectives must be named {list(names)}, got {list(by_name)}.{hint}")
        f = tuple(by_name[name] for name in names)
    values = _as_array("objectives", f, n, xp)
    if values.shape in (((), (1,)) if n is None else ((n,), (n, 1))):
        raise InputError(
            "Got one objective per solution, but aadjax is for two or more. Return them all, as in "
            "`return cost, weight`. For a single objective use scipy.optimize or optax."
        )
    leading = () if n is None else (n,)
    if values.ndim == 0 or values.shape != (*leading, n_obj or values.shape[-1]):
        wanted = f"({n_obj or 'n_obj'},)" if n is None else f"({n}, {n_obj or 'n_obj'}), a row per solution"
        pair = n is None and values.shape[:1] == (2,) and values.ndim == 2
        hint = f" {_TOGETHER}" if pair else ""
        raise InputError(f"The objectives must have shape {wanted}; got {values.shape}.{hint}")
    return values


def constraint_array(
    values: PyTree, n: int | None, xp: ModuleType, what: str = "constraints"
) -> tuple[ArrayLike, tuple[str | int, ...]]:
    """Return constraint values as shape (K,), or (n, K) for `n` solutions, with a name or position for each.

    The array is None if there are no values.
    """
    if values is None:
        return None, ()
    if _holds_flag(values):
        # As numbers, True would be a violation and False feasible: the opposite of what was meant.
        met, relation = ("0", "==") if what == "equalities" else ("0 or less", "<=")
        raise InputError(
            f"The {what} hold True or False, but must be numbers that are {met} when met. "
            f"For a {relation} b, return a - b."
        )
    if names := names_in(values):
        parts = values if isinstance(values, tuple) else [values[key] for key in values.keys()]  # noqa: SIM118
        read = [
            (name, constraint_array(part, n, xp, what)[0]) for name, part in zip(names, parts, strict=True)
        ]
        if not (read := [(name, array) for name, array in read if array is not None]):
            return None, ()
        labels = (label for name, array in read for label in numbered_unless_alone(name, array.shape[-1]))
        return xp.concatenate([array for _, array in read], axis=-1), tuple(labels)
    array = _as_array(what, values, n, xp)
    if n is not None and array.shape[:1] != (n,):
        raise InputError(f"The {what} must have {n} rows, one per solution; got shape {array.shape}.")
    if not array.size:
        return None, ()
    array = array.reshape(-1) if n is None else array.reshape(n, -1)
    return array, tuple(range(array.shape[-1]))


def numbered_unless_alone(name: str, n: int) -> list[str]:
    """Return a label for each of `n` values that share a name."""
    return [name] if n == 1 else [f"{name}[{i}]" for i in range(n)]


def constraint_labels(keys: Sequence[ConstraintKey]) -> tuple[str, ...]:
    """Return what tables call each constraint: its name, or else g1, g2, ... and, for equalities, h1, ..."""
    labels, counts = [], {"g": 0, "h": 0}
    for source, name in keys:
        letter = "h" if source == EQUALITIES else "g"
        counts[letter] += 1
        label = name if isinstance(name, str) else f"{letter}{counts[letter]}"
        labels.append(f"{label}_excess" if source == EQUALITIES else label)
    return tuple(labels)


def by_products(output: PyTree, n: int | None) -> Mapping[str, PyTree] | None:
    """Return the by-products in a function's output, checked to have a row for each of `n` solutions."""
    extra = output.extra if isinstance(output, Evaluation) else None
    if extra is None:
        return None
    if not hasattr(extra, "keys") or not all(isinstance(name, str) for name in extra.keys()):  # noqa: SIM118
        raise InputError(
            f"extra must be a dict of by-products by name, such as {{'stress': s}}; got {extra!r}."
        )
    extra = {name: extra[name] for name in extra.keys()}  # noqa: SIM118
    for name, values in extra.items() if n is not None else ():
        if isinstance(values, str | Mapping) or not np.iterable(values) or len(values) != n:  # type: ignore[arg-type]
            raise InputError(f"extra[{name!r}] must have {n} rows, one per solution; got {values!r}.")
    return extra


def total_violation(f: ArrayLike, g: ArrayLike, xp: ModuleType) -> ArrayLike:
    """Return each row's sum of positive constraint values; infinity where its evaluation failed.

    A row without finite objectives has not failed if it breaks a constraint: it need not be evaluated then.
    """
    measured, largest = xp.isfinite(f).all(1), xp.finfo(f.dtype).max
    total = xp.minimum(xp.where(xp.isnan(g), 0, xp.maximum(g, 0)).sum(1).astype(f.dtype), largest)
    usable = xp.where(measured, xp.isfinite(g).all(1), (total > 0) & ~xp.isinf(g).any(1))
    return xp.where(usable, total, np.inf)


def _holds_flag(values: PyTree) -> bool:
    if isinstance(values, list | tuple | dict):
        return any(map(_holds_flag, values.values() if isinstance(values, dict) else values))
    return isinstance(values, bool) or getattr(values, "dtype", None) == np.bool_


def _as_array(what: str, values: PyTree, n: int | None, xp: ModuleType) -> ArrayLike:
    """For a batch, a dict or a tuple holds columns, and a list holds rows if it has one per solution."""
    if values is None:
        raise InputError(f"The {what} are None. Does the function end with `return`?")
    if xp is np and n is None:
        # The usual forms, quickly: this runs for every evaluation.
        with suppress(TypeError, ValueError):
            array = np.array(list(values.values()) if isinstance(values, dict) else values)
            if array.ndim == 1 and array.dtype == float:
                return array
    if isinstance(values, list) and len(values) == n != 1 and getattr(values[0], "shape", None) == (n,):
        raise InputError(
            f"The {what} are a list of {n} arrays of length {n}, which could be rows or columns. "
            "Give an array with a row per solution, or a tuple of columns."
        )
    columns = isinstance(values, Mapping | tuple) or (isinstance(values, list) and len(values) != n)
    try:
        if columns and len(values):
            parts = [xp.asarray(v) for v in (values.values() if isinstance(values, Mapping) else values)]
            if n is None:
                parts = [part.reshape(()) if part.size == 1 else part for part in parts]
            if xp is not np:  # Under strict promotion, a count does not stack with a float.
                parts = [part if xp.iscomplexobj(part) else part.astype(float) for part in parts]
            joins = what != "objectives" and n is None
            values = xp.concatenate([part.ravel() for part in parts]) if joins else xp.stack(parts, axis=-1)
        values = xp.asarray(values)
        if np.issubdtype(values.dtype, np.complexfloating):
            raise TypeError("they are complex")
        return values.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {what} must be an array, or a sequence or dict of real numbers ({error}). {_TOGETHER}"
        ) from None

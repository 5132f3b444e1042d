"""Reading what a user's function returns."""

import inspect
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from aadjax._types import ArrayLike, Design, Function, PyTree
from aadjax.core.errors import InputError

_TOGETHER = "To return objectives and constraints together, use aad.Evaluation(f, g)."


class Evaluation(NamedTuple):
    """Objectives `f`, in the user's signs, and constraint values `g`, which are met where g ≤ 0."""

    f: PyTree
    g: PyTree = None


def call_functions(
    fn: Function, constraints: Function | None, data: PyTree, x: Design
) -> tuple[PyTree, PyTree]:
    """Return whatever `fn` and `constraints` return for `x`."""
    output = fn(x) if data is None else fn(x, data)
    if constraints is None:
        return output, None
    more_g = constraints(x, data) if data is not None and _takes_two(constraints) else constraints(x)
    if more_g is None:
        raise InputError("The constraints are None. Does the function end with `return`?")
    return output, more_g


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
            raise InputError(f"The objectives must be named {list(names)}, got {list(by_name)}.")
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


def constraint_array(parts: Sequence[PyTree], n: int | None, xp: ModuleType) -> ArrayLike:
    """Join constraint values as shape (K,), or (n, K) for `n` solutions. None if there are none."""
    if _holds_flag(parts):
        # As numbers, True would be a violation and False feasible: the opposite of what was meant.
        raise InputError(
            "The constraints hold True or False, but must be numbers that are 0 or less when met. "
            "For a <= b, return a - b."
        )
    arrays = [_as_array("constraints", part, n, xp) for part in parts if part is not None]
    for array in arrays:
        if n is not None and array.shape[:1] != (n,):
            raise InputError(
                f"The constraints must have {n} rows, one per solution; got shape {array.shape}."
            )
    arrays = [array.reshape(-1) if n is None else array.reshape(n, -1) for array in arrays if array.size]
    return xp.concatenate(arrays, axis=-1) if arrays else None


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
            joins = what == "constraints" and n is None
            values = xp.concatenate([part.ravel() for part in parts]) if joins else xp.stack(parts, axis=-1)
        values = xp.asarray(values)
        if np.issubdtype(values.dtype, np.complexfloating):
            raise TypeError("they are complex")
        return values.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {what} must be an array, or a sequence or dict of real numbers ({error}). {_TOGETHER}"
        ) from None

"""Checks on what users pass, and the documented limits. Of a traced value only the type is known."""

import math
import os
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from aadjax._tracing import is_traced
from aadjax._types import ArrayLike
from aadjax.core.errors import InputError, unknown_name
from aadjax.operators.numerics import platform

MAX_OBJECTIVES = 64
MAX_POPULATION = 30_000
MAX_EVALS = 2**31 - 1
MAX_POPULATION_VALUES = 200_000_000

# The largest selection takes this much for each pair of parents and children, by XLA's memory analysis.
_BYTES_PER_PAIR = 4
_BYTES_PER_VALUE = 64


def _as_scalar(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () and not is_traced(value) else value


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Return `value` as an int, refusing anything but a whole number in [least, most]; 4e4 is one."""
    value = _as_scalar(value)
    if is_traced(value):
        raise InputError(f"{name} must be known before jit or vmap, but it is traced. Pass a Python number.")
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, got {value!r}.")
    return int(value)


def check_memory(size: int, n_var: int) -> None:
    """Refuse a population that is past the limit, or that this machine has no room for."""
    if size * n_var > MAX_POPULATION_VALUES:
        raise InputError(
            f"{size} members of {n_var} variables are past the limit of {MAX_POPULATION_VALUES} "
            "values in a population. Lower pop_size."
        )
    needed = _BYTES_PER_PAIR * (2 * size) ** 2 + _BYTES_PER_VALUE * size * n_var
    if hasattr(os, "sysconf") and platform() == "cpu":
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if 0 < memory < needed:
            raise InputError(
                f"{size} members of {n_var} variables may need {needed / 1e9:.1f} GB of memory, but this "
                f"machine has {memory / 1e9:.1f} GB. Lower pop_size."
            )


def check_number(owner: object, name: str, least: float = 0, most: float = math.inf) -> None:
    """Check a numeric field and store it as a Python float, so that 3 and 5.0 share a compiled program."""
    value = _as_scalar(getattr(owner, name))
    if is_traced(value):
        if jax.dtypes.issubdtype(getattr(value, "dtype", float), np.integer):
            object.__setattr__(owner, name, value.astype(float))
        return
    if isinstance(value, list | tuple | np.ndarray | jax.Array):
        raise InputError(
            f"{name} must be one number, got {value!r}. To try several, use "
            f"sweep(..., grid={{'{name}': [...]}}) or jax.vmap."
        )
    if (
        not isinstance(value, Real)
        or isinstance(value, bool)
        or not least <= float(value) <= most
        or value == math.inf
    ):
        allowed = f"{least} or more" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a finite number, {allowed}; got {value!r}.")
    object.__setattr__(owner, name, float(value))


def check_switch(owner: object, name: str, options: Sequence[object] = (True, False)) -> None:
    """Check that a field is one of `options`."""
    value = getattr(owner, name)
    if not isinstance(value, str | bool | np.bool_) or value not in options:
        raise unknown_name(name, value, options)


def flags_or_names(maximize: object) -> bool | tuple[Any, ...]:
    """Return `maximize` as one flag, or as a tuple of flags or of names."""
    if isinstance(maximize, bool | np.bool_):
        return bool(maximize)
    listed = isinstance(maximize, list | tuple | set | np.ndarray)
    items = np.asarray(sorted(maximize) if isinstance(maximize, set) else maximize, object).ravel().tolist()
    if all(isinstance(item, str) for item in items) or (
        listed and all(isinstance(i, bool | np.bool_) for i in items)
    ):
        return tuple(items) or False
    raise InputError(
        f"maximize must be True, False, a flag per objective, or objectives' names; got {maximize!r}."
    )


def finite_points(argument: str, values: ArrayLike, ndim: int) -> np.ndarray:
    """Return one point of objective space (`ndim` 1) or several (2) as a finite array."""
    wanted = "a number per objective" if ndim == 1 else "a row of objectives per point"
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{argument} must be {wanted}, got {values!r}.") from None
    if array.ndim != ndim or not array.size or not np.isfinite(array).all():
        raise InputError(f"{argument} must be {wanted}, all finite; got shape {array.shape}.")
    return array


def as_key(key: ArrayLike) -> PRNGKeyArray:
    """Return a seed, an old-style key or a key of any kind as a key of JAX's default kind."""
    if getattr(key, "shape", ()) == () and not jax.dtypes.issubdtype(
        getattr(key, "dtype", int), jax.dtypes.prng_key
    ):
        if is_traced(key):
            return jax.random.key(key, impl="threefry2x32")
        return seed_keys(whole_number("The seed", key, 0, 2**64 - 1))
    if jax.dtypes.issubdtype(key.dtype, jax.dtypes.prng_key):
        key = jax.random.key_data(key)
    if key.shape not in ((2,), (4,)) or key.dtype != np.uint32:
        raise InputError(
            f"key must be one JAX key or a seed, got shape {key.shape}. For several, use jax.vmap."
        )
    return jax.random.wrap_key_data(key if len(key) == 2 else key[:2] + 3 * key[2:], impl="threefry2x32")


def seed_keys(seeds: int | list[int]) -> PRNGKeyArray:
    """Return the key of a seed, or of each of several, with all 64 bits in any precision."""
    words: ArrayLike = np.stack(np.divmod(np.array(seeds, np.uint64), np.uint64(2**32)), -1)
    return jax.random.wrap_key_data(words.astype(np.uint32), impl="threefry2x32")

"""Reading what a user's function returns."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from aadjax.core.errors import InputError

__all__ = ["Evaluation"]


class Evaluation(NamedTuple):
    """Objectives `f`, in the user's signs, and constraint values `g`, which are met where g ≤ 0."""

    f: Any
    g: Any = None


def split_output(output: Any) -> Evaluation:
    """Return a function's output as an `Evaluation`, whether or not it has constraints."""
    return output if isinstance(output, Evaluation) else Evaluation(output)


def objective_array(f: Any, names: Sequence[str] | None, n_obj: int | None, n: int | None, xp: Any) -> Any:
    """Return the objectives of one solution as shape (M,), or of `n` solutions as (n, M)."""
    if isinstance(f, Mapping) and names is not None and set(map(str, f)) == set(names):
        by_name = {str(name): value for name, value in f.items()}
        f = {name: by_name[name] for name in names}
    elif isinstance(f, Mapping) and names is not None and len(f) != len(names):
        raise InputError(f"The objectives must be {list(names)}, got {list(f)}.")
    values = _as_array("objectives", f, n, xp)
    if values.shape in (((), (1,)) if n is None else ((n,), (n, 1))):
        raise InputError(
            "Got one objective per solution, but aadjax is for two or more. Return them all, as in "
            "`return cost, weight`. For a single objective use scipy.optimize or optax."
        )
    leading = () if n is None else (n,)
    if values.ndim == 0 or values.shape != (*leading, n_obj or values.shape[-1]):
        wanted = f"({n_obj or 'n_obj'},)" if n is None else f"({n}, {n_obj or 'n_obj'}), a row per solution"
        raise InputError(f"The objectives must have shape {wanted}; got {values.shape}.")
    return values


def constraint_array(parts: Sequence[Any], n: int | None, xp: Any) -> Any:
    """Join constraint values as shape (K,), or (n, K) for `n` solutions. None if there are none."""
    arrays = [_as_array("constraints", part, n, xp) for part in parts if part is not None]
    for array in arrays:
        if n is not None and array.shape[:1] != (n,):
            raise InputError(
                f"The constraints must have {n} rows, one per solution; got shape {array.shape}."
            )
    arrays = [array.reshape(-1) if n is None else array.reshape(n, -1) for array in arrays if array.size]
    return xp.concatenate(arrays, axis=-1) if arrays else None


def _as_array(what: str, values: Any, n: int | None, xp: Any) -> Any:
    """For a batch, a dict or a tuple holds columns, and a list holds rows if it has one per solution."""
    if values is None:
        raise InputError(f"The {what} are None. Does the function end with `return`?")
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
            f"The {what} must be an array, or a sequence or dict of real numbers ({error}). "
            "To return objectives and constraints together, use aad.Evaluation(f, g)."
        ) from None


def explain_untraceable(error: Exception) -> InputError | None:
    """Return the error to show if `error` arose because plain Python met JAX's placeholders."""
    cause: BaseException | None = error
    while cause is not None:
        untraceable = isinstance(cause, jax.errors.JAXTypeError | jax.errors.JAXIndexError)
        if untraceable or "JAX arrays are immutable" in str(cause):
            return InputError(
                "The function uses NumPy or plain Python on its argument, so JAX cannot compile it. "
                "Pass jit=False to Problem, or write it with jax.numpy."
            )
        cause = cause.__cause__ or cause.__context__
    return None

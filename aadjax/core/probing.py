"""Tracing a user's function for its shapes, so that its mistakes show before a run."""

import re
from contextlib import AbstractContextManager, nullcontext, suppress
from numbers import Number

import jax
import numpy as np

from aadjax._types import Design, Function, PyTree
from aadjax.core.errors import InputError
from aadjax.core.spaces import Choice, Named, Space


def traced_shape(
    function: Function, space: Space, x: jax.ShapeDtypeStruct, data: PyTree, *, check_indices: bool
) -> tuple[int, ...]:
    """Return the shape of `function(solution, data)`, or say why JAX cannot compile it."""
    for leaf in jax.tree.leaves(data):
        if not isinstance(leaf, Number | jax.Array) and np.asarray(leaf).dtype.kind not in "biufc":
            raise InputError(
                f"data holds a {type(leaf).__name__}, but compiled code takes only numbers and arrays. "
                "Use functools.partial for the rest, or pass jit=False."
            )
    try:
        with _checking_indices() if check_indices else nullcontext():
            shape = jax.eval_shape(lambda x, data: function(space.decode(x), data), x, data).shape
    except InputError:
        raise
    except Exception as error:
        if _is_plain_python(error):
            raise InputError(
                "The function uses NumPy or plain Python on its arguments, so JAX cannot compile it. "
                "Pass jit=False to Problem, or write it with jax.numpy."
            ) from error
        error.add_note(
            f"JAX was tracing the function. It gets {_form(space, x, data)}. "
            "If it is ordinary Python, pass jit=False to Problem."
        )
        raise
    if _has_text(space):
        _refuse_comparisons_with_text(function, space, x, data)
    return shape


def _checking_indices() -> AbstractContextManager[object]:
    """JAX reads x[3] of three variables as x[2], without a word. Its only scoped check has no public name."""
    return getattr(jax._src.config, "check_static_indices", nullcontext)(True)


def _form(space: Space, x: jax.ShapeDtypeStruct, data: PyTree) -> str:
    """Say what the function is called with, since most errors come from expecting something else."""
    solution = space.decode(np.zeros(x.shape))
    shape = getattr(solution, "shape", None)
    if isinstance(solution, dict):
        form = f"a dict with the keys {list(solution)}"
    elif shape:
        form = f"an array of shape {shape}, indexed from 0"
    else:
        form = "a single number (for several, give a list of bounds)" if space.n_var == 1 else "a pytree"
    what = "a batch" if x.ndim == 2 else "one solution (a batch needs vectorized=True)"
    return f"{what} as one argument, {form}" + ("" if data is None else "; and then data")


def _is_plain_python(error: BaseException | None) -> bool:
    while error is not None:
        untraceable = isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError)
        if untraceable or re.search("JAX arrays are immutable|unhashable type: .*Tracer", str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def _has_text(space: Space) -> bool:
    if isinstance(space, Named):
        return any(map(_has_text, space.parts.values()))
    return isinstance(space, Choice) and any(isinstance(option, str) for option in space.options)


def _refuse_comparisons_with_text(
    function: Function, space: Space, x: jax.ShapeDtypeStruct, data: PyTree
) -> None:
    """A traced index is silently unequal to any text, so trace again with one that notices the question."""
    texts: list[str] = []

    class Index(int):
        __hash__ = int.__hash__

        def __eq__(self, other: object) -> bool:
            if isinstance(other, str):
                texts.append(other)
            return super().__eq__(other)

        def __ne__(self, other: object) -> bool:
            return not self == other

    def watched(part: Space, value: Design) -> Design:
        if isinstance(part, Named):
            return {name: watched(inner, value[name]) for name, inner in part.parts.items()}
        return Index() if _has_text(part) else value

    with suppress(Exception):  # an int cannot do all that an array can
        jax.eval_shape(lambda x, data: function(watched(space, space.decode(x)), data), x, data)
    if texts:
        raise InputError(
            f"The function compares a Choice with {texts[0]!r}, but compiled code gets the option's index. "
            "Pass jit=False to Problem, or use the index."
        )

"""Checking an operator's arguments against the shapes in its signature."""

import inspect
from collections.abc import Callable
from functools import wraps
from itertools import takewhile
from typing import ParamSpec, TypeVar, get_args

import numpy as np

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def shapes_checked(operator: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Assert the annotated shapes of the arguments. Only shapes are read, so no program changes.

    The first argument to name an axis sets its length. Later ones must have that length, or broadcast to it.
    """
    signature = inspect.signature(operator)
    annotated = {
        name: kind.dim_str.split()
        for name, parameter in signature.parameters.items()
        for kind in get_args(parameter.annotation) or [parameter.annotation]
        if hasattr(kind, "dim_str") and parameter.kind != parameter.VAR_POSITIONAL
    }

    @wraps(operator)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        given, lengths = signature.bind(*args, **kwargs).arguments, dict[str, int]()
        for name, axes in annotated.items():
            if given.get(name) is not None:
                _assert_axes(f"{operator.__name__}: {name}", np.shape(given[name]), axes, lengths)
        return operator(*args, **kwargs)

    return checked


def _assert_axes(label: str, shape: tuple[int, ...], axes: list[str], lengths: dict[str, int]) -> None:
    """Assert one argument's shape, and add the lengths that it sets to `lengths`."""
    import chex  # type: ignore[import-untyped]  # here, so that a command that traces nothing never loads it

    allowed = [{lengths[a], 1} if a in lengths else None if a.isidentifier() else ... for a in axes]
    if lengths.keys() >= set(axes):
        allowed = allowed[max(len(axes) - len(shape), 0) :]
    known = "".join(f", {axis} = {lengths[axis]}" for axis in axes if axis in lengths)
    try:
        chex.assert_shape(np.broadcast_to(0, shape), tuple(allowed))
    except AssertionError:
        raise ValueError(f"{label} must have shape ({', '.join(axes)}){known}; got {shape}.") from None
    for step in (1, -1):  # from both ends, up to an axis that stands for several
        lengths |= dict(zip(takewhile(str.isidentifier, axes[::step]), shape[::step], strict=False)) | lengths

"""Frozen dataclasses that are pytrees and still check their arguments."""

import dataclasses
from functools import wraps
from typing import Any, TypeVar, dataclass_transform

import jax

from aadjax.core.errors import InputError
from aadjax.core.keywords import with_known_keywords

T = TypeVar("T")


def static(*, default: Any = dataclasses.MISSING) -> Any:
    """Declare a field that shapes the program, such as a size or a switch. Other fields are leaves."""
    return dataclasses.field(default=default, metadata={"static": True})


def check_pytree(value: object) -> None:
    """Refuse an instance of a class that JAX would take for an array."""
    if jax.tree_util.all_leaves([value]):
        name = type(value).__name__
        raise InputError(f"{name} is not a pytree. Put @aad.pytree on the line above `class {name}`.")


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(static, dataclasses.field))
def pytree(cls: type[T]) -> type[T]:
    """Make a class a frozen, keyword-only dataclass and a pytree.

    Unlike `jax.tree_util.register_dataclass`, rebuilding skips `__post_init__`, whose checks are for
    what a person wrote and not for JAX's placeholders.
    """
    cls = dataclasses.dataclass(frozen=True, kw_only=True)(cls)
    initialise = with_known_keywords(cls.__init__, cls.__name__)

    @wraps(initialise)
    def checked(self: T, *arguments: object, **options: object) -> None:
        check_pytree(self)  # a subclass inherits this constructor, but not the registration
        initialise(self, *arguments, **options)

    cls.__init__ = checked  # type: ignore[method-assign, assignment]
    fields = dataclasses.fields(cls)  # type: ignore[arg-type]
    fixed = [field.name for field in fields if field.metadata.get("static")]
    leaves = [field.name for field in fields if field.name not in fixed]

    def flatten(value: Any) -> tuple[list[Any], tuple[Any, ...]]:
        return [getattr(value, name) for name in leaves], tuple(getattr(value, name) for name in fixed)

    def flatten_with_keys(value: Any) -> tuple[list[Any], tuple[Any, ...]]:
        children, constants = flatten(value)
        return list(zip(map(jax.tree_util.GetAttrKey, leaves), children, strict=True)), constants

    def unflatten(constants: tuple[Any, ...], children: Any) -> Any:
        value = object.__new__(cls)
        vars(value).update(zip(fixed + leaves, (*constants, *children), strict=True))
        return value

    jax.tree_util.register_pytree_with_keys(cls, flatten_with_keys, unflatten, flatten)
    return cls

"""Checking what a user's own algorithm or variation returns. It reads only types, while JAX traces."""

import jax

from aadjax._types import PyTree
from aadjax.core.algorithm import Algorithm
from aadjax.core.errors import InputError
from aadjax.core.population import Population
from aadjax.core.state import State


def check_selected(algorithm: Algorithm, returned: PyTree, size: int) -> None:
    """Refuse anything from `select` but `size` survivors and a memory."""
    if not (_is_pair(returned) and isinstance(returned[0], Population) and len(returned[0]) == size):
        raise InputError(
            f"{type(algorithm).__name__}.select must return a Population of {size} slots and the memory, as "
            f"in `return pool.survivors(keep, len(pool) // 2)[0], memory`; got {_form(returned)}."
        )


def check_varied(algorithm: Algorithm, returned: PyTree, shape: tuple[int, ...]) -> None:
    """Refuse anything from `vary` but children of that shape and a memory."""
    if not (_is_pair(returned) and getattr(returned[0], "shape", None) == shape):
        raise InputError(
            f"{type(algorithm.variation).__name__}.vary must return children of shape {shape} and the "
            f"memory; got {_form(returned)}."
        )


def check_memories(algorithm: Algorithm, before: State, after: State) -> None:
    """Refuse a memory that a loop cannot carry."""
    for owner, field in ((algorithm, "memory"), (algorithm.variation, "variation_memory")):
        old, new = getattr(before, field), getattr(after, field)
        if _shapes(old) != _shapes(new):
            raise InputError(
                f"The memory of {type(owner).__name__} went from {_form(old)} to {_form(new)}. It must keep "
                "the form that init_memory gives it. To remember nothing, return the memory that came in."
            )


def _is_pair(value: object) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _shapes(tree: PyTree) -> PyTree:
    leaves, structure = jax.tree.flatten(tree)
    return structure, [jax.typeof(leaf).shape for leaf in leaves]


def _form(value: PyTree) -> str:
    if isinstance(value, Population):
        return f"a Population of {len(value)} slots"
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_form, value))})"
    if hasattr(value, "shape"):
        return f"an array of shape {value.shape}"
    return "None" if value is None else f"a {type(value).__name__}"

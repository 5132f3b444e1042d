"""Flattening a user's pytrees of arrays, with dicts in the order written."""

from collections import OrderedDict
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import jax
import numpy as np
from jax.tree_util import PyTreeDef

from aadjax._types import (
    AnyArray,
    ArrayLike,
    PyTree,
)
from aadjax.core.errors import InputError


def is_leaf(node: PyTree) -> bool:
    """A list of numbers, however nested, is an array. A list that holds arrays is a pytree."""
    if type(node) in (list, tuple):
        return all(is_leaf(item) and getattr(item, "ndim", 0) == 0 for item in node)
    return node is None or jax.tree_util.all_leaves([node])


def _with_dicts(tree: PyTree, old: type[dict], new: type[dict]) -> PyTree:
    def convert(node: PyTree) -> PyTree:
        if type(node) is not old:
            return node
        return new((k, _with_dicts(v, old, new)) for k, v in node.items())

    return jax.tree.map(convert, tree, is_leaf=lambda node: type(node) is old or is_leaf(node))


def leaves_of(
    tree: PyTree, like: PyTreeDef | None = None, what: str = ""
) -> tuple[list[ArrayLike], PyTreeDef]:
    """Flatten in the order written (JAX would sort a dict), or in the order of the structure `like`."""
    if like is None:
        return jax.tree.flatten(_with_dicts(tree, dict, OrderedDict), is_leaf=is_leaf)
    plain: Any
    positions, plain = jax.tree.flatten(rebuilt(like, range(like.num_leaves)))
    try:
        found = plain.flatten_up_to(tree if like.num_nodes == 1 else _with_dicts(tree, OrderedDict, dict))
    except ValueError as error:
        raise InputError(f"{what} must have the structure of the bounds: {error}") from None
    return [found[i] for i in np.argsort(positions)], like


def rebuilt(tree: PyTreeDef, leaves: Iterable[object]) -> PyTree:
    """Unflatten what `leaves_of` flattened."""
    whole = tree.unflatten(leaves)
    return whole if tree.num_nodes == 1 else _with_dicts(whole, OrderedDict, dict)


def flat(values: ArrayLike, shape: tuple[int, ...], xp: ModuleType) -> AnyArray:
    """Return an array of `shape` as a row, or a batch of them as a matrix."""
    try:
        values = xp.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"A solution must hold numbers of shape {shape}, got {values!r}.") from None
    n_batch_axes = values.ndim - len(shape)
    if n_batch_axes not in (0, 1) or values.shape[n_batch_axes:] != shape:
        raise InputError(f"A solution has shape {shape}, and a batch one axis more; got {values.shape}.")
    return values.reshape(*values.shape[:n_batch_axes], int(np.prod(shape)))


def side_by_side(parts: list[AnyArray], xp: ModuleType) -> AnyArray:
    """Join the rows or matrices of several variables."""
    if len({part.shape[:-1] for part in parts}) > 1:
        raise InputError(
            f"The variables hold different numbers of solutions: {[p.shape[:-1] for p in parts]}."
        )
    return parts[0] if len(parts) == 1 else xp.concatenate(parts, axis=-1)

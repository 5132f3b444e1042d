"""Flattening a user's pytrees of arrays, with dicts in the order written."""

from collections import OrderedDict
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any

import jax
import numpy as np
from jax.tree_util import PyTreeDef

from aadjax._types import (
    AnyArray,
    ArrayLike,
    Json,
    PyTree,
)
from aadjax.core.errors import InputError
from aadjax.core.spaces.labels import Labels, in_order, labels_of


def is_leaf(node: PyTree) -> bool:
    """A list of numbers, however nested, is an array. A list that holds arrays or None is a pytree."""
    if type(node) in (list, tuple):
        return node != () and all(is_leaf(item) and getattr(item, "ndim", 0) == 0 for item in node)
    return jax.tree_util.all_leaves([node])


def has_typed_none(tree: PyTree) -> bool:
    """Return whether None stands in Python's own containers, where a person wrote it for a number.

    Within a registered class, such as an Equinox module, None marks a part that is no weight.
    """
    if isinstance(tree, np.ndarray) and tree.dtype == object:
        return has_typed_none(tree.tolist())
    if isinstance(tree, list | tuple | dict):
        return any(map(has_typed_none, tree.values() if isinstance(tree, dict) else tree))
    return tree is None


def check_only_weights(what: str, tree: PyTree) -> None:
    """Refuse a whole model, with its activations or random keys, in place of its parameters."""
    for leaf in jax.tree.leaves(tree):
        is_key = isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)
        if is_key or callable(leaf):
            raise InputError(
                f"{what} holds a {'random key' if is_key else 'function'}. Of a model, pass only the "
                "weights, as from eqx.filter(model, eqx.is_inexact_array) or nnx.state(model, nnx.Param)."
            )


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
        check_only_weights(what, tree)
        cause = str(error).partition("\n")[0]
        raise InputError(f"{what} must have the structure of the bounds: {cause}") from None
    return [found[i] for i in np.argsort(positions)], like


def rebuilt(tree: PyTreeDef, leaves: Iterable[object]) -> PyTree:
    """Unflatten what `leaves_of` flattened."""
    whole = tree.unflatten(leaves)
    return whole if tree.num_nodes == 1 else _with_dicts(whole, OrderedDict, dict)


def flat(values: ArrayLike, shape: tuple[int, ...], xp: ModuleType, labels: Labels | None = None) -> AnyArray:
    """Return an array of `shape` as a row, or a batch of them as a matrix. `labels` name its last axis."""
    if shape and shape != (1,) and labels_of(values):
        values = in_order(values, labels or range(shape[-1]), "A labelled solution")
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


def tree_outline(tree: PyTree) -> dict[str, Json]:
    """Return arrays in dicts, lists and tuples as JSON. Any other container raises a TypeError."""
    if isinstance(tree, np.ndarray):
        alike = tree.size and (tree == tree.flat[0]).all()
        return {"shape": tree.shape, "values": tree.flat[0].item() if alike else tree.tolist()}
    if isinstance(tree, Mapping) and all(isinstance(key, str | int) for key in tree):
        return {"dict": [[key, tree_outline(value)] for key, value in tree.items()]}
    # A list of single numbers would read back as one array.
    if type(tree) in (list, tuple) and any(getattr(item, "ndim", 1) for item in tree):
        return {type(tree).__name__: list(map(tree_outline, tree))}
    raise TypeError


def tree_from_outline(record: Mapping[str, Json]) -> PyTree:
    """Return the arrays that have this outline."""
    if "shape" in record:
        return np.broadcast_to(np.array(record["values"], float), record["shape"])
    if "dict" in record:
        return {key: tree_from_outline(value) for key, value in record["dict"]}
    return (
        list(map(tree_from_outline, record["list"]))
        if "list" in record
        else tuple(map(tree_from_outline, record["tuple"]))
    )

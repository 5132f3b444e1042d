"""Being traced under a mesh of devices. Without one, nothing here does anything.

Under `shard_map`, an array's type says along which axes of the mesh it differs between devices, and a loop's
carry may not change its type. On an explicit mesh, the type says how the array is split.
"""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import jax
from jax import lax

from aadjax._tracing import is_traced
from aadjax._types import Function, PyTree

Tree = TypeVar("Tree")
Arguments = ParamSpec("Arguments")
Axes = frozenset[str]


def in_shard_map() -> bool:
    """Return whether this is being traced for each device of a mesh."""
    return bool(jax.sharding.get_abstract_mesh().manual_axes)


def varying_axes(*trees: PyTree) -> Axes:
    """Return the axes along which any leaf differs between devices."""
    return _varying(*map(jax.typeof, jax.tree.leaves(trees))) if in_shard_map() else frozenset()


def varying_outputs(function: Function, *arguments: PyTree) -> Axes:
    """Return the axes along which a function's results would differ, also through values it closes over."""
    return _varying(*jax.make_jaxpr(function)(*arguments).out_avals) if in_shard_map() else frozenset()


def varied(tree: Tree, axes: Axes) -> Tree:
    """Return the same values, with types that say they may differ along `axes`."""

    def vary(leaf: jax.Array) -> jax.Array:
        missing = tuple(sorted(axes - varying_axes(leaf), key=str))
        return lax.pcast(leaf, missing, to="varying") if missing else leaf

    return jax.tree.map(vary, tree) if axes else tree


def whole(tree: Tree) -> Tree:
    """Give every device the leaves that are split over a mesh, since selection compares all members."""

    def gather(leaf: PyTree) -> PyTree:
        if not isinstance(leaf, jax.Array) or (mesh := jax.typeof(leaf).sharding.mesh).empty:
            return leaf
        if not is_traced(leaf):
            split = isinstance(leaf.sharding, jax.NamedSharding) and not leaf.is_fully_replicated
            return jax.device_put(leaf, leaf.sharding.update(spec=jax.P())) if split else leaf  # type: ignore[attr-defined]
        everywhere = jax.NamedSharding(mesh, jax.P())
        if mesh.are_all_axes_auto:
            return lax.with_sharding_constraint(leaf, everywhere)
        return jax.sharding.reshard(leaf, everywhere) if any(jax.typeof(leaf).sharding.spec) else leaf

    return jax.tree.map(gather, tree)


def unsplit(function: Callable[Arguments, Tree]) -> Callable[Arguments, Tree]:
    """Trace a function of pytrees as if an explicit mesh were automatic, and give every device its result.

    On an explicit mesh each gather and sort would have to name its sharding, also under `vmap` over runs.
    """

    @wraps(function)
    def traced(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Tree:
        if not (axes := jax.sharding.get_abstract_mesh().explicit_axes):
            return function(*arguments, **keywords)
        automatic = jax.sharding.auto_axes(lambda a, k: function(*a, **k), axes=axes, out_sharding=jax.P())
        return automatic(arguments, keywords)

    return traced


def _varying(*types: PyTree) -> Axes:
    # JAX renamed the attribute in 0.10.
    return frozenset().union(
        *(
            one.manual_axis_type.varying if hasattr(one, "manual_axis_type") else getattr(one, "vma", ())
            for one in types
        )
    )

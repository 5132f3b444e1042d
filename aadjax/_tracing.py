"""Telling JAX's placeholders from values, without importing JAX."""

import sys


def is_traced(*trees: object) -> bool:
    """Return whether any leaf is a placeholder inside `jit`, `vmap` or the like."""
    jax = sys.modules.get("jax")
    return jax is not None and any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))

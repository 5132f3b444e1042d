"""Telling JAX's placeholders from values, without importing JAX."""

import sys


def under_jit() -> bool:
    """Return whether a program is being staged, where even a new constant is a placeholder."""
    jax = sys.modules.get("jax")
    return jax is not None and is_traced(jax.lax.iota("int32", 1))


def is_traced(*trees: object) -> bool:
    """Return whether any leaf is a placeholder inside `jit`, `vmap` or the like."""
    jax = sys.modules.get("jax")
    return jax is not None and any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))

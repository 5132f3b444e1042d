"""Compiling a whole program with the options that suit ours."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax

_CPU_OPTIONS: dict[str, Any] = {}


@cache
def tuned_jit(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)` with XLA options tuned for the backend. It cannot be called under a trace."""
    return jax.jit(function, compiler_options=_CPU_OPTIONS if jax.default_backend() == "cpu" else None)

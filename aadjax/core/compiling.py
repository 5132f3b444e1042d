"""Compiling a whole program with the options that suit ours."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax

def cpu_options():
    return {"xla_cpu_prefer_vector_width":512,"xla_cpu_use_fusion_emitters":False,"xla_disable_hlo_passes":"tree_reduction_rewriter,cpu-parallel-task-assigner,cse_barrier_expander","xla_cpu_experimental_ynn_fusion_type":"","xla_cpu_parallel_codegen_split_count":2}


@cache
def tuned_jit(function: Callable[..., Any]) -> Any:
    """Return `jax.jit(function)` with XLA options tuned for the backend. It cannot be called under a trace."""
    return jax.jit(function, compiler_options=cpu_options() if jax.default_backend() == "cpu" else None)

"""Compiling a whole program with the XLA options that suit a generation."""

from functools import cache
from typing import Any

import jax
import numpy as np

from aadjax._types import Function

_PASSES_TO_SKIP = (
    "cse_barrier_expander",  # drops the barriers of `stored` before fusion, so their values are recomputed
    "tree_reduction_rewriter",  # stores the whole n × n input of a pairwise reduction
    "while-loop-invariant-code-motion",  # stores n × n comparisons of positions for the whole run
    "cpu-parallel-task-assigner",  # the kernels are too short to share; whole runs get a core each instead
)
_CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": ",".join(_PASSES_TO_SKIP),
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_experimental_ynn_fusion_type": "",  # library reductions need their input stored
    "xla_cpu_use_fusion_emitters": False,  # the older emitters compile twice as fast
    "xla_cpu_parallel_codegen_split_count": 2,
}


def compiler_options() -> dict[str, Any]:
    """Return the options that `minimize` and `sweep` compile with, for your own outermost `jax.jit`.

    They make a generation several times faster on CPU. On other devices there are none.

    >>> problem, algorithm = aad.problems.get("DTLZ2"), aad.AAD(pop_size=10)
    >>> run = jax.jit(lambda key: aad.run(problem, algorithm, key, max_evals=100),
    ...               compiler_options=aad.compiler_options())
    >>> int(run(jax.random.key(0)).n_evals)
    100
    """
    return dict(_supported_cpu_options()) if jax.default_backend() == "cpu" else {}


@cache
def tuned_jit(function: Function) -> Any:
    """Return `jax.jit(function)` with `compiler_options`. JAX refuses to call it under a trace."""
    return jax.jit(function, compiler_options=compiler_options())


@cache
def _supported_cpu_options() -> dict[str, Any]:
    """XLA's options come and go between releases, so try them on a program that does nothing."""
    program = jax.jit(jax.lax.optimization_barrier).lower(jax.ShapeDtypeStruct((), np.float32))

    def accepted(options: dict[str, Any]) -> bool:
        try:
            program.compile(options)
        except (jax.errors.JaxRuntimeError, ValueError):
            return False
        return True

    if accepted(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if accepted({name: value})}

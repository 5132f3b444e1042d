"""Compiling a whole program with the XLA options that suit a generation."""

from functools import cache
from typing import Any

import jax
import numpy as np

from aadjax._tracing import is_traced, under_jit
from aadjax._types import Function, PyTree
from aadjax.operators.numerics import platform

# The user's function is compiled with these too. So none may change how XLA rewrites a program, which
# decides what compiles and how sums are ordered: they only choose how its kernels become machine code.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",  # the kernels are too short to share among cores
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_use_fusion_emitters": False,  # the older emitters compile twice as fast
    "xla_cpu_parallel_codegen_split_count": 2,
}
_plain_jit = cache(jax.jit)


def compiler_options() -> dict[str, Any]:
    """Return the options that `minimize` and `sweep` compile with, for your own outermost `jax.jit`.

    On CPU they shorten compilation and keep each kernel on one core. They are safe for any function. On
    other devices there are none.

    >>> problem, algorithm = aad.problems.get("DTLZ2"), aad.AAD(pop_size=10)
    >>> run = jax.jit(lambda key: aad.run(problem, algorithm, key, max_evals=100),
    ...               compiler_options=aad.compiler_options())
    >>> int(run(jax.random.key(0)).n_evals)
    100
    """
    return dict(_supported_cpu_options()) if platform() == "cpu" else {}


def tuned_jit(function: Function) -> Any:
    """Return `jax.jit(function)` with `compiler_options`. JAX refuses to call it under a trace."""
    return _tuned_jit(function, platform())


def jitted(function: Function, *arguments: PyTree) -> PyTree:
    """Return `function(*arguments)`, compiled with `compiler_options` where JAX allows them."""
    if not (is_traced(arguments) or under_jit()):
        try:
            return tuned_jit(function)(*arguments)
        except ValueError as error:
            # Under grad, a traced value that the user's function closes over shows only now.
            if "compiler_options" not in str(error):
                raise
    return _plain_jit(function)(*arguments)


@cache
def _tuned_jit(function: Function, _platform: str) -> Any:
    return jax.jit(function, compiler_options=compiler_options())


@cache
def _supported_cpu_options() -> dict[str, Any]:
    """XLA's options come and go between releases, so try them on a program that does nothing."""
    program = jax.jit(jax.lax.neg).lower(jax.ShapeDtypeStruct((), np.float32))

    def accepted(options: dict[str, Any]) -> bool:
        try:
            program.compile(options)
        except (jax.errors.JaxRuntimeError, ValueError):
            return False
        return True

    if accepted(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if accepted({name: value})}

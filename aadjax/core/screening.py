"""How far candidates are from meeting `constraints=`, found from inside compiled code."""

from contextlib import suppress
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from aadjax.core.evaluating import Caller

if TYPE_CHECKING:
    from aadjax.core.problem import Problem

_WORST = 1e30


def cheap_violation(problem: "Problem", x: Float[Array, "n d"]) -> Float[Array, " n"]:
    """Return the sum of what each row breaks. It is finite, and large for NaN."""
    if problem.constraints is None:
        return jnp.zeros(len(x), x.dtype)
    if problem.jit:
        g = Caller(problem).cheap("constraints", x)
        total = jnp.zeros(len(x)) if g is None else jnp.maximum(g, 0).sum(1)
    else:
        screen = problem.constraints if isinstance(problem.constraints, Screen) else Screen(problem)
        # As words, since the calling thread may not be in x64 mode, and would round the designs.
        words, like = jax.lax.bitcast_convert_type(x, np.uint16), jax.ShapeDtypeStruct((len(x),), np.float32)
        total = jax.pure_callback(screen, like, words, vmap_method="sequential")
    return jnp.nan_to_num(total.astype(x.dtype), nan=_WORST, posinf=_WORST)


class Screen:
    """Python constraints as compiled code calls them. Problems that have the same ones share a program."""

    def __init__(self, problem: "Problem") -> None:
        self._problem = problem
        self._key = id(problem.constraints), id(problem.data), problem.vectorized

    def __call__(self, words: Array) -> np.ndarray:
        """A call that raises gives 0. Such a design is left to the evaluation, which reports it."""
        x = np.array(words).view(f"f{2 * words.shape[-1]}")[..., 0].astype(float)
        total, caller = np.zeros(len(x)), Caller(self._problem)
        for rows in [slice(None)] if self._problem.vectorized else (slice(i, i + 1) for i in range(len(x))):
            with suppress(Exception):
                total[rows] = np.maximum(caller.cheap("constraints", x[rows]), 0).sum(1)
        return np.where(total == 0, 0, np.clip(total, 1 / _WORST, _WORST)).astype(np.float32)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Screen) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

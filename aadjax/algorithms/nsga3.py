"""NSGA-III (Deb and Jain, IEEE TEVC 18(4), 2014), in PlatEMO's form."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax.core.algorithm import LineAlgorithm
from aadjax.core.checks import check_switch
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static
from aadjax.operators.numerics import extent

__all__ = ["NSGA3"]


class Memory(NamedTuple):
    """The least feasible value of each objective so far; infinite until there is one."""

    ideal: Float[Array, " m"]


@pytree
class NSGA3(LineAlgorithm):
    """NSGA-III: Pareto fronts, and from the last the members that fill the emptiest reference lines.

    Parameters
    ----------
    normalisation : {"guarded", "platemo"}
        "platemo" uses negative intercepts as they come, which published PlatEMO results include.
    """

    normalisation: str = static(default="guarded")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_switch(self, "normalisation", ("guarded", "platemo"))

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        return Memory(jnp.full(population.n_obj, np.inf, population.f.dtype))

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        return op.tournament(key, n, population.violation)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        keep, _, ideal = choose(key, pool, memory.ideal, self.lines(pool), None, self.normalisation)
        return pool.survivors(keep, len(pool) // 2)[0], Memory(ideal)


def choose(
    key: PRNGKeyArray, pool: Population, ideal: Array, lines: Array, allowed: Array | None, normalisation: str
) -> tuple[Bool[Array, " r"], Int[Array, " r"], Float[Array, " m"]]:
    """Return NSGA-III's survivors over the `allowed` lines, everyone's line, and the new ideal point."""
    size = len(pool) // 2
    ideal = jnp.minimum(ideal, extent(pool.f, pool.feasible)[0])
    earlier, critical, n_select = op.critical_front(op.peel(pool.dominance(), pool.valid, size), size)
    shifted = pool.f - jnp.where(jnp.isfinite(ideal), ideal, 1)[None]
    y = shifted / op.intercepts(shifted, earlier | critical, guarded=normalisation == "guarded")[None]
    line, _, away = op.associate(y, lines, allowed)
    return earlier | op.nearest_then_random(key, line, away, earlier, critical, n_select), line, ideal

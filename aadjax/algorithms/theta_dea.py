"""θ-DEA (Yuan, Xu, Wang and Yao, IEEE TEVC 20(1), 2016), in PlatEMO's form."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from aadjax import operators as op
from aadjax.core.algorithm import LineAlgorithm
from aadjax.core.checks import check_number
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree
from aadjax.operators.numerics import nonzero_range, rows

__all__ = ["ThetaDEA"]

_AXIS_PENALTY = 1e6


class Memory(NamedTuple):
    """The ideal and nadir points; infinite until there is a valid member."""

    ideal: Float[Array, " m"]
    nadir: Float[Array, " m"]


@pytree
class ThetaDEA(LineAlgorithm):
    """θ-DEA: every line's best member by d1 + θ·d2, then every line's second best, and so on.

    Constraints enter through constrained ranks, which the original lacks.

    Parameters
    ----------
    theta
        The penalty on distance from a line. Lines along an axis use 1e6.
    """

    theta: Any = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "theta")

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        unknown = jnp.full(population.n_obj, np.inf, population.f.dtype)
        return Memory(unknown, -unknown)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        size = len(pool) // 2
        ranked = op.peel(pool.dominance(), pool.valid, size) != op.UNRANKED
        ideal, nadir = op.update_range(pool.f, ranked, *memory)
        line, along, away = op.associate(
            (pool.f - ideal[None]) / nonzero_range(nadir - ideal)[None], self.lines(pool)
        )
        on_axis = (self.simplex_points(pool.n_obj) > 1e-4).sum(1) == 1
        theta = jnp.where(on_axis, _AXIS_PENALTY, self.theta).astype(away.dtype)
        level = op.places(along + rows(theta, line) * away, jnp.where(ranked, line, -1))
        return pool.survivors(op.fill_niches(key, level, ranked, size), size)[0], Memory(ideal, nadir)

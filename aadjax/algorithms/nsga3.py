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


class Memory(NamedTuple):
    """The least feasible value of each objective so far; infinite until there is one."""

    ideal: Float[Array, " m"]


@pytree
class NSGA3(LineAlgorithm):
    """NSGA-III: Pareto fronts, and from the last the members that fill the emptiest reference lines.

    Parents win binary tournaments on constraint violation. Whole fronts survive, and members are given their
    nearest line on the scale

        y = (f - ideal) / a      a = the intercepts of the hyperplane through the members nearest the axes

    Then a least crowded line is served from the front that does not fit, again and again: an empty line takes
    its nearest member, and any other a random one.

    Parameters
    ----------
    normalisation : {"guarded", "platemo"}
        "platemo" uses negative intercepts as they come, which published PlatEMO results include.

    Notes
    -----
    Source: Deb and Jain, "An evolutionary many-objective optimization algorithm using reference-point-based
    nondominated sorting approach", IEEE TEVC 18(4), 2014, in PlatEMO's form.

    Departures: as in PlatEMO, the members nearest the axes are found afresh in each generation. Unlike there,
    an intercept that is not positive makes a the largest values of f - ideal, and `pop_size` is never changed
    to suit the lines.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.NSGA3(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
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
        keep, _, ideal = self.choose(key, pool, memory.ideal, self.lines(pool))
        return pool.survivors(keep, len(pool) // 2)[0], Memory(ideal)

    def choose(
        self, key: PRNGKeyArray, pool: Population, ideal: Array, lines: Array, allowed: Array | None = None
    ) -> tuple[Bool[Array, " r"], Int[Array, " r"], Float[Array, " m"]]:
        """Return the survivors over the `allowed` lines, everyone's line, and the new ideal point."""
        size = len(pool) // 2
        ideal = op.update_ideal(pool.f, pool.feasible, ideal)
        earlier, critical, n_select = op.critical_front(op.peel(pool.dominance(), pool.valid, size), size)
        shifted = pool.f - jnp.where(jnp.isfinite(ideal), ideal, 1)[None]
        y = (
            shifted
            / op.intercepts(shifted, earlier | critical, guarded=self.normalisation == "guarded")[None]
        )
        line, _, away = op.associate(y, lines, allowed)
        return earlier | op.nearest_then_random(key, line, away, earlier, critical, n_select), line, ideal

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
    """The least feasible values so far, and the points nearest the axes; infinite until there are any."""

    ideal: Float[Array, " m"]
    extremes: Float[Array, "m m"] | None = None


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
    remember_extremes
        Keep the points nearest the axes that were ever found, as the paper and pymoo do. It is on with your
        own `directions`, which may lead away from the axes: the scale would then shrink with the population,
        and carry the lines along. The default lines include the axes, so they need no memory.

    Notes
    -----
    Source: Deb and Jain, "An evolutionary many-objective optimization algorithm using reference-point-based
    nondominated sorting approach", IEEE TEVC 18(4), 2014, in PlatEMO's form.

    Departures: as in PlatEMO, the default lines find the members nearest the axes afresh in each generation.
    Unlike there, an intercept that is not positive makes a the largest values of f - ideal, and `pop_size` is
    never changed to suit the lines.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.NSGA3(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    normalisation: str = static(default="guarded")
    remember_extremes: bool | None = static(default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_switch(self, "normalisation", ("guarded", "platemo"))
        if self.remember_extremes is not None:
            check_switch(self, "remember_extremes")

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        unknown = jnp.full(population.n_obj, np.inf, population.f.dtype)
        usual = self.directions is not None and self.normalisation == "guarded"
        remembers = usual if self.remember_extremes is None else self.remember_extremes
        return Memory(unknown, jnp.tile(unknown[None], (population.n_obj, 1)) if remembers else None)

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        return op.tournament(key, n, population.violation)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        keep, _, ideal = self.choose(key, pool, memory.ideal, self.lines(pool), extremes=memory.extremes)
        extremes = self.next_extremes(pool, ideal, memory.extremes)
        return pool.survivors(keep, len(pool) // 2)[0], Memory(ideal, extremes)

    def choose(
        self,
        key: PRNGKeyArray,
        pool: Population,
        ideal: Array,
        lines: Array,
        allowed: Array | None = None,
        extremes: Array | None = None,
    ) -> tuple[Bool[Array, " r"], Int[Array, " r"], Float[Array, " m"]]:
        """Return the survivors over the `allowed` lines, everyone's line, and the new ideal point."""
        size = len(pool) // 2
        ideal = op.update_ideal(pool.f, pool.feasible, ideal)
        earlier, critical, n_select = op.critical_front(pool.fronts().ranks(size), size)
        points, among = _with_extremes(pool.f, earlier | critical, extremes)
        shifted = points - jnp.where(jnp.isfinite(ideal), ideal, 1)[None]
        scale = op.intercepts(shifted, among, guarded=self.normalisation == "guarded")
        line, _, away = op.associate(shifted[: len(pool)] / scale[None], lines, allowed)
        return earlier | op.nearest_then_random(key, line, away, earlier, critical, n_select), line, ideal

    def next_extremes(self, pool: Population, ideal: Array, extremes: Array | None) -> Array | None:
        """Return the feasible points nearest the axes, of the pool's and the remembered ones."""
        if extremes is None:
            return None
        points, among = _with_extremes(pool.f, pool.feasible, extremes)
        return jnp.where(among.any(), op.rows(points, op.axis_points(points - ideal[None], among)), np.inf)


def _with_extremes(f: Array, among: Array, extremes: Array | None) -> tuple[Array, Array]:
    if extremes is None:
        return f, among
    found = jnp.isfinite(extremes[:, 0])
    return jnp.concatenate([f, jnp.where(found[:, None], extremes, 0)]), jnp.concatenate([among, found])

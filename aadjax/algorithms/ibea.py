"""IBEA (Zitzler and Künzli, PPSN VIII, 2004), with the additive ε indicator."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Scalar
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import check_number, check_switch
from aadjax.core.errors import InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static

_FARTHEST = 1e9


class Memory(NamedTuple):
    """What each survivor loses to the others: the paper's fitness, without its minus sign."""

    loss: Float[Array, " n"]


@pytree
class IBEA(Algorithm):
    """IBEA: the member that the others come nearest to dominating is dropped, again and again.

    Parents win binary tournaments on violation and then on loss. For objectives y on the pool's range,

        loss of i = Σ over the other members j of exp(-ε(j, i) / κ)      ε(j, i) = max(y_j - y_i)

    Parameters
    ----------
    kappa
        The distance, as a share of the range, over which members compete. It is at least 0.01.
    fronts_first
        Keep whole Pareto fronts, and thin only the one that does not fit. Later fronts then set no scale.
    protect_extremes
        Never drop the best member in an objective from the front that is thinned.
    cone
        With `fronts_first`, how far dominance is widened: fronts are those of z + cone·Σz, for objectives z
        on the parents' range. A member that gains next to nothing in one objective at a great cost in others
        then falls behind, where it would stretch the scale until the rest looked alike.

    Notes
    -----
    Source: Zitzler and Künzli, "Indicator-based selection in multiobjective search", PPSN VIII, 2004: the
    adaptive form, whose factor c is always 1 on this scale. It has neither the switches nor the cone.

    Departures: constraints, which the paper lacks, come first: members of greater violation are dropped
    before any is scored. Exponents stop at 70, which matters only for κ below 0.015.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.IBEA(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    kappa: Scalar = 0.05
    fronts_first: bool = static(default=False)
    protect_extremes: bool = static(default=False)
    cone: Scalar = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "kappa", 0.01)
        check_switch(self, "fronts_first")
        check_switch(self, "protect_extremes")
        check_number(self, "cone", 0, 1)
        if isinstance(self.cone, float) and self.cone and not self.fronts_first:
            raise InputError(
                "cone widens the dominance that sorts the fronts, so it needs fronts_first=True."
            )

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        return Memory(jnp.zeros(len(population), population.f.dtype))

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        return op.tournament(key, n, population.violation, memory.loss)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        size = len(pool) // 2
        ranked_by = self._widened(pool) if self.fronts_first else jnp.zeros_like(pool.f[:, :1])
        rank = op.peel(op.dominance(ranked_by, pool.finite_violation), pool.valid, size)
        earlier, critical, n_select = op.critical_front(rank, size)
        among, droppable = earlier | critical, critical
        y = op.unit_range(pool.f, among)
        if self.protect_extremes:
            leaders = critical & op.extreme_members(-pool.f, among)
            droppable &= ~(leaders & (jnp.cumsum(leaders, dtype=np.int32) <= n_select))
        keep, loss = op.thin_by_epsilon(y, among, droppable, op.count(critical) - n_select, self.kappa)
        survivors, origin = pool.survivors(keep, size)
        return survivors, Memory(op.rows(loss, origin))

    def _widened(self, pool: Population) -> Float[Array, "n m"]:
        """Return objectives whose Pareto dominance is the widened one. No child sets their unit."""
        parents = op.indices(len(pool)) < len(pool) // 2
        low, high = op.extent(pool.f, pool.anchors)[0], op.extent(pool.f, pool.anchors & parents)[1]
        # An objective in which the parents have no range has no unit, and is left as it is.
        span = jnp.where(high > low, high - low, 0)[None]
        z = jnp.where(span > 0, jnp.clip((pool.f - low[None]) / span, -_FARTHEST, _FARTHEST), 0)
        shift = jnp.asarray(self.cone, z.dtype) * z.sum(1, keepdims=True) * span
        return op.stored(pool.f + jnp.where(pool.valid[:, None] & jnp.isfinite(shift), shift, 0))

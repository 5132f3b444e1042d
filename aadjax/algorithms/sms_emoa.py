"""SMS-EMOA (Beume, Naujoks and Emmerich, EJOR 181(3), 2007), a generation at a time."""

import jax.numpy as jnp
from jaxtyping import Array, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Memory, Scalar
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import check_number
from aadjax.core.population import Population, Progress
from aadjax.core.pytree import pytree


@pytree
class SMSEMOA(Algorithm):
    """SMS-EMOA: Pareto fronts, and from the last the members that add most hypervolume.

    Parents win binary tournaments on violation, so without constraints they are random. Whole fronts survive.
    The one that does not fit drops the member whose loss costs it least hypervolume, again and again.

    Parameters
    ----------
    margin
        How far the reference point lies past that front's worst values, as a share of its range.

    Notes
    -----
    Source: Beume, Naujoks and Emmerich, "SMS-EMOA: multiobjective selection based on dominated hypervolume",
    European Journal of Operational Research 181(3), 2007.

    Departures: the paper makes one child at a time. Here, as in pymoo, a generation has N children, and N
    members are dropped one by one. The margin is relative, where the paper adds 1 in the objectives' units.
    Contributions are exact for two objectives, and estimated for more by `operators.exclusive_volume`.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.SMSEMOA(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    margin: Scalar = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "margin")

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        return op.tournament(key, n, population.violation)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        size = len(pool) // 2
        earlier, critical, n_select = op.critical_front(pool.fronts().ranks(size), size)
        y = jnp.where(critical[:, None], op.unit_range(pool.f, critical), 0)
        ref_point = jnp.full(pool.n_obj, 1 + self.margin, y.dtype)
        kept = op.thin_by_volume(y, critical, op.count(critical) - n_select, ref_point)
        return pool.survivors(earlier | kept, size)[0], memory

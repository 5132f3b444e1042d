"""θ-DEA (Yuan, Xu, Wang and Yao, IEEE TEVC 20(1), 2016), in PlatEMO's form."""

import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Scalar
from aadjax.core.algorithm import LineAlgorithm
from aadjax.core.checks import check_number
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree
from aadjax.operators import ObjectiveRange

_AXIS_PENALTY = 1e6


@pytree
class ThetaDEA(LineAlgorithm):
    """θ-DEA: every line's best member by d1 + θ·d2, then every line's second best, and so on.

    Parents are drawn at random. The Pareto fronts that hold the best N members are scaled between the ideal
    and the nadir point, and each member is given its nearest line:

        level = its place on that line by d1 + θ·d2      d1 along the line, d2 from it

    Whole levels survive, and the one that does not fit is cut at random.

    Parameters
    ----------
    theta
        The penalty on distance from a line. Lines along an axis use 1e6.

    Notes
    -----
    Source: Yuan, Xu, Wang and Yao, "A new dominance relation-based evolutionary algorithm for many-objective
    optimization", IEEE TEVC 20(1), 2016, in PlatEMO's form.

    Departures: an infinite intercept is rejected, which PlatEMO accepts. Constraints enter through
    constrained ranks, which the original lacks.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.ThetaDEA(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    theta: Scalar = 5.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "theta")

    def init_memory(self, problem: Problem, population: Population) -> ObjectiveRange:
        return ObjectiveRange.unknown(population.n_obj, population.f.dtype)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: ObjectiveRange, progress: Progress
    ) -> tuple[Population, ObjectiveRange]:
        size = len(pool) // 2
        ranked = pool.fronts().ranks(size) != op.UNRANKED
        memory = ObjectiveRange(*op.update_range(pool.f, ranked, *memory))
        line, along, away = op.associate(memory.normalised(pool.f), self.lines(pool))
        on_axis = (self.simplex_points(pool.n_obj) > 1e-4).sum(1) == 1
        theta = jnp.where(on_axis, _AXIS_PENALTY, self.theta).astype(away.dtype)
        level = op.places(along + op.rows(theta, line) * away, jnp.where(ranked, line, -1))
        return pool.survivors(op.fill_niches(key, level, ranked, size), size)[0], memory

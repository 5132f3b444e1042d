"""A new algorithm from the parts in `aad.operators`. It needs only to say who survives.

python examples/new_algorithm.py [--quick]
"""

import sys

import jax.numpy as jnp

import aadjax as aad
from aadjax import operators as op


@aad.pytree
class Queues(aad.LineAlgorithm):
    """Members queue at their nearest line, and the heads of all queues are served first."""

    penalty: float = 5.0  # a leaf: it can be swept or vmapped, and a new value compiles nothing

    def select(self, key, pool, memory, progress):
        size = len(pool) // 2  # the pool is parents, then children
        # Whole Pareto fronts survive while they fit. Ranks already account for constraints and NaN.
        rank = pool.fronts().ranks(size)
        earlier, critical, n_select = op.critical_front(rank, size)
        # The front that does not fit is cut by place in the queues.
        ranked = earlier | critical
        line, along, away = op.associate(op.unit_range(pool.f, ranked), self.lines(pool))
        place = op.places(along + self.penalty * away, jnp.where(ranked, line, -1))
        survivors, _ = pool.survivors(earlier | op.fill_niches(key, place, critical, n_select), size)
        return survivors, memory


max_evals = 1000 if "--quick" in sys.argv else 20_000
problem = aad.problems.get("DTLZ2", n_obj=3)
for label, algorithm in {"Queues": Queues(), "penalty=0": Queues(penalty=0.0), "AAD": aad.AAD()}.items():
    result = aad.minimize(problem, algorithm, max_evals=max_evals, seed=0)
    print(f"{label:10} IGD {aad.indicators.score(problem, result.f, 'igd'):.4f}")

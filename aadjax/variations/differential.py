"""Children from the differences between members (Storn and Price, J. Global Optimization 11, 1997)."""

from dataclasses import field

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Memory, Scalar
from aadjax.core.checks import check_number, whole_number
from aadjax.core.errors import InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static
from aadjax.core.variation import Genetic, Variation
from aadjax.operators import draws, rows

_MOST_DRAWS = 64


@pytree
class Differential(Variation):
    """Differential evolution: a parent moves along the difference between two other members.

        child = parent + F·(a - b)      for each child, F is uniform in scale ± dither

    All variables move together, so it follows valleys that lie across the axes, where crossover stalls. A
    child that leaves the space takes the nearest point in it. Choices, subsets and permutations have no
    differences, and are made by `genetic`.

    Parameters
    ----------
    scale, dither
        The middle of F's range, and half its width.
    crossover_rate
        The probability that a variable moves (CR); one always does. Low values suit independent variables.
    mutation_share
        The share of the children that are then mutated by `genetic`. One that did not move always is.
    pairs
        How many differences are added up, and divided by √pairs. With several, the step is nearly Gaussian.
    nearest_of
        Each of a and b is the nearest to the parent, in its objectives, of this many members drawn at random.
    genetic
        The mutation, and the crossover of variables without order.

    Examples
    --------
    >>> aad.NSGA2(variation=aad.Differential(scale=0.5, dither=0, crossover_rate=0.9)).variation.scale
    0.5
    """

    scale: Scalar = 0.55
    dither: Scalar = 0.45
    crossover_rate: Scalar = 1.0
    mutation_share: Scalar = 0.5
    pairs: int = static(default=1)
    nearest_of: int = static(default=1)
    genetic: Genetic = field(default_factory=Genetic)

    def __post_init__(self) -> None:
        for name, most in (("scale", 10), ("dither", 10), ("crossover_rate", 1), ("mutation_share", 1)):
            check_number(self, name, 0, most)
        for name in ("pairs", "nearest_of"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1, _MOST_DRAWS))
        if not isinstance(self.genetic, Genetic):
            raise InputError(f"genetic must be aad.Genetic(...), got {self.genetic!r}.")

    def check(self, problem: Problem) -> None:
        if not problem.layout.columns.ordered.any():
            raise InputError(
                "Differential moves numbers, but this space has only choices, subsets or permutations. "
                "Use aad.Genetic() or aad.Ensemble()."
            )

    def vary(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Int[Array, " p"],
        memory: Memory,
        progress: Progress,
    ) -> tuple[Float[Array, "n d"], Memory]:
        donors = self.donors(draws.fold_in(key, 5), population, parents)
        return self.moved(key, problem, population, parents, donors, progress), memory

    def donors(
        self, key: PRNGKeyArray, population: Population, parents: Int[Array, " p"]
    ) -> Int[Array, "k n"]:
        """Return the members a, b, a', b', ... for each child."""
        y = op.unit_range(population.f, population.anchors)
        wanted = jnp.tile(parents[None, : len(population)], (2 * self.pairs, 1))
        return op.draw_neighbours(key, y, population.valid, wanted, self.nearest_of)

    def moved(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Int[Array, " p"],
        donors: Int[Array, "k n"],
        progress: Progress,
    ) -> Float[Array, "n d"]:
        """Return the children that these donors give."""
        step_key, share_key, mutate_key, genetic_key, retry_key = draws.split(key, 5)
        columns, own = problem.layout.columns, parents[: len(population)]
        x = rows(population.x, own)
        children = columns.snap(x + self._steps(step_key, problem, population.x, jnp.unstack(donors)))
        mutates = (children == x).all(1) | draws.chance(share_key, own.shape, self.mutation_share)
        children = jnp.where(mutates[:, None], self.genetic.mutate(mutate_key, problem, children), children)
        if not columns.ordered.all():
            crossed, _ = self.genetic.vary(genetic_key, problem, population, parents, None, progress)
            children = jnp.where(columns.ordered[None], children, crossed)
        return self.genetic.renew(retry_key, problem, children, population.x)

    def _steps(self, key: PRNGKeyArray, problem: Problem, x: Array, donors: tuple[Array, ...]) -> Array:
        (scale_key, moving_key, forced_key), ordered = draws.split(key, 3), problem.layout.columns.ordered
        difference = sum(rows(x, a) - rows(x, b) for a, b in zip(donors[::2], donors[1::2], strict=True))
        factor = self.scale + self.dither * (2 * draws.uniform(scale_key, (len(x), 1), x.dtype) - 1)
        forced = rows(
            ordered.nonzero()[0].astype(np.int32), draws.below(forced_key, (len(x), 1), int(ordered.sum()))
        )
        moves = draws.chance(moving_key, x.shape, self.crossover_rate) | (
            op.indices(x.shape[1])[None] == forced
        )
        return jnp.where(moves & ordered[None], factor / self.pairs**0.5 * difference, 0).astype(x.dtype)

"""How children are made from parents."""

from abc import ABC, abstractmethod
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax._types import Memory, PyTree, Scalar
from aadjax.core.checks import check_number, whole_number
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static
from aadjax.core.spaces.columns import Columns
from aadjax.operators import draws
from aadjax.operators.genetic import repeated_rows
from aadjax.operators.neighbourhood import draw_neighbours
from aadjax.operators.normalisation import unit_range
from aadjax.operators.numerics import repeat_while, rows

_MAX_RETRIES = 100
_MOST_DRAWS = 64


class Variation(ABC):
    """How children are made from parents.

    A subclass is decorated with `@pytree`, and writes `vary`; also `init_memory` if it remembers anything,
    and `observe` if it learns from what its children turn out to be.
    """

    version: ClassVar[int] = 1
    """Raised when a built-in variation starts to give other results, so that stores make its runs again."""

    @property
    def observes(self) -> bool:
        """Whether the class has an `observe` of its own."""
        return type(self).observe is not Variation.observe

    @property
    def screens(self) -> bool:
        """Whether `vary` calls `problem.cheap_violation`, which otherwise never calls Python."""
        return False

    def cost(self, size: int) -> int:
        """Return the evaluations charged for each generation after the first."""
        return size

    def check(self, problem: Problem) -> None:
        """Refuse a problem whose objectives are not known yet, before evaluating to learn them."""
        return

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        """Return what the variation carries between generations, or refuse a problem it cannot serve."""
        return None

    @abstractmethod
    def vary(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Int[Array, " p"],
        memory: Memory,
        progress: Progress,
    ) -> tuple[Float[Array, "n d"], Memory]:
        """Return as many children as the population has slots, and the next memory.

        `parents` is the mating pool, of even length. In generation 0 both results are discarded, unless the
        run starts from earlier results.
        """

    def observe(
        self,
        memory: Memory,
        x: Float[Array, "n d"],
        f: Float[Array, "n m"],
        g: Float[Array, "n c"] | None,
        survived: Bool[Array, " n"],
    ) -> Memory:
        """Return the memory after an evaluated generation, the first and earlier results included.

        `f` is minimised, not rescaled, and NaN where an evaluation failed. `g` is None without constraints,
        and may hold NaN. `survived` marks the children that are new and are in the next population.
        """
        return memory


@pytree
class Genetic(Variation):
    """Crossover, then mutation, each in the form that suits the variable.

    Reals and integers get simulated binary crossover and polynomial mutation, choices get uniform
    crossover and a random reset, and permutations get order crossover and one insertion.

    Parameters
    ----------
    eta_c, eta_m
        The distribution indices of crossover and mutation. A larger one keeps children nearer their parents.
    crossover_rate
        The probability that a pair is crossed.
    mutation_rate
        The probability that a variable mutates. None gives one over the number of free variables.
    retries
        In a space without real variables, how often a child that repeats another solution is mutated again.
    nearest_of
        Above 1, each parent is crossed with the nearest to it, in its objectives, of this many members drawn
        at random, and not with the partner that the algorithm chose.
    """

    eta_c: Scalar = 20.0
    eta_m: Scalar = 20.0
    crossover_rate: Scalar = 1.0
    mutation_rate: Scalar | None = None
    retries: int = static(default=8)
    nearest_of: int = static(default=1)

    def __post_init__(self) -> None:
        check_number(self, "eta_c")
        check_number(self, "eta_m")
        check_number(self, "crossover_rate", 0, 1)
        if self.mutation_rate is not None:
            check_number(self, "mutation_rate", 0, 1)
        object.__setattr__(self, "retries", whole_number("retries", self.retries, 0, _MAX_RETRIES))
        object.__setattr__(self, "nearest_of", whole_number("nearest_of", self.nearest_of, 1, _MOST_DRAWS))

    def vary(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Int[Array, " p"],
        memory: Memory,
        progress: Progress,
    ) -> tuple[Float[Array, "n d"], Memory]:
        cross_key, mutate_key, retry_key = draws.split(key, 3)
        first, second = jnp.split(parents, 2)
        if self.nearest_of > 1:
            y = unit_range(population.f, population.anchors)
            second = draw_neighbours(draws.fold_in(key, 3), y, population.valid, first, self.nearest_of)
        a, b = rows(population.x, first), rows(population.x, second)
        children = problem.layout.columns.cross(cross_key, a, b, self.eta_c, self.crossover_rate)
        children = self.mutate(mutate_key, problem, children[: len(population)])
        return self.renew(retry_key, problem, children, population.x), memory

    def mutate(self, key: PRNGKeyArray, problem: Problem, x: Float[Array, "n d"]) -> Float[Array, "n d"]:
        """Return the rows after mutation alone."""
        columns = problem.layout.columns
        # A lone discrete variable that always mutated could never be inherited.
        usual_rate = 1 / max(columns.n_free, 2 if columns.discrete else 1)
        rate = usual_rate if self.mutation_rate is None else self.mutation_rate
        return columns.mutate(key, x, self.eta_m, rate)

    def renew(self, key: PRNGKeyArray, problem: Problem, x: Float[Array, "n d"], known: Array) -> Array:
        """In a discrete space, mutate rows that repeat an earlier or a `known` one, up to `retries` times."""
        return without_repeats(key, problem.layout.columns, x, known, self.retries)


def without_repeats(key: PRNGKeyArray, columns: Columns, x: Array, known: Array, retries: int) -> Array:
    """In a discrete space, mutate rows that repeat another, further each time, up to `retries` times."""
    if not (retries and columns.discrete):
        return x

    def retry(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        attempt, x, _ = carry
        repeated = repeated_rows(x, known) & (attempt < retries)
        reach = (attempt + 1).astype(x.dtype)
        rate = jnp.minimum(reach / max(columns.n_free, 1), 0.75)
        moved = columns.mutate(draws.fold_in(key, attempt), x, 8 / reach, rate)
        return attempt + 1, jnp.where(repeated[:, None], moved, x), repeated.any()

    start: PyTree = np.int32(0), x, np.True_
    return repeat_while(lambda carry: carry[2], retry, start, per_turn=3)[1]

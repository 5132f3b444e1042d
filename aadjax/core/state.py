"""Everything that one generation hands to the next."""

from typing import TypeVar

from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax._types import Memory
from aadjax.core.pytree import pytree, static

Count = TypeVar("Count", int, Array)


def generations_paid(max_evals: Count, size: int, cost: int) -> Count:
    """Return how many generations a budget pays for: one of `size` evaluations, and then those of `cost`."""
    return 1 + (max_evals - size) // cost


@pytree
class State:
    """A run between two generations. No field ever changes its shape or type.

    A field that is added to it, or to a memory, needs a default, which older checkpoints then get.

    Attributes
    ----------
    x
        The population, a row per slot.
    f
        The objectives, always minimised; infinite in a slot that is not valid.
    violation
        The sum of the positive constraint values; infinite in a slot that is not valid.
    valid
        Which slots hold a member whose values are all finite. They come first.
    generation
        The number of generations made.
    n_evals, n_invalid, max_evals
        The evaluations charged, those that gave a NaN or infinite value, and the budget.
    key
        The run's key. Each generation derives its own from it.
    offspring, asked
        The solutions last asked for, and whether they still wait for `tell`.
    scale
        The powers of two that the objectives are multiplied by for selection.
    memory, variation_memory
        Whatever the algorithm and its variation carry.
    cost
        The evaluations charged for each generation after the first.
    """

    x: Float[Array, "n d"]
    f: Float[Array, "n m"]
    violation: Float[Array, " n"]
    valid: Bool[Array, " n"]
    generation: Int[Array, ""]
    n_evals: Int[Array, ""]
    n_invalid: Int[Array, ""]
    max_evals: Int[Array, ""]
    key: PRNGKeyArray
    offspring: Float[Array, "n d"]
    asked: Bool[Array, ""]
    scale: Float[Array, " m"]
    memory: Memory
    variation_memory: Memory
    cost: int = static()

    @property
    def n_generations(self) -> Int[Array, ""]:
        """The number of generations that the budget pays for."""
        return generations_paid(self.max_evals, self.valid.shape[-1], self.cost)

    @property
    def finished(self) -> Bool[Array, ""]:
        """Whether another generation would exceed the budget."""
        return self.generation >= self.n_generations

"""Everything that one generation hands to the next."""

from typing import Any, NamedTuple, TypeVar

import jax
from jax.dtypes import issubdtype, prng_key
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax._types import Memory
from aadjax.core.pytree import pytree, static

Count = TypeVar("Count", int, Array)


def generations_paid(max_evals: Count, size: int, cost: int) -> Count:
    """Return how many generations a budget pays for: one of `size` evaluations, and then those of `cost`."""
    return 1 + (max_evals - size) // cost


class Repairs(NamedTuple):
    """What a problem's repair has done.

    Attributes
    ----------
    excess
        How far outside the space it left each of the offspring.
    n_outside
        How many designs it has left outside, or made NaN.
    merges
        Whether it has ever made different designs equal, as rounding does. Clones then rank last.
    """

    excess: Float[Array, " n"] = 0.0  # type: ignore[assignment]
    n_outside: Int[Array, ""] = 0  # type: ignore[assignment]
    merges: Bool[Array, ""] = False  # type: ignore[assignment]


class Draws(NamedTuple):
    """For a stochastic problem: how many draws each member's means have; its mean margin to the constraints,
    and how many draws that has; and the typical size of the noise in each objective.
    """

    n: Int[Array, " n"]
    margin: Float[Array, " n"]
    n_margins: Int[Array, " n"]
    spread: Float[Array, " m"]


@pytree
class State:
    """A run between two generations. No field ever changes its shape or type.

    A field that is added to it, or to a memory, needs a default, which older checkpoints then get.

    Attributes
    ----------
    x
        The population, a row per slot.
    f
        The objectives, always minimised; infinite in a slot that is not valid, and for an infeasible member
        that has none.
    violation
        The sum of the positive constraint values; infinite in a slot that is not valid.
    valid
        Which slots hold a member. They come first.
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
    repairs, draws
        What a problem with a repair, and a stochastic one, need remembered. Otherwise None.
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
    repairs: Repairs | None = None
    draws: Draws | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Older versions of JAX cannot pickle a key, and results travel between processes."""
        if not (isinstance(self.key, Array) and issubdtype(self.key.dtype, prng_key)):
            return vars(self)
        parts = jax.random.key_data(self.key), str(jax.random.key_impl(self.key))
        return vars(self) | {"key": None, "key_parts": parts}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        if "key_parts" in fields:
            data, kind = vars(self).pop("key_parts")
            vars(self)["key"] = jax.random.wrap_key_data(data, impl=kind)

    @property
    def n_generations(self) -> Int[Array, ""]:
        """The number of generations that the budget pays for."""
        return generations_paid(self.max_evals, self.valid.shape[-1], self.cost)

    @property
    def finished(self) -> Bool[Array, ""]:
        """Whether another generation would exceed the budget."""
        return self.generation >= self.n_generations

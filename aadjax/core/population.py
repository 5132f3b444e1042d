"""Members as an algorithm sees them, and how far the run has got."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from aadjax.core.pytree import pytree, static
from aadjax.operators import ranking
from aadjax.operators.fronts import Fronts
from aadjax.operators.niching import kept_first
from aadjax.operators.numerics import count, rows


class Progress(NamedTuple):
    """The generation being made, from 0, and how many the budget allows."""

    generation: Int[Array, ""]
    n_generations: Int[Array, ""]


@pytree
class Population:
    """A fixed number of slots, of which those marked `valid` hold a member.

    Attributes
    ----------
    x
        The variables, a row per slot.
    f
        The objectives to select by: minimised, rescaled, and finite in every slot.
    violation
        The sum of the positive constraint values; infinite in a slot that is not valid.
    valid
        False for an empty slot, and for a member with a NaN or infinite value.
    raw_f
        The objectives before rescaling. They travel with their members.
    constrained
        False when all valid members are known to be feasible.
    """

    x: Float[Array, "n d"]
    f: Float[Array, "n m"]
    violation: Float[Array, " n"]
    valid: Bool[Array, " n"]
    raw_f: Float[Array, "n m"]
    constrained: bool = static(default=True)

    def __len__(self) -> int:
        return self.f.shape[0]

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return self.f.shape[1]

    @property
    def feasible(self) -> Bool[Array, " n"]:
        """The valid members that meet every constraint."""
        return self.violation <= 0 if self.constrained else self.valid

    @property
    def anchors(self) -> Bool[Array, " n"]:
        """The members that set the scale: the feasible ones, or all valid ones if there are none."""
        return (
            jnp.where(count(self.feasible) > 0, self.feasible, self.valid) if self.constrained else self.valid
        )

    def dominance(self) -> ranking.Relation:
        """Return constrained Pareto dominance, for `operators.peel`."""
        return ranking.dominance(self.f, self.finite_violation)

    def fronts(self) -> Fronts:
        """Return the valid members' fronts by constrained Pareto dominance; `.ranks()` gives their ranks."""
        return Fronts(self.f, self.valid, self.finite_violation)

    @property
    def finite_violation(self) -> Float[Array, " n"] | None:
        """The violation as `operators.dominance` takes it."""
        return jnp.where(self.valid, self.violation, 0) if self.constrained else None

    def joined(self, other: "Population") -> "Population":
        """Return these slots followed by `other`'s."""
        constrained = self.constrained or other.constrained
        both = (replace(part, constrained=constrained) for part in (self, other))
        return jax.tree.map(lambda a, b: jnp.concatenate([a, b]), *both)

    def survivors(self, keep: Bool[Array, " n"], size: int) -> tuple["Population", Int[Array, " size"]]:
        """Pack the kept members, in order, into the first of `size` slots. Also return their origins."""
        origin = kept_first(keep, size)
        return jax.tree.map(
            lambda values: rows(values, origin), replace(self, valid=self.valid & keep)
        ), origin

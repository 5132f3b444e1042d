"""Several variations at once, each used as often as its children survive."""

from collections.abc import Sequence
from dataclasses import field, replace
from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Memory, Scalar
from aadjax.core.checks import check_number
from aadjax.core.errors import InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree
from aadjax.core.variation import Genetic, Variation
from aadjax.variations.differential import Differential

_MOST_VARIATIONS = 32
_NEAREST_OF = 8
# What a survivor earns that overtakes nobody: as much as a lead of a millionth of the range.
_MERE_SURVIVAL = 1e-12


class Tally(NamedTuple):
    """Each variation's fading counts and its own memory; each waiting child's maker; and their rivals."""

    made: Float[Array, " k"]
    credit: Float[Array, " k"]
    memories: tuple[Memory, ...]
    maker: Int[Array, " n"]
    rivals: Float[Array, "n m"]


def _exploring() -> Differential:
    """Wide mutations reach parts of the front that no difference between members leads to."""
    return Differential(genetic=Genetic(eta_m=2))


@pytree
class Ensemble(Variation):
    """Several variations, each making a share of the children that follows how well its own have survived.

    A survivor counts by the square of its lead over a member that it dominates, since tiny steps survive
    often and gain little. While no child dominates a feasible member, survivors count equally.

    The usual four are `genetic` between any two parents and between neighbours, and `differential` along the
    difference of any two members and of two neighbours. A space without numbers gets the first two.

    Parameters
    ----------
    variations
        A list of your own, in place of the usual four.
    floor
        The share of the children that is dealt out equally, so that no variation is forgotten.
    decay
        What a generation's counts are still worth a generation later.
    genetic, differential
        What the usual four are made from. In a discrete space, `genetic` also mutates children that repeat.
        By default `differential` mutates widely, with `eta_m=2`.

    Examples
    --------
    >>> mix = aad.Ensemble([aad.Genetic(eta_c=5), aad.Differential(crossover_rate=0.2)], floor=0.5)
    >>> state = aad.run(aad.problems.get("DTLZ2"), aad.NSGA2(pop_size=15, variation=mix), 0, max_evals=1500)
    >>> round(float(mix.shares(state.variation_memory).sum()), 3)
    1.0
    """

    variations: tuple[Variation, ...] | None = None
    floor: Scalar = 0.1
    decay: Scalar = 0.9
    genetic: Genetic = field(default_factory=Genetic)
    differential: Differential = field(default_factory=_exploring)

    def __init__(
        self,
        variations: Sequence[Variation] | None = None,
        *,
        floor: Scalar = 0.1,
        decay: Scalar = 0.9,
        genetic: Genetic | None = None,
        differential: Differential | None = None,
    ) -> None:
        for name, value, kind in (
            ("genetic", genetic, Genetic),
            ("differential", differential, Differential),
        ):
            if not isinstance(value, kind | None):
                raise InputError(f"{name} must be aad.{kind.__name__}(...), got {value!r}.")
        vars(self).update(
            variations=None if variations is None else _checked(variations),
            floor=floor,
            decay=decay,
            genetic=genetic or Genetic(),
            differential=differential or _exploring(),
        )
        check_number(self, "floor", 0, 1)
        check_number(self, "decay", 0, 1)

    def members(self, problem: Problem) -> tuple[Variation, ...]:
        """Return the variations that serve `problem`, in the order of `shares`."""
        if self.variations is not None:
            return self.variations
        # Repeats are dealt with once, after the children are put together.
        genetic = replace(self.genetic, retries=0)
        crossing = genetic, replace(genetic, nearest_of=_NEAREST_OF)
        if not problem.layout.columns.ordered.any():
            return crossing
        wide = replace(self.differential, genetic=replace(self.differential.genetic, retries=0))
        return *crossing, wide, replace(wide, nearest_of=_NEAREST_OF)

    def shares(self, memory: Tally) -> Float[Array, " k"]:
        """Return each variation's share of the next children, from a state's `variation_memory`."""
        rate = (memory.credit + _MERE_SURVIVAL) / (memory.made + 1)
        return rate / rate.sum() * (1 - self.floor) + self.floor / len(rate)

    @property
    def screens(self) -> bool:
        return any(each.screens for each in self.variations or ())

    def cost(self, size: int) -> int:
        return size + sum(each.cost(size) - size for each in self.variations or ())

    def check(self, problem: Problem) -> None:
        for each in self.members(problem):
            each.check(problem)

    def init_memory(self, problem: Problem, population: Population) -> Tally:
        memories = tuple(each.init_memory(problem, population) for each in self.members(problem))
        none = jnp.zeros(len(memories), population.f.dtype)
        return Tally(none, none, memories, jnp.full(len(population), -1, np.int32), _rivals(population))

    def vary(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Int[Array, " p"],
        memory: Tally,
        progress: Progress,
    ) -> tuple[Float[Array, "n d"], Tally]:
        offset_key, retry_key, own_key = op.draws.split(key, 3)
        shares = self.shares(memory)
        offset, starts = op.draws.uniform(offset_key, (), shares.dtype), jnp.cumsum(shares) - shares
        if self.variations is None:
            maker = _dealt_in_pairs(starts, offset, len(population), len(parents) // 2)
            x, memories = self._usual(own_key, problem, population, parents, maker, progress), memory.memories
        else:
            first = jnp.floor(starts * len(population) + offset).astype(np.int32).at[0].set(0)
            maker = op.count(first[None, 1:] <= op.indices(len(population))[:, None])
            x, memories = self._listed(own_key, problem, population, parents, memory, first, maker, progress)
        x = self.genetic.renew(retry_key, problem, x, population.x)
        return x, memory._replace(maker=maker, memories=memories, rivals=_rivals(population))

    def _usual(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Array,
        maker: Array,
        progress: Progress,
    ) -> Array:
        """The four differ by twos only in their partners, so two passes make all the children."""
        near_key, far_key, cross_key, move_key = op.draws.split(key, 4)
        genetic, _, *moving = self.members(problem)
        near, n_pairs = maker % 2 == 1, len(parents) // 2
        neighbours = replace(self.differential, nearest_of=_NEAREST_OF).donors(near_key, population, parents)
        mates = jnp.where(near[:n_pairs], neighbours[0, :n_pairs], parents[n_pairs:])
        couples = jnp.concatenate([parents[:n_pairs], mates])
        crossed, _ = genetic.vary(cross_key, problem, population, couples, None, progress)
        if not moving:
            return crossed
        wide = moving[0]
        assert isinstance(wide, Differential)
        donors = op.stored(jnp.where(near[None], neighbours, wide.donors(far_key, population, parents)))
        moved = wide.moved(move_key, problem, population, parents, donors, progress)
        return jnp.where((maker < 2)[:, None], *op.stored((crossed, moved)))

    def _listed(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Array,
        memory: Tally,
        first: Array,
        maker: Array,
        progress: Progress,
    ) -> tuple[Array, tuple[Memory, ...]]:
        """From its `first` slot on, each gives its first children, which may be its best."""
        members, size = self.members(problem), len(population)
        children, memories = [], []
        for k, (each, own_key) in enumerate(zip(members, op.draws.split(key, len(members)), strict=True)):
            own = _from(first[k], parents)
            made, remembered = each.vary(own_key, problem, population, own, memory.memories[k], progress)
            children.append(made)
            memories.append(remembered)
        place = maker * size + op.indices(size) - op.rows(first, maker)
        return op.rows(*op.stored((jnp.concatenate(op.stored(children)), place))), tuple(memories)

    def observe(
        self,
        memory: Tally,
        x: Float[Array, "n d"],
        f: Float[Array, "n m"],
        g: Float[Array, "n c"] | None,
        survived: Bool[Array, " n"],
    ) -> Tally:
        own = (memory.maker[None] == op.indices(len(memory.made))[:, None]).astype(f.dtype)
        worth = jnp.where(survived, _MERE_SURVIVAL + _lead(f, memory.rivals) ** 2, 0)
        made = self.decay * memory.made + own.sum(1)
        credit = self.decay * memory.credit + (own * worth[None]).sum(1)
        memories = memory.memories
        if self.variations is not None:
            # Each sees its own children first, where it put them.
            firsts = [op.count((memory.maker >= 0) & (memory.maker < k)) for k in range(len(memories))]
            memories = tuple(
                each.observe(kept, *jax.tree.map(partial(_from, first), (x, f, g, survived)))
                for each, kept, first in zip(self.variations, memories, firsts, strict=True)
            )
        return Tally(made, credit, memories, jnp.full_like(memory.maker, -1), memory.rivals)


def _from(first: Array, values: Array) -> Array:
    """Return the rows from `first` on, and then those before it."""
    return op.rows(values, (op.indices(len(values)) + first) % len(values))


def _dealt_in_pairs(starts: Array, offset: Array, size: int, n_pairs: int) -> Int[Array, " n"]:
    """Return each child's maker. The golden ratio spreads them, since an outer ensemble takes only some."""
    spread = (np.arange(size) % n_pairs * (5**0.5 - 1) / 2 % 1).astype(offset.dtype)
    return op.count(starts[None, 1:] <= ((spread + offset) % 1)[:, None])


def _rivals(population: Population) -> Float[Array, "n m"]:
    """Return the feasible members' objectives, and -inf, which nothing dominates, for the other slots."""
    return jnp.where(population.feasible[:, None] & jnp.isfinite(population.raw_f), population.raw_f, -np.inf)


def _lead(f: Float[Array, "n m"], rivals: Float[Array, "n m"]) -> Float[Array, " n"]:
    """Return the most by which each row beats a rival in all objectives that vary, as a share of range."""
    low, high = op.extent(rivals, jnp.isfinite(rivals[:, 0]))
    varies = (high > low)[None]

    def scaled(values: Array, otherwise: float) -> list[Array]:
        y = (values / 2 - low[None] / 2) / (high / 2 - low / 2)[None]  # halved, so that nothing overflows
        return list(jnp.unstack(op.stored(jnp.where(varies, jnp.clip(y, -1, 1), otherwise).T)))

    pairs = zip(scaled(jnp.nan_to_num(f, nan=np.inf), 0.0), scaled(rivals, 1.0), strict=True)
    lead = reduce(jnp.minimum, (rival[None] - child[:, None] for child, rival in pairs))
    return jnp.where(varies.any(), 1 - op.least_distance(1 - jnp.clip(lead, 0, 1)), 0)


def _checked(variations: object) -> tuple[Variation, ...]:
    if not isinstance(variations, list | tuple) or not 1 <= len(variations) <= _MOST_VARIATIONS:
        raise InputError(
            f"variations must be a list of 1 to {_MOST_VARIATIONS}, such as "
            f"[aad.Genetic(), aad.Differential()]; got {variations!r}."
        )
    for i, each in enumerate(variations):
        if not isinstance(each, Variation):
            raise InputError(f"variations[{i}] must be a variation, such as aad.Genetic(); got {each!r}.")
        if jax.tree_util.all_leaves([each]):
            raise InputError(
                f"variations[{i}] is not a pytree. Put @aad.pytree above `class {type(each).__name__}`."
            )
    return tuple(variations)

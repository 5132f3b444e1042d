"""MOEA/D (Zhang and Li, IEEE TEVC 11(6), 2007), a generation at a time."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import DType, Scalar
from aadjax.core.algorithm import LineAlgorithm
from aadjax.core.checks import check_number, check_switch, whole_number
from aadjax.core.errors import InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static
from aadjax.operators import draws, rows

_MOST_NEIGHBOURS = 1000
_TIE = 1e-4
_FARTHEST = 1e12
_LONGEST_SHARE = 0.05


class Memory(NamedTuple):
    """The least feasible value of each objective so far; infinite until there is one."""

    ideal: Float[Array, " m"]


@pytree
class MOEAD(LineAlgorithm):
    """MOEA/D: each slot solves the scalar problem of one reference line, helped by its neighbours.

    Both parents of a pair come from the neighbourhood of one slot. A slot keeps the best, by violation and
    then by its own scalar, of its member, of all whose nearest line is in its neighbourhood, and of the child
    with its number. For y = f - ideal,

        "pbi": d1 + θ·d2, along and from the line      "tchebycheff": max(|y| / the line's weights)

    One solution may fill several slots.

    Parameters
    ----------
    decomposition : {"pbi", "tchebycheff"}
        The scalar.
    theta
        PBI's penalty on distance from the line.
    neighbours
        How many of the nearest lines make a neighbourhood (T), the slot's own included.
    local_mating
        The probability that a pair comes from a neighbourhood, and not from the whole population.

    Notes
    -----
    Source: Zhang and Li, "MOEA/D: a multiobjective evolutionary algorithm based on decomposition", IEEE TEVC
    11(6), 2007. `local_mating` is the δ of Li and Zhang (2009).

    Departures: the paper makes one child at a time, and offers it to the neighbours of the slot that bred it.
    Here all N are made at once, by any variation, so each is offered where it landed, and to one slot
    besides, without which a line far from the front would get no offer. Lines that tie with the last
    neighbour are offered it too. Tchebycheff's weights divide, so that its optima lie on the lines.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.MOEAD(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    decomposition: str = static(default="pbi")
    theta: Scalar = 5.0
    neighbours: int = static(default=20)
    local_mating: Scalar = 0.9

    def __post_init__(self) -> None:
        super().__post_init__()
        check_switch(self, "decomposition", ("pbi", "tchebycheff"))
        check_number(self, "theta")
        check_number(self, "local_mating", 0, 1)
        object.__setattr__(
            self, "neighbours", whole_number("neighbours", self.neighbours, 2, _MOST_NEIGHBOURS)
        )
        if self.directions is not None and len(self.directions) > self.size(len(self.directions[0])):
            raise InputError(
                f"MOEAD keeps a member per direction, so pop_size must be at least {len(self.directions)}."
            )

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        return Memory(jnp.full(population.n_obj, np.inf, population.f.dtype))

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        home_key, first_key, second_key, local_key, anyone_key = draws.split(key, 5)
        near, pairs = self._subproblems(population)[1], (n // 2,)
        n_near, home = near.shape[1], draws.below(home_key, pairs, len(near))
        first = draws.below(first_key, pairs, n_near)
        second = (first + 1 + draws.below(second_key, pairs, n_near - 1)) % n_near
        local = rows(near.ravel(), jnp.concatenate([home * n_near + first, home * n_near + second]))
        stays = jnp.tile(draws.chance(local_key, pairs, self.local_mating), 2) & rows(population.valid, local)
        return jnp.where(stays, local, super().mate(anyone_key, population, memory, n))

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        size, dtype = len(pool) // 2, pool.f.dtype
        weights, _, radius = self._subproblems(pool)
        lines = (weights / np.linalg.norm(weights, axis=1, keepdims=True)).astype(dtype)
        ideal = op.update_ideal(pool.f, pool.feasible, memory.ideal)
        origin = jnp.where(jnp.isfinite(ideal), ideal, op.extent(pool.f, pool.valid)[0])
        y = jnp.where(pool.valid[:, None], jnp.clip(pool.f - origin[None], -_FARTHEST, _FARTHEST), 0)

        # The first valid members are the parents, and then the children that fill empty slots.
        incumbents, held = pool.survivors(pool.valid, size)
        home, open_slots = op.associate(y, jnp.asarray(lines)).line, pool.valid[:size]
        takers = _takers(weights, radius) if op.worth_sorting(len(pool)) else None
        # Each child also tries the slot of its own number, or lines that miss the front would never improve.
        member = op.indices(len(pool))
        extra = jnp.where(member < size, size, member - size)
        if takers is None:
            near = _are_near(weights, radius, home, dtype) | (op.indices(size)[:, None] == extra[None])
            winner = self._best_of_all(pool, y, lines, held, near & open_slots[:, None])
        else:
            slots = jnp.column_stack([rows(takers, home), extra])
            slots = jnp.where(rows(jnp.append(open_slots, False), slots), slots, size)
            winner = self._best_of_offers(pool, y, lines, held, slots)
        survivors = jax.tree.map(lambda values: rows(values, winner), pool)
        return replace(survivors, valid=incumbents.valid), Memory(ideal)

    def _best_of_all(
        self, pool: Population, y: Array, lines: np.ndarray, held: Array, near: Bool[Array, "n r"]
    ) -> Int[Array, " n"]:
        """Return each slot's first best of the member that it holds and the valid ones `near` it."""
        offered = (held[:, None] == op.indices(len(pool))[None]) | (near & pool.valid[None])
        if pool.constrained:
            violation = op.ordered(pool.violation)[None]
            offered &= violation == op.least(violation, offered)[:, None]
        return op.first_least(self._scalars(y[None], jnp.asarray(lines)[:, None]), offered)

    def _best_of_offers(
        self, pool: Population, y: Array, lines: np.ndarray, held: Array, slots: Int[Array, "r t"]
    ) -> Int[Array, " n"]:
        """Return the same from each member's list of `slots`, in which the number of slots means none."""
        size, member = len(lines), op.indices(len(pool))
        own = jnp.full(len(pool), size, np.int32).at[held].set(op.indices(size))
        slots = op.stored(jnp.column_stack([own, jnp.where(pool.valid[:, None], slots, size)]))
        scalars = op.stored(self._scalars(y[:, None], rows(lines, jnp.minimum(slots, size - 1))))
        for score in [pool.violation[:, None]] * pool.constrained + [scalars, member[:, None]]:
            keys = jnp.broadcast_to(op.ordered(score), slots.shape)
            least = jnp.full(size + 1, np.iinfo(keys.dtype).max, keys.dtype)
            least = least.at[slots].min(keys, mode="promise_in_bounds")
            slots = op.stored(jnp.where(keys == rows(least, slots), slots, size))
        return least[:size]

    def _scalars(self, y: Float[Array, "... m"], lines: Float[Array, "... m"]) -> Float[Array, "..."]:
        pairs = list(zip(jnp.unstack(y, axis=-1), jnp.unstack(lines, axis=-1), strict=True))
        if self.decomposition == "tchebycheff":
            return jnp.stack([jnp.abs(value) / weight for value, weight in pairs]).max(0)
        along = sum(value * weight for value, weight in pairs)
        return jnp.abs(along) + self.theta * jnp.sqrt(
            sum((value - along * weight) ** 2 for value, weight in pairs)
        )

    def _subproblems(self, population: Population) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each slot's weights, its neighbours, and the squared distance within which they lie."""
        from scipy.spatial import KDTree  # here, so that other algorithms start without it

        size = self.size(population.n_obj)
        points = self.simplex_points(population.n_obj)
        weights = points[np.arange(size) % len(points)]
        distance, near = KDTree(weights).query(weights, min(self.neighbours, size))
        return weights, near.astype(np.int32), (distance[:, -1] * (1 + _TIE)) ** 2


def _are_near(weights: np.ndarray, radius: np.ndarray, home: Array, dtype: DType) -> Bool[Array, "n r"]:
    """Return whether each slot's neighbourhood holds each of the lines `home`."""
    points = jnp.asarray(weights.astype(dtype))
    return op.squared_distances(points, rows(points, home)) <= radius.astype(dtype)[:, None]


def _takers(weights: np.ndarray, radius: np.ndarray) -> np.ndarray | None:
    """List the slots whose neighbourhoods hold each line, filled up with the number of slots.

    Return None where the lists are so long that trying every slot is quicker.
    """
    from scipy.spatial import KDTree

    size, tree = len(weights), KDTree(weights)
    lengths = tree.query_ball_point(weights, np.sqrt(radius), return_length=True)
    if lengths.mean() > _LONGEST_SHARE * size:
        return None
    line = np.concatenate(tree.query_ball_point(weights, np.sqrt(radius)))
    order = np.argsort(line, kind="stable")
    line, slot = line[order], np.repeat(np.arange(size), lengths)[order]
    place = np.arange(len(line)) - np.searchsorted(line, line)
    if place.max() > _LONGEST_SHARE * size:
        return None
    takers = np.full((size, place.max() + 1), size, np.int32)
    takers[line, place] = slot
    return takers

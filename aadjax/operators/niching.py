"""Choosing members so that every niche gets its share. XLA's CPU sort is slow, so only many are sorted."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, Shaped

from aadjax._types import PyTree
from aadjax.operators import draws
from aadjax.operators.numerics import (
    count,
    counts,
    from_ordered,
    indices,
    least,
    ordered,
    padded,
    positions,
    reduce_last,
    repeat_while,
    rows,
    stored,
)
from aadjax.operators.ranking import first_members, pack_mask
from aadjax.operators.shapes import shapes_checked
from aadjax.operators.sorting import (
    positions_like,
    run_ends,
    run_starts,
    sort_members,
    unsorted,
    worth_sorting,
)


def _before(keys: Int[Array, "... n"]) -> Bool[Array, "... n n"]:
    """Entry (i, j): j comes before i in a stable sort."""
    position = positions(keys)
    earlier = (position[None] < position[:, None]).astype(keys.dtype)
    return keys[..., None, :] < keys[..., :, None] + lax.broadcast_to_rank(earlier, keys.ndim + 1)


@shapes_checked
def places(values: Shaped[Array, "... n"], group: Int[Array, " n"] | None = None) -> Int[Array, "... n"]:
    """Return each member's place, from 0, in a stable ascending sort of its group (last axis).

    Plain form: `values.argsort(stable=True).argsort()` within each group.

    >>> aad.operators.places(jnp.array([5.0, 1.0, 1.0, 0.0]), jnp.array([0, 0, 0, 1])).tolist()
    [2, 0, 1, 0]
    """
    keys, n = ordered(values), values.shape[-1]
    if worth_sorting(n):
        groups = [] if group is None else [jnp.broadcast_to(group, keys.shape)]
        order, in_order = sort_members(*groups, keys)
        return unsorted(positions_like(order) - (run_starts(in_order[0]) if groups else 0), order)
    keys = stored(padded(keys, np.iinfo(keys.dtype).max))
    before = _before(keys)
    if group is not None:
        group = stored(padded(group))
        before &= lax.broadcast_to_rank(group[None] == group[:, None], before.ndim)
    return stored(count(before))[..., :n]


@shapes_checked
def best(
    values: Shaped[Array, "... n"], among: Bool[Array, " n"], how_many: Array | int
) -> Bool[Array, "... n"]:
    """Mark the `how_many` members of `among` with the least values; ties go to the lowest index.

    Plain form: `sorted(np.flatnonzero(among), key=values.item)[:how_many]`, as a mask.
    """
    keys = ordered(values)
    among = lax.broadcast_to_rank(among, keys.ndim)
    return among & (
        places(jnp.where(among, keys, np.iinfo(keys.dtype).max - 1)) < jnp.asarray(how_many, np.int32)
    )


@shapes_checked
def niche_counts(line: Int[Array, " n"], n_lines: int, *masks: Bool[Array, " n"]) -> list[Int[Array, " k"]]:
    """Count the members of each mask on each line.

    Plain form: `np.bincount(line[mask], minlength=n_lines)` for each mask.
    """
    if worth_sorting(len(line)):  # on a GPU, the additions would collide
        tags = [jnp.where(mask & (line >= 0), line, n_lines) for mask in masks]
        return [jnp.zeros(n_lines, np.int32).at[tag].add(1, mode="drop") for tag in tags]
    tags = stored([padded(jnp.where(mask, line.astype(np.int32), -1), -1) for mask in masks])
    return counts(*(tag[None] == indices(n_lines)[:, None] for tag in tags))


@shapes_checked
def fill_niches(
    key: PRNGKeyArray, level: Int[Array, " n"], among: Bool[Array, " n"], how_many: Array | int
) -> Bool[Array, " n"]:
    """Mark the `how_many` members of `among` with the lowest levels, breaking ties at random.

    With level = members already on the line + place in the line's queue, this is the closed form of
    "repeatedly serve a least crowded line, drawn at random".
    """
    return best(((level - 2**15) << 16) | draws.shuffled(key, len(level)), among, how_many)


@shapes_checked
def nearest_then_random(
    key: PRNGKeyArray,
    line: Int[Array, " n"],
    away: Float[Array, " n"],
    earlier: Bool[Array, " n"],
    critical: Bool[Array, " n"],
    n_select: Array,
) -> Bool[Array, " n"]:
    """NSGA-III's niching: an empty line takes its nearest critical member, any other a random one.

    Plain form: `n_select` times, draw one of the least crowded lines that still have a critical member, let
    it take one, and count that member in its crowd.
    """
    queue_key, level_key = draws.split(key)
    # Earlier members stand at the head of their line's queue, so that a place in it is a level.
    group = jnp.where(earlier | critical, line, -1)
    opens_line = places(jnp.where(earlier, -1, away), group) == 0
    queue = jnp.where(earlier | opens_line, -1, draws.shuffled(queue_key, len(line)))
    return fill_niches(level_key, places(queue, group), critical, n_select)


@shapes_checked
def select_and_delete(
    key: PRNGKeyArray,
    line: Int[Array, " n"],
    distance: Float[Array, " n"],
    earlier: Bool[Array, " n"],
    critical: Bool[Array, " n"],
    n_select: Array,
    n_lines: int,
) -> Bool[Array, " n"]:
    """Cut the critical front to `n_select` members from both ends, and return those who stay.

    Plain form: in turn, a least crowded line has its best undecided member selected and a most crowded line
    has its worst deleted, until enough are selected or enough are deleted. The loop here only counts per
    line; a member's place in its line settles the rest.
    """
    settled, candidates = niche_counts(line, n_lines, earlier, critical)
    n_delete = count(critical) - n_select
    # Selecting goes first, so it ends the process unless fewer deletions are needed.
    by_selection = n_select <= n_delete
    n_moves = jnp.where(by_selection, 2 * n_select - 1, 2 * n_delete)

    def one_move(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        move, selected, remaining = carry
        deleting = move % 2 == 1
        crowd = settled + selected + remaining - 2**15
        priority = (jnp.where(deleting, -crowd - 1, crowd) << 16) | draws.shuffled(key, n_lines, move)
        priority = jnp.where(selected < remaining, priority, np.iinfo(np.int32).max)
        drawn = (priority == least(priority)) & (move < n_moves)
        return (
            move + 1,
            selected + (drawn & ~deleting).astype(np.int32),
            remaining - (drawn & deleting).astype(np.int32),
        )

    start: PyTree = (np.int32(0), jnp.zeros_like(candidates), candidates)
    _, selected, remaining = repeat_while(lambda carry: carry[0] < n_moves, one_move, start, per_turn=32)
    quota = jnp.where(by_selection, selected, remaining)
    return critical & (places(distance, jnp.where(critical, line, -1)) < rows(quota, line))


@shapes_checked
def crowding_distance(f: Float[Array, "n m"], rank: Int[Array, " n"]) -> Float[Array, " n"]:
    """Return NSGA-II's crowding distance within each front; infinite at a front's ends.

    Plain form: for each front and objective, sort the members and add (next - previous) / (largest - least)
    to each.
    """
    keys, rank = padded(ordered(f.T)), stored(padded(rank, -1))
    keys = stored(keys.ravel()).reshape(keys.shape)
    neighbours = _sorted_neighbours if worth_sorting(len(f)) else _pairwise_neighbours
    (previous, following, low, high), limits = neighbours(keys, rank), np.iinfo(keys.dtype)
    at_end = (previous == limits.min) | (following == limits.max)
    gap = from_ordered(jnp.where(at_end, 0, following)) - from_ordered(jnp.where(at_end, 0, previous))
    span = from_ordered(high) - from_ordered(low)
    return jnp.where(at_end, jnp.inf, gap / jnp.where(span > 0, span, 1)).sum(0)[: len(f)]


def _pairwise_neighbours(keys: Int[Array, "m n"], rank: Int[Array, " n"]) -> list[Array]:
    """Return the previous, next, least and largest key in each member's front; a type's limit for none."""
    limits, position = np.iinfo(keys.dtype), positions(keys)
    together, before = (rank[None] == rank[:, None])[None], _before(keys)
    others = jnp.broadcast_to(keys[:, None, :], before.shape)
    return reduce_last(
        (jnp.where(together & before, others, limits.min), lax.max, limits.min),
        (
            jnp.where(together & ~before & (position[None] != position[:, None])[None], others, limits.max),
            lax.min,
            limits.max,
        ),
        (jnp.where(together, others, limits.max), lax.min, limits.max),
        (jnp.where(together, others, limits.min), lax.max, limits.min),
    )


def _sorted_neighbours(keys: Int[Array, "m n"], rank: Int[Array, " n"]) -> list[Array]:
    """Return what `_pairwise_neighbours` does."""
    order, (rank, keys) = sort_members(jnp.broadcast_to(rank, keys.shape), keys)
    limits, position, first, last = (
        np.iinfo(keys.dtype),
        positions_like(keys),
        run_starts(rank),
        run_ends(rank),
    )
    found = (
        jnp.where(position == first, limits.min, jnp.roll(keys, 1, 1)),
        jnp.where(position == last, limits.max, jnp.roll(keys, -1, 1)),
        *(jnp.take_along_axis(keys, end, 1, mode="promise_in_bounds") for end in (first, last)),
    )
    return [unsorted(values, order) for values in found]


@shapes_checked
def kept_first(keep: Bool[Array, " n"], size: int) -> Int[Array, " size"]:
    """Return `size` indices: the kept members in order, then the others from the last backwards.

    Plain form: `[*np.flatnonzero(keep), *np.flatnonzero(~keep)[::-1]][:size]`.

    >>> aad.operators.kept_first(jnp.array([False, True, False, True, False]), 3).tolist()
    [1, 3, 4]
    """
    n, position = len(keep), indices(len(keep))
    if worth_sorting(n):
        kept_before = lax.cumsum(keep.astype(np.int32)) - keep.astype(np.int32)
    else:  # A running count from packed words is two small kernels; cumsum compiles to many.
        words = stored(pack_mask(keep))
        earlier_bits = words[:, None] & first_members(position, len(words))
        kept_before = lax.population_count(earlier_bits).astype(np.int32).sum(0, dtype=np.int32)
    slot = kept_before + jnp.where(keep, 0, n - 1 - position)
    return jnp.zeros(n, np.int32).at[slot].set(position, unique_indices=True, mode="promise_in_bounds")[:size]

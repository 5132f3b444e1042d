"""Dominance relations and the fronts they define.

A relation over n members is a matrix of bits, 32 to a word: bit b of entry (w, j) says that member
32·w + b precedes member j. For 20 000 members that is 50 MB.
"""

from collections.abc import Callable
from functools import reduce
from operator import or_

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, UInt32

from aadjax._types import PyTree
from aadjax.operators.numerics import (
    as_bits,
    count,
    counts,
    first_least,
    indices,
    least,
    padded,
    platform,
    repeat_while,
    stored,
)
from aadjax.operators.shapes import shapes_checked

Relation = UInt32[Array, "words n"]

UNRANKED = np.int32(2**16 - 1)
"""The rank of a member that is invalid, or that peeling did not reach. Fronts count from 0."""

_WORD = 32  # also what `padded` pads to
_SMALL_WORDS = {True: 24, False: 64}  # on CPU, and where a second loop would wait for the host
_FEW_FRONTS = 32


def _in_words(values: Array) -> Array:
    """Reshape the last axis to (words, 32), padding with zeros."""
    return padded(values).reshape(*values.shape[:-1], -1, _WORD)


def _pack(flags: Array, axis: int) -> Array:
    bits = flags.astype(np.uint32) << lax.broadcasted_iota(np.uint32, flags.shape, axis)
    return bits.sum(axis, dtype=np.uint32)  # XLA cannot split a bitwise or among CPU devices.


def pack_mask(mask: Bool[Array, " n"]) -> UInt32[Array, " words"]:
    """Pack a mask, 32 members to a word.

    Plain form: `np.packbits(mask, bitorder="little")`, padded with zeros and read as 32-bit words.
    """
    return _pack(_in_words(mask), 1)


def first_members(how_many: Int[Array, " n"], n_words: int) -> UInt32[Array, "words n"]:
    """Return, for each number, the packed set of that many first members."""
    n_bits = jnp.clip(how_many[None] - _WORD * indices(n_words)[:, None], 0, _WORD).astype(np.uint32)
    return ~(np.uint32(0xFFFFFFFF) << n_bits)


def relation(precedes: Callable[[PyTree, PyTree], Array], members: PyTree) -> Relation:
    """Evaluate `precedes(a, b)` on every pair of members.

    `members` is a pytree of arrays whose last axis runs over members; `a` and `b` have its structure.

    Plain form: the matrix `precedes(member i, member j)`, with each column packed as by `pack_mask`.
    """
    n = jax.tree.leaves(members)[0].shape[-1]
    # Each side has its own copy: a kernel that reads one array in two shapes is not vectorised.
    left = jax.tree.map(lambda values: stored(_in_words(values))[..., None], members)
    right = jax.tree.map(lambda values: stored(padded(values))[..., None, None, :], members)
    return stored(_pack(precedes(left, right), 1))[:, :n]


def dominates(a: Float[Array, "m ..."], b: Float[Array, "m ..."]) -> Bool[Array, "..."]:
    """Pareto dominance between finite vectors, objectives first. Zeros must be +0.

    Plain form: `(a <= b).all(0) & (a < b).any(0)`.
    """
    # The bits of all differences, merged, are positive if none is negative and one is not zero.
    return reduce(or_, (as_bits(y - x) for x, y in zip(jnp.unstack(a), jnp.unstack(b), strict=True))) > 0


@shapes_checked
def comparable(f: Float[Array, "n m"], violation: Float[Array, " n"] | None = None) -> Float[Array, "k n"]:
    """Return vectors, objectives first, whose Pareto dominance is the constrained dominance of `f`."""
    if violation is not None:
        worst = jnp.finfo(f.dtype).max
        f = jnp.column_stack([jnp.where(violation[:, None] > 0, worst, f), violation])
    return jnp.where(f == 0, 0, f).T


@shapes_checked
def dominance(f: Float[Array, "n m"], violation: Float[Array, " n"] | None = None) -> Relation:
    """Return Pareto dominance between finite rows.

    With `violation`, only two feasible members compare by objectives; otherwise the smaller violation wins.
    """
    return relation(dominates, comparable(f, violation))


def _ones(words: Array) -> Array:
    return lax.population_count(words).astype(np.int32)


def _unblocked(precedes: Relation, among: Bool[Array, " n"]) -> Bool[Array, " n"]:
    """Mark the members that have no predecessor in `among`."""
    return (precedes & pack_mask(among)[:, None]).max(0) == 0


def _predecessors(precedes: Relation, among: Bool[Array, " n"]) -> Int[Array, " n"]:
    """Count each member's predecessors in `among`."""
    return _ones(precedes & pack_mask(among)[:, None]).sum(0, dtype=np.int32)


def _predecessors_among_few(precedes: Relation, among: Bool[Array, " n"]) -> Int[Array, " n"]:
    """Count as `_predecessors` does, but read only the rows of the matrix that hold a member of `among`."""

    def add_word(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        found, left = carry
        word = jnp.argmax(left != 0)
        return found + _ones(precedes[word] & left[word]), left.at[word].set(0)

    start: PyTree = (jnp.zeros(precedes.shape[1], np.int32), pack_mask(among))
    return repeat_while(lambda carry: carry[1].any(), add_word, start, per_turn=32)[0]


@shapes_checked
def undominated(precedes: Relation, valid: Bool[Array, " n"]) -> Bool[Array, " n"]:
    """Return the valid members that no valid member precedes.

    Plain form: `valid & ~matrix[valid].any(0)`, for the unpacked matrix of the relation.
    """
    return valid & _unblocked(precedes, valid)


@shapes_checked
def peel(precedes: Relation, valid: Bool[Array, " n"], enough: int | None = None) -> Int[Array, " n"]:
    """Rank the valid members by peeling fronts, until `enough` of them are ranked (default: all).

    Members on or behind a cycle stay `UNRANKED`; the loop ends all the same.

    Plain form: give the `undominated` members the next rank, take them out, and repeat.

    >>> f = jnp.array([[1.0, 2.0], [2.0, 1.0], [2.0, 2.0], [3.0, 3.0]])
    >>> aad.operators.peel(aad.operators.dominance(f), jnp.ones(4, bool)).tolist()
    [0, 0, 1, 2]
    """
    goal = count(valid) if enough is None else jnp.minimum(count(valid), enough)

    def unfinished(carry: tuple[Array, ...]) -> Array:
        _, level, ranked, *_ = carry
        # Every front has a member, so fewer ranked members than fronts means a cycle.
        return (ranked < goal) & (level <= ranked)

    def with_front(rank: Array, level: Array, ranked: Array, free: Array) -> tuple[Array, ...]:
        rank = jnp.where(valid & (rank == UNRANKED) & free & (ranked < goal), level, rank)
        return rank, level + 1, count(rank != UNRANKED)

    def by_rereading(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        rank, level, ranked = carry
        return with_front(rank, level, ranked, _unblocked(precedes, valid & (rank == UNRANKED)))

    def by_discounting(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        rank, level, ranked, blockers = carry
        after = with_front(rank, level, ranked, blockers == 0)
        return *after, blockers - _predecessors_among_few(precedes, after[0] == level)

    start: PyTree = (jnp.full(valid.shape, UNRANKED), np.int32(0), np.int32(0))
    if len(precedes) <= _SMALL_WORDS[platform() == "cpu"]:
        return repeat_while(unfinished, by_rereading, start, per_turn=4)[0]
    # Reading the whole matrix is quickest for a few large fronts, but cubic if each member is a front.
    start = repeat_while(lambda c: unfinished(c) & (c[1] < _FEW_FRONTS), by_rereading, start, per_turn=4)
    blockers = _predecessors(precedes, valid & (start[0] == UNRANKED))
    return repeat_while(unfinished, by_discounting, (*start, blockers), per_turn=4)[0]


@shapes_checked
def critical_front(rank: Int[Array, " n"], size: int) -> tuple[Bool[Array, " n"], Bool[Array, " n"], Array]:
    """Split ranks from `peel(..., enough=size)` at the last front.

    Returns the members of earlier fronts, those of the last, and how many of the last fit into `size`.
    """
    ranked = rank != UNRANKED
    last = -least(-rank, ranked)
    earlier, critical = rank < last, rank == last
    n_earlier, n_critical = counts(earlier, critical)
    return earlier, critical, jnp.minimum(size - n_earlier, n_critical)


@shapes_checked
def extreme_members(f: Float[Array, "n m"], among: Bool[Array, " n"]) -> Bool[Array, " n"]:
    """Mark, for each objective, the first member of `among` with the largest value."""
    return among & (first_least(-f.T, among)[:, None] == indices(len(f))[None]).any(0)


@shapes_checked
def scan_fronts(
    beats: Callable[[PyTree, PyTree], Array], members: PyTree, valid: Bool[Array, " n"], enough: int
) -> Int[Array, " n"]:
    """Rank by PlatEMO's scan, which also ranks a relation with cycles. It is given as to `relation`.

    Plain form: a pass visits unmarked members in order. Each marks the later members it beats, until it
    meets an unmarked one that beats it; those who meet none form the front. What a member does depends
    only on earlier ones, so updating all at once reaches the same marks, usually in a few rounds and never
    in more than n.
    """
    never, position = np.iinfo(np.int32).max, indices(len(valid))
    goal, beaten_by = jnp.minimum(count(valid), enough), relation(beats, members)

    earlier = first_members(position, len(beaten_by))
    by_earlier, by_later = beaten_by & earlier, beaten_by & ~first_members(position + 1, len(beaten_by))

    def first_to_beat(beaters: Relation, reach: Array) -> Array:
        """For each member i, the first j of its `beaters` that has i < reach[j]."""
        words = beaters & relation(lambda j, i: i[0] < j[1], (position, reach))
        lowest_bit = lax.population_count(~words & (words - 1)).astype(np.int32)
        return jnp.where(words != 0, _WORD * indices(len(words))[:, None] + lowest_bit, never).min(0)

    def update(carry: tuple[Array, ...]) -> tuple[Array, ...]:
        rank, marked_by, level, ranked = carry
        stopper = first_to_beat(by_later, jnp.minimum(marked_by, len(valid)) + 1)
        reach = jnp.where(marked_by == never, stopper, 0)
        marks = first_to_beat(by_earlier, reach)
        marks = jnp.where(marked_by < 0, -1, marks)
        settled = (count(marks != marked_by) == 0) & (ranked < goal)
        rank = jnp.where(settled & (reach == never), level, rank)
        marks = jnp.where(settled, jnp.where(valid & (rank == UNRANKED), never, -1), marks)
        return rank, marks, level + settled.astype(np.int32), count(rank != UNRANKED)

    # A mark of -1 takes a member out of the pass.
    start: PyTree = (
        jnp.full(len(valid), UNRANKED),
        jnp.where(valid, np.int32(never), -1),
        np.int32(0),
        np.int32(0),
    )
    return repeat_while(lambda carry: carry[3] < goal, update, start, per_turn=8)[0]

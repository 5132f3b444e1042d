"""Choosing parents and making children. Rows are solutions.

A crossover takes the two halves of a mating pool and returns all first children, then all second.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, Shaped

from aadjax._types import AnyArray, Scalar
from aadjax.operators import draws
from aadjax.operators.numerics import as_bits, count, indices, padded, positions, power, rows, stored
from aadjax.operators.shapes import shapes_checked
from aadjax.operators.sorting import positions_like, run_starts, sort_members, unsorted, worth_sorting


def tournament(
    key: PRNGKeyArray, n_winners: int, *scores: Array, entrants: int = 2
) -> Int[Array, " n_winners"]:
    """Hold tournaments. The smaller score wins; later scores break ties, then the first drawn."""
    winner, *challengers = jnp.unstack(draws.below(key, (entrants, n_winners), len(scores[0])))
    for challenger in challengers:
        upset = jnp.zeros(n_winners, bool)
        for score in reversed(scores):
            a, b = rows(score, winner), rows(score, challenger)
            upset = (b < a) | ((b == a) & upset)
        winner = jnp.where(upset, challenger, winner)
    return winner


@shapes_checked
def sbx(
    key: PRNGKeyArray,
    a: Float[Array, "n d"],
    b: Float[Array, "n d"],
    lower: AnyArray | Scalar,
    upper: AnyArray | Scalar,
    eta: Scalar = 20.0,
    rate: Scalar = 1.0,
) -> Float[Array, "2*n d"]:
    """Simulated binary crossover (Deb and Agrawal, 1995) in PlatEMO's form: spread first, clip afterwards.

    Plain form: the children are (a + b)/2 ± β·(a - b)/2. For a uniform u, β = (2u)^(1/(η+1)) up to u = ½ and
    (2 - 2u)^(-1/(η+1)) above. A coin gives β its sign, and another sets it to 1.
    """
    words = draws.bits(key, (a.size,))
    u = draws.to_unit(words, a.dtype)
    beta = power(2 * jnp.minimum(u, 1 - u), jnp.where(u <= 0.5, 1, -1) / (eta + 1))
    coins = words & 3
    beta = stored(jnp.where(coins == 0, beta, jnp.where(coins == 1, -beta, 1))).reshape(a.shape)
    beta = jnp.where(draws.chance(key, (len(a), 1), rate, skip=a.size), beta, 1)
    # Written as a move from each parent, so that β = 1 and equal parents give exact copies.
    a, b = stored((a, jnp.broadcast_to(b, a.shape)))
    move = (beta - 1) * (a / 2 - b / 2)
    lower, upper = (jnp.broadcast_to(bound, a.shape) for bound in (lower, upper))
    return jnp.concatenate(stored([jnp.clip(a + move, lower, upper), jnp.clip(b - move, lower, upper)]))


def polynomial_mutation(
    key: PRNGKeyArray,
    x: Float[Array, "*shape"],
    lower: AnyArray | Scalar,
    upper: AnyArray | Scalar,
    eta: Scalar,
    rate: Scalar,
) -> Float[Array, "*shape"]:
    """Polynomial mutation (Deb and Goyal, 1996) of each variable with probability `rate`.

    Plain form: for a uniform u ≤ ½, x moves by (2u + (1 - 2u)·(1 - r)^(η+1))^(1/(η+1)) - 1 times its range,
    where r is the share of the range below x. For u > ½ it moves up, in the mirrored way.
    """
    # Flat arrays vectorise whatever the number of variables.
    flat, low, high = (
        stored(jnp.broadcast_to(part, x.shape)).ravel() if np.ndim(part) else part
        for part in (x, lower, upper)
    )
    u = draws.uniform(key, np.shape(flat), x.dtype)
    chosen = draws.uniform(key, np.shape(flat), x.dtype, skip=x.size) < jnp.asarray(rate, x.dtype)
    width, down = high - low, u <= 0.5
    room = jnp.where(down, flat - low, high - flat) / jnp.where(width > 0, width, 1)
    tail = 2 * jnp.minimum(u, 1 - u)
    step = 1 - power(tail + (1 - tail) * power(jnp.maximum(1 - room, 0), eta + 1), 1 / (eta + 1))
    moved = jnp.clip(flat + jnp.where(down, -step, step) * width, low, high)
    return stored(jnp.where(chosen, moved, flat)).reshape(x.shape)


@shapes_checked
def uniform_crossover(
    key: PRNGKeyArray, a: Shaped[Array, "n d"], b: Shaped[Array, "n d"], rate: Scalar = 1.0
) -> Shaped[Array, "2*n d"]:
    """Exchange each variable between the parents with probability ½."""
    swap_key, pair_key = draws.split(key)
    swap = (draws.uniform(swap_key, a.shape) < 0.5) & draws.chance(pair_key, (len(a), 1), rate)
    return jnp.concatenate([jnp.where(swap, b, a), jnp.where(swap, a, b)])


@shapes_checked
def order_crossover(
    key: PRNGKeyArray, a: Int[Array, "n d"], b: Int[Array, "n d"], rate: Scalar = 1.0
) -> Int[Array, "2*n d"]:
    """Keep one parent's permutation up to a random cut, and the missing items in the other's order.

    Plain form: `a[:cut] + [item for item in b if item not in a[:cut]]`, and the same with a and b exchanged.
    """
    n, d = a.shape
    cut_key, pair_key = draws.split(key)
    crossing = draws.chance(pair_key, (n, 1), rate)
    cut = jnp.tile(jnp.where(crossing, 1 + draws.below(cut_key, (n, 1), d), d), (2, 1))
    head, tail = jnp.concatenate([a, b]), jnp.concatenate([b, a])
    child, position = indices(2 * n)[:, None], jnp.broadcast_to(indices(d), head.shape)
    position_in_head = jnp.zeros_like(position).at[child, head].set(position, unique_indices=True)
    missing = position_in_head[child, tail] >= cut
    # Items already in the head go to distinct slots past the end, where they are dropped.
    slot = jnp.where(missing, cut + jnp.cumsum(missing, axis=1, dtype=np.int32) - 1, d + position)
    return head.at[child, slot].set(tail, unique_indices=True, mode="drop")


@shapes_checked
def insertion_mutation(key: PRNGKeyArray, x: Int[Array, "n d"]) -> Int[Array, "n d"]:
    """Take one item out of each permutation and put it back just before another.

    Plain form: `tour.remove(item)`, then `tour.insert(tour.index(other), item)`.
    """
    source, anchor = jnp.unstack(draws.below(key, (2, len(x), 1), x.shape[1]))
    target, position = anchor - (anchor > source).astype(np.int32), indices(x.shape[1])[None]
    shift = ((position >= source) & (position < target)).astype(np.int32)
    shift -= ((position > target) & (position <= source)).astype(np.int32)
    return jnp.take_along_axis(x, jnp.where(position == target, source, position + shift), axis=1)


@shapes_checked
def repeated_rows(x: Float[Array, "n d"], known: Float[Array, "k d"]) -> Bool[Array, " n"]:
    """Mark the rows of `x` that repeat a known row or an earlier row of `x`.

    Rows are compared by a 32-bit hash, so about one pair in 4·10⁹ is marked in error.

    Plain form: `[row in known + x[:i] for i, row in enumerate(x)]`, on lists.
    """
    everything = jnp.concatenate([known, x])
    digest = stored(padded(row_hashes(everything)))
    if worth_sorting(len(everything)):
        order, in_order = sort_members(digest)
        n_earlier = unsorted(positions_like(order) - run_starts(*in_order), order)
    else:
        position = positions(digest)
        n_earlier = stored(count((digest[:, None] == digest[None]) & (position[None] < position[:, None])))
    return n_earlier[len(known) : len(everything)] > 0


def row_hashes(x: Float[Array, "n d"]) -> Array:
    """Return 32 bits for each row, which are the same for equal rows."""
    bits = as_bits(jnp.where(x == 0, 0, x))
    words = (bits ^ (bits >> 4 * bits.dtype.itemsize)).astype(np.uint32)
    column_salt = draws.mix(indices(x.shape[1]).astype(np.uint32) + 1)
    return draws.mix(words + column_salt[None]).sum(1, dtype=np.uint32)

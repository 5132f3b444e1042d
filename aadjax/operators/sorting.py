"""Sorting, for the operators' large forms. Each gives the same answer as the form that compares all pairs.

Keys have one shape and are sorted along the last axis. The first key decides, and later ones break ties.
"""

from functools import reduce
from operator import or_

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int

from aadjax.operators.numerics import ordered, platform

BLOCK = 256
"""How many sorted members are compared with as many others in one kernel."""

_MOST_PAIRWISE = 2048


def worth_sorting(n: int) -> bool:
    """Return whether sorting `n` members beats comparing all pairs, which an accelerator does at once."""
    return n > _MOST_PAIRWISE and platform() == "cpu"


def positions_like(values: Array) -> Int[Array, "... n"]:
    """Return 0, 1, ..., n - 1 along the last axis."""
    return lax.broadcasted_iota(np.int32, values.shape, values.ndim - 1)


def sort_members(*keys: Array) -> tuple[Int[Array, "... n"], list[Int[Array, "... n"]]]:
    """Return the members in a stable order of their keys, and the keys in that order, as by `ordered`."""
    *in_order, order = lax.sort((*map(ordered, keys), positions_like(keys[0])), num_keys=len(keys))
    return order, in_order


def unsorted(values: Array, order: Int[Array, "... n"]) -> Array:
    """Give each member its own of `values`, which are in that `order`."""
    return jnp.put_along_axis(
        jnp.zeros_like(values), order, values, -1, inplace=False, mode="promise_in_bounds"
    )


def run_starts(*sorted_keys: Array) -> Int[Array, "... n"]:
    """Return, for each position, the first one with the same keys."""
    position = positions_like(sorted_keys[0])
    differs: Bool[Array, "... n"] = reduce(or_, (key != jnp.roll(key, 1, -1) for key in sorted_keys))
    return lax.cummax(jnp.where(differs, position, 0), position.ndim - 1)


def run_ends(sorted_key: Array) -> Int[Array, "... n"]:
    """Return, for each position, the last one with the same key."""
    return sorted_key.shape[-1] - 1 - run_starts(sorted_key[..., ::-1])[..., ::-1]


def count_before(*keys: Array) -> tuple[Int[Array, "... n"], Int[Array, "... n"]]:
    """Return how many members have smaller keys than each, and the order of `sort_members`."""
    order, in_order = sort_members(*keys)
    return unsorted(run_starts(*in_order), order), order

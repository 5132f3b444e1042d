"""Random numbers from JAX keys, by a keyed hash of a counter.

On CPU every call of `jax.random` compiles to a loop of its own, which costs about as much compilation
as a tenth of a whole generation. This hash is a dozen integer operations that fuse into their
consumer. It is not cryptographic. Its streams do not change with the version of JAX.
"""

from math import prod

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray, UInt32

from aadjax._types import DType, Scalar
from aadjax.operators.numerics import stored

__all__ = ["below", "bits", "chance", "fold_in", "shuffled", "split", "uniform"]

_u32 = np.uint32


def mix(word: Array) -> Array:
    """A bijection in which every bit affects every other (the constants are Wellons's lowbias32)."""
    for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
        word = lax.mul(lax.bitwise_xor(word, lax.shift_right_logical(word, _u32(shift))), _u32(factor))
    return lax.bitwise_xor(word, lax.shift_right_logical(word, _u32(16)))


@jax.jit
def _hash(key: PRNGKeyArray, counter: Array) -> Array:
    first, second = jnp.unstack(jax.random.key_data(key)[:2])
    return mix(mix(counter + first + _u32(0x9E3779B9)) ^ second)


def _as_key(words: Array) -> PRNGKeyArray:
    return jax.random.wrap_key_data(words, impl="threefry2x32")


def bits(key: PRNGKeyArray, shape: tuple[int, ...], *, skip: int = 0) -> UInt32[Array, "..."]:
    """Draw 32 random bits for each entry, after passing over the key's first `skip` draws.

    Plain form: entry i is `mix(mix(i + skip + k0 + 0x9E3779B9) ^ k1)` modulo 2³², for the key's words k0, k1.
    """
    return _hash(key, lax.iota(_u32, prod(shape)).reshape(shape) + _u32(skip))


def fold_in(key: PRNGKeyArray, number: Array | int) -> PRNGKeyArray:
    """Derive a key, a different one for each number."""
    return _as_key(stored(_hash(key, 2 * jnp.asarray(number).astype(_u32) + lax.iota(_u32, 2))))


def split(key: PRNGKeyArray, n: int = 2) -> list[PRNGKeyArray]:
    """Derive `n` independent keys."""
    return [_as_key(words) for words in jnp.unstack(stored(bits(key, (n, 2))))]


def to_unit(words: UInt32[Array, "..."], dtype: DType) -> Float[Array, "..."]:
    """Turn the top 23 bits into a number strictly between 0 and 1; the low 9 are left for coin tosses."""
    return ((words >> 9).astype(np.int32).astype(dtype) + 0.5) * 2.0**-23


def uniform(
    key: PRNGKeyArray, shape: tuple[int, ...], dtype: DType = np.float32, *, skip: int = 0
) -> Float[Array, "..."]:
    """Draw numbers strictly between 0 and 1, the same ones in every precision."""
    return to_unit(bits(key, shape, skip=skip), dtype)


def chance(key: PRNGKeyArray, shape: tuple[int, ...], rate: Scalar, *, skip: int = 0) -> Bool[Array, "..."]:
    """Draw True with probability `rate`, which may be of any precision, even under strict promotion.

    Plain form: `uniform(key, shape) < rate`.
    """
    with jax.numpy_dtype_promotion("standard"):
        return uniform(key, shape, skip=skip) < rate


def below(key: PRNGKeyArray, shape: tuple[int, ...], limit: Array | int) -> Int[Array, "..."]:
    """Draw integers from 0 to `limit` - 1."""
    return lax.rem(bits(key, shape), jnp.broadcast_to(limit, shape).astype(_u32)).astype(np.int32)


def shuffled(key: PRNGKeyArray, n: int, draw: Array | int = 0) -> Int[Array, " n"]:
    """Return `n` ≤ 65 536 distinct 16-bit numbers in random order, afresh for each value of `draw`.

    They break ties without a sort: being distinct, exactly one of any group is the least.

    Plain form: `rng.choice(2**16, n, replace=False)`, as far as their order goes.
    """
    salt = _hash(key, jnp.asarray(draw).astype(_u32))
    word = lax.iota(_u32, n)
    # Each step is a bijection on 16 bits.
    for shift, factor in ((0, 0x88B5), (16, 0xDB2D), (8, 0x2993)):
        word = ((word + (salt >> shift)) * _u32(factor)) & _u32(0xFFFF)
        word = word ^ (word >> 8)
    return word.astype(np.int32)

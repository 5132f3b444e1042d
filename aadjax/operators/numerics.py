"""Guarded arithmetic, and the forms of reduction and loop that XLA compiles well.

A generation compares every member with every other, several times. Written as a broadcast
expression and reduced here, such a comparison is one vectorised kernel and its matrix is never stored.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from operator import add
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from aadjax._types import AnyArray, Scalar
from aadjax.operators.meshes import varied, varying_axes, varying_outputs
from aadjax.operators.shapes import shapes_checked

Carry = TypeVar("Carry")

TINY_RANGE = 1e-12
"""A range below this counts as zero."""

_VECTOR = 32


def nonzero_range(span: Array) -> Array:
    """Replace a range too small to divide by with 1."""
    return jnp.where(span < TINY_RANGE, 1, span)


def power(base: Array, exponent: Scalar) -> Array:
    """Raise a base ≥ 0 to a nonzero power. On CPU exp and log are vectorised and `pow` is not."""
    return jnp.exp(jnp.log(base) * exponent)


def platform() -> str:
    """Return the kind of device that new programs run on: "cpu", "gpu" or "tpu"."""
    chosen = getattr(jax.config, "jax_default_device", None)
    return getattr(chosen, "platform", chosen) or jax.default_backend()


def stored(values: Carry) -> Carry:
    """Compute `values` once, where XLA would otherwise recompute them for every pair that reads them.

    Plain form: `values`.
    """
    return jax.tree.map(_costly_copy, values) if platform() == "cpu" else lax.optimization_barrier(values)


@jax.jit
def _costly_copy(array: Array) -> Array:
    """XLA's CPU backend drops barriers before it fuses, but it never repeats a reduction, such as x | x."""
    if jnp.issubdtype(array.dtype, jnp.floating):
        return _costly_floats(array)
    if not (jnp.issubdtype(array.dtype, jnp.integer) or array.dtype == bool):
        return array
    return lax.reduce(lax.broadcast(array, (2,)), np.zeros((), array.dtype), lax.bitwise_or, (0,))


@jax.custom_jvp
def _costly_floats(array: Array) -> Array:
    return lax.bitcast_convert_type(_costly_copy(as_bits(array)), array.dtype)


_costly_floats.defjvp(lambda primals, tangents: (_costly_floats(*primals), tangents[0]))


def padded_length(n: int) -> int:
    """Return the length of `n` entries after `padded`."""
    return n + -n % _VECTOR


def padded(values: Array, fill: Scalar = 0) -> Array:
    """Lengthen the last axis to whole vectors. A kernel's leftover entries cost as much as all the others."""
    extra = padded_length(values.shape[-1]) - values.shape[-1]
    return lax.pad(values, np.array(fill, values.dtype), [(0, 0, 0)] * (values.ndim - 1) + [(0, extra, 0)])


def columns(matrix: Float[Array, "n m"]) -> list[Float[Array, " n"]]:
    """Return the columns, each contiguous in memory, for loops over objectives that are unrolled.

    Plain form: `list(matrix.T)`.
    """
    # Stored flat, or XLA would transpose only the layout.
    return list(jnp.unstack(stored(matrix.T.ravel()).reshape(matrix.shape[::-1])))


def total(terms: Iterable[Array]) -> Array:
    """Add arrays up, elementwise."""
    return reduce(add, terms)


def as_bits(values: Float[Array, "..."]) -> Int[Array, "..."]:
    """Reinterpret floats as signed integers of the same width."""
    return lax.bitcast_convert_type(values, np.dtype(f"int{8 * values.dtype.itemsize}"))


def ordered(values: Array) -> Int[Array, "..."]:
    """Map numbers to integers in the same order. Integer minima vectorise on CPU; float minima do not.

    Plain form: `ordered(a) < ordered(b)` exactly where `a < b`, for values that are not NaN.
    """
    if not jnp.issubdtype(values.dtype, jnp.floating):
        return values
    bits = as_bits(values)
    return lax.select(bits < 0, np.iinfo(bits.dtype).min - bits, bits)


def from_ordered(keys: Int[Array, "..."]) -> Float[Array, "..."]:
    """Undo `ordered`."""
    bits = lax.select(keys < 0, np.iinfo(keys.dtype).min - keys, keys)
    return lax.bitcast_convert_type(bits, np.dtype(f"float{8 * keys.dtype.itemsize}"))


def reduce_last(*terms: tuple[Array, Callable[[Array, Array], Array], Scalar]) -> list[Array]:
    """Reduce several (array, operation, identity) terms of one shape along the last axis, in one pass.

    Plain form: `functools.reduce(operation, row, identity)` for each row of each term.
    """
    # XLA's CPU backend stores the whole input of a long reduction, unless two of its outputs are used.
    doubled = terms if len(terms) > 1 else terms * 2
    arrays, operations, identities = zip(*doubled, strict=True)
    results = lax.reduce(
        arrays,
        tuple(np.array(value, array.dtype) for value, array in zip(identities, arrays, strict=True)),
        lambda left, right: tuple(op(a, b) for op, a, b in zip(operations, left, right, strict=True)),
        (arrays[0].ndim - 1,),
    )
    return list(results) if len(terms) > 1 else [lax.min(*results)]


def row_sums(values: Float[Array, "*rest n"]) -> Float[Array, "*rest"]:
    """Return `values.sum(-1)`. XLA would hand that to a library, which is slow on short rows."""
    return reduce_last((values, lax.add, 0))[0]


def counts(*masks: Bool[Array, "... n"]) -> list[Int[Array, "..."]]:
    """Count the true entries of each mask along the last axis, in one pass."""
    return reduce_last(*((mask.astype(np.int32), lax.add, 0) for mask in masks))


def count(mask: Bool[Array, "... n"]) -> Int[Array, "..."]:
    """Count the true entries along the last axis."""
    return counts(mask)[0]


def least(keys: Int[Array, "... n"], mask: Bool[Array, "... n"] | None = None) -> Int[Array, "..."]:
    """Return the least integer along the last axis; the type's maximum where the mask is empty.

    Plain form: `keys.min(-1, where=mask, initial=largest)`.
    """
    top = np.array(np.iinfo(keys.dtype).max, keys.dtype)
    return reduce_last((keys if mask is None else jnp.where(mask, keys, top), lax.min, top))[0]


def least_distance(distances: Float[Array, "*rest n"]) -> Float[Array, "*rest"]:
    """Return `distances.min(-1)` for values that are not negative, whose bits are in their order."""
    return from_ordered(least(as_bits(distances)))


def first_least(values: Array, mask: Bool[Array, "... n"]) -> Int[Array, "..."]:
    """Return the index of the first least value under the mask, along the last axis; 0 if there is none.

    Plain form: `np.flatnonzero(mask)[values[mask].argmin()]` for each row.
    """
    keys = ordered(values)
    top = np.iinfo(keys.dtype).max
    keys = stored(jnp.where(mask, jnp.minimum(keys, top - 1), top))
    return least(indices(keys.shape[-1]), keys == least(keys)[..., None])


@shapes_checked
def extent(f: Float[Array, "n *m"], mask: Bool[Array, " n"]) -> tuple[Float[Array, "*m"], Float[Array, "*m"]]:
    """Return each column's minimum and maximum over the masked rows; inf and -inf if there are none.

    Plain form: `f[mask].min(0), f[mask].max(0)`.
    """
    lows, highs = ordered(jnp.where(mask, f.T, np.inf)), ordered(jnp.where(mask, f.T, -np.inf))
    limits = np.iinfo(lows.dtype)
    low, high = reduce_last((lows, lax.min, limits.max), (highs, lax.max, limits.min))
    return from_ordered(low), from_ordered(high)


def indices(n: int) -> Int[Array, " n"]:
    """Return 0, 1, ..., n - 1 as int32, whatever JAX's precision."""
    return lax.iota(np.int32, n)


def positions(keys: Array) -> Int[Array, " n"]:
    """Return increasing numbers, one for each entry along the last axis of integer `keys`.

    They start at 0 or 1, as the keys decide. Were they constant, XLA would compare all pairs of them before
    the first generation, and keep that matrix for the whole run.
    """
    return stored(indices(keys.shape[-1]) + (keys.ravel()[0] & 1).astype(np.int32))


def rows(matrix: AnyArray, index: Int[AnyArray, "..."]) -> Array:
    """Return `matrix[index]` for indices known to be in range, without the code that checks them."""
    return jnp.asarray(matrix).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def repeat_while(
    unfinished: Callable[[Carry], Array], one_round: Callable[[Carry], Carry], start: Carry, *, per_turn: int
) -> Carry:
    """Run `one_round` while `unfinished`. A round made after the end must change nothing that is used.

    On an accelerator each test of the condition waits for the host, so `per_turn` rounds are made
    between tests. On CPU a test is free and spare rounds are not. Under `shard_map`, `start` may be constant.

    Plain form: `while unfinished(carry): carry = one_round(carry)`.
    """
    start = varied(start, varying_axes(start))
    axes = varying_axes(start) | varying_outputs(lambda carry: (unfinished(carry), one_round(carry)), start)

    def typed_round(carry: Carry) -> Carry:
        return varied(one_round(carry), axes)

    def several_rounds(carry: Carry) -> Carry:
        return lax.fori_loop(0, per_turn, lambda _, c: typed_round(c), carry)

    return lax.while_loop(
        unfinished, typed_round if platform() == "cpu" else several_rounds, varied(start, axes)
    )


def repeat(n: Scalar, one_round: Callable[[Array, Carry], Carry], start: Carry) -> Carry:
    """Return `lax.fori_loop(0, n, one_round, start)`. Under `shard_map`, `start` may be constant."""
    first, axes = np.int32(0), varying_axes(n, start)
    axes |= varying_outputs(one_round, *varied((first, start), axes))
    return lax.fori_loop(first, n, lambda i, carry: varied(one_round(i, carry), axes), varied(start, axes))


def either(condition: Array, if_true: Callable[[], Carry], if_false: Callable[[], Carry]) -> Carry:
    """Return `lax.cond(condition, if_true, if_false)`, in a form that also traces under `shard_map`.

    There JAX cannot vmap a branch that holds a constant, so both are computed, as `vmap` would have it.
    """
    if not varying_axes(condition):
        return lax.cond(condition, if_true, if_false)
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true(), if_false())


def when(condition: Array, change: Callable[[Carry], Carry], value: Carry) -> Carry:
    """Return `change(value)` if `condition` holds. Unlike `lax.cond`, this skips the work under vmap too.

    It is a loop, so XLA may hoist, and always do, any part of the work that does not depend on `value`.
    """
    return repeat_while(
        lambda c: c[0], lambda c: (jnp.zeros_like(c[0]), change(c[1])), (condition, value), per_turn=1
    )[1]

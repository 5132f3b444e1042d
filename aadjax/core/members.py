"""From the values in a state to the population that an algorithm sees, and back.

Thresholds, and the clones that a repair makes, reach every algorithm as violations. These are smaller than
any violation of a constraint, which therefore still counts first, and they are dropped again after selection.
"""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from aadjax.core import noise
from aadjax.core.population import Population
from aadjax.core.problem import Problem
from aadjax.core.state import State
from aadjax.operators.genetic import repeated_rows
from aadjax.operators.niching import places
from aadjax.operators.numerics import as_bits, count, extent

_LARGEST_OBJECTIVE = {4: 1e30, 8: 1e150}
_PENALTY_RATIO = 1e5
_LEAST_VIOLATION = 2.0**-60


def parents(problem: Problem, state: State) -> Population:
    """Return the state's members."""
    n_draws = None if state.draws is None else state.draws.n
    return _seen(problem, state, state.x, state.f, state.violation, state.valid, n_draws, constrained=True)


def pooled(
    problem: Problem, state: State, f: Array, violation: Array, valid: Array, constrained: bool
) -> Population:
    """Return the state's members, and then its offspring with these values."""
    pairs = (state.x, state.offspring), (state.f, f), (state.violation, violation), (state.valid, valid)
    x, f, violation, valid = (jnp.concatenate(pair) for pair in pairs)
    n_draws = None if state.draws is None else jnp.concatenate([state.draws.n, jnp.ones_like(state.draws.n)])
    return _seen(problem, state, x, f, violation, valid, n_draws, constrained)


def as_measured(problem: Problem, state: State, survivors: Population) -> Population:
    """Return the survivors with the violations of their constraints alone."""
    if not _has_preferences(problem, state):
        return survivors
    return replace(
        survivors, violation=jnp.where(survivors.violation < _LEAST_VIOLATION, 0, survivors.violation)
    )


def scale_of(f: Float[Array, "n m"], valid: Bool[Array, " n"]) -> Float[Array, " m"]:
    """Return the power of two that brings each range to between 1 and 2. It multiplies without rounding."""
    low, high = extent(f, valid)
    excess = jnp.where(valid[None], f.T - low[:, None], np.inf)
    quartile = jnp.where(places(excess) == count(valid) // 4, excess, 0).sum(1, keepdims=True)
    # People mark failed designs with a huge value, which says nothing about the scale of the others.
    penalised = (quartile > 0) & (excess > _PENALTY_RATIO * quartile) & (excess > _PENALTY_RATIO)
    span = jnp.where(valid[None] & ~penalised, excess, 0).max(1)
    span = jnp.where(span > 0, span, jnp.abs(high))
    usable = jnp.isfinite(span) & (span > 0)
    bias, digits = jnp.finfo(f.dtype).maxexp - 1, jnp.finfo(f.dtype).nmant
    exponent = as_bits(span) >> digits
    return jnp.where(
        usable, lax.bitcast_convert_type(jnp.maximum(2 * bias - exponent, 1) << digits, f.dtype), 1
    )


def _seen(
    problem: Problem,
    state: State,
    x: Array,
    f: Array,
    violation: Array,
    valid: Array,
    n_draws: Array | None,
    constrained: bool,
) -> Population:
    working = f if state.draws is None or n_draws is None else noise.cautious(f, n_draws, state.draws.spread)
    # An infeasible member may have no objectives. The limit keeps sums and differences of the others finite.
    measured = valid & jnp.isfinite(f).all(1) if constrained else valid
    limit = _LARGEST_OBJECTIVE[f.dtype.itemsize]
    working = jnp.clip(working * state.scale[None] if problem.rescale else working, -limit, limit)
    if _has_preferences(problem, state):
        unwanted = _LEAST_VIOLATION / 4 * _unwanted(problem, state, x, f, valid)
        violation, constrained = (
            jnp.where(violation > 0, jnp.maximum(violation, _LEAST_VIOLATION), unwanted),
            True,
        )
    return Population(
        x=x,
        f=jnp.where(measured[:, None], working, 0),
        violation=jnp.where(valid, violation, np.inf),
        valid=valid,
        raw_f=jnp.where(measured[:, None], f, np.inf),
        constrained=constrained,
    )


def _has_preferences(problem: Problem, state: State) -> bool:
    return problem.thresholds is not None or state.repairs is not None


def _unwanted(problem: Problem, state: State, x: Array, f: Array, valid: Array) -> Float[Array, " n"]:
    """Return from 0 to 1 for the distance beyond the thresholds, and 1 more for a clone."""
    unwanted = jnp.zeros(len(x), f.dtype)
    if problem.thresholds is not None:
        limits = np.minimum(problem.limits, np.finfo(f.dtype).max).astype(f.dtype)
        beyond = jnp.where(valid[:, None] & (f > limits[None]), f - limits[None], 0) * state.scale[None]
        distance = jnp.sqrt((jnp.minimum(beyond, 1e15) ** 2).sum(1))
        unwanted = jnp.where((beyond > 0).any(1), jnp.log1p(jnp.maximum(distance, 1e-12)) / 64, 0)
    if state.repairs is not None:
        clones = repeated_rows(jnp.where(valid[:, None], x, np.nan), x[:0]) & state.repairs.merges
        unwanted += clones.astype(f.dtype)
    return unwanted

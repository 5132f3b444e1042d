"""One generation, on matrices and without checks. `engine` is its front door."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from aadjax._types import AnyArray, Scalar
from aadjax.core.algorithm import Algorithm
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.state import State
from aadjax.core.variation import without_repeats
from aadjax.operators import draws
from aadjax.operators.niching import places
from aadjax.operators.numerics import as_bits, count, extent, indices, stored

_LARGEST_OBJECTIVE = {4: 1e30, 8: 1e150}
_FIRST_RETRIES = 16
_PENALTY_RATIO = 1e5
_N_PURPOSES = 5
_SAMPLE, _MATE, _VARY, _REPAIR, _SELECT = range(_N_PURPOSES)


def first_population(problem: Problem, size: int, key: PRNGKeyArray, initial: AnyArray | None) -> Array:
    """Return the rows of `initial`, and then random solutions."""
    dtype, columns = problem.dtype, problem.layout.columns
    sample_key, retry_key = draws.split(draws.fold_in(key, _SAMPLE))
    given = jnp.zeros((0, problem.n_var), dtype) if initial is None else jnp.asarray(initial, dtype)
    if len(given) == size:
        return given
    drawn = columns.sample(sample_key, size - len(given), dtype)
    return jnp.concatenate([given, without_repeats(retry_key, columns, drawn, given, _FIRST_RETRIES)])


def start(
    problem: Problem,
    algorithm: Algorithm,
    key: PRNGKeyArray,
    max_evals: Scalar,
    initial: AnyArray | None = None,
) -> State:
    """Return a state of empty slots, whose first offspring are `initial` and then random solutions."""
    assert problem.n_obj is not None
    size, dtype = algorithm.size(problem.n_obj), problem.dtype
    x = first_population(problem, size, key, initial)
    zero = jnp.zeros((), np.int32)
    state = State(
        x=x,
        f=jnp.full((size, problem.n_obj), np.inf, dtype),
        violation=jnp.full(size, np.inf, dtype),
        valid=jnp.zeros(size, bool),
        generation=zero,
        n_evals=zero,
        n_invalid=zero,
        max_evals=jnp.asarray(max_evals, np.int32),
        key=key,
        offspring=x,
        asked=jnp.zeros((), bool),
        scale=jnp.ones(problem.n_obj, dtype),
        memory=None,
        variation_memory=None,
        cost=algorithm.variation.cost(size),
    )
    empty = _parents(problem, state)
    return replace(
        state,
        memory=algorithm.init_memory(problem, empty),
        variation_memory=algorithm.variation.init_memory(problem, empty),
    )


def propose(problem: Problem, algorithm: Algorithm, state: State) -> State:
    """Mate and vary, and leave the solutions to evaluate in `state.offspring`."""
    population, size = _parents(problem, state), len(state.x)
    parents = algorithm.mate(_key(state, _MATE), population, state.memory, size + size % 2)
    made = algorithm.variation.vary(
        _key(state, _VARY),
        problem,
        population,
        parents,
        state.variation_memory,
        _progress(state),
    )
    waiting = (state.generation == 0) | state.asked
    old = (state.offspring, state.variation_memory)
    x, memory = jax.tree.map(lambda kept, new: jnp.where(waiting, kept, new), old, made)
    if problem.repair is not None:
        x = jnp.where(state.asked, x, problem.repaired(repair_keys(state.key, state.generation, size), x))
    return replace(state, offspring=stored(x), variation_memory=memory, asked=jnp.ones((), bool))


def absorb(problem: Problem, algorithm: Algorithm, state: State, f: Array, g: Array | None) -> State:
    """Select from the parents and `state.offspring`, whose objectives `f` are in the user's signs."""
    f, size = jnp.asarray(f, state.f.dtype), len(state.x)
    if (problem.signs < 0).any():
        f = f * problem.signs[None].astype(f.dtype)
    f = stored(f)
    valid, violation = jnp.isfinite(f).all(1), jnp.zeros(size, f.dtype)
    if g is not None:
        valid &= jnp.isfinite(g).all(1)
        violation = jnp.minimum(jnp.maximum(g, 0).sum(1).astype(f.dtype), jnp.finfo(f.dtype).max)
    first = state.generation == 0
    if problem.rescale:
        unset = state.n_evals == state.n_invalid
        state = replace(state, scale=lax.cond(unset, lambda: _scale(f, valid), lambda: state.scale))
    pool = _members(
        problem,
        state.scale,
        x=jnp.concatenate([state.x, state.offspring]),
        f=jnp.concatenate([state.f, f]),
        violation=jnp.concatenate([state.violation, violation]),
        valid=jnp.concatenate([state.valid, valid]),
        constrained=g is not None,
    )
    survivors, memory = algorithm.select(_key(state, _SELECT), stored(pool), state.memory, _progress(state))
    return replace(
        state,
        x=survivors.x,
        f=jnp.where(survivors.valid[:, None], survivors.raw_f, np.inf),
        violation=jnp.where(survivors.valid, survivors.violation, np.inf),
        valid=survivors.valid,
        generation=state.generation + 1,
        n_evals=state.n_evals + jnp.where(first, np.int32(size), np.int32(state.cost)),
        n_invalid=state.n_invalid + size - count(valid),
        asked=jnp.zeros((), bool),
        memory=memory,
    )


def one_generation(problem: Problem, algorithm: Algorithm, state: State) -> State:
    """Propose, evaluate and absorb."""
    state = propose(problem, algorithm, state)
    return absorb(problem, algorithm, state, *problem.evaluate_matrix(state.offspring))


def advance(problem: Problem, algorithm: Algorithm, state: State, n_generations: Scalar) -> State:
    """Make that many generations in one loop. The number may be traced, so one program serves all."""
    return lax.fori_loop(0, n_generations, lambda _, s: one_generation(problem, algorithm, s), state)


def repair_keys(key: PRNGKeyArray, generation: Array, n: int) -> PRNGKeyArray:
    """Return a key for the repair of each of a generation's `n` offspring."""
    shared = draws.fold_in(key, _N_PURPOSES * generation + _REPAIR)
    return jax.vmap(draws.fold_in, (None, 0))(shared, indices(n))


def _key(state: State, purpose: int) -> PRNGKeyArray:
    return draws.fold_in(state.key, _N_PURPOSES * state.generation + purpose)


def _progress(state: State) -> Progress:
    return Progress(state.generation, state.n_generations)


def _parents(problem: Problem, state: State) -> Population:
    return _members(problem, state.scale, x=state.x, f=state.f, violation=state.violation, valid=state.valid)


def _members(
    problem: Problem,
    scale: Array,
    *,
    x: Array,
    f: Array,
    violation: Array,
    valid: Array,
    constrained: bool = True,
) -> Population:
    # The limit keeps sums and differences of objectives finite.
    limit = _LARGEST_OBJECTIVE[f.dtype.itemsize]
    working = jnp.where(valid[:, None], jnp.clip(f * scale[None] if problem.rescale else f, -limit, limit), 0)
    f, violation = jnp.where(valid[:, None], f, np.inf), jnp.where(valid, violation, np.inf)
    return Population(x=x, f=working, violation=violation, valid=valid, raw_f=f, constrained=constrained)


def _scale(f: Float[Array, "n m"], valid: Bool[Array, " n"]) -> Float[Array, " m"]:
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

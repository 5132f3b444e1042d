"""One generation, on matrices and without checks. `engine` is its front door."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from aadjax._types import AnyArray, PyTree, Scalar
from aadjax.core import adjusting, contract, members, noise
from aadjax.core.algorithm import Algorithm
from aadjax.core.outputs import total_violation
from aadjax.core.population import Progress
from aadjax.core.problem import Problem
from aadjax.core.state import Repairs, State
from aadjax.core.variation import without_repeats
from aadjax.operators import draws
from aadjax.operators.genetic import repeated_rows
from aadjax.operators.meshes import unsplit, varied, varying_axes
from aadjax.operators.numerics import count, either, indices, rows, stored

_FIRST_RETRIES = 16
_N_PURPOSES = 5
_SAMPLE, _MATE, _VARY, _REPAIR, _SELECT = range(_N_PURPOSES)
_LOG_BYTES = 2**20
_LOG_GENERATIONS = 64


class Log(NamedTuple):
    """Some generations' evaluations, with a leading axis for the generation. `f` is in the user's signs."""

    x: Array
    f: Array
    g: Array | None
    violation: Array
    extra: PyTree


def first_population(problem: Problem, size: int, key: PRNGKeyArray, initial: AnyArray | None) -> Array:
    """Return the rows of `initial`, and then random solutions."""
    dtype, columns = problem.dtype, problem.layout.columns
    sample_key, retry_key = draws.split(draws.fold_in(key, _SAMPLE))
    given = jnp.zeros((0, problem.n_var), dtype) if initial is None else jnp.asarray(initial, dtype)
    if len(given) == size:
        return given
    drawn = columns.sample(sample_key, size - len(given), dtype)
    return jnp.concatenate([given, without_repeats(retry_key, columns, drawn, given, _FIRST_RETRIES)])


@unsplit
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
    zero, no = jnp.zeros((), np.int32), jnp.zeros((), bool)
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
        asked=no,
        scale=jnp.ones(problem.n_obj, dtype),
        memory=None,
        variation_memory=None,
        cost=algorithm.variation.cost(size),
        repairs=None if problem.repair is None else Repairs(jnp.zeros(size, dtype), zero, no),
        draws=noise.no_draws(size, problem.n_obj, dtype) if problem.stochastic else None,
    )
    empty = members.parents(problem, state)
    return replace(
        state,
        memory=algorithm.init_memory(problem, empty),
        variation_memory=algorithm.variation.init_memory(problem, empty),
    )


@unsplit
def propose(problem: Problem, algorithm: Algorithm, state: State, given: Array | None = None) -> State:
    """Mate and vary, and leave the solutions to evaluate in `state.offspring`.

    The rows of `given` that are not NaN take the place of children.
    """
    population, size = members.parents(problem, state), len(state.x)
    parents = algorithm.mate(_key(state, _MATE), population, state.memory, size + size % 2)
    made = algorithm.variation.vary(
        _key(state, _VARY), problem, population, parents, state.variation_memory, _progress(state)
    )
    contract.check_varied(algorithm, made, state.x.shape)
    # Earlier results may have filled the population before the first generation.
    waiting = ((state.generation == 0) & ~state.valid[-1]) | state.asked
    settled = state.asked if state.draws is None else state.asked | noise.measuring(state)
    old = (state.offspring, state.variation_memory)
    x, memory = jax.tree.map(lambda kept, new: jnp.where(waiting | settled, kept, new), old, made)
    if given is not None:
        x = jnp.where(jnp.isnan(given) | settled, x, given)
    if state.draws is not None:
        x = jnp.where(settled & ~state.asked, rows(state.x, noise.measured_slots(state)), x)
    repairs = state.repairs
    if problem.jit and (problem.repair is not None or problem.equalities is not None):
        x, repairs = jax.tree.map(
            lambda kept, new: jnp.where(settled, kept, new), (x, repairs), _adjusted(problem, state, x)
        )
    return replace(
        state, offspring=stored(x), variation_memory=memory, asked=jnp.ones((), bool), repairs=repairs
    )


@unsplit
def absorb(
    problem: Problem,
    algorithm: Algorithm,
    state: State,
    f: Array,
    g: Array | None,
    violation: Array | None = None,
    charged: Bool[Array, " n"] | None = None,
) -> State:
    """Finish the generation with the objectives `f` of `state.offspring`, which are in the user's signs.

    `violation` is that of `violations`, if it is known already. Rows that are not `charged` count for
    nothing.
    """
    size = len(state.x)
    f = _minimised(problem, jnp.asarray(f, state.f.dtype))
    violation = violations(state, f, g) if violation is None else violation
    valid = jnp.isfinite(f).all(1) if violation is None else jnp.isfinite(violation)
    cost = jnp.where(state.generation == 0, np.int32(size), np.int32(state.cost))
    n_charged = np.int32(size) if charged is None else count(charged)
    valid = valid if charged is None else valid & charged

    def selected() -> State:
        return _selected(problem, algorithm, state, f, g, violation, valid)

    def measured() -> State:
        margin = noise.margins(g, jnp.zeros(size, f.dtype) if violation is None else violation)
        return noise.measured_again(state, f, margin, valid)

    return replace(
        selected() if state.draws is None else either(noise.measuring(state), measured, selected),
        generation=state.generation + 1,
        n_evals=state.n_evals + cost - (size - n_charged),
        n_invalid=state.n_invalid + n_charged - count(valid),
        asked=jnp.zeros((), bool),
    )


def adopt(
    problem: Problem,
    algorithm: Algorithm,
    state: State,
    x: Array,
    f: Array,
    g: Array | None,
    violation: Array,
) -> State:
    """Let earlier results, a population's worth of rows, compete for its slots. Nothing is charged."""
    f, valid = _minimised(problem, f), jnp.isfinite(violation)
    selected = _selected(problem, algorithm, replace(state, offspring=x), f, g, violation, valid)
    return replace(selected, offspring=state.offspring)


def observed(
    problem: Problem,
    algorithm: Algorithm,
    state: State,
    x: Array,
    f: Array,
    g: Array | None,
    violation: Array,
) -> State:
    """Show the variation earlier results that do not become members."""
    measured = jnp.isfinite(violation) & jnp.isfinite(f).all(1)
    shown = jnp.where(measured[:, None], _minimised(problem, f), np.nan)
    learned = algorithm.variation.observe(state.variation_memory, x, shown, g, jnp.zeros(len(x), bool))
    return replace(state, variation_memory=learned)


def violations(state: State, f: Array, g: Array | None) -> Float[Array, " n"] | None:
    """Return the offspring's violations, infinite where one failed. None if there is nothing to violate."""
    if state.repairs is not None:
        outside = state.repairs.excess[:, None]
        if state.draws is not None:
            # Measuring such a design again would forget why it is infeasible, so it counts as failed.
            outside = jnp.where((outside > 0) & ~noise.measuring(state), np.inf, 0).astype(f.dtype)
        g = outside if g is None else jnp.concatenate([g.astype(f.dtype), outside], axis=1)
    return None if g is None else total_violation(f, g, jnp)


def one_generation(problem: Problem, algorithm: Algorithm, state: State) -> State:
    """Propose, evaluate and absorb."""
    state = propose(problem, algorithm, state)
    return absorb(problem, algorithm, state, *problem.evaluate_matrix(state.offspring, _draw_key(state)))


def advance(problem: Problem, algorithm: Algorithm, state: State, n_generations: Scalar) -> State:
    """Make that many generations in one loop. The number may be traced, so one program serves all."""

    def one(_: Array, before: State) -> State:
        after = one_generation(problem, algorithm, before)
        contract.check_memories(algorithm, before, after)
        return varied(after, varying_axes(state))

    return lax.fori_loop(0, n_generations, one, state)


def advance_logged(
    problem: Problem, algorithm: Algorithm, state: State, n_generations: Scalar
) -> tuple[State, Log]:
    """Advance by no more generations than the log that is returned has room for.

    Where the budget ends within a generation, the rows beyond it repeat the first and count for nothing.
    """

    def logged(state: State) -> tuple[State, Log]:
        state = propose(problem, algorithm, state)
        charged = indices(len(state.x)) < state.max_evals - state.n_evals
        x = jnp.where(charged[:, None], state.offspring, state.offspring[:1])
        f, g = found = problem.evaluate_matrix(stored(x), _draw_key(state))
        f = f.astype(x.dtype)
        violation = violations(state, f, g)
        shown = (
            jnp.where(jnp.isfinite(f).all(1), 0, np.inf).astype(f.dtype) if violation is None else violation
        )
        return absorb(problem, algorithm, state, f, g, violation, charged), Log(x, f, g, shown, found.extra)

    def one(i: Array, carry: tuple[State, Log]) -> tuple[State, Log]:
        state, entry = logged(carry[0])
        contract.check_memories(algorithm, carry[0], state)
        return state, jax.tree.map(
            lambda log, new: lax.dynamic_update_index_in_dim(log, new, i, 0), carry[1], entry
        )

    _, g = found = jax.eval_shape(problem.evaluate_matrix, state.offspring, _draw_key(state))
    entry = Log(state.x, state.f, g, state.violation, found.extra)
    n_bytes = sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(entry))
    length = min(max(_LOG_BYTES // n_bytes, 1), _LOG_GENERATIONS)
    empty = jax.tree.map(lambda leaf: jnp.zeros((length, *leaf.shape), leaf.dtype), entry)
    return lax.fori_loop(0, n_generations, one, (state, empty))


def repair_keys(key: PRNGKeyArray, generation: Array, n: int) -> PRNGKeyArray:
    """Return a key for the repair of each of a generation's `n` offspring."""
    shared = draws.fold_in(key, _N_PURPOSES * generation + _REPAIR)
    return jax.vmap(draws.fold_in, (None, 0))(shared, indices(n))


def _adjusted(problem: Problem, state: State, x: Array) -> tuple[Array, Repairs | None]:
    x = adjusting.on_equalities(problem, x)
    if state.repairs is None:
        return x, None
    moved = adjusting.repair_output(problem, repair_keys(state.key, state.generation, len(x)), x)
    inside, excess = adjusting.within_space(problem, x, moved)
    return inside, adjusting.noted(state.repairs, state.x, x, inside, excess)


def _selected(
    problem: Problem,
    algorithm: Algorithm,
    state: State,
    f: Array,
    g: Array | None,
    violation: Array | None,
    valid: Array,
) -> State:
    """Return the state with the survivors of its members and its offspring."""
    constrained, measured = violation is not None, valid & jnp.isfinite(f).all(1)
    violation = jnp.zeros(len(f), f.dtype) if violation is None else violation
    if problem.rescale:
        unset = ~jnp.isfinite(state.f[:, 0]).any()
        state = replace(
            state, scale=either(unset, lambda: members.scale_of(f, measured), lambda: state.scale)
        )
    pool = members.pooled(problem, state, f, violation, valid, constrained)
    selected = algorithm.select(_key(state, _SELECT), stored(pool), state.memory, _progress(state))
    contract.check_selected(algorithm, selected, len(f))
    survivors, memory = selected
    survivors = members.as_measured(problem, state, survivors)
    learned = state.variation_memory
    if algorithm.variation.observes:
        kept, old = (jnp.where(p.valid[:, None], p.x, np.nan) for p in (survivors, state))
        survived = valid & repeated_rows(state.offspring, kept) & ~repeated_rows(state.offspring, old)
        shown = jnp.where(measured[:, None], f, np.nan)
        learned = algorithm.variation.observe(learned, state.offspring, shown, g, survived)
    return replace(
        state,
        x=survivors.x,
        f=jnp.where(survivors.valid[:, None], survivors.raw_f, np.inf),
        violation=jnp.where(survivors.valid, survivors.violation, np.inf),
        valid=survivors.valid,
        memory=memory,
        variation_memory=learned,
        draws=state.draws and noise.carried(state.draws, pool, survivors, noise.margins(g, violation)),
    )


def _minimised(problem: Problem, f: Array) -> Array:
    return stored(f * problem.signs[None].astype(f.dtype) if (problem.signs < 0).any() else f)


def _key(state: State, purpose: int) -> PRNGKeyArray:
    return draws.fold_in(state.key, _N_PURPOSES * state.generation + purpose)


def _draw_key(state: State) -> PRNGKeyArray | None:
    """Return the key of a stochastic function. JAX's own hash makes it independent of our draws."""
    return None if state.draws is None else jax.random.fold_in(_key(state, _SAMPLE), 0)


def _progress(state: State) -> Progress:
    return (
        Progress(state.generation, state.n_generations)
        if state.draws is None
        else noise.search_progress(state)
    )

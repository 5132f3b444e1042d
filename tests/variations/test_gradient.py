"""Gradient: what it finds, what it charges, and what it refuses."""

from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import aadjax as aad
from aadjax.algorithms import ALGORITHMS

SIZE, N_VAR = 12, 60
KEY = jax.random.key(0)
LOW, HIGH = np.zeros(N_VAR), np.geomspace(1e-3, 1e3, N_VAR)


def bowl(x, hazard):
    """With u in the unit cube, the front is cost = 1e-6·u0, gain = u0 - 1, where the other u are 0.3."""
    u = x / HIGH
    distance = ((u[1:] - 0.3) ** 2).sum()
    # A hazard of 1 makes the gradient NaN in one variable, 2 in all; 3 makes the value NaN for u0 > 0.7.
    spoilt = jnp.where(hazard == 1, u[1], u.sum())
    distance += jnp.sqrt(0 * spoilt + jnp.where((hazard == 1) | (hazard == 2), 0, 1)) * 1e-9
    distance = jnp.where((hazard == 3) & (u[0] > 0.7), jnp.nan, distance)
    f = {"cost": 1e-6 * (u[0] + distance), "gain": u[0] - 1 - distance}
    return aad.Evaluation(f, jnp.where(hazard == 4, 1e-3 * (0.6 - u[2:12].mean()), -1))


def problem_with(hazard=0):
    return aad.Problem(bowl, aad.Box(LOW, HIGH), maximize="gain", data=np.int32(hazard))


def algorithm_with(**options):
    return aad.NSGA2(pop_size=SIZE, variation=aad.Gradient(optax.adam, **options))


def final(hazard=0, **options):
    problem = problem_with(hazard)
    return aad.Result.from_state(problem, aad.run(problem, algorithm_with(**options), KEY, max_evals=2400))


def offsets(result):
    return result.x[:, 1:] / HIGH[1:] - 0.3


def test_finds_the_front_whatever_the_units_and_signs():
    result = final()
    assert np.median((offsets(result) ** 2).sum(1)) < 0.01
    assert np.ptp(result.x[:, 0] / HIGH[0]) > 0.9
    assert np.median((offsets(final(learning_rate=0)) ** 2).sum(1)) > 0.1


@pytest.mark.parametrize("rate", [0.03, 5.0, 1e30])
def test_bounds_hold_at_any_rate(rate):
    result = final(learning_rate=rate)
    x = np.concatenate([result.state.x, result.state.offspring])
    assert ((x >= LOW) & (x <= HIGH)).all()
    assert result.n_invalid == 0


def test_a_nan_in_one_entry_of_the_gradient_leaves_the_others_in_use():
    result = final(hazard=1)
    assert result.n_invalid == 0
    assert np.median((offsets(result)[:, 1:] ** 2).sum(1)) < 0.01


def test_without_any_finite_gradient_all_children_are_genetic():
    result = final(hazard=2)
    np.testing.assert_array_equal(result.x, final(learning_rate=0).x)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(result.state.variation_memory))


def test_walkers_recover_from_nan_values():
    result = final(hazard=3)
    assert result.n_invalid > 0
    assert len(result) == SIZE
    assert np.median((offsets(result) ** 2).sum(1)) < 0.05


def test_walkers_end_at_an_active_constraint():
    result = final(hazard=4)
    assert (result.violation == 0).all()
    # Ten variables must average 0.6, which costs 10 · 0.3² at best.
    assert np.median((offsets(result) ** 2).sum(1)) == pytest.approx(0.9, abs=0.05)


def test_new_numbers_trace_nothing():
    problem, algorithm = problem_with(), algorithm_with()
    before = aad.run(problem, algorithm, KEY, max_evals=2400)
    changed = replace(algorithm, variation=replace(algorithm.variation, learning_rate=1))
    with jax.no_tracing(True):
        after = aad.run(problem, changed, KEY, max_evals=2400)
    assert not np.array_equal(before.x, after.x)


def test_options_are_leaves_and_survive_replace():
    variation = replace(aad.Gradient(optax.adam, b1=0.5), learning_rate=0.1, b2=0.9)
    same = aad.Gradient(optax.adam, learning_rate=0.1, b2=0.9, b1=0.5)
    assert variation == same
    assert hash(variation) == hash(same)
    assert {0.1, 0.5, 0.9} <= set(jax.tree.leaves(variation))
    assert jax.tree.structure(variation) == jax.tree.structure(replace(variation, b1=0))


def test_every_call_is_charged_even_under_vmap_and_a_repeated_ask():
    seen = []

    def counted(x):
        jax.debug.callback(lambda row: seen.append(np.asarray(row)), x["real"])
        return x["real"].sum() + x["whole"].astype(float), ((x["real"] - 1) ** 2).sum()

    def repair(x, key):
        return {**x, "real": jnp.maximum(x["real"], 0.25)}

    space = {"real": aad.Box([0, 0, 0.5], [1, 1, 0.5]), "whole": aad.Integer(0, 9)}
    problem = aad.Problem(counted, space, repair=repair)

    def algorithm(rate):
        return aad.NSGA2(
            pop_size=4, variation=aad.Gradient(optax.sgd, learning_rate=rate, share=0.5, steps=3)
        )

    rates = jnp.array([0.01, 0.2])
    ask = jax.jit(jax.vmap(lambda rate, state: aad.ask(problem, algorithm(rate), state)[1]))
    state = aad.init(problem, algorithm(0.1), KEY, max_evals=33)
    assert (state.cost, int(state.n_generations)) == (4 + 2 * 3, 3)
    states = jax.tree.map(lambda leaf: jnp.stack([leaf, leaf]), state)
    jax.block_until_ready(ask(rates, states))
    jax.effects_barrier()
    assert not seen

    f = jnp.array([[[1.0, 4.0], [2.0, 3.0], [3.0, 2.0], [4.0, 1.0]]] * 2)
    states = replace(
        states, f=f, violation=0 * f[..., 0], valid=~states.valid, generation=states.generation + 1
    )
    asked = ask(rates, states)
    again = jax.block_until_ready(ask(rates, asked))
    jax.effects_barrier()
    assert len(seen) == len(rates) * (state.cost - 4)
    assert np.min(seen) >= 0.25
    np.testing.assert_array_equal(again.offspring, asked.offspring)
    slow, fast = np.asarray(asked.offspring[:, :2])
    assert not np.array_equal(slow, fast)
    assert (fast[:, 2] == 0.5).all()
    assert set(fast[:, 3]) <= set(np.asarray(state.x[:, 3]))


def test_the_budget_is_never_exceeded():
    problem, algorithm = problem_with(), algorithm_with()
    for budget, spent in [(12, 12), (35, 12), (36, 36), (107, 84)]:
        assert aad.run(problem, algorithm, KEY, max_evals=budget).n_evals == spent
    assert aad.Gradient(share=0.5, steps=2, charge=3).cost(10) == 10 + 5 * 2 * 3


SMALL = aad.Problem(lambda x: (x[0], 1 - x[0] + x[1] ** 2), aad.Box([0, 0], 1))
OPTIMISERS = [optax.adamw, optax.lion, optax.rmsprop, partial(optax.noisy_sgd, key=0), optax.adafactor]


def keeps_its_types(algorithm):
    def both():
        state = aad.init(SMALL, algorithm, 0, max_evals=100)
        return state, aad.step(SMALL, algorithm, state)

    before, after = jax.tree.map(lambda leaf: (leaf.shape, leaf.dtype), jax.eval_shape(both))
    return before == after


@pytest.mark.parametrize(("i", "name"), list(enumerate(ALGORITHMS)))
def test_fits_every_algorithm_and_several_optimisers(i, name):
    with jax.enable_x64(i % 2 == 1):
        variation = aad.Gradient(OPTIMISERS[i % len(OPTIMISERS)])
        assert keeps_its_types(ALGORITHMS[name](pop_size=5, variation=variation))


@pytest.mark.parametrize(
    ("optimiser", "options", "message"),
    [
        (optax.adam(0.1), {}, "uncalled"),
        (optax.lbfgs, {}, "first-order"),
        (optax.adam, {"lr": 0.1}, "names of its options"),
        (optax.adam, {"nesterov": True}, "functools.partial"),
        (optax.adam, {"b1": np.nan}, "b1"),
        (optax.adam, {"learning_rate": -1}, "learning_rate"),
        (optax.adam, {"share": 2}, "share"),
        (optax.adam, {"steps": 0}, "steps"),
        (optax.adam, {"charge": 0}, "charge"),
        (optax.adam, {"genetic": 20}, "genetic"),
    ],
)
def test_refuses_bad_options(optimiser, options, message):
    with pytest.raises(aad.InputError, match=message):
        aad.Gradient(optimiser, **options)


def test_noisy_shares_decades_and_steps_stay_in_their_space_and_converge():
    best = np.r_[np.zeros(20), np.full(10, 0.1)].astype(np.float32)
    space = {
        "at": aad.Box(0, 1, step=0.25),
        "shares": aad.Simplex(30),
        "rates": aad.Box(np.full(10, 1e-6), 1, log=True),
    }

    def errors(x):
        return ((x["shares"] - jnp.broadcast_to(best, x["shares"].shape)) ** 2).sum(-1), (
            (jnp.log10(x["rates"]) + 4) ** 2
        ).mean(-1)

    def noisy(x, key):
        # The second term has a slope that shares cannot follow, and is NaN for any that leave the simplex.
        total = x["shares"].sum()
        gap = sum(errors(x)) + jnp.where(abs(total - 1) < 1e-5, 5 * total, jnp.nan)
        return jnp.stack([x["at"], 1 - x["at"]]) + gap * (1 + jax.random.normal(key) / 1000)

    problem = aad.Problem(noisy, space, stochastic=True)
    state = aad.run(problem, algorithm_with(steps=20), KEY, max_evals=6000)
    problem.layout.check(np.asarray(state.variation_memory.x))
    shares, rates = errors(problem.layout.decode(state.variation_memory.x))
    assert state.n_invalid == 0 and np.median(shares) < 2e-3 and np.median(rates) < 1e-2


def halved_until_small(x):
    return jax.lax.while_loop(lambda v: v.sum() > 0.1, lambda v: v / 2, x)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: aad.Problem(lambda x: pytest.fail("evaluated"), aad.Box([0, 0], 1), jit=False), "jit=False"),
        (lambda: aad.Problem(lambda x: x, aad.Integer([0, 0], 5)), "real variables"),
        (lambda: aad.Problem(halved_until_small, aad.Box([0, 0], 1)), "cannot differentiate"),
    ],
)
def test_refuses_problems_without_gradients(make, message):
    with pytest.raises(aad.InputError, match=message):
        aad.minimize(make(), algorithm_with(), max_evals=100)

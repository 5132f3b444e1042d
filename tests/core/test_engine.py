import copy
import pickle

import chex
import jax
import numpy as np
import pandas as pd
import pytest

import aadjax as aad
from tests.core.models import ALGORITHM, BOX, MIXED, SIZE, compiled, line, python, same
from tests.runner.small_study import Greedy

OUTSIDE = aad.Problem(None, BOX, n_obj=2)
NAMED = aad.Problem(None, BOX, objective_names=["mass", "gain"], maximize="gain")


def asked(problem, initial=None):
    return aad.ask(problem, ALGORITHM, aad.init(problem, ALGORITHM, 0, max_evals=5 * SIZE, initial=initial))


def test_ask_and_tell_by_hand_is_minimize():
    state = aad.init(OUTSIDE, ALGORITHM, 3, max_evals=5 * SIZE)
    while not state.finished:
        x, state = aad.ask(OUTSIDE, ALGORITHM, state)
        assert np.array_equal(aad.ask(OUTSIDE, ALGORITHM, state)[0], x)
        state = aad.tell(OUTSIDE, ALGORITHM, state, [line(row) for row in x])
    by_hand = aad.Result.from_state(OUTSIDE, state)
    assert by_hand.f.dtype == np.float64
    assert not jax.config.jax_enable_x64
    np.testing.assert_allclose(by_hand.f, aad.minimize(python(), ALGORITHM, max_evals=5 * SIZE, seed=3).f)


def test_run_is_minimize_and_a_seed_is_its_key():
    state = aad.run(compiled(), ALGORITHM, jax.random.key(7), max_evals=5 * SIZE)
    result = aad.minimize(compiled(), ALGORITHM, max_evals=5 * SIZE, seed=7)
    assert same(result, aad.Result.from_state(compiled(), state))
    assert same(result, aad.minimize(compiled(), ALGORITHM, max_evals=5 * SIZE, seed=jax.random.PRNGKey(7)))


def test_a_state_can_be_sent_to_another_process():
    state = aad.init(compiled(), ALGORITHM, 7, max_evals=99)
    chex.assert_trees_all_equal(pickle.loads(pickle.dumps(state)), state)
    assert copy.deepcopy(shapes := jax.eval_shape(lambda: state)).key == shapes.key


def test_run_can_be_traced_even_when_none_of_its_arguments_is():
    problem = compiled()
    lowered = jax.jit(lambda: aad.run(problem, ALGORITHM, 0, max_evals=99).f).lower()
    assert lowered.out_info.shape == (SIZE, 2)


def test_a_run_serves_as_the_inner_loop_of_a_gradient():
    def outer(shift):
        problem = aad.Problem(lambda x: x + shift, aad.Box([0, 0], 1))
        best = jax.lax.stop_gradient(aad.run(problem, Greedy(pop_size=4), 0, max_evals=8).x[0, 0])
        return shift * best, best

    slope, best = jax.grad(outer, has_aux=True)(1.0)
    assert slope == best


def test_traced_numbers_may_be_of_either_type_but_sizes_must_be_known():
    def run(max_evals=99, eta=20, size=SIZE):
        algorithm = Greedy(pop_size=size, variation=aad.Genetic(eta_m=eta))
        return aad.run(compiled(), algorithm, 0, max_evals=max_evals).f

    assert jax.eval_shape(run, 99.0, np.int32(5)).shape == (SIZE, 2)
    with pytest.raises(aad.InputError, match="max_evals must be one number"):
        jax.eval_shape(run, np.array([99, 99]))
    with pytest.raises(aad.InputError, match="pop_size must be known before jit"):
        jax.eval_shape(run, size=SIZE)


@pytest.mark.parametrize("table", [dict, pd.DataFrame])
def test_tell_goes_by_name_and_keeps_the_users_signs(table):
    x, state = asked(NAMED)
    state = aad.tell(NAMED, ALGORITHM, state, table({"gain": x[:, 1], "mass": x[:, 0]}))
    result = aad.Result.from_state(NAMED, state)
    assert np.array_equal(result.f, result.x[:, :2])
    assert np.array_equal(state.f[:, 1], -state.x[:, 1])


@pytest.mark.parametrize(
    ("f", "g", "message"),
    [
        (np.zeros((SIZE - 1, 2)), None, r"shape \(12, 2\), a row per solution; got \(11, 2\)"),
        (np.zeros((2, SIZE)), None, r"got \(2, 12\)"),
        (np.zeros(SIZE), None, "one objective per solution"),
        ({"gian": np.zeros(SIZE), "mass": np.zeros(SIZE)}, None, "must be named"),
        (np.zeros((SIZE, 2)), np.zeros(3), "constraints must have 12 rows"),
        (np.zeros((SIZE, 2)), [np.zeros(SIZE)] * SIZE, "could be rows or columns"),
    ],
)
def test_tell_refuses_what_it_cannot_place(f, g, message):
    with pytest.raises(aad.InputError, match=message):
        aad.tell(NAMED, ALGORITHM, asked(NAMED)[1], f, g)


def test_calls_out_of_place_say_what_to_do():
    state = aad.init(OUTSIDE, ALGORITHM, 0, max_evals=99)
    for call, message in [
        (lambda: aad.tell(OUTSIDE, ALGORITHM, state, np.zeros((SIZE, 2))), "state that ask returned"),
        (lambda: aad.step(python(), ALGORITHM, state), "ask and tell"),
        (lambda: aad.run(python(), ALGORITHM, 0, max_evals=99), "ask and tell"),
        (lambda: aad.minimize(OUTSIDE, max_evals=999), "ask and tell"),
        (lambda: aad.init(python(), ALGORITHM, 0, max_evals=99), "State n_obj"),
        (lambda: aad.ask(OUTSIDE, aad.AAD(), state), "100 members"),
        (lambda: aad.ask(compiled(), ALGORITHM, state), "state is in float64"),
        (lambda: jax.jit(aad.ask)(OUTSIDE, ALGORITHM, state), "x64"),
        (lambda: aad.init(OUTSIDE, aad.AAD, 0, max_evals=99), r"aad.AAD\(\)"),
        (lambda: aad.init(OUTSIDE, ALGORITHM, -1, max_evals=99), "seed"),
        (lambda: aad.init(OUTSIDE, ALGORITHM, [1, 2], max_evals=99), "seed"),
        (
            lambda: jax.vmap(lambda k: aad.minimize(compiled(), max_evals=999, seed=k))(np.arange(2)),
            "aad.run",
        ),
    ]:
        with pytest.raises(aad.InputError, match=message):
            call()


def test_a_warm_start_takes_one_design_a_few_or_an_earlier_result():
    designs = [[0.1, 0.7, 0.3], [0.5, 0.0, 0.3]]
    assert asked(OUTSIDE, designs[0])[0][0].tolist() == designs[0]
    assert asked(OUTSIDE, designs)[0][:2].tolist() == designs
    earlier = aad.minimize(compiled(), ALGORITHM, max_evals=5 * SIZE)
    np.testing.assert_allclose(asked(OUTSIDE, earlier)[0], earlier.x, rtol=1e-6)
    np.testing.assert_allclose(asked(OUTSIDE, earlier.state)[0], earlier.x, rtol=1e-6)
    np.testing.assert_allclose(asked(OUTSIDE, [earlier[3], earlier[1]])[0][:2], earlier.x[[3, 1]], rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"width": 0.8}, "width = 0.8, which is outside its bounds, 0.1 to 0.7"),
        ({"width": np.nan}, "width = nan"),
        ({"teeth": 3.5}, "teeth = 3.5, which is not a whole number"),
        ({"metal": "tin"}, "metal: 'tin' is not one of"),
        ({"order": [0, 1, 1, 3]}, "not a permutation"),
        ({"colour": 1}, "keys"),
    ],
)
def test_a_start_outside_the_space_is_refused_by_name(change, message):
    design = {"width": 0.5, "teeth": 4, "metal": None, "order": [3, 1, 0, 2]}
    with pytest.raises(aad.InputError, match=message):
        asked(aad.Problem(None, MIXED, n_obj=2), [design, design | change])


def test_more_starts_than_members_are_refused():
    with pytest.raises(aad.InputError, match="13 designs, but pop_size is 12"):
        asked(OUTSIDE, [[0.5, 0, 0.3]] * 13)

import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad
from tests.core.models import ALGORITHM, MIXED, SIZE, Recorder


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: aad.Box([0, 2], [1, 1]), "x2: the lower is above the upper"),
        (lambda: aad.Box(0, np.nan), "NaN"),
        (lambda: aad.Box([0, -np.inf], 1), "x2: a bound is infinite"),
        (lambda: aad.Box(None, 1), "None as a bound"),
        (lambda: aad.Box([0, 0], [1, None]), "None as a bound"),
        (lambda: aad.Box([0, 0], [1, 1, 1]), "one shape"),
        (lambda: aad.Box([], []), "empty"),
        (lambda: aad.Box({"w": 0}, {"v": 1}), "structure"),
        (lambda: aad.Box({"w": 0, "b": 2}, 1), "for b: the lower"),
        (lambda: aad.Integer(0.5, 3), "not whole"),
        (lambda: aad.Choice([]), "no options"),
        (lambda: aad.Choice("abc"), "list of options"),
        (lambda: aad.Permutation(0), "whole number from 1"),
        (lambda: aad.Problem(None, {"a": (0, 1)}), r"space\['a'\] must be aad.Box"),
        (lambda: aad.Problem(lambda x: (x, -x), aad.Integer(0, 2**30)), "too large for float32"),
        (lambda: aad.Problem(lambda x: (x, -x), aad.Box(1e8, 1e8 + 1)), "too narrow for float32"),
    ],
)
def test_each_bad_space_has_its_own_message(make, message):
    with pytest.raises(aad.InputError, match=message):
        make()


@pytest.mark.parametrize(
    "space",
    [
        MIXED,
        aad.Box(np.zeros((2, 3)), 1),
        aad.Box({"w": np.zeros((2, 2)), "b": [np.zeros(1), np.zeros(2)]}, 1),
        {"pair": aad.Choice([(1, 2), (2, 1)]), "deep": {"n": aad.Integer([0, 0], 5)}},
        aad.Choice([0.1, 2, True]),
    ],
)
def test_decoding_and_encoding_are_inverse_for_rows_and_batches(space):
    layout = aad.Problem(None, space).layout
    columns, rng = layout.columns, np.random.default_rng(0)
    x = np.clip(
        np.round(rng.uniform(columns.low, columns.high, (5, layout.n_var))), columns.low, columns.high
    )
    assert np.array_equal(layout.encode(layout.decode(x)), x)
    assert np.array_equal([layout.encode(one) for one in layout.unstack(x)], x)
    assert len(set(layout.names())) == len(layout.table(x)) == layout.n_var


def test_a_discrete_space_spends_nothing_on_repeats_of_members_or_siblings():
    recorder = Recorder(lambda x: (x.sum(), -x[0]))
    problem = aad.Problem(recorder, aad.Integer([0, 0, 0], 4), jit=False)
    history = aad.minimize(problem, ALGORITHM, max_evals=10 * SIZE, history=1).history
    children = np.reshape(recorder.seen, (10, SIZE, 3))
    for parents, brood in zip(history, children[1:], strict=False):
        assert len(np.unique(np.vstack([parents.x, brood]), axis=0)) == 2 * SIZE


def test_a_space_smaller_than_the_population_gives_its_whole_front_once():
    space = {"n": aad.Integer(1, 3), "tag": aad.Choice(["dear", "cheap"])}
    problem = aad.Problem(lambda x: (x["n"], jnp.array([9, 0])[x["tag"]] - x["n"]), space)
    front = aad.minimize(problem, ALGORITHM, max_evals=5 * SIZE).front
    assert sorted(zip(front.x["n"], front.x["tag"], strict=True)) == [(n, "cheap") for n in (1, 2, 3)]


def test_network_weights_keep_their_structure_and_order():
    def losses(net):
        output = jnp.tanh(jnp.ones(2) @ net["w"]) @ net["out"] + net["bias"]
        return {"error": (output - 1) ** 2, "effort": (net["w"] ** 2).sum() + net["bias"] ** 2}

    problem = aad.Problem(losses, aad.Box({"w": -np.ones((2, 3)), "out": -np.ones(3), "bias": -1.0}, 1))
    front = aad.minimize(problem, ALGORITHM, max_evals=50 * SIZE).front
    assert list(front.x) == ["w", "out", "bias"]
    assert front.x["w"].shape == (len(front), 2, 3)
    np.testing.assert_allclose(problem.evaluate(front.x).f, front.f, atol=1e-5)
    assert front.f[:, 0].min() < 0.01

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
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
        (lambda: aad.Box(0, {"w": np.ones(2), "b": None}), "None as a bound"),
        (lambda: aad.Box(0, 1, log=True), "range above 0"),
        (lambda: aad.Integer([1, 0], 9, log=True), "x2: log=True"),
        (lambda: aad.Box(1, 2, log="yes"), "True or False for log"),
        (lambda: aad.Box(0, 1, step=0), "not a positive number"),
        (lambda: aad.Box(0, 1, step=-0.1), "not a positive number"),
        (lambda: aad.Box(0, 1, step=2), "wider than the range"),
        (lambda: aad.Box([0, 0], 1, step=[0.1] * 3), "one shape"),
        (lambda: aad.Integer(0, 9, step=1.5), "step is not whole"),
        (lambda: aad.Box(pd.Series({"a": 0}), pd.Series({"b": 1})), r"lacks \['a'\]"),
        (lambda: aad.Simplex(3, upper=0.3), "sum to 0.9, which is under 1"),
        (lambda: aad.Simplex(3, lower=0.4), "sum to 1.2, which is over 1"),
        (lambda: aad.Simplex(2, lower=[0, 0.6], upper=0.5), "above upper 0.5 for x2"),
        (lambda: aad.Simplex(3, upper=40), "from 0 to 1"),
        (lambda: aad.Simplex(3, upper=[1, 1]), "or 3 such"),
        (lambda: aad.Subset(5, 30), "k, the number to choose, must be a whole number from 1 to 5"),
        (lambda: aad.Box(0, 1, step=1e-8).check_precision(np.dtype("f4")), "steps too fine for float32"),
        (lambda: aad.Box(1e-60, 1, log=True).check_precision(np.dtype("f4")), "too close to 0 for float32"),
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


def test_labelled_bounds_and_designs_are_matched_by_label():
    lower, upper = {"temp": 20.0, "time": 1.0}, {"time": 60.0, "temp": 90.0}
    for low in (lower, pd.Series(lower)):
        for high in (upper, pd.Series(upper)):
            box = aad.Box(low, high)
            order = np.argsort(-box.columns.low)
            assert box.columns.high[order].tolist() == [90, 60]
            assert box.encode(pd.Series({"time": 2, "temp": 30}))[order].tolist() == [30, 2]
    shares = aad.Simplex(2, pd.Series({"a": 0.1, "b": 0.2}), pd.Series({"b": 0.9, "a": 0.5}))
    assert shares.upper.tolist() == [0.5, 0.9]
    plain = aad.Box([0, 0], 9)
    assert plain.encode(pd.DataFrame({"x2": [1], "x1": [2]})).tolist() == [[2, 1]]
    assert plain.encode(pd.DataFrame([[1, 2]])).tolist() == [[1, 2]]
    named = aad.Problem(None, {"a": aad.Box(0, 9), "b": aad.Choice(["oak", "ash"])}).layout
    by_row = {"a": pd.Series({"p": 1, "q": 2}), "b": pd.Series({"q": "oak", "p": "ash"})}
    assert named.encode(by_row).tolist() == [[1, 1], [2, 0]]


def test_a_compiled_repair_may_return_a_flag():
    space = {"on": aad.Choice([False, True]), "size": aad.Box(0, 1)}
    problem = aad.Problem(
        lambda x: (x["size"], jnp.where(x["on"], 0, 1) - x["size"]),
        space,
        repair=lambda x, key: {**x, "on": x["size"] > 0.5},
    )
    x = aad.minimize(problem, ALGORITHM, max_evals=2 * SIZE).x
    assert np.array_equal(x["on"], x["size"] > 0.5)


@jax.tree_util.register_dataclass
@dataclass
class Layer:
    weight: object
    extras: object


def hand_made():
    return [Layer(jnp.full((2, 2), 0.5), (None, {"act": None}, ())), Layer(jnp.ones(2), None)]


def equinox():
    eqx = pytest.importorskip("equinox")
    return eqx.filter(eqx.nn.MLP(2, 2, 2, 1, key=jax.random.key(0)), eqx.is_array)


def linen():
    return pytest.importorskip("flax.linen").Dense(2).init(jax.random.key(0), jnp.ones(2))


def nnx():
    library = pytest.importorskip("flax.nnx")
    return library.split(library.Linear(2, 2, rngs=library.Rngs(0)))[1]


@pytest.mark.parametrize(
    "make", [hand_made, *(pytest.param(m, marks=pytest.mark.slow) for m in (equinox, linen, nnx))]
)
def test_a_networks_parameters_serve_as_bounds_and_as_a_start(make):
    params = make()

    def losses(net):
        assert jax.tree.structure(net) == jax.tree.structure(params)
        moves = jax.tree.leaves(jax.tree.map(lambda a, b: ((a - b) ** 2).sum(), net, params))
        return sum(moves), -sum(moves)

    upper = jax.tree.map(lambda w: jnp.full_like(w, 3), params)
    assert aad.Box(jax.tree.map(jnp.negative, upper), upper) == aad.Box(-3, upper)
    result = aad.minimize(aad.Problem(losses, aad.Box(-3, upper)), ALGORITHM, max_evals=SIZE, initial=params)
    assert result.f[:, 0].min() == 0


def test_dicts_and_lists_of_rows_go_by_their_labels():
    box, row = aad.Box(pd.Series({"a": 0, "b": 0}), 9), {"b": 1, "a": 2}
    assert box.encode(row).tolist() == [2, 1]
    assert box.encode([pd.Series(row), pd.Series({"a": 3, "b": 4})]).tolist() == [[2, 1], [3, 4]]
    assert aad.Box([0, 0], 9).encode([pd.Series({"x2": 1, "x1": 2})]).tolist() == [[2, 1]]

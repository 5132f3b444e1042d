"""What must hold of every space, and of the engine's view of it."""

import io
import json
from collections import Counter
from decimal import Decimal
from math import comb

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.stats
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from aadjax.core.fingerprint.reader import Reader
from aadjax.core.spaces import Space, as_space

KEY = jax.random.key(0)
FLOAT32 = np.dtype("float32")
quick = settings(max_examples=40, deadline=None, derandomize=True, database=None, phases=[Phase.generate])

EVERY_KIND = {
    "rate": aad.Box(1e-6, 0.1, log=True),
    "drop": aad.Box(0, 0.72, step=0.05),
    "some": aad.Box([0.001, -1, 1], [1, 1, 9], log=[True, False, False], step=[0.001, 0.1, 0]),
    "width": aad.Integer(80, 205, step=10),
    "batch": aad.Integer(1, 4096, log=True),
    "mix": aad.Simplex(4, lower=[0.1, 0, 0, 0], upper=0.4),
    "team": aad.Subset(7, 3),
    "tour": aad.Permutation(4),
    "flag": aad.Choice([False, True]),
}
LAYOUT = as_space(EVERY_KIND)


def assert_legal(batch):
    """The rules of EVERY_KIND, written out."""
    x = {name: np.asarray(values, float) for name, values in batch.items()}
    assert ((x["rate"] >= 1e-6) & (x["rate"] <= 0.1)).all()
    assert ((x["drop"] >= 0) & (x["drop"] <= 0.7)).all()
    assert ((x["some"] >= [0.001, -1, 1]) & (x["some"] <= [1, 1, 9])).all()
    for count in (x["drop"] / 0.05, x["some"][:, 0] / 0.001, x["some"][:, 1] / 0.1):
        np.testing.assert_allclose(count, count.round(), atol=1e-4)
    assert np.isin(x["width"], range(80, 201, 10)).all()
    assert np.isin(x["batch"], range(1, 4097)).all()
    assert ((x["mix"] >= [0.1, 0, 0, 0]) & (x["mix"] <= 0.4)).all()
    np.testing.assert_allclose(x["mix"].sum(1), 1, atol=1e-6)
    assert np.isin(x["team"], range(7)).all()
    assert (np.diff(x["team"]) > 0).all()
    assert (np.sort(x["tour"]) == range(4)).all()


def sampled(space, n, dtype=FLOAT32):
    layout = as_space(space)
    return layout.decode(np.asarray(jax.jit(lambda key: layout.columns.sample(key, n, dtype))(KEY)))


@pytest.fixture(scope="module")
def matrix():
    return np.asarray(jax.jit(lambda key: LAYOUT.columns.sample(key, 64, FLOAT32))(KEY))


@pytest.mark.parametrize("dtype", ["float32", pytest.param("float64", marks=pytest.mark.slow)])
def test_sampling_variation_and_snapping_stay_in_the_space(dtype):
    columns = LAYOUT.columns

    @jax.jit
    def made(key, eta, rate):
        keys = jax.random.split(key, 3)
        x = columns.sample(keys[0], 64, np.dtype(dtype))
        children = columns.cross(keys[1], x[:32], x[32:], eta, rate)
        moved = jnp.where(columns.ordered[None], x + eta * (x - x[::-1]), x)
        rows = jnp.concatenate(
            [x, children, columns.mutate(keys[2], children, eta, rate), columns.snap(moved)]
        )
        return rows, LAYOUT.decode(rows), columns.outside(rows), columns.features(rows)

    @quick
    @given(st.integers(0, 2**31 - 1), st.floats(0, 50), st.floats(0, 1))
    def check(seed, eta, rate):
        rows, compiled, outside, features = jax.device_get(made(jax.random.key(seed), eta, rate))
        assert rows.dtype == features.dtype == dtype
        assert_legal(compiled)
        assert_legal(plain := LAYOUT.decode(rows))
        for name in plain:
            np.testing.assert_allclose(np.asarray(plain[name], float), compiled[name], rtol=3e-6)
        assert not outside.any()
        assert ((features > -1e-6) & (features < 1 + 1e-6)).all()
        LAYOUT.check(LAYOUT.encode(plain))
        LAYOUT.check(LAYOUT.encode(compiled))

    with (
        jax.enable_x64(dtype == "float64"),
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
    ):
        check()


def test_compiled_encoding_undoes_decoding(matrix):
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        again = jax.jit(jax.vmap(lambda row: LAYOUT.encode(LAYOUT.decode(row), jnp)))(matrix)
    np.testing.assert_allclose(again, matrix, atol=2e-6)
    assert not LAYOUT.columns.outside(np.asarray(again)).any()


@st.composite
def simplices(draw):
    n = draw(st.integers(1, 8))
    parts = st.lists(st.integers(0, 10), min_size=n, max_size=n).map(np.array)
    point = draw(parts.filter(any))
    point = point / point.sum()
    return aad.Simplex(n, point * (draw(parts) / 10), np.minimum(point + draw(parts) / 10, 1))


@quick
@given(simplices(), st.integers(0, 999), st.sampled_from([0.1, 3, 1e9]), st.sampled_from(["f4", "f8"]))
def test_snapping_to_a_simplex_is_the_euclidean_projection(space, seed, spread, dtype):
    x = np.random.default_rng(seed).normal(0, spread, space.n).astype(dtype)
    near = space.columns.snap(x)
    assert space.columns.outside(near) == 0 < space.columns.outside(x)
    assert abs(near.sum() - 1) < 1e-6
    np.testing.assert_allclose(space.columns.snap(near), near, atol=1e-7)
    if spread < 1e9 and not space.columns.discrete:
        shift = scipy.optimize.brentq(
            lambda t: np.clip(x + t, space.lower, space.upper).sum() - 1, -99.0, 99.0
        )
        np.testing.assert_allclose(near, np.clip(x + shift, space.lower, space.upper), atol=1e-5)


def test_snapping_and_decoding_have_the_right_slopes():
    columns, x = aad.Simplex(4, upper=0.5).columns, np.array([0.9, 0.3, 0.1, -0.4])
    differences = (columns.snap(x + 1e-6 * np.eye(4)) - columns.snap(x)) / 1e-6
    np.testing.assert_allclose(jax.jit(jax.jacrev(columns.snap))(x), differences.T, atol=1e-5)
    rate = EVERY_KIND["rate"]
    ends = np.array(rate.columns.bounds(FLOAT32))
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(rate.decode)))(ends), [[1e-6], [0.1]], rtol=1e-5)


@quick
@given(st.integers(-5000, 5000), st.integers(1, 500), st.integers(1, 40), st.integers(0, 8), st.booleans())
def test_steps_are_the_decimals_that_a_person_would_write(start, stride, n_steps, decimals, cap_between):
    wanted = [float(Decimal(start + i * stride).scaleb(-decimals)) for i in range(n_steps + 1)]
    step = float(Decimal(stride).scaleb(-decimals))
    space = aad.Box(wanted[0], wanted[-1] + cap_between * step / 2, step=step)
    index = np.arange(n_steps + 1.0)[:, None]
    assert space.columns.high == n_steps
    assert space.decode(index).tolist() == wanted
    assert np.array_equal(space.encode(wanted), index)
    assert np.array_equal(space.encode(np.float32(wanted)), index)
    assert space.columns.outside(space.encode(wanted[0] + step / 3)) > 0


def test_compiled_steps_equal_the_literals_in_the_users_code():
    values = jax.jit(aad.Box(0, 1, step=0.05).decode)(np.arange(21, dtype="f4")[:, None])
    assert np.array_equal(values, np.float32(np.arange(21) / 20))


@quick
@given(st.integers(-8, 3), st.integers(1, 8), st.integers(100, 999))
def test_a_logarithmic_value_comes_back_as_it_was_written(first, n_decades, digits):
    low, value, high = (
        float(text) for text in (f"1e{first}", f"{digits}e{first - 2}", f"1e{first + n_decades}")
    )
    space = aad.Box(low, high, log=True)
    assert space.decode(space.encode([low, value, high])).tolist() == [low, value, high]
    assert (np.diff(space.columns.outside(space.encode([low, low / 2, 0, -low]))) > 0).all()


@quick
@given(st.integers(1, 1000), st.integers(1, 50), st.integers(1, 20_000), st.sampled_from(["f4", "f8"]))
def test_every_logarithmic_integer_can_be_held(low, step, n_steps, dtype):
    space = aad.Integer(low, low + n_steps * step, log=True, step=step)
    values = low + step * np.arange(n_steps + 1)
    x = space.columns.snap(space.encode(values).astype(dtype))
    assert np.array_equal(space.decode(x), values)
    assert not space.columns.outside(x).any()


def test_each_space_is_sampled_evenly():
    caps = np.array([0.05, 0.3, 0.4, 0.9])
    x = sampled({**EVERY_KIND, "mix": aad.Simplex(4, upper=caps), "free": aad.Simplex(3, lower=0.1)}, 4000)
    assert scipy.stats.kstest(np.log10(x["rate"]), "uniform", (-6, 5)).pvalue > 1e-3
    assert scipy.stats.kstest((x["free"][:, 0] - 0.1) / 0.7, "beta", (1, 2)).pvalue > 1e-3
    assert (x["batch"] < 46).mean() == pytest.approx(0.5, abs=0.03)  # 45.25 halves 0.5 to 4096.5 in log
    for name, n_values in (("drop", 15), ("width", 13), ("team", comb(7, 3))):
        counts = list(Counter(map(str, x[name].tolist())).values())
        assert len(counts) == n_values
        assert scipy.stats.chisquare(counts).pvalue > 1e-3
    flat = np.random.default_rng(0).dirichlet(np.ones(4), 100_000)
    accepted = flat[(flat <= caps).all(1)]
    assert (scipy.stats.ks_2samp(x["mix"], accepted).pvalue > 1e-3).all()


@pytest.mark.parametrize(
    ("low", "high", "dtype"), [(0, 2**32 - 1, "f8"), (-(2**52), 2**52, "f8"), (0, 2**24, "f4")]
)
def test_wide_integers_are_random_in_their_lowest_and_highest_bits(low, high, dtype):
    with jax.enable_x64(dtype == "f8"):
        x = sampled(aad.Integer(low, high), 4000, np.dtype(dtype))
    assert scipy.stats.chisquare(np.bincount(x % 64, minlength=64)).pvalue > 1e-3
    assert scipy.stats.kstest(x, "uniform", (low, high - low)).pvalue > 1e-3


def test_a_subset_inherits_what_its_parents_share_and_mutates_to_any_other_item():
    columns = aad.Subset(9, 3).columns
    a, b = (jnp.tile(np.float32(row), (300, 1)) for row in ([0, 4, 7], [2, 4, 8]))
    crossed, mutated = jax.jit(
        lambda key: (columns.cross(key, a, b, 20, 1), columns.mutate(key, a, 20, 0.3))
    )(KEY)
    assert (np.sort(np.hstack(np.split(crossed, 2))) == [0, 2, 4, 4, 7, 8]).all()
    assert len(np.unique(crossed, axis=0)) == comb(4, 2)
    assert np.unique(mutated).tolist() == list(range(9))
    assert np.isin(mutated, a[0]).mean() == pytest.approx(0.7, abs=0.05)


def test_features_show_members_positions_and_options():
    layout = as_space(
        {"n": aad.Integer(2, 6), "c": aad.Choice([5, 7]), "s": aad.Subset(3, 2), "p": aad.Permutation(3)}
    )
    features = jax.jit(layout.columns.features)(layout.encode({"n": 3, "c": 7, "s": {2, 0}, "p": [1, 2, 0]}))
    assert features.tolist() == [0.25, 0, 1, 1, 0, 1, 1, 0, 0.5]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("rate", 0, "rate = 0.0, which is outside its bounds, 1e-06 to 0.1"),
        ("rate", 0.2, "rate = 0.2, which is outside"),
        ("rate", np.nan, "rate = nan"),
        ("drop", 0.12, "drop = 0.12, which is not among its steps of 0.05 from 0"),
        ("drop", np.inf, "drop = inf, which is outside"),
        ("width", 205, "width = 205.0, which is not among its steps of 10 from 80"),
        ("batch", 2.5, "batch = 2.5, which is not among"),
        ("mix", [0.2] * 4, "shares mix.0. to mix.3. that sum to 0.8"),
        ("mix", [0.2, 0.5, 0.3, 0], "mix.1. = 0.5, which is outside"),
        ("team", [1, 5, 1], "no item twice"),
        ("team", [1, 2, 7], "team.2. = 7.0, which is outside"),
        ("tour", [0, 1, 1, 2], "not a permutation from tour.0."),
    ],
)
def test_a_design_outside_the_space_is_named_in_the_users_units(matrix, name, value, message):
    designs = LAYOUT.unstack(matrix[:3])
    designs[1][name] = value
    x = LAYOUT.encode(designs)
    outside = LAYOUT.columns.outside(x.astype(FLOAT32))
    assert outside[0] == outside[2] == 0 < outside[1] < np.inf
    with pytest.raises(aad.InputError, match=f"design 1 .*{message}"):
        LAYOUT.check(x)


@pytest.mark.parametrize("as_text", [False, True])
def test_a_table_is_read_back_from_csv_in_any_order_of_columns(matrix, as_text):
    odd = aad.Choice(["1", 2.5, None, "oak", (1, 2), True])
    layout = as_space({**EVERY_KIND, "odd": odd})
    x = np.c_[matrix, np.arange(len(matrix)) % 6]
    frame = pd.DataFrame(dict(zip(layout.names(), layout.table(x), strict=True)))
    text = io.StringIO(frame.iloc[:, ::-1].to_csv(index=False))
    read = pd.read_csv(text, dtype=str, keep_default_na=False) if as_text else pd.read_csv(text)
    np.testing.assert_allclose(layout.from_table(dict(read.assign(cost=1).items())), x, atol=2e-6)
    np.testing.assert_allclose(layout.encode(read), x, atol=2e-6)
    np.testing.assert_allclose(layout.encode(read.iloc[3]), x[3], atol=2e-6)
    with pytest.raises(aad.InputError, match=r"lacks \['rate'\] and has the unknown \['lr'\]"):
        layout.encode(read.rename(columns={"rate": "lr"}))


def test_spaces_that_differ_in_one_option_are_told_apart_and_survive_their_outline():
    spaces = [
        *(
            kind(1, 9, log=log, step=step)
            for kind in (aad.Box, aad.Integer)
            for log in (0, 1)
            for step in (None, 2, 4)
        ),
        aad.Box(2, 10, step=2),
        aad.Box({"b": 1, "a": np.ones(2)}, 9, log={"a": [True, False], "b": False}),
        *(
            aad.Simplex(3),
            aad.Simplex(3, upper=0.5),
            aad.Simplex(3, lower=[0, 0.1, 0]),
            aad.Box([0, 0, 0], 1),
        ),
        *(aad.Subset(3, 3), aad.Subset(4, 3), aad.Permutation(3), aad.Subset(3, 1), LAYOUT),
    ]
    assert len(set(spaces)) == len({Reader().digest(space) for space in spaces}) == len(spaces)
    assert [Space.from_outline(json.loads(json.dumps(space.outline()))) for space in spaces] == spaces


def costs(x):
    spent = x["drop"] + x["mix"][0] + x["rate"] + x["team"].sum().astype(float) / 9
    return spent, x["mix"][1] - spent + x["batch"].astype(float) / 4096


@pytest.mark.slow
def test_a_store_gives_back_designs_in_the_users_units(tmp_path):
    problem = aad.Problem(costs, EVERY_KIND, name="kinds")
    runs = aad.sweep(problem, aad.NSGA2(pop_size=8), max_evals=40, seeds=1, indicators=(), store=tmp_path)
    stored = aad.load(tmp_path)[0]
    assert_legal(stored.x)
    pd.testing.assert_frame_equal(stored.to_frame(), runs[0].to_frame())


@pytest.mark.parametrize("jit", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_run_starts_from_a_table_and_keeps_the_users_units_in_its_checkpoint(matrix, jit, tmp_path):
    problem, algorithm = aad.Problem(costs, EVERY_KIND, jit=jit), aad.NSGA2(pop_size=8)
    start = pd.DataFrame(dict(zip(LAYOUT.names(), LAYOUT.table(matrix[:8]), strict=True)))
    options = {"initial": start, "checkpoint": tmp_path / "run.npz"}
    first = aad.minimize(problem, algorithm, max_evals=8, **options).to_frame()
    pd.testing.assert_frame_equal(
        *(frame[list(start)].sort_values("rate", ignore_index=True) for frame in (first, start))
    )
    result = aad.minimize(problem, algorithm, max_evals=80, **options)
    assert_legal(result.x)
    np.testing.assert_allclose(problem.evaluate(result.x).f, result.f, atol=1e-5)


VARIATIONS = [aad.Gradient(steps=2), aad.Differential(), aad.Ensemble(), aad.Surrogate(capacity=32)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "algorithm",
    [kind(pop_size=8) for kind in ALGORITHMS.values()]
    + [aad.NSGA2(pop_size=8, variation=variation) for variation in VARIATIONS],
    ids=lambda algorithm: f"{algorithm.name}-{type(algorithm.variation).__name__}",
)
def test_no_algorithm_or_variation_hands_the_function_a_value_outside_the_space(algorithm):
    seen = []

    def watched(x):
        jax.debug.callback(seen.append, x)
        return costs(x)

    aad.minimize(aad.Problem(watched, EVERY_KIND), algorithm, max_evals=120)
    assert len(seen) > 40
    assert_legal(jax.tree.map(lambda *values: np.stack(values), *seen))

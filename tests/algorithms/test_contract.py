"""What every algorithm promises. The awkward cases are `data` of one problem, so they share its programs."""

import re
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from tests.algorithms.selecting import as_on_accelerator, slow_but
from tests.operators.support import keys, near_sphere

SIZE, N_VAR, N_GENERATIONS = 15, 5, 40
BUDGET = SIZE * N_GENERATIONS + 3


@pytest.fixture(params=ALGORITHMS)
def name(request):
    return request.param


class Case(NamedTuple):
    """How the problem misbehaves. The default is DTLZ2 with a constraint that always holds."""

    fails_above: float = 2.0
    failure: float = np.nan
    first_weight: float = 1.0
    weight: float = 1.0
    feasible_below: float = 2.0
    identical: float = 0.0
    penalised_above: float = 2.0


CASES = {
    "ordinary": Case(),
    "some NaN": Case(fails_above=0.6),
    "some -inf": Case(fails_above=0.6, failure=-np.inf),
    "all NaN": Case(fails_above=-1),
    "some huge": Case(fails_above=0.8, failure=3e38),
    "a huge penalty": Case(penalised_above=0.7),
    "a constant objective": Case(first_weight=0),
    "all constant": Case(weight=0),
    "huge units": Case(weight=1e30),
    "tiny units": Case(weight=1e-30),
    "constrained": Case(feasible_below=0.2),
    "never feasible": Case(feasible_below=-1),
    "identical members": Case(identical=1),
}


def objectives(x, case, xp=jnp):
    sin, cos = xp.sin(x[:2] * np.pi / 2), xp.sin((1 - x[:2]) * np.pi / 2)
    f = xp.stack([case.first_weight * cos[0] * cos[1], cos[0] * sin[1], sin[0]])
    f = f * (1 + ((x[2:] - 0.5) ** 2).sum()) * case.weight
    f = xp.where((x[0] > case.fails_above) & (np.arange(3) == 1), case.failure, f)
    f = xp.where(x[2] > case.penalised_above, 1e30, f)
    return aad.Evaluation(f, x[1] - case.feasible_below)


def problem_of(case):
    return aad.Problem(
        objectives, aad.Box(np.zeros(N_VAR), np.ones(N_VAR)), data=jax.tree.map(np.float32, case)
    )


def stacked(trees):
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def on_host(state):
    return jax.device_get(replace(state, key=jax.random.key_data(state.key)))


def one_of(batch, i):
    return jax.tree.map(lambda leaf: leaf[i], batch)


def with_key(state):
    return replace(state, key=jax.random.wrap_key_data(state.key))


def with_numbers_times(algorithm, factor):
    return jax.tree.map(lambda number: number * factor, algorithm)


def algorithm_for(name, i):
    """Each case has numbers of its own, so that the batch is over δ too."""
    return with_numbers_times(ALGORITHMS[name](pop_size=SIZE), 1 - i / 50)


@cache
def history(name):
    """Return the states of all cases before each generation and after the last: `scan` over `vmap`."""

    def start(problem, algorithm, key):
        state = aad.init(problem, algorithm, key, max_evals=BUDGET)
        x = jnp.where(problem.data.identical > 0, 0.3, state.x)
        return replace(state, x=x, offspring=x)

    @jax.jit
    def record(problems, algorithms, keys):
        def advance(states, _):
            return jax.vmap(aad.step)(problems, algorithms, states), states

        return jax.lax.scan(advance, jax.vmap(start)(problems, algorithms, keys), length=N_GENERATIONS + 1)[1]

    problems = stacked(map(problem_of, CASES.values()))
    algorithms = jax.tree.map(np.float32, stacked(algorithm_for(name, i) for i in range(len(CASES))))
    states = on_host(record(problems, algorithms, keys(len(CASES))))
    return {label: one_of(states, (slice(None), i)) for i, label in enumerate(CASES)}


def assert_same_state(found, expected, label=""):
    chex.assert_trees_all_equal_shapes_and_dtypes(found, expected, custom_message=label)
    chex.assert_trees_all_close(found, expected, rtol=1e-4, atol=1e-5, custom_message=label)
    chex.assert_trees_all_equal(*map(whole_numbers, (found, expected)), custom_message=label)


def whole_numbers(state):
    return [leaf for leaf in jax.tree.leaves(state) if leaf.dtype.kind != "f"]


def assert_full(name, valid):
    """RVEA leaves the slot of a vector without members empty."""
    assert valid.any(-1).all() if name == "RVEA" else valid.all()


def test_every_member_is_whole_and_no_nan_is_kept(name):
    for label, states in history(name).items():
        case, valid = jax.tree.map(np.float32, CASES[label]), states.valid
        assert states.x.dtype == states.f.dtype == np.float32
        assert ((states.x >= 0) & (states.x <= 1)).all(), label
        assert (states.f[~valid] == np.inf).all() and np.isfinite(states.f[valid]).all(), label
        assert (valid[:, :-1] >= valid[:, 1:]).all(), label
        assert not any(np.isnan(leaf).any() for leaf in jax.tree.leaves(states)), label
        for i in np.flatnonzero(valid[-1]):
            f, g = objectives(states.x[-1, i], case, np)
            np.testing.assert_allclose(states.f[-1, i], f, 1e-4, 1e-6 * case.weight, err_msg=label)
            np.testing.assert_allclose(states.violation[-1, i], max(g, 0), atol=1e-6, err_msg=label)


def test_the_population_stays_full_and_failures_are_counted(name):
    for label, states in history(name).items():
        np.testing.assert_array_equal(states.n_evals, SIZE * np.arange(N_GENERATIONS + 1))
        case = CASES[label]
        failed = (states.offspring[1:, :, 0] > case.fails_above) & ~np.isfinite(case.failure)
        np.testing.assert_array_equal(states.n_invalid[1:], failed.sum(1).cumsum(), label)
        if name != "RVEA":
            enough = np.minimum(states.n_evals - states.n_invalid, SIZE)
            np.testing.assert_array_equal(states.valid.sum(1), enough, label)


@pytest.mark.filterwarnings("ignore::aadjax.core.errors.AadjaxWarning")
def test_the_front_is_finite_and_feasible_and_empty_only_if_it_must_be(name):
    for label, states in history(name).items():
        front = aad.Result.from_state(problem_of(CASES[label]), one_of(states, -1)).front
        assert (len(front) == 0) == (label in ("all NaN", "never feasible")), label
        assert np.isfinite(front.f).all() and (front.x[:, 1] <= CASES[label].feasible_below).all(), label


def test_it_converges_whatever_the_units_and_in_spite_of_failures(name):
    for label in ("ordinary", "some NaN", "some -inf", "huge units", "tiny units", "identical members"):
        states = history(name)[label]
        first, last = (((states.x[t, states.valid[t], 2:] - 0.5) ** 2).sum(1) for t in (1, -1))
        assert np.median(last) < np.median(first) / 3, label


def test_it_spreads_over_the_front_whatever_the_units_and_in_spite_of_penalties(name):
    front = near_sphere(np.random.default_rng(0), 500, 3, depth=0)
    # RPD-NSGA-II scales by the worst of the whole pool, so by definition one penalised child upsets it.
    penalised = [] if name == "RPDNSGA2" else ["a huge penalty"]
    for label in ["ordinary", "huge units", "tiny units", *penalised]:
        states = history(name)[label]
        f = states.f[-1, states.valid[-1]].astype(float) / CASES[label].weight
        # Fifteen members at best leave a mean gap of about 0.13, and the three corners alone 0.5.
        assert cdist(front, f).min(1).mean() < 0.3, label


def test_it_moves_towards_feasibility(name):
    states = history(name)["constrained"]
    assert (states.violation[-1] == 0).sum() > (states.violation[1] == 0).sum()
    # RVEA keeps an infeasible member on any vector that has no feasible one.
    assert name == "RVEA" or not states.violation[-1].any()
    states = history(name)["never feasible"]
    assert states.violation[-1].min() < states.violation[1].min()


@slow_but(["AAD", "IBEA", "RVEA", "ThetaDEA"], ALGORITHMS)
def test_jit_agrees_with_vmap_and_new_numbers_trace_nothing(name):
    for i, label in enumerate(CASES):
        states, problem = history(name)[label], problem_of(CASES[label])
        for t in (0, 1, 3):
            before = with_key(one_of(states, t))
            with jax.no_tracing(i > 0 or t > 0):
                after = aad.step(problem, algorithm_for(name, i), before)
            assert_same_state(on_host(after), one_of(states, t + 1), f"{label}, generation {t}:")


# Run operation by operation, an algorithm compiles hundreds of programs.
@slow_but(["RVEA"], ALGORITHMS)
def test_eager_agrees_with_vmap(name):
    i = list(CASES).index("constrained")
    states, problem = history(name)["constrained"], problem_of(CASES["constrained"])
    with jax.disable_jit():
        after = aad.step(problem, algorithm_for(name, i), jax.device_put(with_key(one_of(states, 1))))
    assert_same_state(on_host(after), one_of(states, 2))


def test_one_trace_serves_every_generation_and_all_numbers(name):
    """The state that a step returns has the types of the one it took, weak types included."""
    chex.clear_trace_counter()
    step = jax.jit(chex.assert_max_traces(lambda *given: aad.step(*given), n=1))
    problem, state = problem_of(Case()), with_key(one_of(history(name)["ordinary"], 0))
    for i in range(3):
        state = step.eval_shape(problem, algorithm_for(name, i), state)


@slow_but(["AAD", "IBEA", "MOEAD", "NSGA2"], ALGORITHMS)
def test_two_members_on_permutations_with_two_objectives_in_float64(name):
    algorithm = ALGORITHMS[name](pop_size=2)
    with jax.enable_x64(True):
        problem, other = (aad.problems.get("MOTSP", 2, 8, seed=seed) for seed in (0, 1))
        state, first = (on_host(aad.run(problem, algorithm, 0, max_evals=n)) for n in (401, 2))
        with jax.no_tracing(True):
            again = aad.run(problem, algorithm, 0, max_evals=401)
            different = aad.run(other, with_numbers_times(algorithm, 0.5), 1, max_evals=300)
        chex.assert_trees_all_equal(on_host(again), state)
    assert (state.n_evals, int(different.n_evals), state.f.dtype) == (400, 300, np.float64)
    assert_full(name, state.valid)
    tours, f = state.x[state.valid].astype(int), state.f[state.valid]
    assert (np.sort(tours) == np.arange(8)).all()
    np.testing.assert_allclose(f, problem.data[:, tours, np.roll(tours, -1, 1)].sum(2).T, rtol=1e-12)
    assert f.sum(1).min() < first.f.sum(1).min()


@slow_but(["AAD", "IBEA", "NSGA3", "SMSEMOA"], ALGORITHMS)
def test_fifteen_objectives_and_fewer_members_than_that(name):
    problem = aad.problems.get("DTLZ2", n_obj=15)
    state = on_host(aad.run(problem, ALGORITHMS[name](pop_size=11), 0, max_evals=500))
    assert state.n_evals == 495
    assert_full(name, state.valid)
    radius = 1 + ((state.x[state.valid, 14:] - 0.5) ** 2).sum(1)
    np.testing.assert_allclose(np.linalg.norm(state.f[state.valid], axis=1), radius, rtol=1e-4)
    assert not any(np.isnan(leaf).any() for leaf in jax.tree.leaves(state))


def test_a_batch_of_runs_lowers_for_cuda_with_no_callback_and_full_precision(name):
    def runs(problems, algorithms, keys):
        return jax.vmap(lambda *given: aad.run(*given, max_evals=1000))(problems, algorithms, keys).f

    # A size used nowhere else, or the trace made for the CPU would be reused.
    algorithms = jax.tree.map(np.float32, stacked([ALGORITHMS[name](pop_size=91)] * 2))
    with as_on_accelerator():
        traced = jax.jit(runs).trace(stacked([problem_of(Case())] * 2), algorithms, keys(2))
        text = traced.lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo.while" in text
    assert not re.search("callback|infeed|outfeed|stablehlo.send|stablehlo.recv", text)
    products = re.findall(r"stablehlo\.(?:dot|convolution).*", text)
    assert all("HIGHEST" in product for product in products)

"""Equalities, thresholds, noise and repairs."""

import math
import random
import warnings
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import io_callback

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from aadjax.core import adjusting
from aadjax.operators.genetic import row_hashes
from benchmarks import equalities
from tests.core.models import ALGORITHM, BOX, SIZE, Recorder, line, python, same


def run(problem, generations=30, algorithm=ALGORITHM, **options):
    return aad.minimize(problem, algorithm, max_evals=generations * SIZE, **options)


@pytest.mark.parametrize("jit", [False, True])
def test_children_are_moved_onto_curved_equalities_within_the_bounds(jit):
    case = equalities.CASES["A sphere and a parabola, 6 variables"]
    result = run(equalities.problem_of(case, jit=jit), 100, record=True)
    x = result.evaluations.x
    assert ((x >= 0) & (x <= 1)).all()
    assert np.mean([np.abs(case.equalities(np, row)).max() <= 1e-4 for row in x]) > 0.98
    assert equalities.share(result.best(100).f, equalities.exact_front(case, 50)) > 0.95


@pytest.mark.parametrize("jit", [False, True])
def test_shares_are_moved_onto_equalities_that_are_nearly_their_sum(jit):
    gain, risk = np.linspace(1.02, 1.12, 6), np.array([0.9, 0.1, 0.5, 0.3, 0.8, 0.4])
    problem = aad.Problem(
        lambda w: w[:2],
        aad.Simplex(6, upper=0.5),
        equalities=lambda w: (w @ gain - 1.09, w @ risk - 0.45),
        jit=jit,
    )
    x = problem.layout.columns.snap(np.random.default_rng(0).dirichlet(np.ones(6), 50).astype(problem.dtype))
    w = np.asarray(adjusting.on_equalities(problem, jnp.asarray(x) if jit else x))
    assert w.min() >= 0 and w.max() <= 0.5
    np.testing.assert_allclose(w @ np.c_[np.ones(6), gain, risk], [[1, 1.09, 0.45]] * 50, atol=1e-4)


def test_a_trial_step_outside_the_domain_is_passed_over():
    problem = aad.Problem(line, aad.Box([0, 0, 0], 1), equalities=lambda x: math.log(x[0]) + 3, jit=False)
    x = adjusting.on_equalities(problem, np.array([[0.9, 0.5, 0.3], [0.06, 0.5, 0.3]]))
    np.testing.assert_allclose(x, [[math.exp(-3), 0.5, 0.3]] * 2, rtol=1e-4)


def test_vectorized_equalities_may_be_a_list_however_few_rows_still_move():
    problem = python(equalities=lambda x: [x[:, 0] - 0.25, x[:, 1] ** 2 - 0.25], vectorized=True)
    x = adjusting.on_equalities(problem, np.array([[0.9, 0.9, 0.3], [0.25, 0.5, 0.3], [0.1, 0.2, 0.3]]))
    np.testing.assert_allclose(x, [[0.25, 0.5, 0.3]] * 3, atol=1e-4)
    with pytest.raises(aad.InputError, match="equalities hold no value"):
        adjusting.on_equalities(python(equalities=lambda x: []), x)


@pytest.mark.parametrize(
    ("space", "x", "repair"),
    [
        (aad.Subset(9, 3), [1, 4, 6], lambda x, key: x * 0),
        (aad.Permutation(3), [2, 0, 1], lambda x, key: x + 1),
        (aad.Choice([8.0, 10.0, 13.0]), [2], lambda x, key: jnp.minimum(x, 12.5)),
    ],
)
def test_a_repair_that_breaks_an_unordered_space_is_infeasible_and_not_evaluated(space, x, repair):
    problem, x = aad.Problem(lambda x: (1.0, 2.0), space, repair=repair), jnp.array([x], float)
    moved = adjusting.repair_output(problem, jax.random.split(jax.random.key(0), 1), x)
    inside, excess = adjusting.within_space(problem, x, moved)
    assert inside.tolist() == x.tolist() and excess[0] > 0


@pytest.mark.parametrize(
    "h",
    [
        lambda x: [x[0] + x[1] - 0.5, 2 * x[0] + 2 * x[1] - 1],
        lambda x: abs(x[1]) + abs(x[0] - 0.5) - 0.3,
        lambda x: 1e3 * (x[0] - x[1] - 0.5),
    ],
)
def test_redundant_kinked_and_steep_equalities_are_met(h):
    front = run(python(equalities=h)).front
    assert len(front) > 5 and all(np.abs(h(x)).max() <= 1e-4 for x in front.x)


@pytest.mark.parametrize("h", [lambda x: [x[0] - 0.2, x[0] - 0.6], lambda x: np.floor(x[0]) + 0.5])
def test_equalities_that_cannot_be_met_end_with_a_message(h):
    with pytest.warns(aad.AadjaxWarning, match="h1_excess.*Equalities may contradict"):
        assert np.isfinite(run(python(equalities=h), 5).violation).all()


@pytest.mark.parametrize(
    "name",
    [name if name in ("AAD", "RVEA") else pytest.param(name, marks=pytest.mark.slow) for name in ALGORITHMS],
)
def test_thresholds_keep_the_population_to_the_part_of_interest(name):
    def named(x):
        return {"mass": 100 * x[0], "gain": -line(x)[1]}

    problem = python(named, maximize="gain", thresholds={"gain": -0.7, "mass": 50})
    result = run(problem, 60, ALGORITHMS[name](pop_size=SIZE))
    for part in (result, result.best(100)):
        assert (part.f[:, 0] <= 50).all() and (part.f[:, 1] >= -0.7).all() and not part.violation.any()
    assert len(result) >= SIZE - 2 and np.ptp(result.best(100).f[:, 0]) > 15
    assert result.problem.ref_point == (50, -0.7)


def test_lines_that_miss_the_thresholds_hold_no_members_outside_them():
    result = run(
        python(lambda x: (*x[:2], 1 - x[0] - x[1]), thresholds=[0.45] * 3), 60, aad.RVEA(pop_size=SIZE)
    )
    assert len(result.front) == SIZE and result.f.max() <= 0.45 and np.ptp(result.f, axis=0).min() > 0.15


def test_rvea_follows_directions_that_leave_out_an_axis():
    lines = 0.4 * aad.operators.directions.lattice(6, 3) + [0, 0.3, 0.3]
    f = aad.minimize(aad.problems.get("DTLZ2"), aad.RVEA(directions=lines), max_evals=6000).f
    cosines = f @ lines.T / np.outer(np.linalg.norm(f, axis=1), np.linalg.norm(lines, axis=1))
    assert len(f) >= 26 and np.median(cosines.max(1)) > np.cos(np.radians(6))


@pytest.mark.parametrize("algorithm", [ALGORITHM, aad.RVEA(pop_size=SIZE)])
def test_thresholds_that_nothing_meets_give_the_nearest_and_the_misses(algorithm):
    with pytest.warns(aad.AadjaxWarning, match=r"misses f1 by 0\.\d+, f2 by 0\.\d+"):
        result = run(python(thresholds=[0.3, 0.3]), 60, algorithm)
    assert sum(result.missed.values()) == pytest.approx(0.4, abs=0.01)
    assert np.ptp(result.f[:, 0]) < 0.2 and len(result.best(5)) == 5


@pytest.mark.parametrize(
    ("thresholds", "message"),
    [({"mas": 1}, "Did you mean 'mass'"), ([1], "1 entries"), (5, "dict by objective"), ([1, "a"], "number")],
)
def test_thresholds_that_do_not_fit_are_refused(thresholds, message):
    with pytest.raises(aad.InputError, match=message):
        python(thresholds=thresholds, objective_names=["mass", "gain"])


NOISY = {
    "python": python(lambda x, rng: line(x) + rng.normal(0, 0.1, 2), stochastic=True),
    "compiled": aad.Problem(
        lambda x, key: jnp.stack(line(x)) + 0.1 * jax.random.normal(key, (2,)), BOX, stochastic=True
    ),
}


@pytest.mark.parametrize("kind", NOISY)
def test_a_noisy_front_reports_means_without_bias(kind):
    results = [run(NOISY[kind], 150, seed=seed) for seed in range(3)]
    errors = np.vstack([result.front.f - np.transpose(line(result.front.x.T)) for result in results])
    assert abs(errors.mean()) < 0.02 and 0.005 < errors.std() < 0.04
    assert results[0].n_calls == 150 * SIZE


@pytest.mark.parametrize("kind", NOISY)
def test_a_noisy_run_is_the_same_in_a_sweep_and_after_a_resume(tmp_path, kind):
    problem, options = NOISY[kind], {"checkpoint": tmp_path / "run.npz"}
    run(problem, **options, callback=lambda so_far: so_far.generation == 7)
    assert same(whole := run(problem), run(problem, **options))
    assert same(whole, aad.sweep(problem, ALGORITHM, seeds=1, max_evals=30 * SIZE, indicators=())[0])


def test_the_last_draws_go_to_the_front_and_each_mean_is_that_of_its_designs_fresh_draws():
    result = run(NOISY["python"], 80, record=True)
    draws = result.evaluations[result.evaluations.generation > 64]
    own = (result.matrix[:, None] == draws.matrix[None]).all(2)
    np.testing.assert_allclose(result.f, own @ draws.f / own.sum(1, keepdims=True), atol=1e-12)
    on_front = (result.matrix[:, None] == result.front.matrix[None]).all(2).any(1)
    assert own.sum(1).min() >= 4 and own[on_front].sum(1).mean() > 1.5 * own[~on_front].sum(1).mean()


def test_designs_with_the_same_hash_do_not_share_their_draws():
    designs = np.random.default_rng(0).random((400_000, 2), np.float32)
    hashes = np.asarray(row_hashes(designs))
    values, counts = np.unique(hashes, return_counts=True)
    pair = designs[hashes == values[counts.argmax()]]
    assert len(np.unique(pair, axis=0)) == 2
    problem = aad.Problem(lambda x, key: x * jnp.array([1.0, -1.0]), aad.Box([0, 0], 1), stochastic=True)
    result = aad.minimize(problem, aad.NSGA2(pop_size=2), max_evals=4, initial=pair)
    np.testing.assert_allclose(result.f, result.x * [1, -1], atol=1e-6)


def test_an_infeasible_draw_without_objectives_counts_for_the_constraints():
    def simulate(x, rng):
        g = 0.4 - x[1] + rng.normal(0, 0.1)
        return aad.Evaluation(line(x) + rng.normal(0, 0.01, 2) if g <= 0 else [np.nan] * 2, [g])

    assert run(python(simulate, stochastic=True), 150).front.x[:, 1].min() > 0.35


def test_each_noisy_call_has_a_draw_of_its_own():
    draws = run(python(lambda x, rng: rng.random(2), stochastic=True), record=True).evaluations
    assert len(np.unique(draws.f)) == draws.f.size and set(draws.status) == {"evaluated"}
    with pytest.raises(aad.InputError, match=r"must take \(x, key\)"):
        python(line, stochastic=True)


def test_a_compiled_function_that_draws_from_numpy_is_warned_of():
    rng = np.random.default_rng(0)
    for draw in (
        lambda: np.random.normal(),
        lambda: rng.normal(),
        lambda: np.random.default_rng().normal(),
        jax.jit(lambda: jnp.ones(2) * np.random.default_rng().normal(size=2)),
        lambda: jax.lax.cond(True, lambda: random.SystemRandom().random(), lambda: 0.0),
    ):
        with pytest.warns(aad.AadjaxWarning, match="stochastic=True.*jit=False"):
            aad.Problem(lambda x, draw=draw: x[:2] + draw(), BOX)
    with pytest.warns(aad.AadjaxWarning, match="a repair always gets one"):
        aad.Problem(line, BOX, repair=lambda x, key: x * rng.random())
    with warnings.catch_warnings(action="error"), jax.checking_leaks():
        aad.Problem(lambda x, data: x[:2] + data * np.random.default_rng(1).normal(size=2), BOX, data=2.0)


def test_a_noisy_run_that_time_cuts_short_is_warned_of():
    with pytest.warns(aad.AadjaxWarning, match="may look better than it is"):
        run(NOISY["python"], max_time=0)


@pytest.mark.parametrize("jit", [False, True])
def test_a_design_that_a_repair_leaves_outside_never_reaches_the_front(jit):
    problem = aad.Problem(
        lambda x: x[:2], aad.Box(np.zeros(3), 0.45), repair=lambda x, key: x / x.sum(), jit=jit
    )
    with pytest.warns(aad.AadjaxWarning, match="outside the space"):
        front = run(problem).front
    np.testing.assert_allclose(front.x.sum(1), np.ones(max(len(front), 1)), atol=1e-5)


def test_a_repair_that_gives_nan_never_reaches_the_function():
    recorder = Recorder()
    with warnings.catch_warnings(action="ignore"):
        front = run(python(recorder, repair=lambda x, key: x * (np.nan if x[0] > 0.5 else 1))).front
    assert np.isfinite(recorder.seen).all() and (front.x[:, 0] <= 0.5).all()


def test_an_equality_that_raises_outside_its_domain_costs_only_that_design():
    with pytest.warns(aad.AadjaxWarning, match="math domain error|expected a nonnegative"):
        result = run(python(equalities=lambda x: math.sqrt(x[1]) - 0.5 * x[0]), 5)
    found = result.evaluations
    assert ((found.status == "failed") == (found.x[:, 1] < 0)).all() and result.n_invalid
    np.testing.assert_allclose(np.sqrt(result.front.x[:, 1]), 0.5 * result.front.x[:, 0], atol=1e-4)


@pytest.mark.parametrize("fn", [None, line])
def test_tell_calls_the_constraints_that_it_is_not_given(fn):
    problem = aad.Problem(fn, BOX, n_obj=2, constraints=lambda x: 0.5 - x[0])
    x, state = aad.ask(problem, ALGORITHM, aad.init(problem, ALGORITHM, 0, max_evals=100))
    told = aad.Result.from_state(problem, aad.tell(problem, ALGORITHM, state, np.c_[line(np.asarray(x).T)]))
    assert told.violation.any()
    np.testing.assert_allclose(told.violation, np.maximum(0.5 - told.x[:, 0], 0), atol=1e-6)


@pytest.mark.parametrize("which", ["constraints", "equalities"])
def test_tell_takes_a_design_outside_a_cheap_functions_domain_for_a_failure(which):
    problem = aad.Problem(None, BOX, n_obj=2, **{which: lambda x: math.sqrt(x[1]) - 0.5})
    x, state = aad.ask(problem, ALGORITHM, aad.init(problem, ALGORITHM, 0, max_evals=100))
    assert aad.tell(problem, ALGORITHM, state, np.c_[line(x.T)]).n_invalid == (x[:, 1] < 0).sum() > 0


@pytest.mark.parametrize("call", [jax.pure_callback, partial(io_callback, ordered=True)])
def test_a_callback_that_cannot_be_batched_is_called_row_by_row(call):
    like = jax.ShapeDtypeStruct((2,), np.float32)
    problem = aad.Problem(lambda x: call(lambda x: np.float32(line(np.asarray(x))), like, x), BOX)
    result = run(problem, 2)
    np.testing.assert_allclose(result.f, np.c_[line(result.x.T)], atol=1e-6)
    swept = aad.sweep(problem, ALGORITHM, seeds=2, max_evals=2 * SIZE, indicators=(), batching="vmap")
    np.testing.assert_allclose(swept[0].f, result.f, atol=1e-6)

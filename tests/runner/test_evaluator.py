import multiprocessing
import operator
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import aadjax as aad
from tests.core.models import ALGORITHM, LOWER, SIZE, UPPER, Recorder, compiled, line, python, same


def run(problem, **options):
    return aad.minimize(problem, ALGORITHM, max_evals=8 * SIZE, **options)


def test_the_function_gets_float64_within_the_bounds_once_per_evaluation():
    recorder = Recorder()
    result = run(python(recorder))
    x = np.array(recorder.seen)
    assert all(type(one) is np.ndarray for one in recorder.seen)
    assert (x.dtype, len(x)) == (np.float64, result.n_evals)
    assert ((x >= LOWER) & (x <= UPPER)).all()


def test_every_way_of_evaluating_gives_the_same_run():
    def batch(xs):
        return list(line(xs.T))

    buffer = np.zeros(2)

    def careless(x):
        buffer[:] = line(x)
        x[:] = np.nan
        return buffer

    plain = run(python())
    assert same(plain, run(python(n_obj=2)))
    assert same(plain, run(python(careless)))
    assert same(plain, run(python(batch, vectorized=True)))
    with ThreadPoolExecutor(6) as pool:
        assert same(plain, run(python(), executor=pool))
        pieces = Recorder(batch)
        assert same(plain, run(python(pieces, vectorized=True, n_obj=2), executor=pool))
        assert {len(piece) for piece in pieces.seen} == {3}
        with pytest.raises(aad.InputError, match="jit=False"):
            run(compiled(), executor=pool)


def test_a_process_pool_gives_the_same_run_or_says_why_it_cannot():
    problem = python(operator.itemgetter(0, 1))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert same(run(problem), run(problem, executor=pool))
        with pytest.raises(aad.InputError, match="top level of a module"):
            run(python(lambda x: x[:2]), executor=pool)


def test_objectives_are_learned_without_waste_when_they_decide_the_populations_size():
    def slow_to_start(x):
        return {"b": x[0], "a": x[1], "d": -x[0], "c": x.sum()} if len(recorder.seen) > 5 else np.nan

    recorder = Recorder(slow_to_start)
    result = aad.minimize(python(recorder, maximize="a"), max_evals=250, initial=[0.5, 0.5, 0.3])
    assert result.objective_names == ("b", "a", "d", "c")
    assert (len(recorder.seen), result.n_evals, result.n_invalid) == (240, 240, 5)
    assert len(np.unique(recorder.seen[:120], axis=0)) == 120
    assert recorder.seen[0].tolist() == [0.5, 0.5, 0.3]
    assert np.array_equal(result.f[:, :2], result.x[:, :2])


@pytest.mark.parametrize(
    ("fail", "shown"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: None, "are None"),
        (lambda: np.nan, None),
        (lambda: [0, np.nan], None),
        (lambda: [0, -np.inf], None),
    ],
)
def test_failures_are_counted_and_the_first_error_is_shown_once(fail, shown):
    recorder = Recorder(lambda x: fail() if len(recorder.seen) % 3 == 1 else line(x))
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = run(python(recorder))
    assert (result.n_evals, result.n_invalid, len(result)) == (96, 32, SIZE)
    assert np.array_equal(result.f, np.transpose(line(result.x.T)))
    assert [shown in str(warning.message) for warning in caught] == ([True] if shown else [])


def test_a_generation_that_fails_whole_loses_no_member_and_no_constraint():
    def batch(xs):
        if len(recorder.seen) == 2:
            raise TimeoutError
        return aad.Evaluation(line(xs.T), 0.5 - xs[:, 0])

    recorder = Recorder(batch)
    with pytest.warns(aad.AadjaxWarning, match="(?s)a whole batch.*TimeoutError"):
        first, second, *_ = run(python(recorder, vectorized=True), history=True).history
    assert (second.n_invalid, sorted(second.violation)) == (SIZE, sorted(first.violation))
    assert first.violation.any()


@pytest.mark.parametrize(
    ("fn", "options", "message", "n_calls"),
    [
        (lambda x: {}["licence"], {}, "(?s)All 12 evaluations.*x = array.*KeyError: 'licence'", SIZE),
        (lambda x: [np.nan, 1], {"n_obj": 2}, "All 12 evaluations.*NaN", SIZE),
        (line, {"constraints": lambda x: np.nan}, "All 12 evaluations.*NaN", SIZE),
        (lambda x: x.sum(), {}, "one objective per solution", 1),
        (lambda x: x, {"n_obj": 2}, r"shape \(2,\)", 1),
        (line, {"maximize": "gain"}, "Unknown objective to maximize", 1),
    ],
)
def test_a_function_that_never_works_stops_the_run_early(fn, options, message, n_calls):
    recorder = Recorder(fn)
    with pytest.raises(aad.InputError, match=message):
        run(python(recorder, **options))
    assert len(recorder.seen) == n_calls


def test_a_python_repair_moves_every_solution_before_it_is_evaluated():
    recorder = Recorder()
    result = run(python(recorder, repair=lambda x, key: np.round(x, 1)))
    for x in (np.array(recorder.seen), result.x):
        assert np.array_equal(x, np.round(x, 1))


@pytest.mark.parametrize("seed", range(5))
def test_any_mix_of_outputs_keeps_each_rows_values(seed):
    forms = [
        lambda x: (x[:2], []),
        lambda x: (tuple(x[:2]), []),
        lambda x: ([x[0], np.float32(x[1])], []),
        lambda x: ({"b": x[1], "a": x[0]}, []),
        lambda x: (aad.Evaluation({"a": x[0], "b": x[1]}, x[2]), [x[2]]),
        lambda x: (aad.Evaluation(x[:2], [x[2], -1.0]), [x[2], -1]),
        lambda x: (aad.Evaluation(x[:2], np.array([[x[2]], [2.0]])), [x[2], 2]),
        lambda x: (aad.Evaluation(x[:2], []), []),
        lambda x: (np.nan, None),
    ]
    rng = np.random.default_rng(seed)
    x = rng.integers(64, size=(60, 3)) / 64
    outputs, constraints = zip(*(forms[rng.integers(len(forms))](row) for row in x), strict=True)
    answers = iter(outputs)
    problem = aad.Problem(lambda _: next(answers), aad.Box([0] * 3, 1), jit=False, objective_names=["a", "b"])
    with pytest.warns(aad.AadjaxWarning, match="for some designs and not for others"):
        found = aad.minimize(problem, aad.AAD(pop_size=SIZE), max_evals=len(x)).evaluations
    np.testing.assert_array_equal(found.f, np.where([[one is None] for one in constraints], np.nan, x[:, :2]))
    np.testing.assert_array_equal(found.g, [[*(one or []), np.nan, np.nan][:2] for one in constraints])
    sums = [np.inf if one is None else sum(max(g, 0) for g in one) for one in constraints]
    assert found.violation.tolist() == sums

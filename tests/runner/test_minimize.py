import _thread
import threading

import jax
import numpy as np
import pytest

import aadjax as aad
from tests.core.models import ALGORITHM, LOWER, SIZE, UPPER, Recorder, compiled, python, same

both = pytest.mark.parametrize("problem", [compiled(), python()], ids=["compiled", "python"])
ENDLESS = 2**31 - 1


@both
def test_a_run_keeps_to_its_budget_its_bounds_and_its_frozen_variable(problem):
    result = aad.minimize(problem, ALGORITHM, max_evals=31 * SIZE - 1)
    assert (result.n_evals, result.generation, result.stopped_by) == (30 * SIZE, 30, "budget")
    assert ((result.x >= LOWER) & (result.x <= UPPER)).all()
    assert np.median(result.f.sum(1)) < 1.01


@both
def test_watching_a_run_changes_no_bit(problem, tmp_path, capsys):
    seen, plain = [], aad.minimize(problem, ALGORITHM, max_evals=25 * SIZE)
    assert capsys.readouterr().err == ""
    options = {"progress": True, "history": 10, "max_time": 1e6, "checkpoint": tmp_path / "run"}
    watched = aad.minimize(problem, ALGORITHM, max_evals=25 * SIZE, callback=seen.append, **options)
    assert same(watched, plain)
    assert [result.generation for result in seen] == list(range(1, 26))
    assert "300/300" in capsys.readouterr().err
    history = aad.minimize(problem, ALGORITHM, max_evals=25 * SIZE, history=10).history
    assert [result.generation for result in history] == [10, 20, 25]
    assert all(same(result, seen[result.generation - 1]) for result in history)
    assert plain.history == []


@both
def test_a_callback_stops_the_run_with_true_and_nothing_else(problem):
    stopped = aad.minimize(problem, ALGORITHM, max_evals=999, callback=lambda r: np.int64(r.generation) == 4)
    assert (stopped.generation, stopped.stopped_by) == (4, "callback")
    assert aad.minimize(problem, ALGORITHM, max_evals=3 * SIZE, callback=len).stopped_by == "budget"


@both
def test_max_time_ends_a_run_after_at_least_one_generation(problem):
    assert aad.minimize(problem, ALGORITHM, max_evals=ENDLESS, max_time=0).generation == 1
    assert aad.minimize(problem, ALGORITHM, max_evals=ENDLESS, max_time=0.2).stopped_by == "max_time"


def test_ctrl_c_in_a_compiled_run_keeps_the_work(monkeypatch):
    from aadjax.runner.stepping import CompiledSteps

    def advance(steps, n, real=CompiledSteps.advance):
        if int(steps.state.generation) == 2:
            threading.Timer(0.05, _thread.interrupt_main).start()
        real(steps, n)

    with monkeypatch.context() as patch, pytest.warns(aad.AadjaxWarning, match="Interrupted"):
        patch.setattr(CompiledSteps, "advance", advance)
        result = aad.minimize(compiled(), ALGORITHM, max_evals=ENDLESS)
    assert result.stopped_by == "interrupt"
    stop = result.generation
    assert same(
        result,
        aad.minimize(compiled(), ALGORITHM, max_evals=ENDLESS, callback=lambda r: r.generation == stop),
    )


def test_ctrl_c_in_an_evaluation_keeps_and_saves_the_finished_generations(tmp_path):
    options = {"max_evals": 9 * SIZE, "checkpoint": tmp_path / "run.npz"}
    with pytest.warns(aad.AadjaxWarning, match="Interrupted after 48 of 108"):
        result = aad.minimize(python(Recorder(interrupt_at=50), version="1"), ALGORITHM, **options)
    assert (result.stopped_by, len(result)) == ("interrupt", SIZE)
    rest = Recorder()
    resumed = aad.minimize(python(rest, version="1"), ALGORITHM, **options)
    assert (len(result.evaluations), result.n_calls, len(rest.seen)) == (50, 50, 9 * SIZE - 50)
    assert same(resumed, aad.minimize(python(), ALGORITHM, max_evals=9 * SIZE))


def test_a_compiled_function_that_is_nan_everywhere_stops_at_once():
    with pytest.raises(aad.InputError, match="All 12 evaluations of the first population gave NaN"):
        aad.minimize(compiled(offset=(np.nan, 0)), ALGORITHM, max_evals=ENDLESS)


@pytest.mark.parametrize(
    "option",
    [
        {"callback": 3},
        {"max_time": -1},
        {"max_time": "1h"},
        {"history": -2},
        {"executor": 4},
        {"checkpoint": True},
    ],
)
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(aad.InputError, match=next(iter(option))):
        aad.minimize(python(), ALGORITHM, max_evals=99, **option)


def test_what_needs_the_host_is_refused_under_jit():
    problem = compiled()
    with pytest.raises(aad.InputError, match=r"Use aad\.run there"):
        jax.jit(lambda: aad.minimize(problem, ALGORITHM, max_evals=100))()
    with pytest.raises(aad.InputError, match="make it outside"):
        jax.jit(lambda: aad.Result.from_state(problem, aad.init(problem, ALGORITHM, 0, max_evals=100)))()

"""A sweep makes the runs of `minimize`, compiles little, and survives failures."""

import _thread
import gc
import sys
import threading
from dataclasses import replace

import jax
import jax.extend
import numpy as np
import pytest

import aadjax as aad
from aadjax.runner.sweep import programs
from aadjax.runner.sweep.threads import work_through
from tests.runner.small_study import (
    FRONT,
    Greedy,
    compiled_loops,
    line,
    seeds_run,
    shifted,
    small_sweep,
)


def test_six_deltas_and_twenty_seeds_compile_once_and_equal_minimize():
    problem, deltas = aad.problems.get("DTLZ2", n_var=9), [0, 1, 2.5, 3, 5.0, 9]
    with compiled_loops() as loops:
        runs = aad.sweep(problem, grid={"delta": deltas}, max_evals=500, curves=2)
        assert [(row["delta"], row["seed"]) for row in runs.rows] == [
            (d, s) for d in deltas for s in range(20)
        ]
        for row, run in zip(runs.rows[::7], runs[::7], strict=True):
            alone = aad.minimize(problem, aad.AAD(delta=row["delta"]), max_evals=500, seed=row["seed"])
            np.testing.assert_array_equal(run.x, alone.x)
            np.testing.assert_array_equal(run.f, alone.f)
            assert (row["igd"], row["n_evals"]) == (aad.indicators.score(problem, alone.f), 455)
    assert len(loops) == 1


def test_each_problem_gets_its_own_data_and_budget_from_one_program():
    problems, budgets, seeds = {"a": line(0), "b": line(3)}, {"a": 80, "b": 47}, [2**64 - 1, 5]
    small_sweep()
    with compiled_loops() as loops:
        runs = small_sweep(problems, max_evals=budgets, pop_size=lambda p: 4 * p.n_obj, seeds=seeds)
    assert not loops
    assert runs.table["n_evals"].tolist() == [80, 80, 40, 40]
    for row, run in zip(runs.rows, runs, strict=True):
        problem, budget = problems[row["problem"]], budgets[row["problem"]]
        alone = aad.minimize(problem, Greedy(pop_size=8), max_evals=budget, seed=row["seed"])
        np.testing.assert_array_equal(run.f, alone.f)


@pytest.mark.parametrize("n_points", [1, 3, 7, 10, 50])
def test_curves_are_the_scores_of_a_runs_history(n_points):
    runs = small_sweep(seeds=[4], curves=n_points, indicators=["IGD", "hv"])
    history = aad.minimize(line(), Greedy(pop_size=8), max_evals=80, seed=4, history=1).history
    past = {result.n_evals: result.f for result in history}
    spent = runs.curves["n_evals"].tolist()
    assert len(set(spent)) == len(spent) == min(n_points, 10) and spent[-1] == 80
    assert np.ptp(np.diff([0, *spent])) <= 8
    for name in ("igd", "hv"):
        assert runs.curves[name].tolist() == [aad.indicators.score(line(), past[n], name) for n in spent]
        assert runs.rows[0][name] == runs.curves[name].iloc[-1]


def test_the_callers_float64_scope_reaches_the_threads():
    with jax.enable_x64(True):
        run = small_sweep(seeds=[1])[0]
        alone = aad.minimize(line(), Greedy(pop_size=8), max_evals=80, seed=1)
    assert run.f.dtype == np.float64 and small_sweep()[0].f.dtype == np.float32
    np.testing.assert_array_equal(run.f, alone.f)


def test_ordinary_python_runs_in_the_callers_thread_and_a_failure_spares_the_rest(tmp_path):
    threads = set()

    def design(x):
        threads.add(threading.current_thread())
        return {"cost": float(x[0]), "gain": float(x[0] - x[1])}

    def broken(x):
        raise RuntimeError("no licence")

    options = {"jit": False, "maximize": "gain", "ref_point": [2, -2], "version": "1"}
    problems = {
        f.__name__: aad.Problem(f, aad.Box([0, 0], 1), name=f.__name__, **options) for f in (broken, design)
    }
    with pytest.warns(aad.AadjaxWarning, match="2 of 4 runs failed"):
        runs = small_sweep(problems, seeds=2, indicators="hv", curves=2, store=tmp_path)
    alone = aad.minimize(problems["design"], Greedy(pop_size=8), max_evals=80, seed=1)
    np.testing.assert_array_equal(runs[1].f, alone.f)
    assert threads == {threading.current_thread()}
    assert runs.rows[1]["hv"] == aad.indicators.score(alone.problem, alone.f, "hv")
    assert runs.curves["n_evals"].tolist() == [40, 80, 40, 80]
    assert {(f.problem, seed) for f in runs.failures for seed in f.seeds} == {("broken", 0), ("broken", 1)}
    assert "no licence" in runs.failures[0].error
    loaded = aad.load(tmp_path)
    assert (loaded.rows, loaded.failures) == (runs.rows, runs.failures)
    assert loaded[0].objective_names == ("cost", "gain")


@aad.pytree
class Faulty(Greedy):
    def select(self, *arguments):
        raise ZeroDivisionError("<b>oops</b>")


@pytest.mark.filterwarnings("ignore:3 of 9 runs failed")
def test_the_report_shows_failures_and_settings_and_names_stay_text(tmp_path):
    algorithms = {"<script>": Greedy(), "=1+1": Faulty(), "a_b & 50%": Greedy(weight=3.0)}
    runs = small_sweep({"../x": line()}, algorithms, curves=2, store=tmp_path / "deep" / "store")
    assert runs.failures == [("../x", 2, "=1+1", [0, 1, 2], "ZeroDivisionError: <b>oops</b>")]
    assert repr(runs) == "<Runs: 6 finished, 3 failed>"
    assert [path.name for path in (tmp_path / "deep").iterdir()] == ["store"]
    page = aad.load(tmp_path / "deep" / "store").report(tmp_path / "report.html").read_text()
    for text in (
        "&lt;script&gt;",
        "&lt;b&gt;oops",
        "a_b &amp; 50%",
        "Convergence",
        "weight=3.0",
        jax.__version__,
    ):
        assert text in page
    assert "<script>" not in page and "<b>oops" not in page


def test_a_problem_without_a_reference_gets_nan_and_a_warning():
    bare = line(reference_front=None, name="bare")
    with pytest.warns(aad.AadjaxWarning, match="bare.*NaN"):
        runs = small_sweep([bare, line()], indicators=["igd"], curves=2)
    assert runs.table["igd"].isna().tolist() == [True] * 3 + [False] * 3
    assert set(runs.curves["problem"]) == {"line"}
    with pytest.warns(aad.AadjaxWarning, match="no reference front"):
        assert len(small_sweep(bare)) == 3


def test_a_run_with_no_finite_value_keeps_its_row_and_warns():
    with pytest.warns(aad.AadjaxWarning, match="every evaluation"):
        runs = small_sweep(line(np.nan), seeds=1)
    assert (len(runs[0]), runs.rows[0]["n_invalid"]) == (0, 80) and np.isnan(runs.rows[0]["igd"])


def test_a_reference_front_is_computed_once_and_only_if_needed():
    calls = []
    problem = line(reference_front=lambda: calls.append(1) or FRONT)
    assert list(small_sweep(problem, indicators=()).table)[4:] == ["n_evals", "n_invalid"]
    assert not calls
    small_sweep(problem, curves=3)
    assert len(calls) == 1


def test_compiled_programs_are_dropped(monkeypatch):
    monkeypatch.setattr(programs, "_KEPT_PROGRAMS", 1)

    def alive_after(n):
        fresh = [aad.Problem(lambda x: shifted(x, np.float32(0)), aad.Box([0, 0], 1)) for _ in range(n)]
        with compiled_loops() as loops:
            small_sweep(fresh, seeds=1, indicators=())
        assert len(loops) == n
        gc.collect()
        return len(jax.extend.backend.get_backend().live_executables())

    monkeypatch.setattr("aadjax.runner.sweep.n_cores", lambda: 1)
    before = alive_after(1)
    assert alive_after(2) <= before


def test_ctrl_c_ends_an_endless_run_and_keeps_the_finished_ones(tmp_path, monkeypatch):
    go, interval, n_threads = programs.Program.go, sys.getswitchinterval(), threading.active_count()

    def interrupt_the_long_run(self, problem, algorithm, stop, state, n):
        if n > 100:
            _thread.interrupt_main()
        return go(self, problem, algorithm, stop, state, n)

    monkeypatch.setattr(programs.Program, "go", interrupt_the_long_run)
    monkeypatch.setattr("aadjax.runner.sweep.n_cores", lambda: 1)
    with seeds_run() as seeds, pytest.raises(KeyboardInterrupt):
        small_sweep({"a": line(), "b": line()}, max_evals={"a": 80, "b": 2**31 - 1}, store=tmp_path)
    assert aad.load(tmp_path).table["seed"].tolist() == seeds == [0, 1, 2]
    assert (sys.getswitchinterval(), threading.active_count()) == (interval, n_threads)


def test_one_thread_compiles_while_another_runs():
    both, done = threading.Barrier(2, timeout=60), []

    def meet():
        done.append(both.wait())

    work_through([lambda: [meet], meet], 2, threading.Event())
    assert sorted(done) == [0, 1]


def test_an_error_in_a_thread_reaches_the_caller_and_stops_the_rest():
    later = []
    with pytest.raises(ZeroDivisionError):
        work_through([lambda: [lambda: 1 / 0], lambda: later.append(1)], 1, threading.Event())
    assert not later


def test_a_result_can_be_changed_and_used_as_a_start():
    runs = small_sweep()
    runs[0].state.x[:] = 0
    assert runs[0].x.any() and len(runs[-2:]) == 2
    state = aad.init(line(), replace(Greedy(), pop_size=8), 0, max_evals=80, initial=runs[0])
    assert set(np.ravel(state.x)) == set(runs[0].x.ravel())
    with pytest.raises(aad.InputError, match="table"):
        runs["igd"]

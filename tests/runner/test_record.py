import warnings
from dataclasses import replace
from pathlib import Path

import chex
import cloudpickle
import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad
from aadjax.core import record
from tests.core.models import ALGORITHM, BOX, SIZE, Recorder, compiled, line, python, same


def run(problem, generations=8, **options):
    return aad.minimize(problem, ALGORITHM, max_evals=generations * SIZE, **options)


def beam(x):
    extra = {"stress": 3 * x[0], "modes": x[:2]}
    return aad.Evaluation(dict(zip(("mass", "gain"), line(x), strict=True)), {"yield": 0.2 - x[0]}, extra)


def beams(x):
    f, g = found = beam(x.T)
    return aad.Evaluation(f, g, found.extra | {"modes": x[:, :2]})


def non_dominated(f):
    return np.array([not ((f <= row).all(1) & (f < row).any(1)).any() for row in f])


@pytest.mark.parametrize(("fn", "jit"), [(beam, False), (beams, False), (beam, True)])
def test_the_record_holds_each_designs_own_constraints_and_by_products(fn, jit):
    room = {"constraints": lambda x: x.T[1] - 0.5, "vectorized": fn is beams}
    result = run(aad.Problem(fn, BOX, jit=jit, **room), record=jit or None)
    table = result.evaluations.to_frame()
    assert list(table) == [
        *("x1", "x2", "x3", "mass", "gain", "violation", "yield", "g2"),
        *("stress", "modes[0]", "modes[1]", "generation", "status"),
    ]
    assert table.generation.tolist() == np.repeat(np.arange(1, 9), SIZE).tolist()
    assert list(result.to_frame()) == list(table)[:6]
    for rows in (table, result.to_frame(details=True), result.best(5)[::-1].to_frame(details=True)):
        expected = np.c_[rows.x1, 0.2 - rows.x1, rows.x2 - 0.5, 3 * rows.x1, rows.x2]
        np.testing.assert_allclose(rows[["mass", "yield", "g2", "stress", "modes[1]"]], expected, atol=1e-6)
        np.testing.assert_allclose(rows.violation, expected[:, 1:3].clip(0).sum(1), atol=1e-6)
    chosen = cloudpickle.loads(cloudpickle.dumps(result)).pick()
    assert chosen.extra["stress"] == pytest.approx(3 * chosen.x[0])


def test_the_record_is_the_calls_in_order_and_changes_no_run():
    recorder = Recorder()
    result = run(python(recorder))
    assert np.array_equal(result.evaluations.x, recorder.seen)
    without = run(python(), record=False)
    assert same(result, without) and without.evaluations is None
    with pytest.raises(aad.InputError, match="record=True"):
        without.to_frame(details=True)
    assert same(run(compiled(), 100), run(compiled(), 100, record=True))


def test_best_chooses_from_all_that_was_found_in_the_users_signs():
    result = run(python(lambda x: (x[0], -line(x)[1]), maximize=[False, True]), 20)
    f = result.evaluations.f * [1, -1]
    front = {tuple(row) for row in f[non_dominated(f)]}
    assert len(front) > 30
    assert {tuple(row) for row in result.best(1000).f * [1, -1]} == front
    volumes = [aad.indicators.hv(part.f * [1, -1], [1, 1]) for part in (result.best(25), result.front)]
    assert len(result.best(25)) == 25 and volumes[0] > volumes[1]


def test_by_products_are_copied_from_containers_that_the_function_uses_again():
    log = {"steps": [0.0]}

    def fn(x):
        log["steps"][0] = x[0]
        return aad.Evaluation(line(x), extra={"log": log, "steps": log["steps"]})

    found = run(python(fn)).evaluations
    assert [entry["steps"][0] for entry in found.extra["log"]] == found.x[:, 0].tolist()
    assert np.array_equal(found.extra["steps"], found.x[:, :1])


def test_by_products_of_any_kind_survive_a_checkpoint(tmp_path):
    def untidy(x):
        extra = {"folder": Path("=runs") / f"{x[0]:.3f}", "id": 2**62 + 1, "log": {"steps": [1, 2]}}
        return aad.Evaluation(line(x), extra=extra if x[0] > 0.5 else {"peak": np.arange(int(10 * x[0]))})

    options = {"checkpoint": tmp_path / "run.npz"}
    first = run(python(untidy), 4, **options).evaluations.to_csv()
    resumed = run(python(untidy), 8, **options).evaluations
    assert resumed.to_csv().startswith(first)
    assert f",{2**62 + 1}," in first and ",'=runs" in first


@pytest.mark.parametrize("limit", [{"MAX_ROWS": 50}, {"MAX_BYTES": 2500}])
def test_past_its_limit_the_record_keeps_the_best_and_says_so(monkeypatch, limit):
    def dome(x):
        return np.round(x[0], 1), 1 - np.round(x[0], 1) + x[1] ** 2

    whole = run(python(dome), 30)
    monkeypatch.setattr(record, *limit.popitem())
    short = run(python(dome), 30)
    with pytest.warns(aad.AadjaxWarning, match="dropped"):
        assert len(short.evaluations) + short.evaluations.n_dropped == 30 * SIZE
        assert len(short.evaluations) < 70
    assert np.array_equal(short.best(100).f, whole.best(100).f)
    assert (short.to_frame(details=True).generation > 0).all()


@pytest.mark.parametrize("wrap", [lambda field: {"u": [field]}, lambda field: field])
def test_by_products_count_towards_the_limit_whatever_their_form(monkeypatch, wrap):
    monkeypatch.setattr(record, "MAX_BYTES", 500_000)
    problem = python(lambda x: aad.Evaluation(line(x), extra={"field": wrap(np.ones(1000 + int(99 * x[0])))}))
    with pytest.warns(aad.AadjaxWarning, match="dropped"):
        assert len(run(problem, 10).evaluations) * 8000 < 500_000


@pytest.mark.parametrize("jit", [False, True])
def test_nothing_feasible_names_the_constraints_at_fault(jit):
    def tight(x):
        return aad.Evaluation(line(x), {"size": x[0] - 2, "stress": x[0] + 2})

    with pytest.warns(aad.AadjaxWarning, match=r"breaks stress by 2\.1[^,]*\. Feasible"):
        run(aad.Problem(tight, BOX, jit=jit))


def test_a_design_is_paid_for_once_on_request_and_after_repair():
    def grid(**options):
        recorder = Recorder()
        problem = python(recorder, repair=lambda x, key: np.round(x, 1))
        return run(problem, 20, **options), [tuple(x + 0.0) for x in recorder.seen]

    (again, calls), (once, few) = grid(), grid(record=True)
    assert sorted(few) == sorted(set(calls)) and len(few) < len(calls) == again.n_calls
    assert same(again, once)
    assert (once.n_calls, (once.evaluations.status == "evaluated").sum()) == (len(few), len(few))
    assert len(np.unique(once.x, axis=0)) == SIZE


@pytest.mark.parametrize("options", [{}, {"n_obj": 2}, {"vectorized": True}])
def test_what_the_cheap_constraints_reject_is_never_simulated(options):
    recorder = Recorder(lambda x: line(x.T))
    corner = {"constraints": lambda x: x.T[0] + x.T[1] + 0.55, "skip_infeasible": True}
    result = run(python(recorder, **corner, **options), 30)
    called = np.vstack(recorder.seen)
    assert (called[:, :2].sum(1) <= -0.55).all() and len(result.front) > 3
    assert (result.n_calls, result.n_evals, result.n_invalid) == (len(called), 30 * SIZE, 0)


def test_a_compiled_function_is_skipped_too():
    problem = aad.Problem(
        lambda x: jnp.stack(line(x)), BOX, constraints=lambda x: x[0] - 0.4, skip_infeasible=True
    )
    found = (result := run(problem, record=True)).evaluations
    assert np.array_equal(np.isnan(found.f[:, 0]), found.x[:, 0] > 0.4)
    assert result.n_calls == (found.status == "evaluated").sum() < result.n_evals


def test_a_violation_ranks_a_design_that_has_no_objectives():
    def lazy(x):
        g = x[0] + x[1] + 0.55
        return aad.Evaluation([np.nan, np.nan] if g > 0 else line(x), [g])

    result = run(python(lazy), 30)
    assert result.n_invalid == 0 and len(result.front) > 3


@pytest.mark.parametrize("problem", [python(), compiled()])
def test_history_has_whole_states_and_survives_a_resume(tmp_path, problem):
    algorithm, seen = aad.AdaptiveAAD(pop_size=SIZE), []
    options = {"max_evals": 9 * SIZE, "history": 2, "checkpoint": tmp_path / "run.npz"}
    aad.minimize(problem, algorithm, **options, callback=lambda r: seen.append(r) or r.generation == 5)
    history = aad.minimize(problem, algorithm, **options, callback=seen.append).history
    assert [past.generation for past in history] == [2, 4, 6, 8, 9]
    for past in history:
        states = (replace(one.state, key=None) for one in (past, seen[past.generation - 1]))
        chex.assert_trees_all_equal(*states)
        assert problem.jit or len(past.evaluations) == past.n_evals


def test_the_results_of_a_history_share_one_record_but_not_with_the_final_result():
    result = run(python(), history=1)
    first, second = (past.evaluations.f for past in result.history[:2])
    assert np.shares_memory(first, second) and not np.shares_memory(first, result.evaluations.f)


def test_history_holds_an_archives_rows_once():
    problem = aad.Problem(lambda x: x[:, :3], aad.Box(np.zeros(200), 1), jit=False, vectorized=True)
    result = aad.minimize(
        problem, aad.AdaptiveAAD(pop_size=SIZE), max_evals=60 * SIZE, history=1, record=False
    )
    assert len(cloudpickle.dumps(result.history)) < 4 * sum(past.matrix.nbytes for past in result.history)


@pytest.mark.parametrize("problem", [python(), compiled()])
def test_patience_stops_when_the_hypervolume_stalls(tmp_path, problem):
    options = {"patience": 5, "tolerance": 2e-3}
    result = run(problem, 2000, **options)
    assert result.stopped_by == "converged" and 10 < result.generation < 200
    found, curve = result.evaluations, result.improvement
    reference = found.front.f.max(0) + 0.1 * np.ptp(found.front.f, axis=0)
    exact = [aad.indicators.hv(found.f[:n], reference) for n in curve.n_evals]
    np.testing.assert_allclose(curve.hypervolume, np.divide(exact, exact[-1]), atol=0.02)
    assert exact[-1] / exact[-6] - 1 < 4e-3 < exact[9] / exact[4] - 1
    options["checkpoint"] = tmp_path / "run.npz"
    run(problem, 2000, **options, callback=lambda so_far: so_far.generation == result.generation - 2)
    assert same(result, run(problem, 2000, **options))


def test_patience_ignores_units_while_the_front_is_one_point():
    def generations(scale):
        bowl = python(lambda x: scale * np.sum((x - 0.3) ** 2) * np.array([1.0, 2.0]))
        return run(bowl, 300, patience=8).generation

    assert 9 < generations(2.0**-30) == generations(1.0) == generations(2.0**30) < 300


def test_patience_waits_while_nothing_is_feasible_and_the_bar_shows_the_gain(capsys):
    with warnings.catch_warnings(action="ignore"):
        assert run(compiled(least=2), 20, patience=2).stopped_by == "budget"
    run(python(), 20, patience=5, progress=True)
    assert "hypervolume +" in capsys.readouterr().err

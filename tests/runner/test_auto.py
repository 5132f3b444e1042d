import numpy as np
import pytest

import aadjax as aad
from aadjax.runner import stepping
from aadjax.runner.sweep import plan
from tests.core.models import ALGORITHM, SIZE, Recorder, compiled, line, python, same

BUDGET = 10 * SIZE + 5


@pytest.fixture(autouse=True)
def _a_choice_that_is_already_compiled(request, monkeypatch):
    if "real" not in request.node.name:
        for module in (stepping, plan):
            monkeypatch.setattr(module, "recommend", lambda *_: ALGORITHM)


def test_the_real_choice_is_the_recommendation_and_is_stored(tmp_path):
    options = {"max_evals": 3001, "checkpoint": tmp_path / "run.npz"}
    result = aad.minimize(python(), "auto", **options, callback=lambda so_far: so_far.generation == 3)
    assert result.algorithm == aad.recommend(python(n_obj=2), 3001)
    assert f'"auto" chose {result.algorithm.name}(' in repr(result)
    assert aad.minimize(python(), "auto", **options).algorithm == result.algorithm


def test_the_real_choice_stopped_early_is_the_run_planned_for_that_budget():
    problem = python(lambda x: np.transpose(line(x.T)), vectorized=True)
    stopped = aad.minimize(problem, "auto", max_evals=10**9, callback=lambda so_far: so_far.n_evals >= 10_000)
    assert same(stopped, aad.minimize(problem, "auto", max_evals=10_000))


def test_the_real_choice_has_a_model_only_where_one_can_serve():
    def variation(max_evals, problem=None):
        return aad.recommend(problem or python(n_obj=2), max_evals).variation

    assert variation(50) == variation(500) == aad.Surrogate()
    assert variation(2500).variations[0] == aad.Surrogate()
    noisy = aad.Problem(lambda x, rng: x, aad.Box([0, 0], 1), n_obj=2, jit=False, stochastic=True)
    large = aad.Problem(None, aad.Box(np.zeros(101), 1), n_obj=2)
    assert variation(2501) == variation(200, noisy) == variation(200, large) == aad.Ensemble()


@pytest.mark.parametrize("max_evals", [2, 7, 50, 200, 1000, 10**5])
@pytest.mark.parametrize("workers", [1, 3, 16, 64])
def test_the_real_choice_fills_the_workers_that_its_budget_can(max_evals, workers):
    size = aad.recommend(python(n_obj=2), max_evals, workers).pop_size
    assert 2 <= size <= max_evals
    assert size % workers == 0 or max_evals < 2 * (size + workers)


@pytest.mark.parametrize("problem", [python(), compiled()])
def test_it_spends_the_whole_budget_and_resumes_with_its_choice(tmp_path, monkeypatch, problem):
    options = {"checkpoint": tmp_path / "run.npz"}
    result = aad.minimize(problem, "auto", max_evals=BUDGET, **options)
    assert (result.n_evals, len(result.evaluations), result.n_invalid) == (BUDGET, BUDGET, 0)
    explicit = aad.minimize(problem, ALGORITHM, max_evals=BUDGET, record=True)
    assert np.array_equal(result.evaluations.x[: 10 * SIZE], explicit.evaluations.x)
    monkeypatch.setattr(stepping, "recommend", lambda *_: aad.NSGA2(pop_size=4))
    longer = aad.minimize(problem, "auto", max_evals=2 * BUDGET, **options)
    assert (longer.algorithm, longer.n_evals, len(longer.evaluations)) == (ALGORITHM, 2 * BUDGET, 2 * BUDGET)
    assert longer.improvement.n_evals[9:12].tolist() == [10 * SIZE, BUDGET, BUDGET + SIZE]


def test_the_evaluations_that_show_the_objectives_count_and_are_kept():
    recorder = Recorder(lambda x: np.nan if len(recorder.seen) <= 20 else line(x))
    result = aad.minimize(python(recorder), "auto", max_evals=BUDGET)
    assert (result.n_invalid, result.n_calls) == (20, len(recorder.seen))
    assert np.array_equal(result.evaluations.x[:21], recorder.seen[:21])


@pytest.mark.parametrize("problem", [python(ref_point=[2, 2]), compiled().replace(ref_point=[2, 2])])
def test_a_sweep_scores_the_best_of_all_found_and_says_so(tmp_path, problem):
    options = {"seeds": 2, "max_evals": BUDGET, "indicators": "hv", "curves": 3, "store": tmp_path}
    runs = aad.sweep(problem, ["auto", ALGORITHM], best=20, **options)
    alone = aad.minimize(problem, "auto", max_evals=BUDGET, seed=1).best(20)
    for found in (runs, aad.load(tmp_path)):
        assert found.table[["algorithm", "best", "n_evals"]].to_numpy().tolist()[1:3] == [
            ["auto", 20, BUDGET],
            ["AAD", 20, 10 * SIZE],
        ]
        assert np.array_equal(found[1].f, alone.f) and found[1].algorithm == ALGORITHM
        assert found.table.hv[1] == pytest.approx(aad.indicators.score(alone.problem, alone.f, "hv"))
    last = aad.sweep(problem, ALGORITHM, **options)
    assert "best" not in last.table and same(last[0], aad.minimize(problem, ALGORITHM, max_evals=BUDGET))


def test_a_budget_that_pays_for_hardly_any_search_points_to_auto():
    with pytest.warns(aad.AadjaxWarning, match='only the random first population.*"auto"'):
        aad.minimize(compiled(), ALGORITHM, max_evals=2 * SIZE - 1)
    with pytest.warns(aad.AadjaxWarning, match='only 3 generations.*"auto"'):
        aad.sweep(compiled(), ALGORITHM, seeds=1, max_evals=3 * SIZE, indicators=())


def test_running_out_of_time_far_short_of_the_planned_budget_is_pointed_out():
    with pytest.warns(aad.AadjaxWarning, match="chose its method for max_evals=100000"):
        aad.minimize(python(), "auto", max_evals=100_000, max_time=0)

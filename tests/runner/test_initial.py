import jax
import numpy as np
import pandas as pd
import pytest

import aadjax as aad
from aadjax.core.outputs import OWN
from aadjax.runner.evaluation.pools import Pool
from aadjax.runner.initial import Initial
from aadjax.runner.python_steps import PythonSteps
from tests.core.models import ALGORITHM, MIXED, SIZE, Recorder, compiled, gear, line, python, same

pytestmark = pytest.mark.filterwarnings("ignore:.*(hardly any search|The first error)")


def run(problem, generations=1, **options):
    return aad.minimize(problem, ALGORITHM, max_evals=generations * SIZE, **options)


def experiments(n):
    x = np.c_[np.random.default_rng(0).uniform([0.1, -0.7], [0.9, 0.7], (n, 2)), np.full(n, 0.3)]
    return pd.DataFrame({"f2": line(x.T)[1], "x3": x[:, 2], "x2": x[:, 1], "f1": x[:, 0], "x1": x[:, 0]})


@pytest.mark.parametrize("form", ["record", "frame", "file", "result"])
def test_earlier_results_come_back_whole_and_free_of_charge(tmp_path, form):
    recorder = Recorder(gear)
    problem = aad.Problem(recorder, MIXED, maximize="grip", jit=False)
    earlier = run(problem, 5)
    known = earlier if form == "result" else earlier.evaluations
    known.to_csv(tmp_path / "old.csv")
    initial = {"frame": known.to_frame().iloc[:, ::-1], "file": tmp_path / "old.csv"}.get(form, known)
    recorder.seen.clear()
    result = run(problem, 2, initial=initial, reuse=form == "result" or None)
    given = result.evaluations[result.evaluations.generation == 0]
    assert given.to_csv() == known.to_csv(details=False)
    assert (len(recorder.seen), result.n_evals) == (2 * SIZE, 2 * SIZE)
    assert len(result.best(1000).f) >= len(np.unique(known.front.f, axis=0)) / 2


@pytest.mark.parametrize("problem", [python(), compiled()])
def test_the_best_of_many_rows_start_the_population(problem):
    table = experiments(500)
    result = run(problem, initial=table)
    # The other members are children, which mutation may have moved anywhere.
    rows = result.x[np.isin(np.float32(result.x[:, :2]), np.float32(table[["x1", "x2"]])).all(1)]
    assert len(rows) >= SIZE / 3
    assert np.abs(rows[:, 1]).max() < 0.15 and np.ptp(result.x[:, 0]) > 0.6
    assert result.n_evals == SIZE


@pytest.mark.parametrize("problem", [python(), compiled()])
def test_designs_without_objectives_are_evaluated_in_turn_even_across_a_resume(tmp_path, problem):
    table = experiments(30)[["x2", "x3", "x1"]]
    options = {"initial": table, "record": True, "checkpoint": tmp_path / "run.npz"}
    run(problem, 4, **options, callback=lambda _: True)
    found = run(problem, 4, **options).evaluations
    np.testing.assert_allclose(found.x[:30], table[["x1", "x2", "x3"]], rtol=1e-6)
    with pytest.warns(aad.AadjaxWarning, match="pays for only the first 12"):
        run(problem, initial=table)


def test_only_the_rows_that_lack_objectives_are_evaluated():
    table, recorder = experiments(20).assign(rig="north"), Recorder()
    table.loc[[3, 7], "f2"] = np.nan
    result = run(python(recorder), initial=table)
    seen = np.array(recorder.seen)[:, :2].tolist()
    assert [i for i, x in enumerate(table[["x1", "x2"]].to_numpy().tolist()) if x in seen][:2] == [3, 7]
    assert result.evaluations.extra["rig"][0] == "north"
    assert (run(python(), 2, initial=table, reuse=False).evaluations.status == "evaluated").all()


def test_cheap_constraints_are_checked_afresh_and_unknown_ones_are_not_taken_as_met():
    result = run(python(constraints=lambda x: x[0] - 0.5), initial=experiments(40))
    assert (result.best(100).x[:, 0] <= 0.5).all()
    with pytest.warns(aad.AadjaxWarning, match="feasibility is not known"):
        result = run(python(lambda x: aad.Evaluation(line(x), x[0] - 0.5)), 2, initial=experiments(40))
    assert (result.best(100).x[:, 0] <= 0.5).all()


def test_rows_that_broke_a_constraint_are_feasible_once_it_is_loosened():
    table = run(python(constraints=lambda x: x[0] - 0.3)).evaluations.to_frame()
    rows = run(python(constraints=lambda x: x[0] - 0.7), initial=table).evaluations.to_frame()[:SIZE]
    assert (table.x1 > 0.3).sum() > (table.x1 > 0.7).sum()
    np.testing.assert_allclose(rows.violation, (table.x1 - 0.7).clip(0))


def test_a_row_that_only_its_violation_shows_infeasible_is_not_answered_as_feasible():
    problem = aad.Problem(lambda n: aad.Evaluation([n, -n], n - 7), aad.Integer(0, 15), jit=False)
    table = run(problem, 3).evaluations.to_frame(details=False)
    found = run(problem, 4, initial=table, record=True).evaluations
    assert (found.x[found.generation > 0] > 7).any()
    np.testing.assert_array_equal(found.violation, (found.x - 7).clip(0))


def test_a_model_learns_from_a_tables_failures_and_takes_no_unknown_constraint_for_met():
    problem = python(lambda x: aad.Evaluation(line(x), x[0] - 0.5), n_obj=2)
    table = experiments(20).assign(violation=lambda rows: (rows.x1 - 0.5).clip(lower=0))
    table.loc[0, ["f1", "f2", "violation"]] = np.nan, np.nan, np.inf
    algorithm = aad.NSGA2(pop_size=SIZE, variation=aad.Surrogate(capacity=24))
    steps, start = PythonSteps(problem, algorithm, False, Pool()), Initial(problem, table)
    steps.keys.append((OWN, 0))
    steps._asked = lambda state: state  # which spares compiling the model
    held = steps._first_state(jax.random.key(0), 99, start, steps._queue, 1).variation_memory.experience
    x, g = (np.asarray(part)[held.filled] for part in (held.x, held.g))
    assert len(x) == len(table) and np.isnan(g[:, :-1]).all()
    np.testing.assert_array_equal(g[:, -1] > 0, (x[:, 0] > 0.5) | (x[:, 0] == table.x1[0]))


def test_an_array_among_the_by_products_comes_back_from_its_columns():
    problem = python(lambda x: aad.Evaluation(line(x), extra={"modes": x[:2]}))
    found = run(problem, initial=run(problem).evaluations.to_frame()).evaluations
    assert list(found.extra) == ["modes"] and np.array_equal(found.extra["modes"], found.x[:, :2])


def namesakes(x):
    f = {"wall": x["wall"] / 2, "mass": 2 - x["wall"] + x["rib"]}
    return aad.Evaluation(f, {"mass": -f["mass"], "rib": -x["rib"]}, extra={"status": "ok", "rib": 0.5})


NAMESAKES = {name: aad.Box(0, 1) for name in ("wall", "rib", "seed")}


@pytest.mark.parametrize("form", ["record", "frame", "design"])
@pytest.mark.parametrize("names", [None, ["wall", "mass"]])
def test_columns_that_share_a_name_come_back_as_what_they_were(form, names):
    problem = aad.Problem(namesakes, NAMESAKES, objective_names=names, jit=False)
    earlier = run(problem).evaluations
    table = earlier.to_frame().drop(columns=["generation", "status"])
    initial = {"record": earlier, "frame": table, "design": earlier[0]}[form]
    found = run(problem, initial=initial, reuse=True).evaluations.to_frame()
    given = found[found.generation == 0].drop(columns=["generation", "status"])
    pd.testing.assert_frame_equal(given, table[: 1 if form == "design" else SIZE], check_dtype=False)


def test_columns_that_share_a_name_are_not_guessed_at():
    problem = aad.Problem(namesakes, NAMESAKES, jit=False)
    table = run(problem).evaluations.to_frame()
    with pytest.raises(aad.InputError, match="State objective_names="):
        run(problem, initial=table[["wall", *table.columns.drop("wall")]])
    by_seed = table.rename(columns={"seed": "seed_"}).assign(seed=1)[["seed", "wall_", "rib", "seed_"]]
    np.testing.assert_array_equal(Initial(problem, by_seed).x, Initial(problem, table).x)


def test_columns_in_another_spelling_are_taken_with_a_warning(tmp_path):
    table = experiments(20)
    table.rename(columns={"x1": "X 1", "f2": "F2"}).to_csv(tmp_path / "lab.csv", index=False)
    with pytest.warns(aad.AadjaxWarning, match="are taken for") as heard:
        assert same(run(python(), initial=tmp_path / "lab.csv"), run(python(), initial=table))
    assert all(any(name in str(each.message) for each in heard) for name in ("'X 1'", "'F2'"))


def test_a_table_without_rows_is_a_fresh_start(tmp_path):
    experiments(0).to_csv(tmp_path / "log.csv", index=False)
    for empty in (experiments(0), tmp_path / "log.csv"):
        assert same(run(python(), initial=empty), run(python()))


def test_a_table_whose_objectives_have_other_names_is_not_taken_in_silence():
    table = experiments(5).rename(columns={"f2": "cost"})
    with pytest.warns(aad.AadjaxWarning, match=r"no columns \['f2'\].*evaluated"):
        run(python(), initial=table)
    with pytest.raises(aad.InputError, match="no columns"):
        run(python(), initial=table, reuse=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="x2"), "lacks the variables"),
        (lambda table: table.assign(x1=2.0), "outside its bounds"),
        (lambda table: table.assign(f1="high"), "f1 must hold a number"),
        (lambda table: "absent.csv", "absent.csv"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(change, message):
    with pytest.raises(aad.InputError, match=message):
        run(python(), initial=change(experiments(5)))


@pytest.mark.parametrize("cells", [["mean", "attention", "max"], ["none", "none", "none"]])
def test_options_in_a_file_are_not_taken_for_summaries_or_gaps(cells, tmp_path):
    options = ["none", "mean", "max", "attention"]
    problem = aad.Problem(None, {"pooling": aad.Choice(options), "rate": aad.Box(0, 1)}, n_obj=2)
    (tmp_path / "start.csv").write_text("pooling,rate\n" + "".join(f"{cell},0.5\n" for cell in cells))
    assert Initial(problem, tmp_path / "start.csv").x[:, 0].tolist() == list(map(options.index, cells))


@pytest.mark.parametrize("options", [["1.1", "1.10"], ["none", "1", "2"], ["mean", 0.5, 0.9]])
def test_options_that_look_like_numbers_or_gaps_and_flags_come_back_from_a_file(tmp_path, options):
    def fn(x):
        return aad.Evaluation([x["t"], options.index(x["kind"]) - x["t"]], extra={"low": x["t"] < 0.5})

    problem = aad.Problem(fn, {"t": aad.Box(0, 1), "kind": aad.Choice(options)}, jit=False)
    earlier = run(problem, 2).evaluations
    earlier.to_csv(tmp_path / "old.csv")
    given = run(problem, initial=tmp_path / "old.csv").evaluations[: len(earlier)]
    np.testing.assert_array_equal(given.matrix, earlier.matrix)
    assert given.extra["low"].tolist() == earlier.extra["low"].tolist()


def test_what_a_table_says_against_a_row_is_honoured_or_named(tmp_path):
    table = experiments(6)
    marked = table.assign(status=["ok"] * 4 + ["Failed", "timeout"])
    statuses = run(python(), initial=marked).evaluations.status[:6]
    assert statuses.tolist() == ["reused"] * 4 + ["failed", "timed out"]
    with pytest.warns(aad.AadjaxWarning, match="ruled out by the column 'Feasible', the status 'diverged'"):
        run(python(), initial=table.assign(Feasible=table.f1 < 0.5, Status="diverged", violation=0))
    with pytest.raises(aad.InputError, match="violation of -2"):
        run(python(), initial=table.assign(violation=-2))
    pd.concat([table, table.min().to_frame().T]).to_csv(tmp_path / "old.csv", index=False)
    with pytest.warns(aad.AadjaxWarning, match="line 8 holds the least value"):
        run(python(), initial=tmp_path / "old.csv")


@pytest.mark.filterwarnings("error:.*of each column")
@pytest.mark.parametrize("levels", [(0, 1), (0.25, 1), (1, 0), (0, 0.5, 1)])
@pytest.mark.parametrize("shift", [0, 2])
def test_the_corner_of_a_factorial_design_is_no_summary(tmp_path, levels, shift):
    rows = "".join(f"{a},{b},{a + shift},{b + shift}\n" for a in levels for b in levels)
    (tmp_path / "old.csv").write_text("x1,x2,f1,f2\n" + rows)
    problem = aad.Problem(lambda x: x + shift, aad.Box([0, 0], 1), jit=False)
    assert (run(problem, initial=tmp_path / "old.csv").evaluations.status[:4] == "reused").all()


@pytest.mark.filterwarnings("error:.*of each column")
def test_a_factorial_design_is_known_by_its_variables(tmp_path):
    def fn(x):
        return [x[0] * x[1], 7.8 * x[2]]

    problem, path = aad.Problem(fn, aad.Box([1, 1, 1], 2), jit=False), tmp_path / "old.csv"
    rows = [[*x, *fn(x)] for x in np.indices((2, 2, 2)).reshape(3, -1).T + 1]
    np.savetxt(path, rows, "%g", ",", header="x1,x2,x3,f1,f2")
    assert (run(problem, initial=path).evaluations.status[:8] == "reused").all()
    np.savetxt(path, [*rows[1:-1], np.min(rows, 0)], "%g", ",", header="x1,x2,x3,f1,f2")
    with pytest.warns(aad.AadjaxWarning, match="line 8 holds the least value"):
        run(problem, initial=path)


def test_a_table_from_before_a_constraint_was_added_does_not_vouch_for_its_rows():
    problem = python(lambda x: aad.Evaluation(line(x), {"old": x[0] - 2, "new": 0.3 - x[1]}))
    with pytest.warns(aad.AadjaxWarning, match="not all of the function's constraints"):
        result = run(problem, 3, initial=experiments(20).assign(violation=0.0, old=-1.0))
    assert (result.best(10).x[:, 1] >= 0.3).all()


def test_learning_the_objectives_repeats_no_design_of_the_table():
    recorder = Recorder()
    problem = aad.Problem(recorder, aad.Integer([0, 0], 3), jit=False)
    rows = [{"x1": a, "x2": b, "f1": a, "f2": 1 - a + b**2} for a in range(4) for b in range(3)]
    for seed in range(4):
        run(problem, initial=rows, record=True, seed=seed)
    assert all(x[1] == 3 for x in recorder.seen)

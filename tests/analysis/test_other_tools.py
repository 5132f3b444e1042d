"""Files in the layouts that other tools write, made by those tools where they are at hand."""

import warnings

import moocore
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from aadjax.analysis.reading import read_fronts, read_results
from aadjax.core.errors import AadjaxWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::aadjax.core.errors.AadjaxWarning")

A, B = [[0.125, 1.234], [0.5, 0.75]], [[0.25, 1.5], [1.0, 1e-7]]
F = np.array(A + B)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lines(rows, form="{} {}"):
    return "".join(form.format(*row) + "\n" for row in rows)


def saved(text):
    with open("data.txt", "w") as file:
        file.write(text)
    return "data.txt"


def read(path, said=None, **options):
    with pytest.warns(AadjaxWarning, match=said) if said else warnings.catch_warnings():
        return [front.f.tolist() for front in read_fronts(path, **options)]


@pytest.mark.parametrize(("top", "gap"), [("", "\n"), ("# run 1\n", "# run 2\n"), ("# a b\n", "\n\n#\n")])
def test_blank_lines_and_comments_part_runs_as_in_moocore(top, gap):
    path = saved(top + lines(A) + gap + lines(B) + gap)
    sets = moocore.read_datasets(path)
    assert read(path, "found 2 runs") == [sets[sets[:, 2] == n, :2].tolist() for n in (1, 2)] == [A, B]
    assert read(path, by=[]) == [A + B]
    np.savetxt("sets.txt", sets)
    assert read("sets.txt", "found 2 runs.*column 3") == [A, B]
    assert read(saved("f1 f2\n" + lines(A) + gap + lines(B))) == [A + B]


@pytest.mark.parametrize("objectives", ["f1,f2", "cost,mass"])
@pytest.mark.parametrize(
    ("name", "values", "said"),
    [
        ("set", "12", None),
        ("Generation", "05", "'generation'"),
        ("delta", "19", "'delta'"),
        ("tuning", "ab", "'tuning'"),
    ],
)
def test_a_column_parts_runs(objectives, name, values, said):
    text = f"{objectives},{name}\n" + lines(A, "{},{}," + values[0]) + lines(B, "{},{}," + values[1])
    assert read(saved(text), said) == read("data.txt", by=[name]) == [A, B]


def test_a_record_of_evaluations_is_one_run_whose_objectives_end_at_violation():
    header = "x1,cost,mass,violation,g1,f3,seed,generation,status\n"
    text = header + lines(A, "7,{},{},0,-1,5,1,0,evaluated") + lines(B, "7,{},{},2,2,5,2,1,reused")
    (front,) = read_fronts(saved(text))
    assert (front.f.tolist(), front.violation.tolist(), front.run) == (A + B, [0, 0, 2, 2], {})
    assert read(saved(text.replace("x1", "width")), n_obj=2) == [A + B]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        (
            "# Version=5\n# NumberOfVariables=3\n# NumberOfObjectives=2\n# NumberOfConstraints=0\n",
            "7 8 9 {} {}",
        ),
        ("# Problem = P\n# Variables = 2\n# Objectives = 2\n", "0110 2,0,1 {} {}"),
        ("# Problem = P\n# Objectives = 2\n", "{} {}"),
    ],
)
def test_result_files_of_the_moea_framework(header, form):
    text = f"{header}//NFE=100\n{lines(A, form)}#\n//NFE=200\n{lines(B, form)}#\n"
    assert read(saved(text), "found 2 entries") == [A, B]
    with pytest.raises(InputError, match="header states"):
        read(saved(text + "1 2 3\n"))


@pytest.mark.filterwarnings("ignore:.*experimental")
@pytest.mark.parametrize("names", [None, ["mass", "cost"]])
def test_optunas_trials(names):
    optuna = pytest.importorskip("optuna")
    study = optuna.create_study(directions=["minimize"] * 2)
    if names:
        study.set_metric_names(names)
    study.tell(study.ask(), state=optuna.trial.TrialState.FAIL)
    for index, values in enumerate(F.tolist()):
        study.add_trial(
            optuna.create_trial(
                values=values,
                params={"pool": "max" if index else "mean"},
                distributions={"pool": optuna.distributions.CategoricalDistribution(["max", "mean"])},
                system_attrs={"constraints": (index - 2.0, -1.0), "NSGAIISampler:generation": index // 2},
            )
        )
    study.ask()
    study.trials_dataframe().to_csv("trials.csv")
    with pytest.warns(AadjaxWarning, match=r"2 trials that did not complete \(FAIL, RUNNING\)"):
        (front,) = read_fronts("trials.csv")
    assert (front.f.tolist(), front.violation.tolist()) == (A + B, [0, 0, 0, 1])


def test_trials_that_were_edited_by_hand_keep_their_order_of_objectives():
    text = "number,values_1,values_0,state\n0,1.234,0.125,Complete.\n1,0.75,0.5,TrialState.COMPLETE\n"
    assert read(saved(text)) == [A]


def test_a_row_of_dashes_for_units_is_no_solution():
    assert read(saved("f1,f2,set\n-,-,-\n" + lines(A, "{},{},1"))) == [A]


def test_workbooks():
    pytest.importorskip("openpyxl")
    table = pd.DataFrame({"algorithm": ["A", "B"], "seed": [1, 2], "igd": [1.234, 0.5]})
    table.to_excel("runs.xlsx", startrow=2, startcol=1, index=False)
    pd.testing.assert_frame_equal(read_results("runs.xlsx"), table)
    with pd.ExcelWriter("fronts.xlsx") as book:
        pd.DataFrame({"About": ["Two sheets"]}).to_excel(book, sheet_name="Cover", index=False)
        pd.DataFrame(F, columns=["cost", "mass"]).to_excel(book, sheet_name="Front")
    assert read("fronts.xlsx", "only 'Front' is read") == [A + B]


def test_numpy_files_are_never_unpickled():
    np.save("f.npy", F)
    assert read("f.npy") == [A + B]
    np.save("f.npy", F.reshape(2, 2, 2))
    assert read("f.npy", "runs, solutions, objectives") == [A, B]
    np.save("f.npy", np.rec.fromarrays(F.T, names="cost,mass"))
    assert read_fronts("f.npy")[0].objective_names == ["cost", "mass"]
    np.save("f.npy", F.astype(object))
    with pytest.raises(InputError, match="allow_pickle"):
        read("f.npy")


def test_matlab_files():
    savemat("f.mat", {"anything": F})
    assert read("f.mat") == [A + B]
    savemat("f.mat", {"PopDec": np.ones((4, 5)), "PopObj": F, "PopCon": [[-1], [0], [2], [0]]})
    with pytest.warns(AadjaxWarning, match="read from PopObj"):
        (front,) = read_fronts("f.mat")
    assert (front.f.tolist(), front.violation.tolist()) == (A + B, [0, 0, 2, 0])
    savemat("f.mat", {"result": np.array([[100, {"objs": A}], [200, {"objs": B}]], object)})
    assert read("f.mat", r"result\{3\}.objs, result\{4\}.objs") == [A, B]
    for content, message in [({"a": F, "b": F}, "matrices a, b"), ({"metric": {"IGD": F}}, "SOLUTION")]:
        savemat("f.mat", content)
        with pytest.raises(InputError, match=message):
            read("f.mat")


@pytest.mark.parametrize("label", ["Min", "TOTAL:", "Std. dev."])
def test_summary_rows_are_left_out_by_name(label):
    text = f"name,f1,f2\na,0.125,1.234\nb,0.5,0.75\n{label},0.1,0.1\n"
    assert read(saved(text), f"'{label}' on line 4") == [A]
    text = f"algorithm,seed,igd\nA,0,1\nA,1,3\nA,{label},2\nB,0,1\nB,{label},1\n"
    with pytest.warns(AadjaxWarning, match="summary rows"):
        assert read_results(saved(text))["seed"].tolist() == [0, 1, 0]


def test_what_only_looks_like_a_summary_stays():
    assert len(read_results(saved("algorithm,seed,igd\nA,0,1\nA,1,3\nBest,0,2\nBest,1,1\n"))) == 4
    assert read(saved("pool,f1,f2,violation\nmax,0.125,1.234,0\nconv,0.5,0.75,0\n")) == [A]
    assert len(read(saved(lines([*F, F.sum(axis=0)])), "line 5 holds the sum")[0]) == 5


def test_empty_columns_and_tables_are_named():
    assert read(saved("cost,mass,drag\n" + lines(A, "{},{},")), "'drag' is empty") == [A]
    assert read(saved("f1,f2,set\n" + lines(A, "{},{},")), "'set' is empty") == [A]
    with pytest.raises(InputError, match="'f3' is empty"):
        read(saved("f1,f2,f3\n" + lines(A, "{},{},")))
    with pytest.warns(AadjaxWarning, match="'igd' is empty"):
        read_results(saved("algorithm,igd,hv\nA,,1\n"))
    for header in ("algorithm,seed,f1,f2", "x1,f1,f2,violation"):
        assert read(saved(header + "\n"), "no rows") == [[]]
    with pytest.raises(InputError, match="no rows"):
        read_results(saved("algorithm,igd\n"))


def test_optunas_named_constraints():
    optuna = pytest.importorskip("optuna", "5")

    def objective(trial):
        trial.set_constraint("load", trial.number - 1.0)
        trial.set_constraint("heat", 0.5 - trial.number)
        return F[trial.number].tolist()

    study = optuna.create_study(directions=["minimize"] * 2, sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, len(F))
    study.trials_dataframe().to_csv("trials.csv")
    assert read_fronts("trials.csv")[0].violation.tolist() == [0.5, 0, 1, 2]


@pytest.mark.parametrize("flags", [[True, False, True, False], [1, 0, 1, 0]])
def test_a_column_of_flags_says_what_is_feasible(flags):
    pd.DataFrame(F, columns=["cost", "mass"]).assign(Feasible=flags).to_csv("front.csv")
    (front,) = read_fronts("front.csv")
    assert (front.f.tolist(), front.violation.tolist()) == (A + B, [0, 1, 0, 1])


@pytest.mark.parametrize(
    ("sets", "runs", "said"),
    [
        ([0, 0, 1, 1], [A, B], "2 runs"),
        ([1, 1, 1, 2], [A + B[:1], B[1:]], "2 runs"),
        ([1] * 4, [A + B], "all 1"),
    ],
)
def test_any_count_of_sets_is_no_objective(sets, runs, said):
    np.save("sets.npy", np.c_[F, sets])
    assert read("sets.npy", said) == runs
    assert read("sets.npy", n_obj=3) == [np.c_[F, sets].tolist()]


def test_an_array_has_no_header_but_may_be_transposed():
    np.save("front.npy", [[0.0, 1.0], *A])
    assert read("front.npy") == [[[0, 1], *A]]
    np.save("wide.npy", np.array(A + B + A).T)
    read("wide.npy", "2 solutions of 6 objectives")


def test_merged_cells_label_all_their_rows():
    pytest.importorskip("openpyxl")
    index = pd.MultiIndex.from_product([[1, 2], ["a", "b"]], names=["set", None])
    frame = pd.DataFrame(F, index, ["f1", "f2"])
    frame.to_excel("merged.xlsx")
    assert read("merged.xlsx") == [A, B]
    with pytest.raises(InputError, match="line 3, column 'set': empty"):
        read(saved("set,f1,f2\n1,1,2\n,2,1\n2,1,3\n,3,1\n"))


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz"])
def test_compressed_files(suffix, tmp_path):
    path = tmp_path / f"front.csv.{suffix}"
    pd.DataFrame(F, columns=["f1", "f2"]).to_csv(path)
    assert read(path) == [A + B]
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(InputError, match="Cannot unpack"):
        read(path)


@pytest.mark.parametrize(
    ("names", "values", "said"),
    [
        (["cost", "mass"], [1, 1, 1, 5, 5, 5], "'sigma' is taken for an objective"),
        (["f1", "f2"], [1, 5] * 3, "differ in 'sigma'"),
    ],
)
def test_a_column_that_might_part_runs_is_named(names, values, said):
    pd.DataFrame(A + B + A, columns=names).assign(sigma=values).to_csv("front.csv", index=False)
    assert len(read("front.csv", said)) == 1
    assert len(read("front.csv", by=["sigma"])) == 2


@pytest.mark.parametrize(("summary", "said"), [(np.mean, "mean"), (np.max, "greatest value")])
def test_a_summary_row_without_a_label_is_named(summary, said):
    read(saved(lines([*A, *B, summary(F, axis=0)])), f"line 5 holds the {said}")


@pytest.mark.parametrize(("summary", "said"), [(np.mean, "mean"), (np.sum, "sum"), (np.min, "least value")])
@pytest.mark.parametrize("digits", [2, 6])
def test_a_rounded_summary_row_is_named_and_rounded_solutions_are_not(summary, said, digits):
    for seed in range(10):
        f = np.random.default_rng(seed).uniform(1, [3, 50, 900], (20, 3))
        rows = f.round(digits).tolist()
        read(saved(lines(rows, "{},{},{}")))
        share = np.random.default_rng(seed).random((99, 1)).round(2)  # a flat front holds its own mean
        read(saved(lines(np.c_[share, 1 - share].round(2))))
        read(saved(lines([*rows, summary(f, axis=0).round(2)], "{},{},{}")), f"line 21 holds the {said}")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("tool,f1,f2,violation\nA,1,9,0\nA,9,1,0\nA,5,5,0\nB,2,8,0\nB,8,2,0\nB,4,4,0\n", "differ in 'tool'"),
        ("delta,f1,f2\n1,.1,.9\n1,.9,.1\n5,.2,.8\n5,.8,.2\n9,.3,.3\n", "differ in 'delta'"),
        ("f1,f2\n.1,.9\n.9,.1\n.5,.6\n.7,.4\n.1,.1\n.55,.5\n", "line 6 holds the least value"),
        ("f1,f2\n.1,.9\n.9,.1\n.5,.6\n.7,.4\n.55,.5\n.34,.33\n", "line 6 holds the mean"),
        ("f1,f2\n.101,.902\n.903,.104\n.297,.693\n.698,.302\n.500,.500\n", "line 6 holds the mean"),
        (
            "f1,f2\n.100,.901\n.200,.701\n.300,.551\n.502,.302\n.706,.201\n.361,.531\n",
            "line 7 holds the mean",
        ),
        ("f1,f2\n0,.9\n.9,.1\n.5,.6\n0,.1\n", "line 5 holds the least value"),
        ("f1,f2,f3\n0,1,.5\n1,0,.6\n0,0,.9\n1,1,.2\n0,0,.2\n", "line 6 holds the least value"),
        ("f1,f2,f3\n0,1,2\n0,2,1\n1,0,2\n1,2,0\n2,0,1\n2,1,0\n0,0,0\n", "line 8 holds the least value"),
        ("cost;mass\n1.200;5\n2.500;3\n800;9\n", "'1.200' is read as 1.2"),
        ("cost\tmass\n1.200\t5\n800\t9\n", "'1.200' is read as 1.2"),
        ("cost,mass\nEUR,kg\n1.5,2\n2.5,1\n", "line 2 is taken for the header"),
        ("cost,mass,Cv\n1.5,2,3\n2.5,1,0\n", "'Cv' is taken for the violation, which makes 1 row"),
    ],
)
def test_a_reading_that_may_not_be_the_writers_is_stated(text, said):
    assert len(read(saved(text), said)) == 1


def test_a_variable_that_follows_the_front_is_no_setting_and_m_may_be_a_mass():
    rows = [("AB"[i > 2], i, 9 - i) for i in range(6)]
    assert len(read(saved("metal,f1,f2,violation\n" + lines(rows, "{},{},{},0")))) == 1
    assert read(saved("m,cost\n1.5,2\n2.5,1\n")) == [[[1.5, 2], [2.5, 1]]]
    assert read(saved("cost,m\n1,120\n2,100\n")) == [[[1, 120], [2, 100]]]
    assert read(saved("M,cost,mass\n2.0,1,3\n2.0,2,1\n")) == [[[1, 3], [2, 1]]]
    assert (
        len(read(saved("# A, B, C\nf1,f2,\n.1,.9,ok\n.9,.1,ok\n.2,.8,ok\n.8,.2,ok\n.4,.5,ok\n.3,.7,ok\n")))
        == 1
    )


@pytest.mark.parametrize(("alone", "a", "b"), [("number", "cost", "mass"), ("CV", "f1", "f2")])
def test_a_header_of_two_rows_is_refused(alone, a, b):
    columns = pd.MultiIndex.from_tuples([(alone, ""), ("values", a), ("values", b)])
    pd.DataFrame([[0, 0.5, 2], [1, 1.5, 1]], columns=columns).to_csv("trials.csv")
    with pytest.raises(InputError, match="header has two rows"):
        read("trials.csv")

"""Which columns are settings: known for our tables, and stated for others."""

import io

import numpy as np
import pandas as pd
import pytest

import aadjax as aad
from aadjax.analysis.comparison import compare
from aadjax.analysis.reading import read_results
from aadjax.analysis.report import study_report
from aadjax.core.errors import AadjaxWarning
from tests.analysis.synthetic_study import curves_of, study

pytestmark = pytest.mark.filterwarnings("error::aadjax.core.errors.AadjaxWarning")


def counts(table, **options):
    cells = compare(table, **options).cells
    return dict(zip(cells["algorithm"], cells["runs"], strict=True))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def swept(seeds, **setting):
    """A table as a sweep makes it."""
    labels = {"problem": "P", "n_obj": 2, "algorithm": "A", "seed": seeds}
    table = pd.DataFrame(labels | setting | {"igd": np.sqrt(seeds), "n_evals": 16, "n_invalid": 0})
    table.attrs["grid_keys"] = list(setting)
    return table


def test_a_store_keeps_two_sweeps_settings_apart(tmp_path):
    front = np.linspace([0, 1], [1, 0], 5)
    problem = aad.Problem(lambda x: (x[0], 1 - x[0] + x[1]), aad.Box([0, 0], 1), reference_front=front)
    for eta_m, seeds in [(20, range(5)), (1, [100])]:
        grid = {"variation.eta_m": [eta_m]}
        aad.sweep(problem, aad.NSGA2(pop_size=8), seeds=seeds, grid=grid, max_evals=80, store=tmp_path)
    table = aad.load(tmp_path).table
    table.to_csv(tmp_path / "results.csv")
    expected = {"NSGA2 (variation.eta_m=20)": 5, "NSGA2 (variation.eta_m=1)": 1}
    for form in (
        table,
        table[["igd", "variation.eta_m", "algorithm"]],
        read_results(tmp_path / "results.csv"),
    ):
        assert counts(form) == expected


def test_grid_keys_survive_joining_filtering_and_a_file():
    parts = [swept(range(9), time=1), swept([20, 21], time=2), swept([30, 31, 32], width=0.5)]
    table = pd.concat(parts).query("seed != 0")
    expected = {"A (time=1)": 8, "A (time=2)": 2, "A (width=0.5)": 3}
    assert counts(table) == counts(pd.read_csv(io.StringIO(table.to_csv()))) == expected
    assert legend(aad.plots.versus_objectives(table)) == list(expected)


def test_runs_with_different_budgets_are_not_pooled_in_silence():
    with pytest.warns(AadjaxWarning, match="'n_evals' for outcomes"):
        counts(pd.concat([swept([0, 1, 2]), swept([3, 4, 5]).assign(n_evals=99)]))


@pytest.mark.parametrize(
    ("name", "values"),
    [("front_size", [91, 91, 91, 91, 90, 90]), ("converged", [1, 1, 1, 0, 0, 0]), ("k", [1, 2, 1, 1, 2, 1])],
)
def test_an_outcome_splits_no_algorithm(name, values):
    table = study(seeds=6).assign(**{name: [values[0]] * 6 + values})
    with pytest.warns(AadjaxWarning, match=f"'{name}' for outcomes"):
        assert counts(table) == {"AAD": 6, "RVEA": 6}
    assert counts(table, by=[]) == {"AAD": 6, "RVEA": 6}
    assert len(counts(table, by=name)) == 3


@pytest.mark.parametrize("name", ["delta", "archive_size", "anything"])
def test_a_column_that_tells_seeds_apart_is_a_setting(name):
    with pytest.warns(AadjaxWarning, match=f"'{name}' for settings"):
        assert len(counts(study(deltas=(1, 3)).rename(columns={"delta": name}))) == 3


@pytest.mark.parametrize("seeded", [True, False])
@pytest.mark.parametrize(
    ("name", "values"),
    [("function", ["DTLZ2", "WFG4"]), ("Instance", "PQ"), ("plant", "PQ"), ("fid", [1, 2])],
)
def test_one_problem_is_not_tested_against_another(name, values, seeded):
    table = study(problems=values).rename(columns={"problem": name}).drop(columns=[] if seeded else "seed")
    with pytest.warns(AadjaxWarning, match=f"'{name}' for (the )?problem"):
        cells = compare(table).cells
    assert cells["algorithm"].tolist() == ["RVEA", "AAD"] * 2
    assert cells["problem"].nunique() == 2


def test_the_number_of_variables_belongs_to_the_problem():
    with pytest.warns(AadjaxWarning, match="'problem', 'D' for the problem"):
        cells = compare(pd.concat([study().assign(D=10), study().assign(D=30)])).cells
    assert cells["problem"].unique().tolist() == ["P, D=10", "P, D=30"]


def test_plots_and_reports_take_by(tmp_path):
    table = study(seeds=3).assign(k=[1, 1, 2, 1, 1, 1])
    labels = ["AAD (k=1)", "AAD (k=2)", "RVEA"]
    assert legend(aad.plots.convergence(curves_of(table), by="k")) == labels
    assert legend(aad.plots.versus_objectives(table, by=["k"])) == labels
    assert legend(aad.plots.versus_parameter(table.assign(z=1), "z", by=["k"])) == labels
    assert "AAD (k=2)" in study_report(tmp_path / "r.html", table, by=["k"]).read_text(encoding="utf-8")


def test_problems_in_the_index_or_under_the_name_of_a_file_are_not_pooled():
    table = pd.DataFrame(
        {"problem": name, "algorithm": algorithm, "igd": level + run / 10}
        for level, name in enumerate(["a.tsp", "b.tsp"])
        for algorithm in "AB"
        for run in range(4)
    )
    cells = aad.compare(table, "igd").cells
    pd.testing.assert_frame_equal(aad.compare(table.set_index("problem"), "igd").cells, cells)
    with pytest.warns(aad.AadjaxWarning, match="'file' for the problem"):
        pd.testing.assert_frame_equal(
            aad.compare(table.rename(columns={"problem": "file"}), "igd").cells, cells
        )

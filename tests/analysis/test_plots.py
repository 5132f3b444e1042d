import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from aadjax.analysis import plots
from aadjax.core.errors import AadjaxWarning, InputError
from tests.analysis.synthetic_study import HOSTILE, curves_of, result, sphere, study


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def pixels(figure):
    buffer = io.BytesIO()
    figure.savefig(buffer, format="rgba", dpi=30)
    return buffer.getvalue()


def band_at(ax, x):
    corners = ax.collections[0].get_paths()[0].vertices
    return np.unique(corners[corners[:, 0] == x, 1])


def test_front_draws_the_front_of_a_result_under_its_names():
    f, reference = sphere(9, 2), sphere(50, 2, seed=1)
    (ax,) = plots.front(result(f, ("cost", "mass")), reference, highlight=SimpleNamespace(f=f[3])).axes
    for line, expected in zip(ax.lines, (reference, f, f[3:4]), strict=True):
        np.testing.assert_array_equal(line.get_xydata(), expected)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cost", "mass")


def test_front_in_three_dimensions_keeps_the_extremes_of_a_dense_reference():
    f, reference = sphere(9, 3), sphere(50_000, 3, seed=1)
    (ax,) = plots.front(pd.DataFrame(f, columns=["a", "b", "c"]), reference).axes
    grey, drawn = (np.column_stack(line.get_data_3d()) for line in ax.lines)
    np.testing.assert_array_equal(drawn, f)
    np.testing.assert_array_equal(grey.max(axis=0), reference.max(axis=0))
    assert len(grey) < 5000
    assert ax.get_zlabel() == "c"


def test_parallel_gives_each_objective_its_own_scale():
    f = [[1e9, 2e-7, 1000.001, 5], [3e9, 6e-7, 1000.005, 5], [2e9, 3e-7, 1000.004, 5]]
    (ax,) = plots.front(f).axes
    heights = [segment[:, 1] for segment in ax.collections[1].get_segments()]
    np.testing.assert_allclose(heights, [[0, 0, 0, 0.5], [1, 1, 1, 0.5], [0.5, 0.25, 0.75, 0.5]], atol=1e-9)
    ends = [text.get_text() for text in ax.texts]
    assert ends == ["1e9", "3e9", "2e−7", "6e−7", "1000.001", "1000.005", "5", "5"]


def test_scatter_matrix_shows_each_pair_once():
    f = sphere(6, 3)
    figure = plots.scatter_matrix(f)
    for ax, pair in zip(figure.axes, ([0, 1], [0, 2], [1, 2]), strict=True):
        np.testing.assert_array_equal(ax.lines[0].get_xydata(), f[:, pair])


def test_empty_fronts_and_invalid_rows_are_told():
    with pytest.warns(AadjaxWarning, match="1 of 2 rows"):
        figure = plots.front({"a": [[0, 1], [np.nan, 0]], "b": result(np.empty((0, 2)))})
    assert legend(figure) == ["a", "b (empty)"]


def test_names_are_drawn_as_written():
    names = HOSTILE[-3:]
    table = study(problems=names[-1:], algorithms=names, deltas=names).rename(columns={"delta": "$\\no{$"})
    for figure in (
        plots.front(dict.fromkeys(names, sphere(3, 3)), names=names, title=names[-1]),
        plots.parallel(dict.fromkeys(names, sphere(3, 3)), names=names),
        plots.versus_parameter(table, "$\\no{$"),
    ):
        pixels(figure)  # Read as a formula, the last name would raise here.
        assert legend(figure) == names
        assert not any(text.get_parse_math() for text in figure.findobj(Text) if "$" in text.get_text())


@pytest.mark.parametrize("seeds", [1, 2, 7, 20])
def test_convergence_draws_the_median_and_quartiles(seeds):
    curves = curves_of(study(algorithms=["A"], seeds=seeds, seed=seeds)).sample(frac=1, random_state=0)
    (ax,) = plots.convergence(curves, "IGD").axes
    expected = curves.groupby("n_evals")["igd"].quantile([0.25, 0.5, 0.75]).unstack()
    np.testing.assert_allclose(ax.lines[0].get_xydata(), expected[0.5].reset_index())
    np.testing.assert_allclose(band_at(ax, 20_000), np.unique(expected.loc[20_000, [0.25, 0.75]]))


def test_runs_recorded_at_different_budgets_keep_their_latest_value():
    curves = pd.DataFrame({"seed": [0, 0, 1, 1], "n_evals": [10, 30, 20, 40], "igd": [8.0, 4, 6, 2]})
    (ax,) = plots.convergence(curves.assign(problem="P", n_obj=2, algorithm="A")).axes
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), [[20, 7], [30, 5], [40, 3]])


@pytest.mark.parametrize(("indicator", "median"), [("igd", 2), ("hv", 1)])
def test_a_run_without_a_value_counts_as_the_worst(indicator, median):
    table = study(algorithms=["A"], n_objs=(3, 5), seeds=3)
    table[indicator] = [1, 2, np.nan, 1, np.nan, np.nan]
    (ax,) = plots.versus_objectives(table, indicator).axes
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [median, np.nan])


def test_series_differ_and_keep_their_look_where_others_are_absent():
    table = study(problems=["P", "Q"], n_objs=(3, 5), algorithms=list("ABCDEFGHIJKLMNO"), seeds=1)
    figure = plots.versus_objectives(table.query("problem == 'P' or algorithm != 'A'"))
    first, second = ([(line.get_color(), line.get_marker()) for line in ax.lines] for ax in figure.axes)
    assert len(set(first)) == 15
    assert second == first[1:]


def test_settings_are_never_pooled():
    figure = plots.convergence(curves_of(study(deltas=(1, 3))))
    assert legend(figure) == ["AAD (delta=1)", "AAD (delta=3)", "RVEA"]


def test_versus_parameter_draws_an_algorithm_without_it_level():
    table = study(deltas=(5, 1, 3))
    (ax,) = plots.versus_parameter(table, "delta").axes
    np.testing.assert_allclose(ax.lines[0].get_xydata(), table.groupby("delta")["igd"].median().reset_index())
    np.testing.assert_allclose(ax.lines[1].get_ydata(), table.query("algorithm == 'RVEA'")["igd"].median())


@pytest.mark.parametrize(("values", "scale"), [([1, 2], "linear"), ([1, 500], "log"), ([0, 500], "linear")])
def test_axes_are_logarithmic_where_values_span_decades(values, scale):
    table = study(algorithms=["A"], deltas=values, seeds=1).assign(igd=values)
    (ax,) = plots.versus_parameter(table, "delta").axes
    assert (ax.get_xscale(), ax.get_yscale()) == (scale, scale)


def test_theta_draws_the_mean_and_range_over_lines():
    def theta_curve(n_obj, max_evals):
        return np.array([0, max_evals]), n_obj * np.array([[1, 1, 1], [2, 3, 7]])

    figure = plots.theta(SimpleNamespace(theta_curve=theta_curve), [2, 5], max_evals=90)
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_xydata(), [[0, 5], [90, 20]])
    np.testing.assert_array_equal(band_at(figure.axes[0], 90), [4, 14])
    assert legend(figure) == ["M = 2", "M = 5"]


def test_given_axes_are_drawn_on_and_their_figure_is_left_alone():
    figure = Figure((7, 3))
    left, right = figure.subplots(1, 2)
    assert plots.parallel({"a": sphere(3, 4)}, ax=left, title="one") is figure
    assert plots.convergence(curves_of(study()), ax=right, title="two") is figure
    assert (left.get_title(), right.get_title(), len(right.lines)) == ("one", "two", 2)
    assert (figure.legends, figure.get_suptitle(), list(figure.get_size_inches())) == ([], "", [7, 3])


def test_threads_draw_the_same_picture():
    curves = curves_of(study(), points=8)
    with ThreadPoolExecutor(3) as pool:
        pictures = set(pool.map(lambda _: pixels(plots.convergence(curves)), range(3)))
    assert pictures == {pixels(plots.convergence(curves))}


def test_plots_show_in_notebooks_without_pyplot_or_global_settings():
    script = """
import sys, matplotlib
before = matplotlib.rcParams.copy()
from aadjax.analysis import plots
assert plots.front([[0, 1], [1, 0]])._repr_png_().startswith(b"\\x89PNG")
assert dict.__eq__(before, matplotlib.rcParams) and "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.front([]), "no solution"),
        (lambda: plots.front({}), "no solution"),
        (lambda: plots.front(result(np.empty((0, 2)))), "result.f"),
        (lambda: plots.front("front.csv"), "must be numbers"),
        (lambda: plots.front([[1], [2]]), "2 or more"),
        (lambda: plots.front(sphere(3, 2), sphere(3, 3)), "reference has 3"),
        (lambda: plots.front(sphere(3, 2), highlight=[1, 2, 3]), "highlight has 3"),
        (lambda: plots.front(sphere(3, 2), names="ab"), "names must"),
        (lambda: plots.front(sphere(3, 3), ax=Figure().subplots()), "projection='3d'"),
        (lambda: plots.scatter_matrix(sphere(3, 16)), "up to 15"),
        (lambda: plots.convergence(None), "pandas frame"),
        (lambda: plots.convergence(study()), "n_evals"),
        (lambda: plots.versus_objectives(study()[:0]), "no rows"),
        (lambda: plots.versus_objectives(study(), "idg"), "Did you mean 'igd'"),
        (lambda: plots.versus_objectives(study().assign(igd=np.nan)), "holds no value"),
        (lambda: plots.versus_objectives(study().assign(igd="low")), "must hold numbers"),
        (lambda: plots.versus_objectives(study(problems=range(121), seeds=1)), "121 panels"),
        (lambda: plots.versus_objectives(study(problems="PQ"), ax=Figure().subplots()), "one panel"),
        (lambda: plots.versus_parameter(study(deltas=(1, 2)), "detla"), "Did you mean 'delta'"),
        (lambda: plots.versus_parameter(study(), "algorithm"), "no swept parameter"),
        (lambda: plots.theta("AAD", 3), "schedule"),
        (lambda: plots.theta(SimpleNamespace(theta_curve=None), []), "n_obj"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_maximised_objective_runs_backwards_in_three_dimensions():
    result = SimpleNamespace(f=np.eye(3), problem=SimpleNamespace(signs=np.array([1, 1, -1])))
    ax = plots.front(result).axes[0]
    assert [bool(axis.get_inverted()) for axis in (ax.xaxis, ax.yaxis, ax.zaxis)] == [False, False, True]

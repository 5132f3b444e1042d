import io
import warnings

import numpy as np
import pandas as pd
import pytest

import aadjax as aad
from aadjax.core.result import Solutions
from tests.core.models import ALGORITHM, MIXED, SIZE, compiled, gear, line, python


@pytest.fixture(scope="module")
def gears():
    with pytest.warns(aad.AadjaxWarning, match="the mesh jams"):
        problem = aad.Problem(gear, MIXED, jit=False, maximize="grip", name="Gear")
        return aad.minimize(problem, ALGORITHM, max_evals=20 * SIZE)


@pytest.fixture
def shop():
    """Price and quality: a knee at 1, then one dominated, one infeasible and one repeated."""
    problem = aad.Problem(
        None, {"price": aad.Integer(0, 9)}, objective_names=["price", "quality"], maximize="quality"
    )
    f = np.array([[10.0, 0], [20, 8], [60, 9], [110, 10], [70, 5], [0, 99], [20, 8]])
    return Solutions(problem, np.array([[0.0], [1], [2], [3], [4], [5], [1]]), f, np.eye(7)[5])


def test_names_and_signs_reach_results_tables_and_plots(gears):
    np.testing.assert_allclose(gears.f[:, 1], gears.x["width"] * gears.x["teeth"])
    assert gears.front.f[:, 1].max() > 4.5
    frame = gears.to_frame()
    orders = [f"order[{i}]" for i in range(4)]
    assert list(frame) == ["width", "teeth", "metal", *orders, "weight", "grip", "violation"]
    assert frame["teeth"].dtype == frame["order[0]"].dtype == np.int64
    axes = aad.plots.front(gears).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("weight", "grip")


def test_csv_reads_back_exactly_and_keeps_text_as_text(gears, tmp_path):
    text = gears.to_csv(tmp_path / "all.csv")
    assert text == (tmp_path / "all.csv").read_text()
    table = pd.read_csv(io.StringIO(text), converters={"weight": float, "grip": float})
    assert np.array_equal(table[["weight", "grip"]], gears.f)
    assert (table["metal"] == "'=brass").sum() == (gears.x["metal"] == "=brass").sum() > 0


def test_repr_says_what_was_found(gears):
    assert f"Gear: {len(gears.front)} of 12 members on the front after 240 evaluations" in repr(gears)
    assert f"({gears.n_invalid} invalid)" in repr(gears)
    assert f"grip    max  {gears.front.f[:, 1].min():.6g} to" in repr(gears)
    assert f"'teeth': {gears[0].x['teeth']}," in repr(gears[0])


def test_the_front_is_feasible_non_dominated_and_distinct(shop):
    assert shop.front.x["price"].tolist() == [0, 1, 2, 3]
    assert [one.x["price"] for one in shop.front[shop.front.f[:, 0] > 50]] == [2, 3]


def test_a_variable_named_like_an_objective_keeps_its_column(shop):
    assert shop.front.to_frame().iloc[1].to_dict() == {"price_": 1, "price": 20, "quality": 8, "violation": 0}


def test_picking_speaks_the_users_names_and_signs(shop):
    assert shop.pick().objectives == {"price": 20, "quality": 8}
    assert shop.pick(weights={"quality": 99, "price": 1}).x == {"price": 3}
    assert shop.pick(weights=[1, 0]).x == {"price": 0}
    assert shop.pick(target={"quality": 9, "price": 65}).x == {"price": 2}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 1], "target": [1, 1]}, "not both"),
        ({"weights": [1, -1]}, "0 or more"),
        ({"weights": {"price": 1}}, "a finite number for each"),
        ({"target": [1, 2, 3]}, "a finite number for each"),
        ({"target": {"prize": 1, "quality": 1}}, "Did you mean 'price'"),
    ],
)
def test_a_bad_pick_is_refused(shop, options, message):
    with pytest.raises(aad.InputError, match=message):
        shop.pick(**options)


@pytest.mark.parametrize("problem", [compiled(least=2), python(constraints=lambda x: 2 - x[0])])
def test_nothing_feasible_gives_the_nearest_misses_an_empty_front_and_a_warning(problem):
    with pytest.warns(aad.AadjaxWarning, match="No feasible solution") as caught:
        result = aad.minimize(problem, ALGORITHM, max_evals=60 * SIZE)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_allclose(result.violation, 1.1, atol=0.01)
    assert (result.front.x.shape, result.front.f.shape, result.front.to_frame().shape) == (
        (0, 3),
        (0, 2),
        (0, 6),
    )
    assert "none of 12 members feasible" in repr(result)
    with pytest.raises(aad.InputError, match="no feasible solution"):
        result.pick()
    with pytest.warns(aad.AadjaxWarning, match="No feasible solution"):
        aad.Result.from_state(problem, result.state)


@pytest.mark.parametrize(
    "problem",
    [
        compiled(),
        compiled(scale=(1e-9, 1e9)),
        compiled(scale=(1e25, 1e-25)),
        python(lambda x: np.add(line(x), [1e8, -1e8])),
    ],
)
def test_wild_scales_and_offsets_give_as_good_a_front_without_a_warning(problem):
    with warnings.catch_warnings(action="error"):
        x = aad.minimize(problem, ALGORITHM, max_evals=150 * SIZE).front.x
    along = np.linspace(0.1, 0.9, 200)
    # Twelve evenly spaced points on the front would score 0.026.
    assert aad.indicators.igd(np.transpose(line(x.T)), np.c_[along, 1 - along]) < 0.035


@pytest.mark.parametrize("options", [{"offset": (0, 1e8)}, {"offset": (0, 1e6)}, {"scale": (1, 1e-50)}])
def test_an_objective_that_float32_cannot_resolve_is_named_with_the_remedy(options):
    with pytest.warns(aad.AadjaxWarning, match="float32 can barely tell the members apart in f2,.*x64"):
        aad.minimize(compiled(**options), ALGORITHM, max_evals=5 * SIZE)

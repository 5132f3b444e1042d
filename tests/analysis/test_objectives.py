"""Indicators and plots honour labels, signs and feasibility."""

import numpy as np
import pandas as pd
import pytest

import aadjax as aad
from aadjax import indicators
from aadjax.core.errors import AadjaxWarning, InputError
from aadjax.core.result import Solutions

pytestmark = pytest.mark.filterwarnings("error::aadjax.core.errors.AadjaxWarning")

FRAME = pd.DataFrame({"gain": [2.0, 4.0], "cost": [1.0, 2.0]})
BEST = pd.DataFrame({"cost": [1.0], "gain": [4.0]})


@pytest.fixture(scope="module")
def found():
    """The two points of FRAME, then a dominated, an infeasible and two failed ones."""
    problem = aad.Problem(
        lambda x: x,
        aad.Box([0, 0], 9),
        jit=False,
        objective_names=["gain", "cost"],
        maximize="gain",
        ref_point=[0, 3],
        reference_front=[[4, 1]],
    )
    f = np.array([[2, 1], [4, 2], [1, 2], [9, 0], [np.nan, np.nan], [np.nan, 0]])
    return Solutions(problem, np.arange(12.0).reshape(6, 2), f, np.array([0, 0, 0, 1, 1, 0.0]))


def test_solutions_bring_their_signs_and_feasibility(found):
    for corner in ([0, 3], {"cost": 3, "gain": 0}, pd.Series({"cost": 3, "gain": 0}), None):
        assert indicators.hv(found, corner) == 6
    assert indicators.igd_plus(found, BEST) == indicators.igd(found, [[4, 1]]) == 1
    assert indicators.igd_plus(found, [[3, 2]]) == 0
    assert indicators.gd(found, BEST) == 1.5
    assert indicators.gd(found, BEST, mask=np.arange(6) % 3 == 0) == 2
    for f in (found, found.to_frame().iloc[:, ::-1], FRAME[["cost", "gain"]]):
        assert indicators.score(found.problem, f, "igd") == 1


def test_frames_series_and_dicts_are_matched_by_label():
    assert indicators.hv(FRAME, pd.Series({"cost": 3, "gain": 5})) == 6
    assert indicators.hv(FRAME.assign(width=7), {"cost": 3, "gain": 5}) == 6
    assert indicators.hv(FRAME.to_numpy(), {"f2": 3, "f1": 5}) == 6
    assert indicators.igd(FRAME, BEST) == indicators.igd(FRAME.to_dict("list"), BEST.to_dict("list")) == 1
    assert indicators.igd(FRAME, BEST, mask=pd.Series({1: False, 0: True})) == 2


def test_labels_that_cannot_be_matched_are_named():
    with pytest.raises(InputError, match=r"ref_point has the labels \['cost', 'gian'\]"):
        indicators.hv(FRAME, pd.Series({"cost": 3, "gian": 5}))
    with pytest.raises(InputError, match="different row labels"):
        indicators.igd(FRAME, BEST, mask=pd.Series({7: False, 0: True}))
    with pytest.warns(AadjaxWarning, match="taken in this order"):
        assert indicators.hv(FRAME.to_numpy(), pd.Series({"a": 5, "b": 3})) == 6


def test_it_is_said_when_no_point_counts(found):
    with pytest.warns(AadjaxWarning, match="in objective 1, so the hypervolume is 0.*maximised"):
        assert indicators.hv(FRAME.to_numpy(), [0, 3]) == 0
    with pytest.warns(AadjaxWarning, match="in cost"):
        assert indicators.hv(found, [0, 0.5]) == 0
    with pytest.warns(AadjaxWarning, match="in cost"):
        assert indicators.score(found.problem, [[1, 50]], "hv") == 0
    with pytest.warns(AadjaxWarning, match="no valid, feasible row"):
        assert np.isnan(indicators.igd(found[3:], BEST))


def test_plots_match_labels(found):
    def drawn(*arguments, **options):
        (ax,) = aad.plots.front(*arguments, **options).axes
        return ax.get_xlabel(), [line.get_xydata().tolist() for line in ax.lines]

    points = FRAME.to_numpy().tolist()
    for chosen in ({"cost": 2, "gain": 4}, FRAME.iloc[1, ::-1], found[1], found.to_frame().iloc[1]):
        assert drawn(found, BEST, highlight=chosen) == ("gain", [[[4, 1]], points, [[4, 2]]])
    assert drawn({"a": FRAME, "b": FRAME[["cost", "gain"]]}) == ("gain", [points, points])
    assert drawn(FRAME, names=["cost", "gain"]) == ("cost", [[[1, 2], [2, 4]]])
    assert drawn(points, BEST, names=["gain", "cost"]) == ("gain", [[[4, 1]], points])
    assert drawn(FRAME, names={"cost": "EUR", "gain": "kW"}) == ("kW", [points])

"""A run's record of evaluations goes to the commands, the indicators and the plots as it is."""

import moocore
import numpy as np
import pandas as pd
import pytest

import aadjax as aad
from aadjax.analysis.reading import read_fronts
from aadjax.cli import execute

DTLZ2 = aad.problems.get("DTLZ2", n_obj=2)


def arc(x):
    if x[0] > 0.9:
        return None
    f = (1 + x[1]) * np.array([np.cos(1.5 * x[0]), np.sin(1.5 * x[0])])
    extra = {"f3": x[0], "seed": int(x[0] > 0.5), "note": "max", "shape": np.eye(2), "set": [1, 2]}
    return aad.Evaluation({"cost": f[0], "mass": f[1]}, {"thin": 0.2 - x[0]}, extra)


@pytest.fixture(scope="module")
def result():
    with pytest.warns(aad.AadjaxWarning, match="first error"):
        return aad.minimize(
            aad.Problem(arc, aad.Box([0, 0], 1), jit=False), aad.NSGA2(pop_size=8), max_evals=160
        )


def test_score_and_plot_read_the_record_as_one_run(result, tmp_path, capsys):
    found, file, out = result.evaluations, tmp_path / "all.csv", tmp_path / "score.csv"
    found.to_csv(file)
    (front,) = read_fronts(file)
    assert (front.run, front.objective_names) == ({}, ["cost", "mass"])
    np.testing.assert_array_equal(front.f, found.f)
    assert not execute(["score", str(file), "--problem", "DTLZ2", "--indicator", "igd+", "--out", str(out)])
    assert f"{result.n_invalid} of its rows" in capsys.readouterr().err
    expected = moocore.igd_plus(found.f[found.violation == 0], DTLZ2.reference_front())
    assert pd.read_csv(out)["igd_plus"].tolist() == [pytest.approx(expected)]
    assert not execute(["plot", str(file)])
    assert file.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_indicators_take_the_record_and_its_frame(result):
    found = result.evaluations
    expected = moocore.hypervolume(found.f[found.violation == 0], ref=[3, 2])
    for given in (found, found.to_frame()):
        assert aad.indicators.hv(given, {"mass": 2, "cost": 3}) == pytest.approx(expected)


def test_convergence_draws_a_single_run(result):
    (ax,) = aad.plots.convergence(result).axes
    n_evals, volume = ax.lines[0].get_xydata().T
    assert n_evals.tolist() == list(range(8, 161, 8))
    assert (np.diff(volume) >= 0).all()
    assert volume[0] < volume[-1] == 1
    with pytest.raises(aad.InputError, match="record=True"):
        aad.plots.convergence(aad.Result(result.problem, result.state))

"""Checkpoints and stores that the first release wrote open whole, and still belong to their problems."""

import json
import shutil
from pathlib import Path

import jax
import numpy as np
import pymoo
import pytest

import aadjax as aad
from tests.fixtures.version_1 import models

pytestmark = pytest.mark.usefixtures("usual_promotion")
FOLDER = Path(models.__file__).parent
READ_BY_THE_RELEASE = json.loads((FOLDER / "runs.json").read_text(encoding="utf-8"))
# A pymoo problem is known by attributes that pymoo sets, and another release of pymoo may set others.
SAME_PYMOO = pytest.mark.skipif(pymoo.__version__ != "0.6.2", reason="the files were made with pymoo 0.6.2")
RECOGNISED = [pytest.param(name, marks=[SAME_PYMOO] * (name == "pymoo")) for name in models.CASES]


def assert_as_released(runs, name):
    """Later releases may add columns."""
    expected = READ_BY_THE_RELEASE[name]
    for row, run, old_row, old_run in zip(runs.rows, runs, expected["rows"], expected["runs"], strict=True):
        assert {key: row[key] for key in old_row} == old_row
        assert run.to_frame()[list(old_run)].to_dict("list") == old_run
    assert runs.curves[list(expected["curves"])].to_dict("list") == expected["curves"]


def times_of_runs(store):
    return {file: file.stat().st_mtime_ns for file in store.glob("runs/*/*")}


@pytest.mark.parametrize("name", RECOGNISED)
def test_a_checkpoint_opens_whole(name):
    state = aad.load_state(FOLDER / f"{name}.npz", *models.CASES[name])
    leaves = {
        jax.tree_util.keystr(path, simple=True, separator="."): leaf
        for path, leaf in jax.tree.leaves_with_path(state)
    }
    leaves["key"] = jax.random.key_data(state.key)
    with np.load(FOLDER / f"{name}.npz") as saved:
        for field in set(saved) - {"header"}:
            np.testing.assert_array_equal(leaves[field], saved[field], field, strict=True)


@pytest.mark.parametrize("name", RECOGNISED)
def test_a_checkpoint_resumes(name, tmp_path):
    problem, algorithm = models.CASES[name]
    path, seen = shutil.copy(FOLDER / f"{name}.npz", tmp_path), []
    result = aad.minimize(
        problem, algorithm, max_evals=models.MAX_EVALS, checkpoint=path, callback=seen.append
    )
    assert (seen[0].generation, result.stopped_by) == (models.SAVED_GENERATIONS + 1, "budget")
    np.testing.assert_allclose(problem.evaluate(result.x).f, result.f, atol=1e-6)
    assert aad.load_state(path, problem, algorithm).generation == result.generation


@pytest.mark.parametrize("name", models.CASES)
def test_a_store_opens_whole(name):
    assert_as_released(aad.load(FOLDER / name), name)


@pytest.mark.parametrize("name", RECOGNISED)
def test_a_store_serves_its_runs_without_making_them_again(name, tmp_path):
    store = shutil.copytree(FOLDER / name, tmp_path / name)
    before = times_of_runs(store)
    assert_as_released(models.sweep(name, store), name)
    assert before and times_of_runs(store) == before


def test_a_store_takes_more_runs(tmp_path):
    store = shutil.copytree(FOLDER / "mixed", tmp_path / "mixed")
    before = times_of_runs(store)
    models.sweep("mixed", store, seeds=3)
    assert times_of_runs(store).items() > before.items()
    assert [row["seed"] for row in aad.load(store).rows] == [0, 1, 2]


def test_files_of_an_algorithm_that_now_remembers_more_are_still_its_own(tmp_path):
    problem = aad.problems.get("DTLZ2", 2, 3)
    algorithm = aad.NSGA3(directions=[[1, 0], [0.5, 0.5], [0.2, 0.8], [0, 1]])
    store = shutil.copytree(FOLDER / "directions", tmp_path / "store")
    before = times_of_runs(store)
    aad.sweep(problem, algorithm, seeds=2, max_evals=80, store=store)
    assert before and times_of_runs(store) == before
    path = shutil.copy(FOLDER / "directions.npz", tmp_path)
    state = aad.load_state(path, problem, algorithm)
    assert state.generation == 3 and np.isinf(state.memory.extremes).all()
    result = aad.minimize(problem, algorithm, max_evals=80, checkpoint=path)
    assert np.isfinite(result.state.memory.extremes).all()

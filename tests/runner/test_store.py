"""A store does each run once, never takes other settings for the same, and reads back without user code."""

import json
import shutil
import time
import warnings
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
import pytest

import aadjax as aad
from aadjax.runner.storage.stored_problem import from_outline, outline
from tests.runner.small_study import (
    FRONT,
    Greedy,
    assert_same_runs,
    line,
    python,
    seeds_run,
    small_sweep,
)

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "store_v1"


def stored(folder, *arguments, **options):
    """Return a sweep into a store, and the seeds that it ran."""
    with seeds_run() as seeds:
        return small_sweep(*arguments, store=folder, **options), sorted(seeds)


def test_only_missing_runs_are_made(tmp_path):
    assert stored(tmp_path)[1] == [0, 1, 2]
    assert stored(tmp_path, algorithms={"renamed": Greedy(pop_size=8)}, pop_size=None)[1] == []
    assert stored(tmp_path, seeds=[4, 1])[1] == [4]
    everything = {"seeds": 5, "grid": {"weight": [1.0, 2.0]}, "indicators": ["igd", "hv"]}
    runs, seeds = stored(tmp_path, **everything)
    assert seeds == [0, 1, 2, 3, 3, 4]
    assert_same_runs(runs, small_sweep(**everything))


def test_new_indicators_and_references_are_scored_once_from_the_populations(tmp_path, monkeypatch):
    old, _ = stored(tmp_path)
    other = line(reference_front=2 * FRONT)
    runs, seeds = stored(tmp_path, other, indicators=["igd", "gd"])
    assert not seeds and runs.rows[0]["igd"] != old.rows[0]["igd"]
    assert_same_runs(runs, small_sweep(other, indicators=["igd", "gd"]))
    monkeypatch.delattr(aad.indicators, "score")
    assert_same_runs(aad.load(tmp_path), runs)


def test_runs_are_made_again_only_for_curves_that_they_lack(tmp_path):
    stored(tmp_path, seeds=2)
    runs, seeds = stored(tmp_path, seeds=2, curves=4)
    assert seeds == [0, 1] and len(runs.curves) == 8
    assert stored(tmp_path, seeds=2, curves=4)[1] == stored(tmp_path, seeds=2)[1] == []
    assert aad.load(tmp_path).curves.equals(runs.curves)


@pytest.mark.parametrize(
    "change",
    [
        {"max_evals": 160},
        {"problems": line(0.5)},
        {"problems": line(version="2")},
        {"algorithms": Greedy(weight=1.5)},
        {"algorithms": Greedy(variation=aad.Genetic(eta_m=3))},
    ],
)
def test_changed_settings_are_new_work_and_are_never_pooled(change, tmp_path):
    first, _ = stored(tmp_path)
    runs, seeds = stored(tmp_path, **change)
    assert seeds == [0, 1, 2]
    assert_same_runs(aad.load(tmp_path), runs)
    assert stored(tmp_path)[1] == []
    assert_same_runs(aad.load(tmp_path), first)


def test_another_precision_is_new_work(tmp_path):
    stored(tmp_path)
    with jax.enable_x64(True):
        assert stored(tmp_path)[1] == [0, 1, 2]
    assert aad.load(tmp_path)[0].f.dtype == np.float64


def test_load_joins_sweeps_and_leaves_no_gap_within_a_problem(tmp_path):
    stored(tmp_path, {"p": line()}, {"a": Greedy()}, seeds=[0])
    stored(tmp_path, {"p": line()}, {"a": Greedy()}, seeds=[1])
    stored(tmp_path, {"p": line()}, {"b": Greedy(weight=2.0)}, seeds=2, indicators="hv")
    together = small_sweep(
        {"p": line()}, {"a": Greedy(), "b": Greedy(weight=2.0)}, seeds=2, indicators=["igd", "hv"]
    )
    assert_same_runs(aad.load(tmp_path), together)
    changed, _ = stored(tmp_path, {"p": line(1)}, {"c": Greedy()}, indicators=["igd", "hv"])
    assert_same_runs(aad.load(tmp_path), changed)


def test_two_writers_at_once(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        both = list(pool.map(lambda _: small_sweep(seeds=40, store=tmp_path), range(2)))
    for runs in (*both, aad.load(tmp_path)):
        assert_same_runs(runs, small_sweep(seeds=40))
    assert not list(tmp_path.rglob("*.partial"))


def test_a_killed_sweep_goes_on_to_the_same_table(tmp_path):
    # The third run never ends, so the first two reach the store while their cell is unfinished.
    code = (
        "import time; finish = Ledger.finish\n"
        "Ledger.finish = lambda s, c, seed, *r: finish(s, c, seed, *r) if seed < 2 else time.sleep(300)\n"
        "small_sweep(seeds=4, store=sys.argv[1])"
    )
    with python(code, tmp_path) as process:
        while not list(tmp_path.glob("runs/*/*.npz")) or len(aad.load(tmp_path)) < 2:
            assert process.poll() is None
            time.sleep(0.2)
    runs, seeds = stored(tmp_path, seeds=4)
    assert seeds == [2, 3]
    assert_same_runs(runs, small_sweep(seeds=4))


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b"\x80\x04K\x01."])
def test_a_damaged_batch_is_reported_and_made_again(damage, tmp_path):
    stored(tmp_path, seeds=1)
    (path,) = tmp_path.glob("runs/*/*.npz")
    path.write_bytes(damage(path.read_bytes()))
    (path.parent / "._left by a Mac.npz").write_bytes(b"?")
    with pytest.warns(aad.AadjaxWarning, match=path.name) as caught:
        runs, seeds = stored(tmp_path, seeds=1)
    assert seeds == [0] and len(caught) == 1
    assert_same_runs(runs, small_sweep(seeds=1))


def test_a_damaged_record_spares_the_other_sweeps(tmp_path):
    stored(tmp_path, {"a": line()})
    (path,) = tmp_path.glob("sweeps/*.json")
    runs, _ = stored(tmp_path, {"b": line()})
    path.write_text("[]")
    with pytest.warns(aad.AadjaxWarning, match=path.name):
        assert_same_runs(aad.load(tmp_path), runs)


def test_what_is_no_store_is_refused(tmp_path):
    with pytest.raises(aad.InputError, match="not a store"):
        aad.load(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(aad.InputError, match="Cannot write"):
        small_sweep(store=tmp_path / "file")
    for text, message in (('{"version": 2}', "Upgrade"), ("{", "damaged")):
        (tmp_path / "aadjax-store.json").write_text(text)
        with pytest.raises(aad.InputError, match=message):
            small_sweep(store=tmp_path)


Pair = namedtuple("Pair", "a b")


@pytest.mark.parametrize(
    "space",
    [
        aad.Box(-1, 1),
        aad.Box(np.zeros((2, 3)), [1, 2, 3]),
        aad.Box({"z": np.zeros(2), "a": (np.zeros(1), np.zeros(3))}, 1),
        {"z": aad.Integer([0, 1], 9), "m": aad.Choice(["oak", None]), "in": {"p": aad.Permutation(4)}},
    ],
)
def test_a_space_reads_back_with_its_structure(space):
    problem = aad.Problem(None, space, objective_names=["é", "b"], maximize="é", ref_point=[0, 1])
    back = from_outline(json.loads(json.dumps(outline(problem))), None)
    assert back.layout == problem.layout
    assert (back.objective_names, back.signs.tolist(), back.ref_point) == (("é", "b"), [-1, 1], (0, 1))


def test_a_users_own_types_read_back_as_plain_values():
    space = {"pair": aad.Box(Pair(np.zeros(2), np.zeros(1)), 1), "f": aad.Choice([min, max])}
    back = from_outline(json.loads(json.dumps(outline(aad.Problem(None, space, n_obj=2)))), None)
    x = back.layout.decode(np.array([0.1, 0.2, 0.3, 1]))
    assert (x["pair"].tolist(), x["f"]) == ([0.1, 0.2, 0.3], "max")


def test_a_store_of_version_1_still_loads():
    runs = aad.load(VERSION_1)
    assert [(r["problem"], r["algorithm"], r["seed"], r["delta"]) for r in runs.rows] == [
        (problem, "AAD", seed, 2) for problem in ("DTLZ2", "line") for seed in (0, 1)
    ]
    for row, run in zip(runs.rows, runs, strict=True):
        problem = line() if row["problem"] == "line" else aad.problems.get("DTLZ2", 2, 3)
        np.testing.assert_allclose(problem.evaluate(run.x).f, run.f, atol=1e-6)
        np.testing.assert_array_equal(run.problem.reference_front(), problem.reference_front())
        for name in ("igd", "hv"):
            assert row[name] == pytest.approx(aad.indicators.score(problem, run.f, name))
    assert runs.curves["n_evals"].tolist() == [40, 80] * 4


def test_a_store_of_version_1_is_still_recognised_as_done(tmp_path):
    folder = shutil.copytree(VERSION_1, tmp_path / "store")
    problems = [aad.problems.get("DTLZ2", 2, 3), line(version="1")]
    runs, seeds = stored(folder, problems, aad.AAD(), seeds=2, grid={"delta": [2]}, curves=2)
    assert not seeds and len(runs) == 4


def test_loading_names_the_stored_runs_whose_label_a_later_sweep_took(tmp_path):
    def loaded():
        with warnings.catch_warnings(record=True, action="always") as caught:
            return len(aad.load(tmp_path)), [str(one.message).split(" are left out")[0] for one in caught]

    first = {"a": Greedy(), "b": Greedy(weight=2.0)}
    stored(tmp_path, line(), {"none": Greedy(weight=3.0)})
    shutil.rmtree(tmp_path / "runs")  # as if stopped before a run ended
    stored(tmp_path, line(), first)
    stored(tmp_path, line(1), {"a": Greedy()})
    assert loaded() == (3, ["Earlier runs of a on line, b on line"])
    stored(tmp_path, {"old": line()}, first, seeds=2)
    assert loaded() == (7, ["Earlier runs of a on line, b on line"])
    stored(tmp_path, {"old": line()}, first)
    assert loaded() == (9, [])

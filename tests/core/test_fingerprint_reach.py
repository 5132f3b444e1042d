"""Whatever a function reaches is in its fingerprint, or is named in a warning."""

import importlib
import os
import random
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import aadjax as aad
from aadjax.core.fingerprint import describe_problem, former_problem
from aadjax.core.fingerprint.reader import Reader
from aadjax.runner import sweep as sweeping
from aadjax.runner.storage import checkpoint
from tests.core.models import BOX, line
from tests.core.reaching import LINKS, READ, UNREADABLE, written
from tests.fixtures.version_1 import models

pytestmark = pytest.mark.filterwarnings("error::aadjax.core.errors.AadjaxWarning")

ALGORITHM, BUDGET = aad.NSGA2(pop_size=8), 80


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(route, k, links=()):
        sys.modules.pop("helper_model", None)
        file = written(tmp_path, "model", route, k, links)
        importlib.invalidate_caches()
        return runpy.run_path(str(file))["problem"]

    yield load
    sys.modules.pop("helper_model", None)


def chain(route):
    return random.Random(route).choices(list(LINKS), k=2)


def mass_of(problem):
    return problem.fn([0.25, 0.25])[0]


@pytest.mark.parametrize("route", READ)
def test_a_changed_constant_changes_the_digest_and_nothing_else_does(model, route):
    found = []
    for k in (2.0, 2.0, 4.0):
        problem = model(route, k, chain(route))
        found.append((describe_problem(problem), former_problem(problem), mass_of(problem)))
        assert describe_problem(problem) == found[-1][0], "using the model has changed its digest"
    (first, former, mass), (same, _, _), (edited, former_edited, edited_mass) = found
    assert mass != edited_mass
    assert first == same != edited
    assert former.description != former_edited.description or former_edited.unseen


@pytest.mark.parametrize("route", UNREADABLE)
def test_what_cannot_be_read_is_named_once_unless_there_is_a_version(model, route):
    problem = model(route, 2.0, chain(route))
    with pytest.warns(aad.AadjaxWarning, match=r"cannot read (u \(|what mass finds).*version=") as said:
        before = describe_problem(problem)
    assert len(said) == 1
    mass_of(problem)
    with warnings.catch_warnings(action="ignore"):
        assert describe_problem(problem) == before
    assert describe_problem(problem.replace(version="1"))["function"] == "1"


def test_objects_may_hold_sets_of_each_other():
    class Node:
        pass

    a, b = Node(), Node()
    a.near, b.near, b.load = {b}, {a, b}, 1
    before = Reader().digest(a)
    b.load = 2
    assert Reader().digest(a) != before


def test_each_option_of_a_problem_counts():
    cheap = {"constraints": np.sum}
    options = [
        *({}, cheap, cheap | {"skip_infeasible": True}, {"stochastic": True}),
        *({"equalities": np.sum}, {"equalities": np.prod}, {"equalities": np.sum, "tolerance": 0.1}),
        *({"thresholds": [1, None]}, {"thresholds": [None, 1]}, {"thresholds": {"f1": 2}}),
    ]
    problems = [aad.Problem(lambda x, rng=None: line(x), BOX, jit=False, **o) for o in options]
    assert len({str(describe_problem(problem)) for problem in problems}) == len(options)
    assert len({str(former_problem(problem).description) for problem in problems}) == len(options)


def swept(problem, store, **options):
    return aad.sweep(
        problem, ALGORITHM, **{"seeds": 1} | options, max_evals=BUDGET, indicators=(), store=store
    )


def test_a_store_keeps_thresholds(tmp_path):
    problem = aad.Problem(lambda x: {"a": x[0], "b": 1 - x[0]}, BOX, jit=False, thresholds=[0.5, None])
    front, stored = swept(problem, tmp_path)[0].front, aad.load(tmp_path)[0]
    assert stored.problem.thresholds == {"a": 0.5}
    assert np.array_equal(stored.front.f, front.f)


def test_a_store_and_a_checkpoint_notice_an_edited_constructor(model, tmp_path):
    light, heavy = model("constructor", 2.0), model("constructor", 900.0)
    assert not np.array_equal(*(swept(one, tmp_path / "store")[0].f for one in (light, heavy)))
    aad.minimize(light, ALGORITHM, max_evals=BUDGET, checkpoint=tmp_path / "run.npz")
    with pytest.raises(aad.InputError, match="another problem"):
        aad.minimize(heavy, ALGORITHM, max_evals=BUDGET, checkpoint=tmp_path / "run.npz")


def test_files_of_the_first_release_say_what_they_could_have_missed(model, tmp_path, monkeypatch):
    light, heavy = model("constructor", 2.0), model("constructor", 900.0)
    store, file = tmp_path / "store", tmp_path / "run.npz"
    with monkeypatch.context() as patch:
        for module in (sweeping, checkpoint):
            patch.setattr(module, "describe_problem", lambda problem: former_problem(problem).description)
        patch.setattr(checkpoint, "VERSION", 1)
        swept(light, store)
        aad.minimize(light, ALGORITHM, max_evals=BUDGET, checkpoint=file)
    vouched = light.replace(version=former_problem(light).description["function"])
    aad.load_state(file, vouched, ALGORITHM)
    with pytest.warns(aad.AadjaxWarning, match=r"did not cover Beam\.__init__"):
        aad.load_state(file, light, ALGORITHM)
    with pytest.warns(aad.AadjaxWarning, match=r"did not cover Beam\.__init__"):
        swept(light, store, seeds=2)
    swept(vouched, store, seeds=2)
    assert len(list(store.glob("runs/*/*"))) == len(aad.load(store)) == 2
    swept(heavy, store)
    assert len(list(store.glob("runs/*"))) == 2


@pytest.mark.parametrize("name", ["mixed", "adaptive", "gradient", "pymoo"])
@pytest.mark.usefixtures("usual_promotion")
def test_files_of_the_first_release_give_no_warning_where_nothing_was_unseen(name, tmp_path):
    if name == "pymoo" and importlib.import_module("pymoo").__version__ != "0.6.2":
        pytest.skip("the files were made with pymoo 0.6.2")
    folder = Path(models.__file__).parent
    aad.load_state(folder / f"{name}.npz", *models.CASES[name])
    assert len(models.sweep(name, shutil.copytree(folder / name, tmp_path / name))) == 2


SCRIPT = """
import runpy, sys
from aadjax.core.fingerprint import describe_problem
sys.path.insert(0, sys.argv[1])
for file in sys.argv[2:]:
    print(file, describe_problem(runpy.run_path(file)["problem"])["function"])
"""
# These hold objects whose insides depend on the version of a library.
OF_LIBRARIES = ("checked types", "spline", "smoothing spline", "triangulation", "distribution", "sparse")


def test_digests_are_the_same_in_another_process(tmp_path):
    """AADJAX_OTHER_PYTHON may name another version of Python that has the dependencies."""
    other = os.environ.get("AADJAX_OTHER_PYTHON")
    routes = [route for route in READ if not (other and route in OF_LIBRARIES)]
    files = [str(written(tmp_path, f"m{i}", route, 2.0, chain(route))) for i, route in enumerate(routes)]
    ours, theirs = (
        subprocess.run(
            [python, "-c", SCRIPT, str(tmp_path), *files],
            env=os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": str(Path(aad.__file__).parents[1])},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        ).stdout.splitlines()
        for python, seed in ((sys.executable, "1"), (other or sys.executable, "2"))
    )
    assert [route for route, a, b in zip(routes, ours, theirs, strict=True) if a != b] == []

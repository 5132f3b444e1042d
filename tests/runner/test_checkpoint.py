import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
import pytest

import aadjax as aad
from aadjax import algorithms
from tests.core.models import ALGORITHM, BOX, MIXED, SIZE, Recorder, compiled, gear, line, python, same

ROOT = Path(__file__).parents[2]
OUTSIDE = aad.Problem(None, BOX, n_obj=2)

# It saves a state that waits for `tell`, and then runs until it has been saved in mid-run.
CHILD = """
import sys, time
import aadjax as aad
from tests.core.models import *

outside = aad.Problem(None, BOX, n_obj=2)
x, state = aad.ask(outside, ALGORITHM, aad.init(outside, ALGORITHM, 0, max_evals=99))
aad.save_state(sys.argv[1] + "/asked.npz", outside, ALGORITHM, state)
np.save(sys.argv[1] + "/x.npy", x)

def dawdle(result):
    if result.generation >= 5:
        print(int(np.load(sys.argv[1] + "/run.npz")["generation"]), flush=True)
        time.sleep(0.3)

aad.minimize(python(), ALGORITHM, max_evals=200 * SIZE, checkpoint=sys.argv[1] + "/run.npz", callback=dawdle)
"""


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("killed")
    with subprocess.Popen([sys.executable, "-c", CHILD, folder], cwd=ROOT, stdout=subprocess.PIPE) as child:
        try:
            next(saved for saved in child.stdout if int(saved) > 1)
        finally:
            child.kill()
    return folder


@pytest.fixture
def path(tmp_path):
    aad.minimize(compiled(), ALGORITHM, max_evals=5 * SIZE, checkpoint=tmp_path / "run.npz")
    return tmp_path / "run.npz"


def assert_refused(path, message, problem=None, algorithm=ALGORITHM, **options):
    before = path.read_bytes()
    with pytest.raises(aad.InputError, match=message):
        aad.minimize(problem or compiled(), algorithm, checkpoint=path, **({"max_evals": 5 * SIZE} | options))
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_killed_process_resumes_to_the_bits_of_an_unbroken_run(killed):
    seen = []
    resumed = aad.minimize(
        python(), ALGORITHM, max_evals=200 * SIZE, checkpoint=killed / "run.npz", callback=seen.append
    )
    assert 2 < seen[0].generation < 200
    assert same(resumed, aad.minimize(python(), ALGORITHM, max_evals=200 * SIZE))


def test_one_process_asks_and_another_tells(killed):
    state, x = aad.load_state(killed / "asked.npz", OUTSIDE, ALGORITHM), np.load(killed / "x.npy")
    result = aad.Result.from_state(OUTSIDE, aad.tell(OUTSIDE, ALGORITHM, state, line(x.T)))
    assert sorted(result.x.tolist()) == sorted(x.tolist())
    assert np.array_equal(result.f, np.transpose(line(result.x.T)))


@pytest.mark.filterwarnings("ignore:The first error")
@pytest.mark.parametrize("name", [name for name in aad.__all__ if name in algorithms.__all__])
def test_every_algorithm_resumes_a_mixed_constrained_simulator_that_fails(name, tmp_path):
    problem, algorithm = (
        aad.Problem(gear, MIXED, jit=False, maximize="grip"),
        getattr(aad, name)(pop_size=SIZE),
    )
    options = {"max_evals": 20 * SIZE, "checkpoint": tmp_path / "new folder" / "run"}
    aad.minimize(problem, algorithm, callback=lambda result: result.generation == 7, **options)
    resumed = aad.minimize(problem, algorithm, **options)
    assert same(resumed, aad.minimize(problem, algorithm, max_evals=20 * SIZE))
    assert resumed.n_invalid > 0
    assert resumed.objective_names == ("weight", "grip")
    for one in resumed.front:
        assert one.objectives == gear(one.x).f
        assert sorted(one.x["order"]) == [0, 1, 2, 3]
    assert resumed.front.f[:, 1].max() > 4


def test_a_compiled_run_resumes_after_its_callback_raised(tmp_path):
    options = {"max_evals": 20 * SIZE, "checkpoint": tmp_path / "run.npz"}
    with pytest.raises(ZeroDivisionError):
        aad.minimize(compiled(), ALGORITHM, callback=lambda result: 1 / (result.generation - 7), **options)
    assert aad.load_state(tmp_path / "run.npz", compiled(), ALGORITHM).generation == 7
    resumed = aad.minimize(compiled(), ALGORITHM, **options)
    assert same(resumed, aad.minimize(compiled(), ALGORITHM, max_evals=20 * SIZE))


def test_a_finished_run_costs_nothing_again_and_a_larger_budget_extends_it(tmp_path):
    recorder = Recorder()
    problem = python(recorder, version="1")
    for generations in (5, 5, 8):
        result = aad.minimize(problem, ALGORITHM, max_evals=generations * SIZE, checkpoint=tmp_path / "run")
        assert len(recorder.seen) == result.n_evals == generations * SIZE
        assert result.state.n_generations == generations


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problem": compiled(least=0.2)}, "another problem: data was"),
        ({"problem": python()}, "another problem"),
        ({"algorithm": aad.AAD(pop_size=SIZE, delta=3)}, "delta was the default and is now 3.0"),
        ({"algorithm": aad.NSGA2(pop_size=SIZE)}, "name was 'AAD' and is now 'NSGA2'"),
        ({"seed": 1}, "another seed"),
        ({"initial": [0.5, 0, 0.3]}, "other initial designs"),
        ({"max_evals": 4 * SIZE}, "max_evals=60, which may grow but not shrink"),
    ],
)
def test_a_checkpoint_of_other_settings_is_refused_and_left_untouched(path, change, message):
    assert_refused(path, message, **change)


def test_the_refusal_of_an_edited_function_gives_the_version_that_vouches_for_it(tmp_path):
    options = {"max_evals": 2 * SIZE, "checkpoint": tmp_path / "run"}
    first = aad.minimize(python(), ALGORITHM, **options)
    with pytest.raises(aad.InputError, match="pass version='") as refusal:
        aad.minimize(python(lambda x: list(line(x))), ALGORITHM, **options)
    version = str(refusal.value).split("version='")[1][:16]
    assert same(first, aad.minimize(python(lambda x: list(line(x)), version=version), ALGORITHM, **options))


def test_a_damaged_file_is_refused_or_else_read_right(path):
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    original = aad.Result(compiled(), aad.load_state(path, compiled(), ALGORITHM))
    for damaged in (b"", whole[:100], whole[:-1], b"x,f\n1,2\n"):
        path.write_bytes(damaged)
        assert_refused(path, "cut short, damaged, or not a checkpoint")
    for at in rng.integers(len(whole), size=100):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :])
        try:
            state = aad.load_state(path, compiled(), ALGORITHM)
        except aad.InputError:
            continue
        assert same(original, aad.Result(compiled(), state))


@pytest.mark.parametrize(
    ("arrays", "header", "message"),
    [
        ({}, {"version": 3}, "format version 3"),
        ({}, {"format": "other"}, "not written by aadjax"),
        ({}, {"run": 3}, "damaged header"),
        ({"x": np.zeros((2, 3), np.float32)}, {}, r"does not hold x as float32 of shape \(12, 3\)"),
        ({"x": np.array([{}], object)}, {}, "not a checkpoint"),
    ],
)
def test_an_archive_of_another_form_is_refused_and_nothing_is_unpickled(path, arrays, header, message):
    with np.load(path) as archive:
        saved = dict(archive)
    np.savez(path, **(saved | arrays | {"header": json.dumps(json.loads(saved["header"].item()) | header)}))
    assert_refused(path, message)


def test_a_write_that_fails_leaves_the_old_file_whole_and_the_run_going(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(aad.AadjaxWarning, match="No space left"):
        assert aad.minimize(compiled(), ALGORITHM, max_evals=9 * SIZE, checkpoint=path).generation == 9
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_path_that_cannot_serve_is_refused_before_any_evaluation(path):
    recorder = Recorder()
    for bad, message in ((path.parent, "is a folder"), (path / "run.npz", "Cannot write")):
        with pytest.raises(aad.InputError, match=message):
            aad.minimize(python(recorder), ALGORITHM, max_evals=99, checkpoint=bad)
    assert not recorder.seen
    with pytest.raises(aad.InputError, match="Cannot read"):
        aad.load_state(path.with_name("absent.npz"), OUTSIDE, ALGORITHM)


def test_a_file_of_format_version_1_still_resumes(tmp_path):
    """The fixture is this run stopped after 3 generations. Users hold such files: never write it anew."""
    path, recorder = shutil.copy(ROOT / "tests/fixtures/checkpoint-v1.npz", tmp_path), Recorder()
    problem = python(recorder, version="1")
    earlier = aad.Result(problem, aad.load_state(path, problem, ALGORITHM))
    np.testing.assert_allclose(earlier.f, np.transpose(line(earlier.x.T)))
    result = aad.minimize(problem, ALGORITHM, max_evals=10 * SIZE, checkpoint=path)
    assert (earlier.n_evals, len(recorder.seen), result.n_evals) == (3 * SIZE, 7 * SIZE, 10 * SIZE)


def test_a_field_newer_than_the_checkpoint_gets_its_default(tmp_path):
    class Counts(NamedTuple):
        old: jax.Array
        new: jax.Array = 7

    @aad.pytree
    class Counting(aad.NSGA2):
        def init_memory(self, problem, population):
            return Counts(jax.numpy.ones(2), jax.numpy.zeros(2))

    path, problem, algorithm = (
        tmp_path / "run.npz",
        aad.Problem(None, aad.Box([0, 0], 1), n_obj=2),
        Counting(),
    )
    aad.save_state(path, problem, algorithm, aad.init(problem, algorithm, 0, max_evals=1000))
    arrays = dict(np.load(path))
    np.savez(path, **{name: array for name, array in arrays.items() if name != "memory.new"})
    assert aad.load_state(path, problem, algorithm).memory.new.tolist() == [7, 7]
    np.savez(path, **{name: array for name, array in arrays.items() if name != "memory.old"})
    with pytest.raises(aad.InputError, match=r"does not hold memory\.old"):
        aad.load_state(path, problem, algorithm)

import functools
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import aadjax as aad
from tests.core.models import ALGORITHM, SIZE, Recorder, line, python, same

posix = pytest.mark.skipif(os.name != "posix", reason="signals and process groups")
ROOT = Path(__file__).parents[2]


def run(problem, generations=6, **options):
    return aad.minimize(problem, ALGORITHM, max_evals=generations * SIZE, **options)


def is_gone(pid):
    for _ in range(100):
        try:
            os.kill(pid, 0)
            if Path(f"/proc/{pid}/stat").exists() and " Z " in Path(f"/proc/{pid}/stat").read_text():
                return True
        except (ProcessLookupError, FileNotFoundError):
            return True
        time.sleep(0.05)
    return False


@posix
@pytest.mark.parametrize("vectorized", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_crash_and_a_hang_cost_their_own_designs_alone(tmp_path, vectorized):
    crash, hang = run(python()).evaluations.x[[3, 8]]

    def fragile(x):
        if (x == crash).all(-1).any():
            os._exit(3)
        if (x == hang).all(-1).any():
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            (tmp_path / "child").write_text(str(child.pid))
            child.wait()
        return aad.Evaluation(
            (x.T[0], 1 - x.T[0] + x.T[1] ** 2), extra={"pid": np.full(x.shape[:-1], os.getpid())}
        )

    with pytest.warns(aad.AadjaxWarning) as said:
        result = run(python(fragile, vectorized=vectorized), workers=2, timeout=1.5)
    assert sorted("killed its worker" in str(one.message) for one in said) == [False, True]
    assert result.evaluations.status[[3, 8]].tolist() == ["crashed", "timed out"]
    assert same(result, run(python(lambda x: np.nan if (x == [crash, hang]).all(1).any() else line(x))))
    pids = np.unique(result.evaluations.extra["pid"][result.evaluations.status == "evaluated"]).astype(int)
    assert all(map(is_gone, [*pids.tolist(), int((tmp_path / "child").read_text())]))
    assert not multiprocessing.active_children()


def test_a_sweep_shares_its_workers_and_gives_the_runs_of_minimize():
    runs = aad.sweep(python(), ALGORITHM, seeds=2, max_evals=6 * SIZE, indicators=(), workers=2)
    assert same(runs[1], run(python(), seed=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"timeout": -1}, "timeout must be"),
        ({"timeout": 1, "executor": ThreadPoolExecutor(1)}, "Leave out executor"),
        ({"workers": 1}, "cannot be sent to a worker"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    lock = multiprocessing.Lock()
    with pytest.raises(aad.InputError, match=message):
        run(python(lambda x: lock and line(x)), **options)


class Fragile:
    """An executor with one process, which dies for good at one design."""

    _max_workers, broken = 1, False

    def __init__(self, fatal):
        self.fatal = fatal

    def submit(self, task, call):
        future = Future()
        self.broken |= np.array_equal(call[0], self.fatal)
        future.set_exception(BrokenExecutor()) if self.broken else future.set_result(task(call))
        return future


@pytest.mark.parametrize("position", [5, 40])
def test_a_broken_executor_returns_the_result_so_far_and_resuming_gets_past_the_design(tmp_path, position):
    fatal, recorder = run(python()).evaluations.x[position], Recorder()
    problem, options = python(recorder, version="1"), {"checkpoint": tmp_path / "run.npz"}
    with pytest.warns(aad.AadjaxWarning, match="died while it evaluated x = "):
        first = run(problem, executor=Fragile(fatal), **options)
    assert first.stopped_by == "executor" and len(first.front)
    second = run(problem, executor=Fragile(fatal), **options)
    assert (second.stopped_by, second.n_invalid, len(recorder.seen)) == ("budget", 1, 6 * SIZE - 1)
    assert [path.name for path in tmp_path.iterdir()] == ["run.npz"]


KILLED = """
import os, signal, sys
from tests.core.models import *

def mortal(x):
    if len(recorder.seen) > int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return aad.Evaluation({"a": x[0], "b": line(x)[1]}, {"room": x[0] - 0.8}, {"note": "=fine"})

recorder = Recorder(mortal)
aad.minimize(python(recorder, version="1"), ALGORITHM, max_evals=6 * SIZE, checkpoint=sys.argv[1])
"""


@posix
@pytest.mark.parametrize("n_finished", [5, 41])
def test_after_kill_9_only_the_unfinished_evaluations_are_repeated(tmp_path, n_finished):
    def immortal(x):
        return aad.Evaluation({"a": x[0], "b": line(x)[1]}, {"room": x[0] - 0.8}, {"note": "=fine"})

    path, recorder = tmp_path / "run.npz", Recorder(immortal)
    killed = subprocess.run([sys.executable, "-c", KILLED, path, str(n_finished)], cwd=ROOT, check=False)
    assert killed.returncode == -signal.SIGKILL
    with Path(f"{path}.journal").open("ab") as journal:
        journal.write(b"00000000 [3,[0.1")  # a line that the crash cut short
    resumed, unbroken = run(python(recorder, version="1"), checkpoint=path), run(python(immortal))
    assert (len(recorder.seen), resumed.n_calls) == (6 * SIZE - n_finished, 6 * SIZE)
    assert same(resumed, unbroken) and resumed.evaluations.to_csv() == unbroken.evaluations.to_csv()


def test_the_journal_of_another_run_is_set_aside(tmp_path):
    options = {"checkpoint": tmp_path / "run.npz"}
    with pytest.raises(KeyboardInterrupt):
        run(python(Recorder(lambda x: (9.0, 9.0), interrupt_at=5), version="old"), **options)
    with pytest.warns(aad.AadjaxWarning, match="another run"):
        assert same(run(python(), **options), run(python()))
    assert (tmp_path / "run.npz.journal.old").exists()


@posix
@pytest.mark.slow
@pytest.mark.parametrize("sent", ["SIGINT", "SIGKILL"])
def test_no_worker_outlives_its_run(tmp_path, sent):
    code = (
        "import os, time, aadjax as aad\n"
        "def slow(x):\n"
        f"    open(f'{tmp_path}/{{os.getpid()}}', 'w').close()\n"
        "    time.sleep(600)\n"
        "aad.minimize(aad.Problem(slow, aad.Box([0, 0], 1), jit=False), max_evals=1000, workers=2)"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        while len(pids := [int(path.name) for path in tmp_path.iterdir()]) < 2 and process.poll() is None:
            time.sleep(0.1)
        process.send_signal(getattr(signal, sent))
    assert len(pids) == 2 and all(map(is_gone, pids))


@pytest.mark.parametrize(("generations", "fail"), [(100, lambda: 1 / 0), (5, lambda: np.nan)])
def test_an_outage_stops_the_run_and_is_refunded(tmp_path, generations, fail):
    down = Recorder(lambda x: fail() if len(down.seen) > 3 * SIZE else line(x))
    options = {"checkpoint": tmp_path / "run.npz", "history": 1}
    with pytest.warns(aad.AadjaxWarning) as said:
        stopped = run(python(down, version="1"), generations, **options)
    assert "failed, so the run has stopped" in str(said[-1].message)
    assert (stopped.stopped_by, stopped.n_evals, stopped.n_invalid) == ("outage", 3 * SIZE, 0)
    assert stopped.n_calls == len(down.seen) <= 6 * SIZE and len(stopped.evaluations) == 3 * SIZE
    resumed = run(python(version="1"), generations, **options)
    assert same(resumed, run(python(), generations))
    assert [past.generation for past in resumed.history] == list(range(1, generations + 1))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_that_fails_often_is_no_outage(vectorized):
    rng = np.random.default_rng(0)

    def flaky(x):
        n = len(recorder.seen)
        failed = n == 2 if n < 4 else rng.random() < (0.3 if vectorized else 0.9)
        return np.nan if failed else line(x.T)

    recorder = Recorder(flaky)
    with warnings.catch_warnings(action="ignore"):
        assert run(python(recorder, vectorized=vectorized), 150).stopped_by == "budget"


@pytest.mark.parametrize("repair", [None, lambda x, key: x])
@pytest.mark.parametrize(("generations", "record"), [(4, True), (7, None), (7, True)])
def test_a_search_that_walks_into_failing_designs_is_no_outage(generations, record, repair):
    def only_the_first(x):
        return (
            line(x) if any(np.allclose(x, early, 0, 1e-5) for early in recorder.seen[: 2 * SIZE]) else np.nan
        )

    recorder = Recorder(only_the_first)
    result = run(python(recorder, repair=repair), generations, record=record)
    assert (result.stopped_by, result.n_evals) == ("budget", generations * SIZE)
    assert result.n_calls == len(recorder.seen) <= generations * SIZE


@pytest.mark.parametrize("record", [None, True])
@pytest.mark.parametrize("hidden_by", ["constraints", "precheck", "cache"])
def test_an_outage_is_not_hidden_by_answers_that_need_no_simulator(hidden_by, record):
    down = Recorder(lambda x: (np.nan, np.nan) if len(down.seen) > 3 * SIZE else line(x))
    cached = functools.cache(down)
    problem = {
        "constraints": python(down, constraints=lambda x: 0.2 - x[1]),
        "precheck": python(lambda x: aad.Evaluation(down(x) if x[1] >= 0.2 else [np.nan] * 2, [0.2 - x[1]])),
        "cache": python(lambda x: cached(tuple(x))),
    }[hidden_by]
    with pytest.warns(aad.AadjaxWarning, match="so the run has stopped"):
        assert run(problem, 100, record=record).stopped_by == "outage"
    assert len(down.seen) < 12 * SIZE


@pytest.mark.parametrize("lasts", [3 * SIZE, None])
def test_an_outage_behind_a_cache_of_rounded_designs_is_pointed_out(lasts):
    def simulate(x):
        return (np.nan, np.nan) if (lasts and len(down.seen) > lasts) or x[1] > 0.5 else line(x)

    cached = functools.cache(down := Recorder(simulate))
    with warnings.catch_warnings(record=True, action="always") as caught:
        run(python(lambda x: cached(tuple(x.round(2)))), 100)
    assert any("may have hidden an outage" in str(each.message) for each in caught) == bool(lasts)


def test_one_failure_while_members_are_measured_again_is_no_outage():
    def noisy(x, rng):
        return np.nan if rng.random() < 0.04 else np.array(line(x)) + rng.normal(0, 0.02, 2)

    problem = python(noisy, stochastic=True)
    assert aad.minimize(problem, aad.NSGA2(pop_size=100), max_evals=10_000).stopped_by == "budget"


def test_a_design_that_has_failed_twice_is_answered_from_the_record():
    recorder = Recorder(lambda x: np.nan if 0.4 < x[0] < 0.6 else line(x))
    problem = python(recorder, repair=lambda x, key: np.array([np.ceil(x[0] * 5) / 5 - 0.1, 0, 0.3]))
    result = run(problem, 200, record=True, patience=30)
    assert result.stopped_by == "converged"
    counts = np.unique(recorder.seen, axis=0, return_counts=True)[1]
    assert sorted(counts)[-2:] == [1, 2] and result.n_invalid > 2

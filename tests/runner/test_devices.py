"""Sweeps under vmap, on several devices and in several processes give the rows of a plain one."""

import json
import socket
import sys
import threading
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import aadjax as aad
from aadjax.runner import hosts
from aadjax.runner.cells import CellResults
from aadjax.runner.sweep import programs, threads, vmapped
from aadjax.runner.sweep.plan import plan_cells
from tests.runner.small_study import (
    Greedy,
    assert_same_runs,
    compiled_loops,
    line,
    output_of,
    python,
    small_sweep,
)

# Two generations, so that rounding has no time to grow. Seven seeds divide among nothing.
BRIEF = {"seeds": 7, "max_evals": 16, "grid": {"weight": [0.1, 9.0]}, "curves": 2}


def assert_close_runs(ours, theirs):
    assert not ours.failures and ours.table.drop(columns="igd").equals(theirs.table.drop(columns="igd"))
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(one.f, other.f, rtol=1e-3, atol=1e-4)
    np.testing.assert_allclose(ours.curves["igd"], theirs.curves["igd"], rtol=1e-3)


def test_vmap_gives_each_run_its_own_data_options_seed_and_budget():
    problems = {"a": line(0), "b": line(2), "c": line(4)}
    options = BRIEF | {"max_evals": {"a": 16, "b": 16, "c": 8}, "seeds": [3, 2**40 + 1, 0]}
    with compiled_loops() as loops:
        runs = small_sweep(problems, batching="vmap", **options)
    assert len(loops) == 1
    assert_close_runs(runs, small_sweep(problems, **options))


@pytest.fixture
def calls(monkeypatch):
    """Take the accelerator's branch, and give the program, problem and width of every chunk that advances."""
    gpu = SimpleNamespace(platform="gpu", memory_stats=lambda: {"bytes_limit": 2**32})
    found, go = [], programs.Program.go

    def watch(program, problem, algorithm, stop, state, n):
        found.append(SimpleNamespace(program=program, problem=problem, width=len(state.x)))
        return go(program, problem, algorithm, stop, state, n)

    monkeypatch.setattr(vmapped, "devices", lambda: [gpu])
    monkeypatch.setattr(programs.Program, "go", watch)
    return found


def test_chunks_shrink_until_the_compilers_count_fits_memory(monkeypatch, calls):
    small_sweep(batching="vmap", **BRIEF)
    assert {call.width for call in calls} == {14}
    limit = 0.6 * calls[0].program.bytes_needed
    monkeypatch.setattr(vmapped, "_memory_limit", lambda: limit)
    monkeypatch.setattr(vmapped, "_first_width", lambda cell, n_runs: n_runs)
    calls.clear()
    runs = small_sweep(batching="vmap", **BRIEF)
    assert 0 < max(call.program.bytes_needed for call in calls) <= limit
    assert_close_runs(runs, small_sweep(**BRIEF))


def looked_up(x, table):
    return x[0] + table[(1000 * x[1]).astype(int)], 1 - x[0]


def test_shared_data_narrows_no_chunk_and_is_sent_once(monkeypatch, calls):
    tables = {name: np.full(10**6, value, np.float32) for name, value in (("a", 0), ("b", 5))}
    problems = {
        name: aad.Problem(looked_up, aad.Box([0, 0], 1), data=table) for name, table in tables.items()
    }
    monkeypatch.setattr(vmapped, "_memory_limit", lambda: 10**6)
    with compiled_loops() as loops:
        runs = small_sweep(problems, batching="vmap", seeds=20, grid={"weight": range(6)}, indicators=())
    assert len(loops) == 1 and {call.width for call in calls} == {120}
    assert all(isinstance(call.problem.data, jax.Array) for call in calls)
    assert len({id(call.problem.data) for call in calls}) == 2
    assert [int(run.f.sum(1).mean().round()) for run in (runs[0], runs[-1])] == [1, 6]


@pytest.mark.parametrize("room", [4, 0])
def test_a_chunk_that_runs_out_of_memory_is_halved(monkeypatch, calls, room):
    go, expected = programs.Program.go, small_sweep(**BRIEF)

    def cramped(program, problem, algorithm, stop, state, n):
        if len(state.x) > room:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return go(program, problem, algorithm, stop, state, n)

    calls.clear()
    monkeypatch.setattr(programs.Program, "go", cramped)
    if room:
        assert_close_runs(small_sweep(batching="vmap", **BRIEF), expected)
        assert {call.width for call in calls} == {3}
    else:
        with pytest.warns(UserWarning, match="14 of 14 runs failed.*Out of memory"):
            small_sweep(batching="vmap", **BRIEF)


def test_a_function_that_cannot_be_batched_is_run_alone():
    def on_the_host(xs):
        return jax.pure_callback(lambda xs: np.asarray(xs) ** 2, xs, xs)

    problem = aad.Problem(on_the_host, aad.Box([0, 0], 1), vectorized=True)
    runs = small_sweep(problem, batching="vmap", seeds=2, max_evals=32, indicators=())
    assert len(runs) == 2
    np.testing.assert_allclose(runs[1].f, runs[1].x ** 2)


def test_an_error_while_a_thread_sets_up_is_raised(monkeypatch):
    monkeypatch.setattr(threads, "jax_settings", lambda: (False, None, "no such precision"))
    with pytest.raises(ValueError, match="no such precision"):
        threads.work_through([list], 2, threading.Event())


def test_a_sweep_is_shared_only_after_join(monkeypatch):
    monkeypatch.setattr(jax, "process_count", lambda: 2)
    monkeypatch.setattr(jax, "process_index", lambda: 1)
    monkeypatch.setattr(jax.distributed, "is_initialized", lambda: True)
    monkeypatch.delattr(jax.distributed, "initialize")
    monkeypatch.setattr(hosts, "_joined", threading.Event())
    assert len(small_sweep()) == 3
    monkeypatch.setitem(sys.modules, "jax._src.distributed", None)
    with pytest.warns(UserWarning, match="Each will make all the runs"):
        hosts.join()
    assert len(small_sweep()) == 3
    monkeypatch.setattr(hosts, "_client", object)
    hosts.join()
    assert hosts.n_hosts() == 2


@pytest.mark.parametrize("batching", ["stack", "vmap"])
def test_built_in_problems_of_one_shape_share_a_program(batching):
    problems = [aad.problems.get(name, 2, 3) for name in ("DTLZ1", "DTLZ2", "DTLZ7")]
    with compiled_loops() as loops:
        runs = small_sweep(problems, batching=batching, seeds=2)
    assert len(loops) == 1 and len(runs) == 6
    for i, run in enumerate(runs):
        assert run.problem is problems[i // 2]
        np.testing.assert_allclose(run.f, run.problem.evaluate(run.x).f, rtol=1e-3, atol=1e-4)


def test_four_devices_and_no_heavy_import(tmp_path):
    code = f"""
assert jax.local_device_count() == 4
from aadjax.runner.sweep import programs
for batching in ("auto", "vmap"):
    assert small_sweep(batching=batching, store=sys.argv[1] + "/" + batching, **{BRIEF}).rows
assert len(list(programs._programs.values())[-1].advance.output_shardings.x.device_set) == 4
print([name for name in ("pandas", "scipy", "matplotlib", "rich") if name in sys.modules])
"""
    with python(code, tmp_path, JAX_NUM_CPU_DEVICES="4") as process:
        assert output_of(process).strip() == "[]"
    assert_same_runs(aad.load(tmp_path / "auto"), small_sweep(**BRIEF))
    assert_close_runs(aad.load(tmp_path / "vmap"), small_sweep(**BRIEF))


def test_two_processes_share_the_runs_and_both_get_all_rows(tmp_path):
    code = f"""
import json
from aadjax.runner.hosts import join
jax.config.update("jax_cpu_collectives_implementation", None)  # gloo would open a socket of its own choice
address, rank, folder = sys.argv[1:]
join(address, 2, int(rank))
with seeds_run() as seeds:
    small_sweep(store=folder + "/" + rank, **{BRIEF})
    rows = small_sweep(seeds=3).rows
try:
    small_sweep(seeds=3 + int(rank))
except aad.InputError as error:
    print(json.dumps([len(seeds), rows, str(error)]))
"""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    direct = {"no_proxy": "127.0.0.1", "no_grpc_proxy": "127.0.0.1"}
    with python(code, address, 0, tmp_path, **direct) as a, python(code, address, 1, tmp_path, **direct) as b:
        outputs = [json.loads(output_of(process).splitlines()[-1]) for process in (a, b)]
    assert [n_runs for n_runs, _, _ in outputs] == [7 + 2, 7 + 1]
    for rank, (_, rows, error) in enumerate(outputs):
        assert_same_runs(aad.load(tmp_path / str(rank)), small_sweep(**BRIEF))
        assert rows == small_sweep().rows and "different sweeps" in error


@pytest.mark.parametrize("n_cells", [1, 5, 16, 41])
@pytest.mark.parametrize("n_hosts", [2, 3, 5])
def test_the_shares_hold_every_run_once_and_evenly(n_cells, n_hosts):
    cells = plan_cells(line(), Greedy(), 7, {"weight": range(n_cells)}, 1000, 8)
    team, shares = hosts.Team(list(map(CellResults, cells))), []
    for rank in range(n_hosts):
        team.size, team.rank = n_hosts, rank
        shares.append([(i, seed) for i in range(n_cells) for seed in team.share(i)])
    assert sorted(run for share in shares for run in share) == list(np.ndindex(n_cells, 7))
    assert np.ptp([len(share) for share in shares]) <= (7 if n_cells >= 8 * n_hosts else 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("127.0.0.1:7000",), "together"),
        (("127.0.0.1", 2, 0), "host:port"),
        (("127.0.0.1:70000", 2, 0), "host:port"),
        (("127.0.0.1:7000", 0, 0), "n_processes"),
        (("127.0.0.1:7000", 2, 2), "process_id"),
    ],
)
def test_join_refuses_bad_input_without_connecting(arguments, message, monkeypatch):
    monkeypatch.delattr(jax.distributed, "initialize")
    with pytest.raises(aad.InputError, match=message):
        hosts.join(*arguments)

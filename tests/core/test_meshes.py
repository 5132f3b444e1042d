"""Runs, and single populations, spread over several devices. The devices need a process of their own."""

import os
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from aadjax.runner.sweep.plan import plan_cells
from aadjax.runner.sweep.serial import serial_cells

ROOT = Path(__file__).parents[2]
BOX, SMALL = aad.Box(-np.ones(3), 2), aad.RVEA(pop_size=8)


def distances(x, site=1.0):
    return jnp.stack([(x**2).sum(), ((x - site) ** 2).sum()])


def run(key, problem=None, algorithm=SMALL):
    # Two generations, so that rounding has no time to grow.
    return aad.run(problem or aad.Problem(distances, BOX), algorithm, key, max_evals=16).f


def keys():
    return jax.random.split(jax.random.key(0), 4)


def auto_mesh():
    return jax.sharding.Mesh(np.reshape(jax.devices(), (2, 2)), ("runs", "data"))


def explicit_mesh():
    return jax.make_mesh((4,), ("runs",), axis_types=(jax.sharding.AxisType.Explicit,))


def over_runs(function):
    return jax.shard_map(
        jax.vmap(function), mesh=auto_mesh(), in_specs=jax.P("runs"), out_specs=jax.P("runs")
    )


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


def check_runs():
    expected = np.stack([run(key) for key in keys()])
    assert_close(jax.jit(over_runs(run))(keys()), expected)
    with jax.set_mesh(explicit_mesh()):
        found = jax.jit(jax.vmap(run))(jax.device_put(keys(), jax.P("runs")))
    assert_close(found, expected)
    assert not found.is_fully_replicated


def check_what_else_may_differ():
    def own_loop(site):
        problem = aad.Problem(lambda x: distances(x, site), BOX)
        state = aad.init(problem, SMALL, 0, max_evals=16)
        return jax.lax.fori_loop(0, 2, lambda _, state: aad.step(problem, SMALL, state), state).f

    def with_delta(delta):
        return run(0, algorithm=aad.AAD(pop_size=8, delta=delta))

    for function in (own_loop, with_delta):
        assert jax.eval_shape(over_runs(function), np.float32([1, 2, 3, 4])).shape == (4, 8, 2)


def check_data_on_several_devices():
    def summed(x, sites):
        return jax.lax.psum(jax.vmap(distances, (None, 0))(x, sites).sum(0), "data")

    sites = np.float32([0, 1, 2, 5])
    shared = jax.shard_map(
        lambda sites: run(0, aad.Problem(summed, BOX, data=sites)),
        mesh=auto_mesh(),
        in_specs=jax.P("data"),
        out_specs=jax.P(),
    )
    alone = aad.Problem(lambda x: sum(distances(x, site) for site in sites), BOX)
    assert_close(jax.jit(shared)(sites), run(0, alone))


def check_a_vectorized_function():
    problem = aad.Problem(over_runs(distances), BOX, vectorized=True)
    assert_close(aad.minimize(problem, SMALL, max_evals=16).state.f, run(0))
    with jax.set_mesh(explicit_mesh()):
        split = aad.Problem(
            lambda xs: jax.vmap(distances)(jax.sharding.reshard(xs, jax.P("runs"))), BOX, vectorized=True
        )
        found = aad.minimize(split, SMALL, max_evals=16).state.f
    assert_close(found, run(0))


def check_a_sweep_of_problems_that_span_devices():
    def swept(problem):
        runs = aad.sweep(problem, SMALL, seeds=2, max_evals=16, indicators=(), batching="vmap")
        assert_close(runs[0].state.f, run(0))

    swept(aad.Problem(over_runs(distances), BOX, vectorized=True))
    with jax.set_mesh(explicit_mesh()):
        split = aad.Problem(
            lambda xs: jax.vmap(distances)(jax.sharding.reshard(xs, jax.P("runs"))), BOX, vectorized=True
        )
        swept(split)
        sites = jnp.ones(4)
        whole, shared = (
            aad.Problem(lambda x, sites: distances(x, sites.mean()), BOX, data=data)
            for data in (sites, jax.device_put(sites, jax.P("runs")))
        )
        cells = plan_cells([split, whole, shared], SMALL, 1, None, 16, None)
        assert serial_cells(cells, under_vmap=True) == {cells[0], cells[2]}
        swept(whole)


def check_ask_and_tell():
    problem = aad.Problem(distances, BOX)
    for mesh in (auto_mesh(), explicit_mesh()):
        state = aad.init(problem, SMALL, 0, max_evals=16)
        for _ in range(2):
            x, state = aad.ask(problem, SMALL, state)
            f = jax.vmap(distances)(jax.device_put(x, jax.NamedSharding(mesh, jax.P("runs"))))
            state = aad.tell(problem, SMALL, state, f)
        assert_close(state.f, run(0))


def check_every_part():
    """Tracing is where a type that changes in a loop or a branch shows."""
    variations = [kind for kind in aad.Variation.__subclasses__() if kind.__name__ in dir(aad)]
    mixed = {
        "a": BOX,
        "b": aad.Simplex(3),
        "c": aad.Permutation(4),
        "d": aad.Subset(5, 2),
        "e": aad.Integer(0, 3),
    }
    problems = [
        aad.Problem(lambda x: distances(x["a"]), mixed),
        aad.Problem(lambda x, key: distances(x) + jax.random.normal(key, (2,)), BOX, stochastic=True),
        aad.Problem(distances, BOX, equalities=lambda x: x.sum() - 1, repair=lambda x, key: x / 2),
        aad.Problem(distances, BOX, constraints=lambda x: x[0], skip_infeasible=True),
    ]
    runs = [partial(run, algorithm=kind(pop_size=8)) for kind in ALGORITHMS.values()]
    runs += [partial(run, algorithm=aad.RVEA(pop_size=8, variation=kind())) for kind in variations]
    runs += [partial(run, problem=problem) for problem in problems]
    for one in runs:
        print(one.keywords, file=sys.stderr)
        assert jax.eval_shape(over_runs(one), keys()).shape == (4, 8, 2)
        with jax.set_mesh(explicit_mesh()):
            assert jax.eval_shape(jax.vmap(one), jax.device_put(keys(), jax.P("runs"))).shape == (4, 8, 2)


def check_every_problem():
    for name in aad.problems.names():
        print(name, file=sys.stderr)
        problem = aad.problems.get(name)
        x = np.zeros((4, 2, problem.n_var), np.float32)
        jax.eval_shape(over_runs(problem.evaluate_matrix), x)
        with jax.set_mesh(explicit_mesh()):
            found = jax.eval_shape(jax.vmap(problem.evaluate_matrix), jax.device_put(x, jax.P("runs")))
        assert found.f.shape == (4, 2, problem.n_obj)


def on_four_devices(*checks):
    variables = os.environ | {"PYTHONPATH": str(ROOT), "JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "4"}
    command = [sys.executable, __file__, *(check.__name__ for check in checks)]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-3000:]


def test_runs_and_populations_on_a_mesh_equal_those_on_one_device():
    on_four_devices(check_runs, check_what_else_may_differ, check_a_vectorized_function, check_ask_and_tell)


@pytest.mark.slow
def test_a_sweep_serves_problems_that_span_devices():
    on_four_devices(check_a_sweep_of_problems_that_span_devices)


@pytest.mark.slow
def test_every_part_works_on_a_mesh():
    on_four_devices(check_data_on_several_devices, check_every_part, check_every_problem)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*hardly any search")
    for name in sys.argv[1:]:
        globals()[name]()

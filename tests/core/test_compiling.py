"""Our compiler options never harm the user's function, and a generation does not depend on them."""

import os
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import aadjax as aad
from aadjax.core import compiling
from aadjax.operators.numerics import stored
from aadjax.runner.sweep.threads import n_cores

ROOT = Path(__file__).parents[2]


def _step(s, x):
    return jnp.sin(s * x[0]) + x[-1]


@jax.custom_vjp
def _clipped_slope(x):
    return x


_clipped_slope.defvjp(lambda x: (x, None), lambda _, slope: (jnp.clip(slope, -1, 1),))


def scan(x):
    return lax.scan(lambda s, _: (_step(s, x), None), x[0], length=7)[0]


def remat(x):
    return lax.scan(jax.checkpoint(lambda s, _: (_step(s, x), None)), x[0], length=20)[0]


def slope_of_remat(x):
    return jax.grad(remat)(x).sum()


def cond(x):
    return lax.cond(x[0] > 0, scan, jnp.sum, x)


def custom_vjp(x):
    return scan(_clipped_slope(x))


def while_loop(x):
    return lax.while_loop(lambda s: s < 3, lambda s: s + 1 + x[0] ** 2, x[0] * 0)


def barrier(x):
    return lax.fori_loop(0, 5, lambda _, s: lax.optimization_barrier(_step(s, x)), x[0])


def callback(x):
    shape = jax.ShapeDtypeStruct((), x.dtype)
    return jax.pure_callback(lambda x: np.asarray(x).sum(), shape, x, vmap_method="sequential")


DIFFERENTIABLE = [remat, scan, cond, custom_vjp]
OTHERS = [slope_of_remat, barrier, while_loop, callback]


def check_small_run(seed):
    """Even seeds run `Gradient`. Small sizes matter most: XLA compiles a small loop in another way."""
    rng, parts = np.random.default_rng(seed), OTHERS if seed % 2 else DIFFERENTIABLE
    size, n_var = int(rng.integers(4, 10)), int(rng.integers(2, 5))

    def fn(x):
        return jnp.stack([parts[seed // 2 % 4](x), ((x - 0.5) ** 2).sum()])

    kind = [aad.NSGA2, aad.RVEA, aad.AAD, aad.NSGA3][seed // 8 % 4]
    algorithm = kind(pop_size=size, **({} if seed % 2 else {"variation": aad.Gradient()}))
    result = aad.minimize(aad.Problem(fn, aad.Box(-np.ones(n_var), 1)), algorithm, max_evals=30 * size)
    np.testing.assert_allclose(result.f, jax.jit(jax.vmap(fn))(result.x), rtol=1e-4, atol=1e-5)


def check_long_sums():
    def losses(x, y):
        return jnp.mean((y - x[0]) ** 2), jnp.mean(jnp.abs(y - x[1]))

    y = np.random.default_rng(0).normal(3, 0.3, 5_000_000).astype(np.float32)
    problem = aad.Problem(losses, aad.Box([-1, -1], 1), data=y)
    result, y = aad.minimize(problem, aad.RVEA(pop_size=4), max_evals=4), y.astype(float)
    true = [[np.mean((y - a) ** 2), np.mean(np.abs(y - b))] for a, b in np.asarray(result.x, float)]
    np.testing.assert_allclose(result.f, true, rtol=2e-6)


def in_a_process(*checks):
    """Run checks under the compiler that users get. A fault in XLA ends the interpreter."""
    variables = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    variables |= {"PYTHONPATH": str(ROOT), "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, __file__, *map(str, checks)]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-3000:]


def test_small_loops_compile_and_long_sums_stay_accurate():
    in_a_process(0, 3, "sums")


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 32, 8))
def test_every_kind_of_control_flow_compiles_in_a_small_run(first):
    in_a_process(*range(first, first + 8))


def test_xla_still_has_our_options():
    gone = {"xla_cpu_use_fusion_emitters"} if jax.__version_info__ >= (0, 11) else set()
    assert set(compiling._CPU_OPTIONS) - set(aad.compiler_options()) <= gone


@pytest.mark.skipif(n_cores() == 1, reason="nothing is shared among one core")
def test_the_pass_that_we_skip_still_has_its_name():
    program = jax.jit(lambda x: jnp.sin(x) + x).lower(jax.ShapeDtypeStruct((2048, 2048), np.float32))
    shared = re.compile(r'outer_dimension_partitions":\["')
    assert shared.search(program.compile().as_text())
    assert not shared.search(program.compile(aad.compiler_options()).as_text())


def test_options_follow_the_device_in_use():
    with mock.patch.object(jax, "default_backend", return_value="gpu"):
        assert aad.compiler_options() == {}
        elsewhere = compiling.tuned_jit(scan)
        for device in ("cpu", jax.devices("cpu")[0]):
            with jax.default_device(device):
                assert aad.compiler_options() and compiling.tuned_jit(scan) is not elsewhere


def test_xla_computes_a_stored_value_once():
    def nearest(x):
        y = stored(x * x + x)
        return jnp.abs(y[:, None] - y[None]), y + 1

    text = jax.jit(nearest).lower(np.ones(64, np.float32)).compile().as_text()
    assert text.count(" multiply(") == 1


def test_stored_changes_neither_values_nor_slopes():
    values = [np.float32([-0.0, np.nan, np.inf, 1e-40]), np.int32([-1, 7]), np.array([True, False])]
    assert [np.asarray(kept).tobytes() for kept in stored(values)] == [value.tobytes() for value in values]
    assert jax.grad(jax.grad(lambda x: stored(x**3)))(2.0) == 12


@pytest.mark.parametrize("kind", [aad.NSGA2, pytest.param(aad.AAD, marks=pytest.mark.slow)])
def test_without_options_no_matrix_of_pairs_is_stored(kind):
    problem, size = aad.problems.get("DTLZ2"), 2000
    run = jax.jit(lambda key: aad.run(problem, kind(pop_size=size), key, max_evals=10 * size).f)
    assert run.lower(jax.random.key(0)).compile().memory_analysis().temp_size_in_bytes < (2 * size) ** 2


if __name__ == "__main__":
    for check in sys.argv[1:]:
        check_long_sums() if check == "sums" else check_small_run(int(check))

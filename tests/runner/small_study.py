"""Problems and an algorithm that compile quickly, and ways to watch a sweep."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import aadjax as aad
from aadjax.runner.sweep.ledger import Ledger

FRONT = np.linspace([0, 1], [1, 0], 11)
SMALL = {"pop_size": 8, "max_evals": 80}


@aad.pytree
class Greedy(aad.Algorithm):
    """Keeps the members of least weighted sum."""

    weight: Any = 1.0

    def select(self, key, pool, memory, progress):
        sums = jnp.where(pool.valid, pool.f[:, 0] + jnp.asarray(self.weight, float) * pool.f[:, 1], jnp.inf)
        return pool.survivors(sums.argsort().argsort() < len(pool) // 2, len(pool) // 2)[0], memory


def shifted(x, shift):
    return x[0] + shift.astype(x.dtype), 1 - x[0] + x[1]


def line(shift=0.0, **options):
    options = {"name": "line", "reference_front": FRONT} | options
    return aad.Problem(shifted, aad.Box([0, 0], 1), data=np.float32(shift), **options)


def small_sweep(problems=None, algorithms=None, **options):
    return aad.sweep(problems or line(), algorithms or Greedy(), **({"seeds": 3} | SMALL | options))


def assert_same_runs(ours, theirs):
    assert len(ours) and ours.rows == theirs.rows
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(one.matrix, other.matrix)
        np.testing.assert_array_equal(one.f, other.f)


@contextmanager
def seeds_run():
    """Give a list that gets the seed of every run made in the block."""
    seeds, finish = [], Ledger.finish
    Ledger.finish = lambda self, cell, seed, *rest: (seeds.append(seed), finish(self, cell, seed, *rest))
    try:
        yield seeds
    finally:
        Ledger.finish = finish


@contextmanager
def compiled_loops():
    """Give a list that gets an entry for every loop of generations compiled in the block."""
    found = []

    def listen(event, duration, **details):
        if event.endswith("backend_compile_duration") and "advance" in details["fun_name"]:
            found.append(details["fun_name"])

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield found
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


@contextmanager
def python(code, *arguments, **variables):
    """Run code in another process, with this module's names, and end it when the block ends."""
    paths = {"PYTHONPATH": str(Path(__file__).parents[2]), "JAX_PLATFORMS": "cpu"}
    with subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import *\n{code}", *map(str, arguments)],
        env=os.environ | paths | variables,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def output_of(process):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return output

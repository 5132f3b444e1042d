"""Calling an algorithm's `select` and `mate` directly, many times over."""

from collections import Counter
from contextlib import nullcontext
from typing import NamedTuple
from unittest import mock

import jax
import numpy as np
import pytest

import aadjax as aad
from tests.algorithms.populations import N_GENERATIONS
from tests.operators.support import keys

N_DRAWS = 200


class Build(NamedTuple):
    """What, besides the algorithm, decides the compiled program."""

    dtype: type
    constrained: bool
    accelerator: bool


PLAIN = Build(np.float32, constrained=False, accelerator=False)
GENERAL = Build(np.float64, constrained=True, accelerator=False)
ACCELERATED = Build(np.float64, constrained=True, accelerator=True)


def as_on_accelerator():
    """Trace the forms meant for a GPU, whose loops make spare rounds."""
    return mock.patch.object(jax, "default_backend", return_value="gpu")


def population(f, violation, valid, build, x=None):
    """Return the slots as the engine would, with each one's number in `raw_f`."""
    slots = np.broadcast_to(np.arange(len(f))[:, None], f.shape).astype(build.dtype)
    return aad.Population(
        x=slots if x is None else x.astype(build.dtype),
        f=np.where(valid[:, None], f, 0).astype(build.dtype),
        violation=np.where(valid, violation, np.inf).astype(build.dtype),
        valid=valid,
        raw_f=slots,
        constrained=build.constrained,
    )


def first_memory(algorithm, size, n_obj, build):
    problem = aad.Problem(lambda x: x, aad.Box(np.zeros(n_obj), np.ones(n_obj)))
    empty = population(np.zeros((size, n_obj)), 0, np.zeros(size, bool), build)
    with jax.enable_x64(build.dtype is np.float64):
        return jax.device_get(jax.jit(algorithm.init_memory)(problem, empty))


def recalling(memory, **values):
    """Overwrite those of `values` that the memory has."""
    return memory._replace(
        **{
            name: np.asarray(v, getattr(memory, name).dtype)
            for name, v in values.items()
            if name in memory._fields
        }
    )


class Selection(NamedTuple):
    """How often each set of slots survived; and, from the first draw, the slots in order and the memory."""

    outcomes: Counter
    slots: np.ndarray
    memory: tuple


def selector(algorithm, build, n_draws=N_DRAWS):
    """Return a function that repeats one selection with many keys."""
    many_keys = keys(n_draws)

    @jax.jit
    def repeat(algorithm, pool, memory, progress):
        return jax.vmap(lambda key: algorithm.select(key, pool, memory, progress))(many_keys)

    def select(pool, memory, generation, algorithm=algorithm):
        progress = aad.Progress(np.int32(generation), np.int32(N_GENERATIONS))
        with (
            jax.enable_x64(build.dtype is np.float64),
            as_on_accelerator() if build.accelerator else nullcontext(),
        ):
            survivors, memory = jax.device_get(repeat(algorithm, pool, memory, progress))
        slots, valid = survivors.raw_f[..., 0].astype(int), survivors.valid
        assert slots.shape == (n_draws, len(pool) // 2)
        assert (valid[:, :-1] >= valid[:, 1:]).all(), "members come before empty slots"
        assert (np.diff(slots)[valid[:, 1:]] > 0).all(), "members keep their order, and none comes twice"
        np.testing.assert_array_equal(survivors.x, pool.x[slots])
        seen = Counter(map(tuple, np.where(valid, slots, -1).tolist()))
        outcomes = Counter({frozenset(kept) - {-1}: times for kept, times in seen.items()})
        return Selection(outcomes, slots[0, valid[0]], jax.tree.map(lambda leaf: leaf[0], memory))

    return select


def slow_but(quick, names):
    """Run a test for all `names`, but by default only for the `quick` ones: each compiles for seconds."""
    return pytest.mark.parametrize(
        "name", [pytest.param(n, marks=[pytest.mark.slow] * (n not in quick)) for n in names]
    )

"""Shared by the tests of the built-in problems."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest

from aadjax.core.problem import Evaluation

ZDT = ("ZDT1", "ZDT2", "ZDT3", "ZDT4", "ZDT6")


def records(file):
    return json.loads((Path(__file__).parents[1] / "reference" / file).read_text())


def each_record(file):
    return pytest.mark.parametrize("record", records(file), ids=lambda r: f"{r['problem']}-{r['n_obj']}")


def evaluate(problem, x, dtype=np.float64):
    """Return f and g (or None) of a batch, from one compiled call of the problem's function."""
    with jax.enable_x64(dtype == np.float64):
        out = jax.device_get(jax.jit(jax.vmap(problem.fn))(np.asarray(x, dtype)))
    return out if isinstance(out, Evaluation) else (out, None)


def bounds(problem):
    return np.asarray(problem.space.lower, float), np.asarray(problem.space.upper, float)


def uniform_points(problem, count):
    return np.random.default_rng(0).uniform(*bounds(problem), (count, problem.n_var))


def assert_close(actual, expected, tolerance):
    expected = np.asarray(expected)
    assert actual.shape == expected.shape
    assert np.max(np.abs(actual - expected) / np.maximum(1, np.abs(expected))) <= tolerance

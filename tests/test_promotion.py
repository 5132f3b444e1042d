"""Everything traces without promoting a rank or a type, which `conftest.py` forbids for the whole suite."""

import jax
import numpy as np
import pytest

import aadjax as aad


def test_the_suite_is_strict():
    with pytest.raises(ValueError, match="rank_promotion"):
        jax.numpy.ones((2, 3)) + jax.numpy.ones(3)
    with pytest.raises(ValueError, match="promotion"):
        jax.numpy.ones(3) + jax.numpy.arange(3)


@pytest.mark.parametrize("x64", [False, True])
def test_every_built_in_problem_traces(x64):
    with jax.enable_x64(x64):
        for name in aad.problems.names():
            problem = aad.problems.get(name)
            x = np.zeros((2, problem.n_var), problem.dtype)
            assert jax.eval_shape(problem.evaluate_matrix, x).f.dtype == problem.dtype, name

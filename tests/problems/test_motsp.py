import jax
import numpy as np
import pytest

from aadjax import problems
from aadjax.core.errors import InputError


def costs_of(**options):
    return np.asarray(problems.get("MOTSP", **options).data)


def test_objectives_are_the_costs_of_the_closed_directed_tour():
    rng = np.random.default_rng(0)
    costs = rng.uniform(0, 50, (4, 7, 7))
    costs[:, range(7), range(7)] = np.inf
    tours = np.array([rng.permutation(7) for _ in range(5)])
    problem = problems.get("MOTSP", costs=costs)
    expected = [[sum(c[tour[i - 1], tour[i]] for i in range(7)) for c in costs] for tour in tours]
    assert (problem.n_obj, problem.n_var) == (4, 7)
    np.testing.assert_allclose(problem.evaluate(tours).f, expected, rtol=1e-6)
    assert (np.asarray(problem.ref_point) >= expected).all()
    assert np.isinf(costs[0, 0, 0])


def test_random_instances_are_symmetric_and_seeded():
    costs = costs_of()
    assert costs.shape == (3, 30, 30)
    np.testing.assert_array_equal(costs, costs.transpose(0, 2, 1))
    assert not np.diagonal(costs, axis1=1, axis2=2).any()
    np.testing.assert_array_equal(costs, costs_of(seed=0, correlation=0))
    assert not np.array_equal(costs, costs_of(seed=1))
    np.testing.assert_array_equal(problems.get("MOTSP").ref_point, [30, 30, 30])


@pytest.mark.parametrize("c", [-0.5, 0, 0.5, 1])
def test_correlation_of_neighbouring_objectives(c):
    first, second = (
        matrix[np.tril_indices(100, -1)] for matrix in costs_of(n_obj=2, n_var=100, correlation=c)
    )
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(c / np.hypot(c, 1 - c), abs=0.05)


def test_instances_of_one_size_differ_only_in_their_leaves():
    random = problems.get("MOTSP", n_var=5, seed=1, correlation=0.3)
    own = problems.get("MOTSP", costs=np.full((3, 5, 5), 7))
    assert jax.tree.structure(random.essentials()) == jax.tree.structure(own.essentials())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": np.ones((4, 4))}, r"got shape \(4, 4\)"),
        ({"costs": np.ones((2, 4, 5))}, "square"),
        ({"costs": [np.ones((4, 4)), np.ones((5, 5))]}, "cannot be read"),
        ({"costs": np.ones((1, 4, 4))}, "2 to 64 matrices"),
        ({"costs": np.full((2, 4, 4), np.nan)}, r"costs\[0, 0, 1\] is nan"),
        ({"costs": np.ones((2, 4, 4)), "n_obj": 3}, "n_obj=2, got 3"),
        ({"costs": np.ones((2, 4, 4)), "seed": 0}, "leave them out"),
        ({"correlation": 1.5}, "-1 to 1"),
        ({"correlation": float("nan")}, "-1 to 1"),
        ({"seed": -1}, "seed"),
        ({"n_var": 10**6}, "3 to 1000"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        problems.get("MOTSP", **options)

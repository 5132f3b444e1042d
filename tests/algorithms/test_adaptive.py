"""What AdaptiveAAD is for. The contract suite covers what it shares with the others."""

import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad

SIZE, EVALS, SEEDS = 28, 28 * 150, range(3)


def shaped(x, shape):
    a, b, distance = x[0], x[1], ((x[2:] - 0.5) ** 2).sum()
    inverted = 1 - jnp.array([a * b, a * (1 - b), 1 - a])
    curve = jnp.array([a, a, 1 - a])
    return jnp.where(shape == 0, inverted, curve) + distance


def problem_of(shape):
    grid = np.linspace(0, 1, 40)
    x = np.array([[np.sqrt(a), b, 0.5, 0.5] for a in grid for b in grid])
    plain = aad.Problem(shaped, aad.Box(np.zeros(4), 1), data=np.int32(shape))
    return plain, np.asarray(plain.evaluate(x).f)


@pytest.mark.parametrize("shape", [0, 1], ids=["inverted", "curve"])
def test_it_covers_an_irregular_front_clearly_better_than_fixed_lines(shape):
    problem, front = problem_of(shape)

    def mean_igd(algorithm):
        results = [aad.minimize(problem, algorithm, max_evals=EVALS, seed=seed) for seed in SEEDS]
        assert {(len(result.f), result.n_evals) for result in results} == {(SIZE, EVALS)}
        return np.mean([aad.indicators.igd(result.f, front) for result in results])

    assert mean_igd(aad.AdaptiveAAD(pop_size=SIZE)) < 0.85 * mean_igd(aad.AAD(pop_size=SIZE))


def test_members_taken_from_the_archive_are_distinct_and_keep_their_own_objectives():
    problem, _ = problem_of(0)
    result = aad.minimize(problem, aad.AdaptiveAAD(pop_size=SIZE), max_evals=EVALS)
    np.testing.assert_allclose(result.f, problem.evaluate(result.x).f, rtol=1e-5)
    assert len(result.front.f) == SIZE

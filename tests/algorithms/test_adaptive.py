"""What AdaptiveAAD is for. The contract suite covers what it shares with the others."""

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad
from tests.algorithms import selecting
from tests.algorithms.plain import adaptive as plain
from tests.operators.support import keys, near_sphere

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


@jax.jit
def select(algorithm, parents, children, memory, progress):
    return algorithm.select(keys(1)[0], parents.joined(children), memory, progress)


@pytest.mark.parametrize("infeasible", [0, 0.3], ids=["feasible", "constrained"])
@pytest.mark.parametrize(
    "numbers", [{}, {"delta": 0.3, "explore": 0.2, "cone": 0.1, "pull": 0.9}], ids=["default", "other"]
)
def test_every_selection_of_a_run_agrees_with_the_plain_loops(numbers, infeasible):
    rng, size, n_generations, build = np.random.default_rng(0), 8, 14, selecting.GENERAL
    algorithm = aad.AdaptiveAAD(pop_size=size, **numbers)
    run = plain.Run(
        size, 3, n_generations, algorithm.delta, algorithm.explore, algorithm.cone, algorithm.pull
    )
    memory = selecting.first_memory(algorithm, size, 3, build)
    parents, expected = selecting.population(np.zeros((size, 3)), 0, np.zeros(size, bool), build), []
    for generation in range(n_generations):
        f = near_sphere(rng, size, 3, depth=2 * 0.7**generation) * [1, 5, 0.05] + [3, -2, 0]
        violation = rng.random(size) * (rng.random(size) < infeasible)
        valid = (rng.random(size) < 0.9) | (generation == 0)
        children = selecting.population(f, violation, valid, build)
        progress = aad.Progress(np.int32(generation), np.int32(n_generations))
        with jax.enable_x64(True):
            parents, memory = jax.device_get(select(algorithm, parents, children, memory, progress))
        expected = run.select(expected, np.where(valid[:, None], np.column_stack([f, violation]), np.nan))
        label = f"generation {generation}"
        np.testing.assert_array_equal(np.column_stack([parents.f, parents.violation]), expected, label)
        lines = np.zeros((size, 3)) if run.lines is None else run.lines
        chex.assert_trees_all_close(
            memory[:4], (run.ideal, run.span, lines, run.scores), rtol=1e-7, atol=1e-9, custom_message=label
        )

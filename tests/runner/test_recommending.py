"""What `recommend` gives past the small budgets, on problems of every kind."""

import jax
import numpy as np
import pytest

import aadjax as aad
from tests.variations.test_mixing import UNORDERED, mixed_objectives

BOX = aad.Box(np.zeros(3), 1)


@pytest.mark.parametrize(
    ("max_evals", "workers", "size"),
    [
        (2500, 1, 50),
        (2500, 16, 64),
        (2500, 1000, 1000),
        (2500, 2000, 1250),
        (100_000, 1, 100),
        (10**9, 1, 100),
    ],
)
def test_the_population_follows_the_budget_and_fills_the_workers(max_evals, workers, size):
    assert (
        aad.recommend(aad.Problem(lambda x: x, BOX, jit=False, n_obj=3), max_evals, workers).pop_size == size
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: aad.Problem(mixed_objectives, UNORDERED),
        lambda: aad.Problem(lambda x, key: x + jax.random.normal(key), BOX, stochastic=True),
        lambda: aad.problems.get("C3-DTLZ4", 15, 500),
    ],
    ids=["unordered", "stochastic", "large and constrained"],
)
def test_the_choice_accepts_every_kind_of_problem(make):
    problem = make()
    algorithm = aad.recommend(problem, 10_000)
    state = jax.eval_shape(lambda: aad.init(problem, algorithm, 0, max_evals=10_000))
    assert state.x.shape == (100, problem.n_var)


@pytest.mark.slow
def test_members_that_resist_dominance_do_not_stall_it():
    problem = aad.problems.get("MaF3", 5)
    fronts = [aad.minimize(problem, "auto", max_evals=40_000, seed=seed).best(100).f for seed in range(5)]
    assert np.median([aad.indicators.score(problem, f, "hv") for f in fronts]) > 0.95

"""How often each member becomes a parent."""

from itertools import product

import jax
import numpy as np
import pytest

import aadjax as aad
from tests.algorithms import selecting
from tests.algorithms.plain import multigpo
from tests.algorithms.selecting import Build
from tests.operators.support import assert_drawn_from, near_sphere

SIZE, N_OBJ, BUILD = 21, 3, Build(np.float32, constrained=True, accelerator=False)
_rng = np.random.default_rng(0)
F = near_sphere(_rng, SIZE, N_OBJ)
RANK, VIOLATION, SECOND = _rng.integers(3, size=(3, SIZE))
IDEAL, NADIR = np.zeros(N_OBJ), np.array([1.0, 2.0, 0.5])


def parents(algorithm, n_valid=SIZE):
    memory = selecting.first_memory(algorithm, SIZE, N_OBJ, BUILD)
    memory = selecting.recalling(memory, rank=RANK, crowding=SECOND, away=SECOND, ideal=IDEAL, nadir=NADIR)
    population = selecting.population(F, VIOLATION, np.arange(SIZE) < n_valid, BUILD)
    return jax.jit(lambda *given: algorithm.mate(*given, 50_000))(
        jax.random.key(0), population, memory
    ).tolist()


@pytest.mark.parametrize(
    ("kind", "merit"),
    [
        (aad.AAD, lambda i: RANK[i]),
        (aad.NSGA2, lambda i: (RANK[i], -SECOND[i])),
        (aad.RPDNSGA2, lambda i: (RANK[i], SECOND[i])),
        (aad.NSGA3, lambda i: VIOLATION[i]),
        (aad.ARNSGA3, lambda i: VIOLATION[i]),
    ],
)
def test_tournaments(kind, merit):
    wins = np.bincount([min(pair, key=merit) for pair in product(range(SIZE), repeat=2)])
    assert_drawn_from(parents(kind(pop_size=SIZE)), dict(enumerate(wins / SIZE**2)))


@pytest.mark.parametrize(
    "algorithm",
    [aad.AAD(pop_size=SIZE, mating="random"), aad.ThetaDEA(pop_size=SIZE), aad.RVEA(pop_size=SIZE)],
    ids=lambda algorithm: algorithm.name,
)
def test_random_mating_draws_evenly_from_the_members_there_are(algorithm):
    assert_drawn_from(parents(algorithm, n_valid=5), dict.fromkeys(range(5), 1 / 5))


def test_multigpo_prefers_members_both_converged_and_uncrowded():
    chances = multigpo.mating_chances(F, IDEAL, NADIR)
    assert chances.max() > 2 * chances.min()
    assert_drawn_from(parents(aad.MultiGPO(pop_size=SIZE)), dict(enumerate(chances)))

"""The operators that need no reference lines."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

from aadjax import operators as op
from tests.algorithms.plain import adaptive as plain
from tests.operators.support import assert_drawn_from, keys, mapped, near_sphere


@pytest.mark.parametrize(("symmetry", "backend"), [(0.0, "cpu"), (0.6, "gpu")])
def test_farthest_first_agrees_with_a_plain_loop(rng, x64, monkeypatch, symmetry, backend):
    monkeypatch.setattr(jax, "default_backend", lambda: backend)  # the form that loops take there
    y = np.stack([near_sphere(rng, 37, 3)[rng.integers(37, size=37)] for _ in range(12)])
    chosen = rng.random((12, 37)) < np.arange(12)[:, None] % 3 / 10
    among = ~chosen & (rng.random((12, 37)) < 0.8)
    how_many = np.linspace(0, 1, 12) * among.sum(1) // 1

    def pick(y, among, how_many, chosen):
        return op.farthest_first(y, among, how_many, chosen=chosen, symmetry=symmetry)

    cases = (y, among, how_many.astype(int), chosen)
    for found, *case in zip(mapped(pick, *cases), *cases, strict=True):
        assert found.tolist() == plain.farthest_first(*case, symmetry).tolist()


def test_cluster_aims_are_scipys_centres_pulled_towards_each_clusters_best(rng):
    points = (rng.normal(size=(90, 3)) / 10 + np.tile(np.eye(3), (30, 1)) + 5).astype(np.float32)
    among, start = np.arange(90) < 80, np.vstack([points[:3], np.full(3, 99, np.float32)])
    centres, cluster = kmeans2(points[among], start[:3], minit="matrix")
    corners = np.stack([points[among][cluster == k].min(0) for k in range(3)])
    found = jax.jit(op.cluster_aims)(points, among, start, np.array([True, False, False, False]), 0.25)
    np.testing.assert_allclose(found[1:3], (0.75 * centres + 0.25 * corners)[1:], atol=1e-3)
    assert np.array_equal(np.asarray(found)[[0, 3]], start[[0, 3]])  # one is pinned and one is empty


@pytest.mark.parametrize("p", [0.5, 1, 2])
def test_heights_find_how_far_members_lie_behind_a_front_of_any_curvature(rng, p):
    on_front = rng.dirichlet(np.ones(4), 200) ** (1 / p) * [1, 0.8, 1.3, 0.9]
    behind = np.where(np.arange(200) % 10 == 0, 1.5, 1)
    found = jax.jit(op.heights)(on_front * behind[:, None], np.ones(200, bool))
    np.testing.assert_allclose(found - np.median(found), np.log(behind), atol=0.08)


def test_a_tournament_of_four_is_won_by_the_best_of_four_draws():
    winners = np.asarray(op.tournament(keys(1)[0], 4000, jnp.arange(5), entrants=4))
    assert_drawn_from(winners.tolist(), {i: (1 - i / 5) ** 4 - (0.8 - i / 5) ** 4 for i in range(5)})


def test_when_changes_only_the_runs_whose_condition_holds():
    found = mapped(lambda due, x: op.when(due, lambda v: v + 1, x), np.array([True, False]), np.zeros(2))
    assert found.tolist() == [1, 0]

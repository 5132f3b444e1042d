import jax
import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from aadjax import operators
from aadjax.operators import niching
from tests.algorithms.plain import aad as plain_aad
from tests.algorithms.plain import nsga2 as plain_nsga2
from tests.algorithms.plain import nsga3 as plain_nsga3
from tests.operators.support import assert_drawn_from, keys, mapped, members, tied_rows

N_MEMBERS, N_LINES = 17, 5


def test_places_best_and_counts_agree_with_a_stable_sort(rng, dtype):
    values = rng.choice([-np.inf, -2.5, -0.0, 0.0, 1e-20, 3.0, np.inf], (30, 35)).astype(dtype)
    group, among, how_many = rng.integers(4, size=(30, 35)), rng.random((30, 35)) < 0.6, np.arange(30)

    def everything(values, group, among, how_many):
        counts = niching.niche_counts(group, 5, among)[0]
        return (
            niching.places(values),
            niching.places(values, group),
            niching.best(values, among, how_many),
            counts,
        )

    overall, in_group, best, counts = mapped(everything, values, group, among, how_many)
    for i in range(30):
        order = sorted(range(35), key=values[i].item)
        assert overall[i].tolist() == [order.index(j) for j in range(35)]
        assert in_group[i].tolist() == [
            [k for k in order if group[i, k] == group[i, j]].index(j) for j in range(35)
        ]
        assert members(best[i]) == set([j for j in order if among[i, j]][: how_many[i]])
        np.testing.assert_array_equal(counts[i], np.bincount(group[i, among[i]], minlength=5))


@pytest.mark.parametrize("n", [5, 32, 70])
def test_kept_members_come_first_and_in_order(rng, n):
    keep = rng.random((30, n)) < np.linspace(0, 1, 30)[:, None]
    for mask, found in zip(keep, mapped(lambda keep: niching.kept_first(keep, n - 1), keep), strict=True):
        assert found.tolist() == [*np.flatnonzero(mask), *np.flatnonzero(~mask)[::-1]][:-1]


def test_crowding_agrees_with_plain_loops_and_pymoo(rng, dtype):
    f = np.array([tied_rows(rng, 25, 3, levels=9) - 1 for _ in range(30)], dtype)
    rank = rng.geometric(0.5, (30, 25)).astype(np.int32)
    f[0], rank[0], f[1, :, 0] = rng.random((25, 3)), 0, 4
    found = mapped(niching.crowding_distance, f, rank)
    np.testing.assert_allclose(found, list(map(plain_nsga2.crowding, f, rank)), rtol=1e-5)
    np.testing.assert_allclose(found[0] / 3, calc_crowding_distance(f[0].astype(float)), rtol=1e-5)


def niches(rng):
    """Random niches with tied distances; among them one crowded line, K = 1 and Y = 0."""
    for case in range(40):
        line = rng.integers(1 if case % 8 == 0 else N_LINES, size=N_MEMBERS, dtype=np.int32)
        status = rng.choice(3, N_MEMBERS, p=[0.25, 0.6, 0.15])
        earlier, critical = status == 0, status == 1
        n_select = {1: 1, 2: critical.sum()}.get(case % 8, rng.integers(1, critical.sum()))
        yield line, rng.integers(4, size=N_MEMBERS).astype(np.float32), earlier, critical, np.int32(n_select)


@jax.jit
def select_and_delete(line, distance, earlier, critical, n_select):
    def survivors(key):
        return earlier | niching.select_and_delete(key, line, distance, earlier, critical, n_select, N_LINES)

    return jax.vmap(survivors)(keys(2000))


def test_select_and_delete_has_the_distribution_of_the_plain_loop(rng):
    for case in niches(rng):
        line, distance, earlier, critical, n_select = case
        expected = plain_aad.select_and_delete(line, distance, members(earlier), members(critical), n_select)
        assert_drawn_from(map(members, np.asarray(select_and_delete(*case))), expected)


def test_the_papers_figure_1_has_two_equally_likely_outcomes():
    a, b, _, _, e, _ = range(11, 17)
    line = np.array([0] * 5 + [1] * 6 + [0, 0, 0, 1, 1, 1], np.int32)
    distance = np.array([0] * 11 + [2, 1, 3, 2, 1, 3], np.float32)
    critical = np.arange(17) >= 11
    found = np.asarray(select_and_delete(line, distance, ~critical, critical, np.int32(2))) & critical
    assert_drawn_from(map(members, found), {frozenset([b, e]): 0.5, frozenset([b, a]): 0.5})


def test_filling_by_level_has_the_distribution_of_serving_one_line_at_a_time(rng):
    @jax.jit
    def fill(line, distance, earlier, critical, n_select):
        settled = niching.niche_counts(line, N_LINES, earlier)[0]
        level = settled[line] + niching.places(distance, jax.numpy.where(critical, line, -1))
        return jax.vmap(lambda key: earlier | niching.fill_niches(key, level, critical, n_select))(keys(2000))

    for case in niches(rng):
        line, distance, earlier, critical, n_select = case
        expected = plain_nsga3.fill_niches(
            line, distance, members(earlier), np.flatnonzero(critical), earlier.sum() + n_select, True
        )
        assert_drawn_from(map(members, np.asarray(fill(*case))), expected)


def test_nearest_then_random_has_the_distribution_of_nsga3s_loop(rng):
    fill = jax.jit(jax.vmap(niching.nearest_then_random, (0, *[None] * 5)))
    for case in niches(rng):
        line, distance, earlier, critical, n_select = case
        expected = plain_nsga3.fill_niches(
            line, distance, members(earlier), np.flatnonzero(critical), earlier.sum() + n_select
        )
        assert_drawn_from(map(members, earlier | np.asarray(fill(keys(2000), *case))), expected)


@pytest.mark.parametrize("how_many", [1, 4])
def test_the_sum_of_the_least_values_agrees_with_a_sort(rng, dtype, how_many):
    values = tied_rows(rng, 9, 50).T.astype(dtype) * (rng.random((50, 9)) < 0.9)
    found = jax.jit(operators.sum_of_least, static_argnums=1)(values, how_many)
    np.testing.assert_allclose(found, np.sort(values)[:, :how_many].sum(1), rtol=1e-5)

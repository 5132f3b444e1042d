from collections import Counter
from itertools import product

import jax
import numpy as np
import pytest
from scipy import stats

from aadjax.operators import genetic
from tests.operators.support import SIGNIFICANCE, assert_drawn_from

KEY = jax.random.key(0)
N = 20_000


def equally_likely(outcomes):
    return {outcome: n / len(outcomes) for outcome, n in Counter(outcomes).items()}


def assert_share(flags, chance):
    assert stats.binomtest(int(flags.sum()), flags.size, chance).pvalue > SIGNIFICANCE


def copies(row, dtype=np.float32):
    return np.tile(np.array(row, dtype), (N, 1))


def test_tournaments_compare_scores_in_order():
    rank, crowding = np.array([1, 0, 1, 1, 2, 0]), np.array([0.5, np.inf, 0.5, -1, -np.inf, 3])
    winners = [min(pair, key=lambda i: (rank[i], crowding[i])) for pair in product(range(6), repeat=2)]
    found = jax.jit(genetic.tournament, static_argnums=1)(KEY, N, rank, crowding)
    assert_drawn_from(found.tolist(), equally_likely(winners))


@pytest.mark.parametrize("eta", [2.0, 20.0])
def test_sbx_spreads_children_by_its_published_distribution(dtype, eta):
    a, b = copies([1, 5], dtype), copies([-1, 3], dtype)
    first, second = np.split(np.asarray(jax.jit(genetic.sbx)(KEY, a, b, -1e6, 1e6, eta)), 2)
    assert first.dtype == dtype
    np.testing.assert_allclose(first + second, a + b, atol=1e-4)
    beta = first - (a + b) / 2
    assert_share(beta == 1, 0.5)
    assert_share((beta == 1).all(1), 0.25)
    assert_share(beta < 0, 0.25)
    for size in (beta[(beta > 0) & (beta != 1)], -beta[beta < 0]):
        u = np.where(size <= 1, size ** (eta + 1) / 2, 1 - size ** -(eta + 1) / 2)
        assert stats.kstest(u, "uniform").pvalue > SIGNIFICANCE


def test_sbx_crosses_whole_pairs_at_its_rate_and_clips():
    a, b = copies([0.1] * 20), copies([0.9] * 20)
    children = np.asarray(jax.jit(genetic.sbx)(KEY, a, b, 0.0, 1.0, 2.0, 0.3))
    assert_share((children[:N] == a).all(1) & (children[N:] == b).all(1), 0.7)
    assert children.min() == 0 and children.max() == 1


@pytest.mark.parametrize("eta", [1.0, 30.0])
def test_polynomial_mutation_follows_its_formula(rng, dtype, eta):
    lower, upper = np.array([-2, 0, 0, 5], dtype), np.array([6, 1, 1, 5], dtype)
    x = copies([0, 0.99, 0, 5], dtype)
    found = np.asarray(jax.jit(genetic.polynomial_mutation)(KEY, x, lower, upper, eta, 0.4))
    assert found.dtype == dtype and (found >= lower).all() and (found <= upper).all()
    assert_share(found[:, 0] != 0, 0.4)
    assert_share(found[:, 2] != 0, 0.2)
    for j in (0, 1):
        u, n, width = rng.random(N), eta + 1, upper[j] - lower[j]
        down = (2 * u + (1 - 2 * u) * (1 - (x[0, j] - lower[j]) / width) ** n) ** (1 / n) - 1
        up = 1 - (2 * (1 - u) + (2 * u - 1) * (1 - (upper[j] - x[0, j]) / width) ** n) ** (1 / n)
        expected = x[0, j] + width * np.where(u <= 0.5, down, up)
        assert stats.ks_2samp(found[found[:, j] != x[0, j], j], expected).pvalue > SIGNIFICANCE


def test_uniform_crossover_exchanges_each_variable_by_a_fair_coin():
    children = np.asarray(jax.jit(genetic.uniform_crossover)(KEY, copies([0] * 3), copies([1] * 3), 0.5))
    assert (children[:N] + children[N:] == 1).all()
    expected = [*product((0, 1), repeat=3), *[(0, 0, 0)] * 8]
    assert_drawn_from(map(tuple, children[:N].tolist()), equally_likely(expected))


def test_order_crossover_uses_one_uniform_cut_for_both_children():
    a, b = [3, 0, 4, 1, 5, 2], [2, 5, 0, 1, 3, 4]

    def child(head, tail, cut):
        return *head[:cut], *(item for item in tail if item not in head[:cut])

    expected = [(*child(a, b, cut), *child(b, a, cut)) for cut in range(1, 7)] + [(*a, *b)] * 6
    children = np.asarray(jax.jit(genetic.order_crossover)(KEY, copies(a, int), copies(b, int), 0.5))
    assert_drawn_from(map(tuple, np.hstack(np.split(children, 2)).tolist()), equally_likely(expected))


def test_insertion_moves_one_item_to_just_before_another():
    tour, expected = [3, 0, 4, 1, 2], []
    for item, anchor in product(tour, repeat=2):
        moved = [other for other in tour if other != item]
        moved.insert(tour.index(item) if item == anchor else moved.index(anchor), item)
        expected.append(tuple(moved))
    found = jax.jit(genetic.insertion_mutation)(KEY, copies(tour, int))
    assert_drawn_from(map(tuple, found.tolist()), equally_likely(expected))


def test_repeated_rows_are_those_seen_before(rng, dtype):
    rows = rng.choice([-1, -0.0, 0.0, 1, 2, np.nextafter(dtype(2), dtype(3))], (400, 4)).astype(dtype)
    listed = rows.tolist()
    expected = [row in listed[:i] for i, row in enumerate(listed)]
    assert jax.jit(genetic.repeated_rows)(rows[100:], rows[:100]).tolist() == expected[100:]

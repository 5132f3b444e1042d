from itertools import permutations

import jax
import numpy as np
import pytest
from scipy import stats

from aadjax.operators import draws
from tests.operators.support import SIGNIFICANCE, assert_drawn_from, keys, mapped


def assert_independent_uniforms(a, b):
    cells = np.histogram2d(np.ravel(a), np.ravel(b), bins=12, range=[[0, 1], [0, 1]])[0]
    assert stats.chisquare(cells.ravel()).pvalue > SIGNIFICANCE


def test_uniform_draws_are_uniform_and_independent_of_their_neighbours():
    u = np.asarray(draws.uniform(jax.random.key(0), (50_000, 4)))
    assert u.min() > 0 and u.max() < 1
    assert stats.kstest(u.ravel(), "uniform").pvalue > SIGNIFICANCE
    for lag in (1, 2, 3):
        assert_independent_uniforms(u[:, 0], u[:, lag])


def test_the_most_extreme_words_stay_inside_the_unit_interval():
    low, high = draws.to_unit(np.array([0, 2**32 - 1], np.uint32), np.float32)
    assert 0 < low < 1e-6 and 1 - 1e-6 < high < 1


def test_consecutive_seeds_and_derived_keys_give_independent_streams():
    def streams(seed):
        key = jax.random.key(seed)
        related = [
            key,
            jax.random.key(seed + 1),
            *draws.split(key),
            draws.fold_in(key, 5),
            draws.fold_in(key, 6),
        ]
        return [draws.uniform(each, (100,)) for each in related]

    found = mapped(streams, np.arange(0, 400, 2))
    for i, stream in enumerate(found):
        for other in found[:i]:
            assert_independent_uniforms(stream, other)


def test_draws_do_not_depend_on_precision():
    def some(key):
        return draws.uniform(key, (9,), float), draws.below(key, (9,), 7), draws.shuffled(key, 9)

    with jax.enable_x64(True):
        wide = mapped(some, keys(3))
    with jax.enable_x64(False):
        np.testing.assert_array_equal(mapped(some, keys(3)), wide)


def test_integers_are_uniform():
    assert_drawn_from(draws.below(jax.random.key(1), (20_000,), 7).tolist(), dict.fromkeys(range(7), 1 / 7))


def test_shuffled_numbers_are_distinct_at_the_largest_size():
    np.testing.assert_array_equal(np.sort(draws.shuffled(jax.random.key(2), 2**16)), np.arange(2**16))


@pytest.mark.parametrize("positions", [[0, 1, 2, 3], [0, 64, 128, 192], [3, 259, 4, 260]])
def test_every_order_is_equally_likely(positions):
    numbers = mapped(lambda draw: draws.shuffled(jax.random.key(3), 261, draw), np.arange(24_000))
    orders = map(tuple, numbers[:, positions].argsort(1).tolist())
    assert_drawn_from(orders, dict.fromkeys(permutations(range(4)), 1 / 24))

"""The small kernels against the plain forms in their docstrings, with and without `jit`."""

import chex
import jax
import numpy as np

from aadjax import operators as op
from aadjax.operators import numerics, ranking
from tests.operators.support import tied_rows

RNG = np.random.default_rng(0)
F = (tied_rows(RNG, 37, 3) - 1).astype(np.float32)
MASK = RNG.random(37) < 0.6
DOMINATES = (F[:, None] <= F).all(2) & (F[:, None] < F).any(2)


def unpacked(words):
    """Return the 37 flags that the last axis holds."""
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little")[..., :37] > 0


def mix(word):
    word = (word ^ word >> 16) * 0x7FEB352D % 2**32
    word = (word ^ word >> 15) * 0x846CA68B % 2**32
    return word ^ word >> 16


class TestPlainForms(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True)
    def test_reductions(self):
        def reductions(f, mask):
            firsts, columns = op.first_least(f.T, mask), numerics.columns(f)
            return op.count(mask), op.extent(f, mask), firsts, op.least_distance(f * f), columns

        firsts = np.flatnonzero(MASK)[F[MASK].argmin(0)]
        expected = MASK.sum(), (F[MASK].min(0), F[MASK].max(0)), firsts, (F * F).min(1), list(F.T)
        chex.assert_trees_all_equal(self.variant(reductions)(F, MASK), expected)

    @chex.variants(with_jit=True, without_jit=True)
    def test_ordered_integers(self):
        values = np.array([-np.inf, -3, -1e-30, -0.0, 0.0, 1e-30, 3, np.inf], np.float32)
        keys = np.asarray(self.variant(op.ordered)(values))
        chex.assert_trees_all_equal(keys[:, None] < keys, values[:, None] < values)
        chex.assert_trees_all_equal(self.variant(numerics.from_ordered)(keys), values)
        assert self.variant(op.least)(keys, values > 0) == keys[5]

    @chex.variants(with_jit=True, without_jit=True)
    def test_packed_relations(self):
        chex.assert_trees_all_equal(unpacked(self.variant(ranking.pack_mask)(MASK)), MASK)
        chex.assert_trees_all_equal(unpacked(self.variant(op.dominance)(F).T).T, DOMINATES)

    @chex.variants(with_jit=True)
    def test_distances(self):
        points = np.random.default_rng(1).normal(size=(5, 3)).astype(np.float32)
        squares = ((points[:, None] - F) ** 2).sum(-1)
        chex.assert_trees_all_close(self.variant(op.squared_distances)(points, F), squares, rtol=1e-6)
        nearest = np.where(MASK, squares, np.inf).argmin(1)
        chex.assert_trees_all_equal(self.variant(op.nearest_point)(points, F, MASK), nearest)

    @chex.variants(with_jit=True)
    def test_axis_points(self):
        costs = [(F * np.where(np.arange(3) == i, 1, 1e6)).max(1) for i in range(3)]
        expected = np.where(MASK, costs, np.inf).argmin(1)
        chex.assert_trees_all_equal(self.variant(op.axis_points)(F, MASK), expected)

    @chex.variants(with_jit=True, without_jit=True)
    def test_random_bits(self):
        key = jax.random.wrap_key_data(np.array([4_000_000_000, 7], np.uint32))
        expected = [mix(mix((i + 3 + 4_000_000_000 + 0x9E3779B9) % 2**32) ^ 7) for i in range(5)]
        assert self.variant(lambda key: op.draws.bits(key, (5,), skip=3))(key).tolist() == expected

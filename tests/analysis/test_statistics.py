"""The tests for small samples, against a list of every permutation."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from aadjax.analysis.comparison import compare, statistics


def test_three_tied_runs_against_three_are_not_significant():
    table = pd.DataFrame({"algorithm": list("AAABBB"), "igd": [1, 1, 1, 2, 2, 2]})
    cell = compare(table).cells.iloc[0]
    assert (cell["p_value"], cell["sign"]) == (pytest.approx(0.1), "=")


def test_rank_sum_counts_every_way_to_divide_the_runs():
    rng = np.random.default_rng(0)
    for _ in range(60):
        values = rng.choice([*range(rng.choice([2, 4, 99])), np.inf], rng.integers(2, 13))
        n = rng.integers(1, len(values))
        ranks = stats.rankdata(values)
        sums, seen = np.array(list(map(sum, combinations(ranks, n)))), ranks[:n].sum()
        expected = min(1, 2 * np.mean(sums <= seen), 2 * np.mean(sums >= seen))
        values[np.isinf(values)] = np.nan
        p_value, ahead = statistics.rank_sum(values[:n], values[n:])
        assert (p_value, ahead) == (pytest.approx(expected), seen < sums.mean())


def test_rank_sum_without_ties_is_scipys_exact_test():
    a, b = np.random.default_rng(0).normal([[0], [1]], 1, (2, 19))
    assert statistics.rank_sum(a, b)[0] == pytest.approx(stats.mannwhitneyu(a, b, method="exact").pvalue)


@pytest.mark.parametrize("shape", [(2, 3), (3, 3), (4, 3), (2, 4), (3, 4)])
def test_friedman_counts_every_order_within_instances(shape, monkeypatch):
    rng = np.random.default_rng(1)
    for levels in (3, 99):
        ranks = stats.rankdata(rng.integers(levels, size=shape) + np.arange(shape[1]), axis=1)
        every = np.array(list(product(*map(permutations, ranks))))
        spread = every.mean(axis=1).var(axis=1)
        expected = np.mean(spread >= spread[0] - 1e-12)
        assert statistics.friedman(ranks) == pytest.approx(expected)
        with monkeypatch.context() as patch:
            patch.setattr(statistics, "_MOST_ARRANGEMENTS", 0)
            assert statistics.friedman(ranks) == pytest.approx(expected, abs=0.015)

"""Tests of significance. Lower values are better throughout, and NaN is worse than any number."""

from itertools import permutations

import numpy as np
from scipy import stats

FEW = 20
"""Below this many runs or instances, the tests count permutations instead of using their limits."""

_MOST_ADDITIONS = 10**9
_MOST_ARRANGEMENTS = 300_000
_MOST_PERMUTED = 7
_SAMPLES = 19_999


def rank_sum(rival: np.ndarray, control: np.ndarray) -> tuple[float, bool]:
    """Return the two-sided p-value of Wilcoxon's rank-sum test, and whether `rival` ranks better."""
    ranks = stats.rankdata(np.nan_to_num(np.concatenate([rival, control]), nan=np.inf))
    if np.ptp(ranks) == 0:
        return 1.0, False
    own, others = ranks[: len(rival)], ranks[len(rival) :]
    smaller = min(own, others, key=len)
    if len(smaller) < FEW and 2 * (len(smaller) * len(ranks)) ** 2 <= _MOST_ADDITIONS:
        p_value = _exact_rank_sum(_doubled(ranks), _doubled(smaller))
    else:
        p_value = float(stats.mannwhitneyu(own, others, alternative="two-sided").pvalue)
    return p_value, bool(own.mean() < others.mean())


def _doubled(ranks: np.ndarray) -> np.ndarray:
    """Tied ranks are halves, and counting needs whole numbers."""
    return np.rint(2 * ranks).astype(np.int64)


def _exact_rank_sum(ranks: np.ndarray, sample: np.ndarray) -> float:
    """Return twice the lesser tail of the sum of `sample`, among all ways to draw as many of `ranks`.

    SciPy's exact method ignores ties, and its permutation method lists every draw.
    """
    ways = np.zeros((len(sample) + 1, len(sample) * ranks.max() + 1))  # by number drawn, and by their sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank]
    sums, seen = ways[-1], sample.sum()
    return float(min(1, 2 * min(sums[: seen + 1].sum(), sums[seen:].sum()) / sums.sum()))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Return p-values adjusted by Holm's step-down method. NaN marks a test that was not made."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def ranks_on_instance(missing_share: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Rank the algorithms on one instance from 1: fewest runs without a value first, then by `centre`."""
    by_centre = stats.rankdata(np.nan_to_num(centre, nan=np.inf))
    return np.asarray(stats.rankdata(stats.rankdata(missing_share, "dense") * (len(centre) + 1) + by_centre))


def friedman(ranks: np.ndarray) -> float:
    """Return the p-value of Friedman's test on ranks (instances, algorithms); NaN below 2 by 3."""
    if ranks.shape[0] < 2 or ranks.shape[1] < 3:
        return float("nan")
    if np.ptp(ranks) == 0:
        return 1.0
    if len(ranks) >= FEW:
        return float(stats.friedmanchisquare(*ranks.T).pvalue)
    # Permuting within instances keeps the ties, so the statistic grows with the squared rank sums alone.
    ranks = _doubled(ranks)
    sums, weights = _all_rank_sums(ranks) or _sampled_rank_sums(ranks)
    extreme = np.square(sums).sum(axis=1) >= np.square(ranks.sum(axis=0)).sum()
    return float(weights[extreme].sum() / weights.sum())


def _all_rank_sums(ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Return each sorted vector of rank sums and how often it arises, or None if there are too many."""
    width = ranks.shape[1]
    if width > _MOST_PERMUTED:
        return None
    sums = np.zeros((1, width), np.int64)
    weights: np.ndarray = np.ones(1)
    digits = (ranks.max(axis=1).sum() + 1) ** np.arange(width)
    for row in ranks.tolist():
        orders = np.array(sorted(set(permutations(row))))
        if len(sums) * len(orders) > _MOST_ARRANGEMENTS:
            return None
        sums = np.sort((sums[:, None] + orders).reshape(-1, width), axis=1)
        _, first, which = np.unique(sums @ digits, return_index=True, return_inverse=True)
        sums, weights = sums[first], np.bincount(which, np.repeat(weights, len(orders)))
    return sums, weights


def _sampled_rank_sums(ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rank sums of seeded permutations. The observed ones are among them, so p is never 0."""
    rng = np.random.default_rng(0)
    sums = sum(rng.permuted(np.tile(np.sort(row), (_SAMPLES, 1)), axis=1) for row in ranks)
    return np.vstack([sums, ranks.sum(axis=0)]), np.ones(_SAMPLES + 1)

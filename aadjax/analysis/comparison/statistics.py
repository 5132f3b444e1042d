"""Tests of significance. Lower values are better throughout, and NaN is worse than any number."""

import numpy as np
from scipy import stats


def rank_sum(rival: np.ndarray, control: np.ndarray) -> tuple[float, bool]:
    """Return the two-sided p-value of Wilcoxon's rank-sum test, and whether `rival` ranks better."""
    ranks = stats.rankdata(np.nan_to_num(np.concatenate([rival, control]), nan=np.inf))
    if np.ptp(ranks) == 0:
        return 1.0, False
    test = stats.mannwhitneyu(ranks[: len(rival)], ranks[len(rival) :], alternative="two-sided")
    return float(test.pvalue), bool(2 * test.statistic < len(rival) * len(control))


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
    return float(stats.friedmanchisquare(*ranks.T).pvalue)

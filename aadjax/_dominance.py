"""The non-dominated rows of a large set, in NumPy."""

import numpy as np

_MOST_SWEPT_OBJECTIVES = 4
_BLOCK = 2048
_WORD = 64


def non_dominated(f: np.ndarray, *, keep_weakly: bool = False) -> np.ndarray:
    """Mark the rows that no other dominates. Of equal rows, mark the first, or all with `keep_weakly`.

    With many objectives nearly all of a run's evaluations can be non-dominated, and moocore takes seconds.
    `f` must be finite: an infinity can crash moocore.
    """
    import moocore  # here, so that importing aadjax stays quick

    if f.shape[1] <= _MOST_SWEPT_OBJECTIVES or len(f) <= _BLOCK:
        return moocore.is_nondominated(f, keep_weakly=keep_weakly)
    # In this order only an earlier row can dominate, and equal rows are neighbours.
    order = np.lexsort(f.T[::-1])
    new = np.r_[True, (f[order[1:]] != f[order[:-1]]).any(1)]
    kept = _unbeaten(f[order[new], 1:])[np.cumsum(new) - 1]
    marks = np.empty(len(f), bool)
    marks[order] = kept if keep_weakly else kept & new
    return marks


def _unbeaten(f: np.ndarray) -> np.ndarray:
    """Mark the rows that no earlier row equals or beats in every column, 64 comparisons to a word."""
    ranks = [np.unique(column, return_inverse=True)[1] for column in f.T]
    kept, waiting = np.zeros(len(f), bool), np.arange(len(f))
    while len(waiting):
        block = waiting[:_BLOCK]
        rivals = _prefixes(np.arange(len(block)))[np.minimum(np.arange(len(waiting)), len(block))]
        for rank in ranks:
            no_worse = np.cumsum(np.bincount(rank[block], minlength=len(f)))
            rivals &= _prefixes(np.argsort(rank[block])).take(no_worse[rank[waiting]], axis=0)
        free = np.asarray(~rivals.any(1))
        kept[block] = free[:_BLOCK]
        waiting = waiting[_BLOCK:][free[_BLOCK:]]
    return kept


def _prefixes(members: np.ndarray) -> np.ndarray:
    """Return, in row k, the set of the first k `members` as bits."""
    bits = np.zeros((len(members) + 1, _BLOCK // _WORD), np.uint64)
    bits[np.arange(1, len(bits)), members // _WORD] = np.uint64(1) << (members % _WORD).astype(np.uint64)
    return np.bitwise_or.accumulate(bits, axis=0)

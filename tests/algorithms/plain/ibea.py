"""IBEA's selection."""

import math

from tests.algorithms.plain import shared


def select(f, violation, size, kappa, fronts_first, protect_extremes):
    """Return every set that may survive, since losses can tie, each with its members' losses."""
    rank = shared.pareto_ranks(f if fronts_first else 0 * f, violation)
    earlier, critical = shared.split(rank, size)
    among = sorted(earlier + critical)
    low = f[among].min(0)
    y = (f - low) / shared.nonzero(f[among].max(0) - low)
    if protect_extremes:
        leaders = sorted({min(among, key=lambda i: column[i]) for column in f.T} & set(critical))
        critical = [i for i in critical if i not in leaders[: size - len(earlier)]]

    def loss(i, members):
        return sum(math.exp(-max(y[j] - y[i]) / kappa) for j in members if j != i)

    def moves(left):
        if len(left) <= size:
            return []
        losses = {i: loss(i, left) for i in critical if i in left}
        return [left - {i} for i in losses if losses[i] >= (1 - 1e-4) * max(losses.values())]

    return {
        kept: {i: loss(i, kept) for i in kept}
        for kept in shared.follow_every_draw([frozenset(among)], moves, set)
    }

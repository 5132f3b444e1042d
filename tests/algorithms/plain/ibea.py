"""IBEA's selection."""

import math

from tests.algorithms.plain import shared


def widened(f, violation, n_parents, cone):
    """Return the objectives after widening, on the range from the best values to the parents' worst."""
    anchors = [i for i in range(len(f)) if violation[i] == 0] or list(range(len(f)))
    low = f[anchors].min(0)
    span = f[[i for i in anchors if i < n_parents]].max(0, initial=-math.inf) - low
    z = f.copy()
    for row, own in zip(z, f, strict=True):
        total = sum((value - a) / b for value, a, b in zip(own, low, span, strict=True) if b > 0)
        row += cone * total * span.clip(0)
    return z


def select(f, violation, size, kappa, fronts_first, protect_extremes, cone, n_parents):
    """Return every set that may survive, since losses can tie, each with its members' losses."""
    rank = shared.pareto_ranks(widened(f, violation, n_parents, cone) if fronts_first else 0 * f, violation)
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

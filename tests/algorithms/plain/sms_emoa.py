"""SMS-EMOA's selection, with exact volumes."""

import moocore

from tests.algorithms.plain import shared


def select(f, violation, size, margin, slack):
    """Return every set that may survive if a contribution within the factor `slack` of the least may go."""
    earlier, critical = shared.split(shared.pareto_ranks(f, violation), size)
    low = f[critical].min(0)
    y = (f - low) / shared.nonzero(f[critical].max(0) - low)

    def volume(members):
        return moocore.hypervolume(y[sorted(members)], ref=[1 + margin] * f.shape[1]) if members else 0

    def moves(left):
        if len(earlier) + len(left) <= size:
            return []
        costs = {i: volume(left) - volume(left - {i}) for i in left}
        return [left - {i} for i in left if costs[i] <= slack * min(costs.values()) + 1e-12]

    return set(shared.follow_every_draw([frozenset(critical)], moves, lambda left: left | set(earlier)))

"""NSGA-III's selection."""

from tests.algorithms.plain import shared


def fill_niches(line, distance, earlier, critical, size, always_nearest=False):
    """Serve a least crowded open line: its nearest member if it is empty, and otherwise any."""

    def moves(state):
        taken, serving = state
        waiting = [i for i in critical if i not in taken]
        if len(taken) == size or not waiting:
            return []
        counted = [line[i] for i in taken]
        if serving is None:
            crowd = {line[i]: counted.count(line[i]) for i in waiting}
            return [(taken, j) for j in crowd if crowd[j] == min(crowd.values())]
        queue = sorted((i for i in waiting if line[i] == serving), key=lambda i: distance[i])
        nearest_only = always_nearest or serving not in counted
        return [(taken | {i}, None) for i in (queue[:1] if nearest_only else queue)]

    return shared.follow_every_draw([(frozenset(earlier), None)], moves, lambda state: state[0])


def select(f, violation, size, directions, ideal, guarded=True):
    """Return the distribution of survivors, and every line. `ideal` already includes these members."""
    earlier, critical = shared.split(shared.pareto_ranks(f, violation), size)
    y = (f - ideal) / shared.intercepts(f - ideal, sorted(earlier + critical), guarded)
    line, _, away = shared.associate(y, directions)
    return fill_niches(line, away, earlier, critical, size), line

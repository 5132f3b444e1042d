"""MOEA-AAD's selection, step by step, with every switch."""

import math

import numpy as np

from tests.algorithms.plain import nsga3, shared


def rp_ranks(f, violation, directions, penalty, dominance, protect_extremes):
    """Steps 3 to 6."""
    n = len(f)
    pareto_dominates = shared.constrained_dominance(f, violation)
    pareto = shared.ranks(n, pareto_dominates)
    if dominance == "pareto":
        return pareto
    scaling = f[violation == 0] if (violation == 0).any() else f
    y = (f - scaling.min(0)) / shared.nonzero(scaling.max(0) - scaling.min(0))
    line, along, away = shared.associate(y, directions)
    key = [along[i] + (penalty * away[i] if dominance == "pbi" else 0) for i in range(n)]
    if protect_extremes:
        for column in f.T:
            key[max((i for i in range(n) if pareto[i] == 0), key=lambda i: column[i])] = 0

    def precedes(i, j):
        sparser = dominance == "printed" and line.count(line[i]) < line.count(line[j])
        rivals = pareto[i] == pareto[j] and (line[i] == line[j] or sparser)
        return pareto_dominates(i, j) or (rivals and key[i] < key[j])

    return shared.ranks(n, precedes)


def theta(delta, direction, t, n_generations, schedule):
    m = len(direction)
    rate = {"growing": m * t / n_generations, "printed": (m - t) / n_generations, "constant": 0}[schedule]
    return delta * math.exp(min(rate * math.hypot(*direction), 30))


def aggregate(y, directions, thetas, association):
    """Step 7: each row's line and aggregation distance."""
    line, distance = [], []
    for row in y:
        pairs = [shared.distances(row, direction) for direction in directions]
        sums = [along + penalty * away for (along, away), penalty in zip(pairs, thetas, strict=True)]
        line.append(shared.first_least(sums if association == "aad" else [away for _, away in pairs]))
        distance.append(sums[line[-1]])
    return line, distance


def select_and_delete(line, distance, earlier, critical, n_select):
    """Step 8."""
    n_delete = len(critical) - n_select

    def moves(state):
        selected, deleted = state
        if len(selected) == n_select or len(deleted) == n_delete:
            return []
        undecided = [i for i in critical if i not in selected and i not in deleted]
        counted = [line[i] for i in [*earlier, *critical, *selected] if i not in deleted]
        crowd = {line[i]: counted.count(line[i]) for i in undecided}
        selecting = len(selected) == len(deleted)
        wanted = min(crowd.values()) if selecting else max(crowd.values())
        options = []
        for j in (j for j in crowd if crowd[j] == wanted):
            queue = sorted((distance[i], i) for i in undecided if line[i] == j)
            options.append(
                (selected | {queue[0][1]}, deleted) if selecting else (selected, deleted | {queue[-1][1]})
            )
        return options

    def survivors(state):
        selected, deleted = state
        return {*earlier, *(selected if len(selected) == n_select else set(critical) - deleted)}

    return shared.follow_every_draw([(frozenset(), frozenset())], moves, survivors)


def select(
    f,
    violation,
    size,
    directions,
    ideal,
    t,
    n_generations,
    *,
    delta=5.0,
    dominance="pbi",
    rank_penalty=None,
    protect_extremes=True,
    schedule="growing",
    association="perpendicular",
    niching="select_delete",
):
    """Return the distribution of survivors and every RP rank. `ideal` already includes these members."""
    directions = np.array([direction / sum(direction) for direction in directions])
    penalty = delta if rank_penalty is None else rank_penalty
    rank = rp_ranks(f, violation, directions, penalty, dominance, protect_extremes)
    earlier, critical = shared.split(rank, size)
    y = (f - ideal) / shared.intercepts(f - ideal, sorted(earlier + critical))
    thetas = [theta(delta, direction, t, n_generations, schedule) for direction in directions]
    line, distance = aggregate(y, directions, thetas, association)
    if niching == "select":
        return nsga3.fill_niches(line, distance, earlier, critical, size, always_nearest=True), rank
    return select_and_delete(line, distance, earlier, critical, min(size, len(f)) - len(earlier)), rank

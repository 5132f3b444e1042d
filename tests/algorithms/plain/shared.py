"""The definitions that the selections share, as plain loops over NumPy rows.

Nothing in this folder imports the package. Members are row numbers, all of them valid, and fronts count
from 0. A selection that draws lots returns its whole distribution, as {set of survivors: probability}.
"""

import math
from collections import defaultdict
from itertools import product

import numpy as np


def dominates(a, b):
    return all(x <= y for x, y in zip(a, b, strict=True)) and any(x < y for x, y in zip(a, b, strict=True))


def constrained_dominance(f, violation):
    rows = np.asarray(f).tolist()

    def precedes(i, j):
        if violation[i] == 0 and violation[j] == 0:
            return dominates(rows[i], rows[j])
        return violation[i] < violation[j]

    return precedes


def ranks(n, precedes):
    """Peel a relation without cycles."""
    above = [{i for i in range(n) if precedes(i, j)} for j in range(n)]
    rank, left, level = [None] * n, set(range(n)), 0
    while left:
        front = {j for j in left if not above[j] & left}
        assert front, "the relation has a cycle"
        for j in front:
            rank[j] = level
        left, level = left - front, level + 1
    return rank


def pareto_ranks(f, violation=None):
    return ranks(len(f), constrained_dominance(f, [0] * len(f) if violation is None else violation))


def split(rank, size):
    """Return the members of the earlier fronts, and those of the front that reaches `size`."""
    last = sorted(rank)[min(size, len(rank)) - 1]
    return [i for i, r in enumerate(rank) if r < last], [i for i, r in enumerate(rank) if r == last]


def lattice(divisions, n_obj):
    points = [p for p in product(range(divisions + 1), repeat=n_obj) if sum(p) == divisions]
    return np.maximum(np.array(points) / divisions, 1e-6)


def nonzero(span):
    return np.where(span < 1e-12, 1.0, span)


def first_least(values):
    """The first of the least values, where values that differ by rounding alone are equal."""
    least = min(values)
    return next(i for i, value in enumerate(values) if value <= least + 1e-13 * abs(least))


def distances(y, direction):
    unit = direction / math.hypot(*direction)
    along = float(y @ unit)
    return along, math.hypot(*(y - along * unit))


def associate(y, directions):
    """Return the line, d1 and d2 of every row."""
    found = []
    for row in y:
        pairs = [distances(row, direction) for direction in directions]
        line = first_least([away for _, away in pairs])
        found.append((line, *pairs[line]))
    return tuple(map(list, zip(*found, strict=True)))


def extreme_points(y, members):
    def cost(row, axis):
        return max(value * (1 if j == axis else 1e6) for j, value in enumerate(row))

    return [min(members, key=lambda i: cost(y[i], axis)) for axis in range(y.shape[1])]


def plane_intercepts(y, points, guarded=True):
    """Return None when the solve fails."""
    if len(set(points)) < len(points) or np.linalg.matrix_rank(y[points]) < len(points):
        return None
    inverse = np.linalg.solve(y[points], np.ones(len(points)))
    parallel_to_an_axis = (np.abs(inverse * y[points]).max(0) < 1e-12).any()
    if np.abs(y[points] @ inverse - 1).max() > 1e-3 or parallel_to_an_axis:
        return None
    return None if guarded and (inverse < 0).any() else 1 / inverse


def intercepts(y, members, guarded=True):
    found = plane_intercepts(y, extreme_points(y, members), guarded)
    return nonzero(y[members].max(0)) if found is None else np.where(np.abs(found) < 1e-12, 1, found)


def next_nadir(f, members, ideal, nadir):
    points = extreme_points(np.abs((f - ideal) / nonzero(nadir - ideal)), members)
    found = plane_intercepts(f - ideal, points)
    return f[members].max(0) if found is None else ideal + found


def feasible_ideal(f, violation, ideal):
    """Lower `ideal`, which is infinite until a feasible member has been seen."""
    for row, amount in zip(f, violation, strict=True):
        if amount == 0:
            ideal = np.minimum(ideal, row)
    return ideal


def follow_every_draw(starts, moves, survivors):
    """Return the distribution of a random process.

    `moves(state)` lists the equally likely next states, and is empty at the end.
    """
    final, current = defaultdict(float), defaultdict(float)
    for state in starts:
        current[state] += 1 / len(starts)
    while current:
        following = defaultdict(float)
        for state, chance in current.items():
            options = moves(state)
            if not options:
                final[frozenset(survivors(state))] += chance
            for option in options:
                following[option] += chance / len(options)
        current = following
    return dict(final)


def certainly(survivors):
    return {frozenset(survivors): 1.0}

"""θ-DEA's selection."""

from itertools import combinations

import numpy as np

from tests.algorithms.plain import shared


def select(f, violation, size, directions, ideal, nadir, theta=5.0):
    """Return the distribution of survivors, and the next ideal and nadir points."""
    size = min(size, len(f))
    earlier, critical = shared.split(shared.pareto_ranks(f, violation), size)
    members = sorted(earlier + critical)
    ideal = np.minimum(ideal, f[members].min(0))
    nadir = shared.next_nadir(f, members, ideal, nadir)
    line, along, away = shared.associate((f - ideal) / shared.nonzero(nadir - ideal), directions)
    level = {}
    for j, direction in enumerate(directions):
        penalty = 1e6 if sum(direction > 1e-4) == 1 else theta
        queue = sorted((along[i] + penalty * away[i], i) for i in members if line[i] == j)
        level |= {i: place for place, (_, i) in enumerate(queue)}
    whole, last = shared.split([level.get(i, np.inf) for i in range(len(f))], size)
    fillings = list(combinations(last, size - len(whole)))
    return {frozenset([*whole, *filling]): 1 / len(fillings) for filling in fillings}, ideal, nadir

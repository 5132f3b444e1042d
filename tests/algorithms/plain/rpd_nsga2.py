"""RPD-NSGA-II's selection, with PlatEMO's relation or the published one."""

import math

from tests.algorithms.plain import shared


def scan(n, precedes, enough):
    """PlatEMO's scan. Members that it does not reach have an infinite rank."""
    rank, level = [math.inf] * n, 0
    while sum(r < math.inf for r in rank) < min(enough, n):
        marked = [r < math.inf for r in rank]
        for i in range(n):
            if marked[i]:
                continue
            for j in range(i + 1, n):
                if marked[j]:
                    continue
                if precedes(i, j):
                    marked[j] = True
                elif precedes(j, i):
                    marked[i] = True
                    break
            if not marked[i]:
                rank[i] = level
        level += 1
    return rank


def select(f, violation, size, directions, published=False, penalty=5.0):
    """Return the survivors, and every member's rank and d2."""
    n = len(f)
    pareto_dominates = shared.constrained_dominance(f, violation)
    line, along, away = shared.associate((f - f.min(0)) / shared.nonzero(f.max(0) - f.min(0)), directions)
    front = [j for j in range(n) if not any(pareto_dominates(i, j) for i in range(n))]
    for column in () if published else f.T:
        extreme = max(front, key=lambda i: column[i])
        along[extreme] = away[extreme] = 0

    def precedes(i, j):
        if pareto_dominates(i, j) or pareto_dominates(j, i):
            return pareto_dominates(i, j)
        if published:
            sparser = line.count(line[i]) < line.count(line[j])
            return along[i] < along[j] and (line[i] == line[j] or sparser)
        return line[i] == line[j] and along[i] + penalty * away[i] < along[j] + penalty * away[j]

    rank = scan(n, precedes, size)
    return shared.certainly(sorted(range(n), key=lambda i: (rank[i], away[i]))[:size]), rank, away

"""NSGA-II's selection."""

import math

from tests.algorithms.plain import shared


def crowding(f, rank):
    distance = [0.0] * len(f)
    for level in set(rank):
        for column in f.T:
            front = sorted((i for i in range(len(f)) if rank[i] == level), key=lambda i: column[i])
            span = column[front[-1]] - column[front[0]]
            distance[front[0]] = distance[front[-1]] = math.inf
            for previous, member, following in zip(front, front[1:], front[2:], strict=False):
                distance[member] += (column[following] - column[previous]) / span if span > 0 else 0
    return distance


def select(f, violation, size):
    """Return the survivors, and every member's rank and crowding distance."""
    rank = shared.pareto_ranks(f, violation)
    distance = crowding(f, rank)
    order = sorted(range(len(f)), key=lambda i: (rank[i], -distance[i]))
    return shared.certainly(order[:size]), rank, distance

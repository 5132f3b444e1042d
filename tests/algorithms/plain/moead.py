"""MOEA/D's replacement, one offer at a time."""

import math

from tests.algorithms.plain import shared


def neighbourhoods(directions, n_neighbours):
    weights = [row / sum(row) for row in directions]
    return [
        sorted(range(len(weights)), key=lambda j: math.dist(own, weights[j]))[:n_neighbours]
        for own in weights
    ]


def scalar(y, direction, theta):
    """PBI, or Tchebycheff if there is no `theta`."""
    if theta is None:
        return max(abs(value) / weight for value, weight in zip(y, direction, strict=True))
    along, away = shared.distances(y, direction)
    return abs(along) + theta * away


def select(y, violation, n_parents, numbers, directions, n_neighbours, theta):
    """Return each slot's member. `y` is measured from the ideal point, and its first rows are the parents.

    `numbers` counts the children from 0, failed ones included, and is negative for a parent.
    """
    slots, near = list(range(min(len(y), len(directions)))), neighbourhoods(directions, n_neighbours)
    for member, home in enumerate(shared.associate(y, directions)[0]):
        for slot in (slot for slot in range(n_parents) if home in near[slot] or slot == numbers[member]):
            slots[slot] = min(
                slots[slot], member, key=lambda i: (violation[i], scalar(y[i], directions[slot], theta), i)
            )
    return slots

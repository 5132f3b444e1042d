"""MultiGPO's selection and mating."""

import math
from functools import cache
from itertools import combinations, permutations

import numpy as np

from tests.algorithms.plain import shared


def dist(a, b):
    return 1 - a @ b / (math.hypot(*a) * math.hypot(*b)) if a.any() and b.any() else 1.0


def view(f, k, phi):
    m = f.shape[1]
    c = math.tan(math.radians(phi)) / math.sqrt(m - 1)
    return [
        [row[i] + (0 if i == k else c * sum(row[j] for j in range(m) if j != i)) for i in range(m)]
        for row in f
    ]


def schedules(n_picks, n_obj):
    """Every equally likely sequence of views."""
    return [
        tuple(k for k in order for _ in range(n_picks // n_obj + (k in lucky)))
        for lucky in combinations(range(n_obj), n_picks % n_obj)
        for order in permutations(range(n_obj))
    ]


def select(f, violation, size, ideal, nadir, phi=20.0, shifted_corners=False):
    """Return the distribution of survivors, and the next ideal and nadir points."""
    n, m = f.shape
    everyone = list(range(n))
    rank = shared.pareto_ranks(f, violation)
    ideal = np.minimum(ideal, f.min(0))
    view_rank = [shared.pareto_ranks(view(f, k, phi), violation) for k in range(m)]
    nadir = shared.next_nadir(f, everyone, ideal, nadir)
    y = (f - ideal) / shared.nonzero(nadir - ideal)
    feasible = [i for i in everyone if violation[i] == 0]
    corners = shared.extreme_points(np.abs(y - ideal if shifted_corners else y), feasible or everyone)
    corners = frozenset(i for i in corners if y[i].sum() < 1.5 * np.median(y.sum(1)))
    apart = [[dist(a + 1e-4, b + 1e-4) for b in y] for a in y]

    def moves(state):
        chosen, views = state
        if views is None:
            return [(chosen, schedule) for schedule in schedules(min(size, n) - len(chosen), m)]
        if isinstance(views, int):
            return [(frozenset([i]), None) for i in everyone if view_rank[views][i] == 0]
        return [(chosen | {i}, views[1:]) for i in picks(chosen, views[0])] if views else []

    @cache
    def picks(chosen, k):
        best_rank = min(rank[i] for i in everyone if i not in chosen)
        gap = {
            i: min(apart[i][s] for s in chosen) for i in everyone if i not in chosen and rank[i] == best_rank
        }
        threshold = sorted(gap.values(), reverse=True)[min(len(gap), math.ceil((n - len(chosen)) / 2)) - 1]
        shortlist = [i for i in gap if gap[i] > threshold - 1e-6]
        best_in_view = min(view_rank[k][i] for i in shortlist)
        shortlist = [i for i in shortlist if view_rank[k][i] == best_in_view]
        widest = max(gap[i] for i in shortlist)
        return [i for i in shortlist if gap[i] >= widest - 1e-14]

    starts = [(corners, None)] if corners else [(corners, k) for k in range(m)]
    return shared.follow_every_draw(starts, moves, lambda state: state[0]), ideal, nadir


def mating_chances(f, ideal, nadir):
    """Return the probability that each member wins a tournament."""
    n, y = len(f), (f - ideal) / shared.nonzero(nadir - ideal)
    convergence, crowding = y.sum(1), []
    for i in range(n):
        nearest = sorted(dist(y[i], y[j]) for j in range(n) if j != i)[: math.ceil(n / 10) - 1]
        crowding.append(1 / (1 + sum(nearest)))
    wins = np.zeros(n)
    for i, j in permutations(range(n), 2):
        better = convergence[i] < convergence[j] and crowding[i] < crowding[j]
        worse = convergence[i] > convergence[j] and crowding[i] > crowding[j]
        wins[i] += 1 if better else 0 if worse else 0.5
    return wins / wins.sum()

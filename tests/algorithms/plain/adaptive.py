"""AdaptiveAAD's selection as plain loops. It draws no lots, so it has one outcome."""

import math

import numpy as np

from tests.algorithms.plain import shared


def farthest_first(y, among, how_many, chosen, symmetry):
    turns, taken = np.full(len(y), -1), list(np.flatnonzero(chosen))
    for turn in range(how_many):
        gaps = {}
        for i in np.flatnonzero(among & (turns < 0)):
            leads = [np.where(y[j] > y[i], 1, symmetry) * (y[j] - y[i]) for j in taken]
            gaps[i] = min((np.linalg.norm(lead) for lead in leads), default=np.inf)
        taken.append(max(gaps, key=gaps.get))
        turns[taken[-1]] = turn
    return turns


def marked(members, n):
    return np.isin(np.arange(n), members)


def weights(span):
    return np.maximum(span / span.max(), 0.02)


def widened_ranks(z, violation, cone):
    return shared.pareto_ranks([row + cone * row.sum() for row in z], violation)


def choose(y, z, violation, size, cone, lines, delta):
    """Return the survivors, and everyone's turn among the farthest. `lines` is None while exploring."""
    earlier, critical = shared.split(widened_ranks(z, violation, cone), size)
    n_select, leaders = min(size - len(earlier), len(critical)), critical
    if lines is not None:
        line, along, away = shared.associate(y, [line for line in lines if line.any()])
        empty = {line[i] for i in critical} - {line[i] for i in earlier}
        leaders = [
            min((i for i in critical if line[i] == j), key=lambda i: along[i] + delta * away[i])
            for j in empty
        ]
    leaders = sorted(leaders, key=lambda i: (y[i].sum(), i))[: 1 if lines is None else n_select]
    taken = marked(earlier + leaders, len(y))
    turns = farthest_first(z, marked(critical, len(y)) & ~taken, n_select - len(leaders), taken, 0)
    return np.flatnonzero(taken | (turns >= 0)), turns


def heights(y):
    """Fit Σ w·y^p = 1 by weighted ridge regression for each p, and keep the p of least mean deviation."""
    fits, m = [], y.shape[1]
    for p in (0.5, 1, 2):
        terms = np.maximum(y, 0) ** p
        terms /= math.exp(np.log(terms.sum(1) + 1e-12).mean())
        normal, target = 0.01 / m * np.eye(m), np.full(m, 0.01 / m)
        for row in terms:
            weight = 1 / len(y) / max(row.sum(), 1) ** 2
            normal, target = normal + weight * np.outer(row, row), target + weight * row
        fits.append(np.log(terms @ np.maximum(np.linalg.solve(normal, target), 0.1) + 1e-12) / p)
    return min(fits, key=lambda height: np.abs(height - height.mean()).mean())


def nearest(point, others):
    return min(range(len(others)), key=lambda i: math.dist(point, others[i]))


def cluster_aims(points, start, pinned, pull):
    low, step = points.min(0), shared.nonzero(np.ptp(points, axis=0)) / 2**14
    rounded, centres = low + step * np.round((points - low) / step), start.copy()
    for _ in range(10):
        cluster = np.array([nearest(point, centres) for point in points])
        moving = [k for k in set(cluster) if not pinned[k]]
        for k in moving:
            centres[k] = rounded[cluster == k].mean(0)
    for k in moving:
        centres[k] += pull * (np.minimum(points[cluster == k].min(0), centres[k]) - centres[k])
    return centres


def represent(z, violation, valid, size, cone, pull):
    """Return up to `size` of the recent members that stand for the rest, and an aim for each line."""
    slots = np.flatnonzero(valid)
    front = slots[np.array(widened_ranks(z[slots], violation[slots], cone)) == 0]
    turns = farthest_first(z, marked(front, len(z)), min(len(front), 6 * size), marked([], len(z)), 0.6)
    sample = np.flatnonzero(turns >= 0).tolist()
    first = [i for i in sample if turns[i] < size]
    # A front too small for the lines leaves the rest on the last slots.
    first = (first + [i for i in reversed(range(len(z))) if i not in first])[:size]
    aims = cluster_aims(z[sample], z[first], turns[first] < z.shape[1], pull)
    at_aims = sorted({front[nearest(aim, z[front])] for aim in aims})
    others = sorted(set(sample) - set(at_aims), key=lambda i: turns[i])
    return sorted((at_aims + others)[:size]), aims


class Run:
    """The selections of one run. A member is a row: its objectives, and then its violation."""

    def __init__(self, size, n_obj, n_generations, delta, explore, cone, pull):
        self.size, self.last, self.delta, self.pull = size, n_generations, delta, pull
        self.cone, self.first_lines = cone * max(n_obj - 2, 0.5), max(math.ceil(explore * n_generations), 1)
        self.ideal, self.span, self.lines, self.made = np.full(n_obj, np.inf), None, None, 0
        self.archive = np.full((min(4500 // size, 50), size, n_obj + 1), np.nan)

    def select(self, parents, children):
        """Return the survivors. A row of NaN is a failed child or an empty slot."""
        self.archive[self.made % len(self.archive)] = children
        self.made += 1
        pool = np.array([row for row in [*parents, *children] if not np.isnan(row).any()])
        f, violation = pool[:, :-1], pool[:, -1]
        anchors = violation == 0 if (violation == 0).any() else np.ones(len(f), bool)
        self.ideal = shared.feasible_ideal(f, violation, self.ideal)
        origin = self.ideal if np.isfinite(self.ideal).all() else f[anchors].min(0)
        span = shared.nonzero(f[anchors].max(0) - origin) if self.span is None else self.span
        y, cone = (f - origin) / span, self.cone if self.lines is None else 0.002
        kept, turns = choose(y, y * weights(span), violation, self.size, cone, self.lines, self.delta)
        self.span = shared.nonzero(f[kept][anchors[kept]].max(0) - origin)

        spent = self.made / self.last
        score = heights((f[kept] - origin) / self.span) if spent > 0.25 else turns[kept]
        self.scores = np.array([score, 0 * score if spent > 0.5 else score])
        if self.made in (self.first_lines, (self.first_lines + self.last) // 2, self.last):
            return self._redraw(pool[kept], origin)
        return pool[kept]

    def _redraw(self, survivors, origin):
        recent = np.vstack([survivors, *self.archive])
        z = np.nan_to_num((recent[:, :-1] - origin) / self.span * weights(self.span))
        chosen, aims = represent(z, recent[:, -1], ~np.isnan(recent).any(1), self.size, self.cone, self.pull)
        self.lines = np.array([aim / (math.hypot(*aim) or 1) for aim in aims / weights(self.span)])
        return recent[chosen] if self.made == self.last and len(chosen) == self.size else survivors

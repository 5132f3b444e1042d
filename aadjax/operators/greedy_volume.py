"""Choosing, one at a time, the boxes that add most to the volume of their union. It works in NumPy.

A box has one corner at the origin, and is given by its sides, from 0 to 1. For hypervolume, the origin is the
reference point.
"""

import heapq
from collections.abc import Iterator
from itertools import islice

import numpy as np

_MOST_EXACT_AXES = 4
_ROUNDING = 1e-15
_SHORTLIST = 1024
_SHORTLIST_PER_PICK = 4
_MOST_RAYS = 16_384
_FEWEST_RAYS = 1024
_TABLE_ENTRIES = 12_000_000
_BLOCK_ENTRIES = 65_536
_MOST_PLANNED = 5_000_000


def greedy_boxes(sides: np.ndarray, n: int) -> np.ndarray:
    """Return `n` of more than `n` rows in the order chosen. When none adds volume, the farthest are next."""
    if sides.shape[1] == 2 and n * len(sides) <= _MOST_PLANNED:
        best = _best_rectangles(sides, n)
        picks: Iterator[int] = (int(best[pick]) for pick in _exact_picks(sides[best]))
    else:
        picks = _exact_picks(sides) if sides.shape[1] <= _MOST_EXACT_AXES else _estimated_picks(sides, n)
    chosen = list(islice(picks, n)) or [int(sides.sum(1).argmax())]
    if len(chosen) < n:
        apart = np.full(len(sides), np.inf)
        for turn in range(n - 1):
            apart = np.minimum(apart, np.abs(sides - sides[chosen[turn]]).sum(1))
            apart[chosen[turn]] = -1
            if turn + 1 == len(chosen):
                chosen.append(int(apart.argmax()))
    return np.array(chosen)


def _best_rectangles(sides: np.ndarray, n: int) -> np.ndarray:
    """Return the at most `n` rectangles whose union is largest, by dynamic programming from narrow to wide.

    The wider a rectangle, the wider its best predecessor, so each round finds them all by bisection.
    """
    order = np.lexsort((-sides[:, 1], sides[:, 0]))
    (width, height), size = sides[order].T, len(sides)
    area, links = width * height, []
    for _ in range(n - 1):
        before, step = np.r_[np.zeros(size + 1, np.int32), np.int32(size)], 1 << size.bit_length() - 1
        while step:
            # `before` counts from 1, between two sentinels.
            rows = np.arange(step - 1, size, 2 * step)
            first, last = before[rows + 1 - step], before[np.minimum(rows + 1 + step, size + 1)]
            counts = np.minimum(last, rows) - first + 1
            starts = np.cumsum(counts) - counts
            tried = np.arange(counts.sum()) + np.repeat(first - starts, counts)
            values = area[tried] - width[tried] * np.repeat(height[rows], counts)
            winners = np.flatnonzero(values == np.repeat(np.maximum.reduceat(values, starts), counts))
            before[rows + 1], step = tried[winners[np.searchsorted(winners, starts)]], step // 2
        links.append(before[1:-1])
        area = area[links[-1]] + (width - width[links[-1]]) * height
    chosen = [area.argmax()]
    for link in reversed(links):
        chosen.append(link[chosen[-1]])
    return np.unique(order[chosen])


def _exact_picks(sides: np.ndarray) -> Iterator[int]:
    """Keep what is not yet covered as disjoint cells, and take what a pick covers off the others' gains."""
    axes, gain = np.ascontiguousarray(sides.T), sides.prod(1)
    low, high = np.zeros((1, len(axes))), np.ones((1, len(axes)))
    floor = _ROUNDING * gain.max()
    while gain[pick := int(gain.argmax())] > floor:
        yield pick
        corner = sides[pick]
        hit = (low < corner).all(1)
        cut_low, cut_high = low[hit], high[hit]
        near = np.flatnonzero((axes > cut_low.min(0, initial=1)[:, None]).all(0))
        nearby = axes[:, near]
        for start, stop in zip(cut_low, np.minimum(cut_high, corner), strict=True):
            inside = np.flatnonzero((nearby > start[:, None]).all(0))
            gain[near[inside]] -= (np.minimum(nearby[:, inside], stop[:, None]) - start[:, None]).prod(0)
        gain[pick] = 0
        lows, highs = [low[~hit]], [high[~hit]]
        for axis, side in enumerate(corner):
            sticks_out = cut_high[:, axis] > side
            lows.append(cut_low[sticks_out])
            highs.append(cut_high[sticks_out])
            lows[-1][:, axis] = side
            cut_high[:, axis] = np.minimum(cut_high[:, axis], side)
        low, high = np.concatenate(lows), np.concatenate(highs)


def _estimated_picks(sides: np.ndarray, n: int) -> Iterator[int]:
    """Measure volume along rays from the origin: a cone's covered share is its covered length to the power m.

    A few rays shortlist the boxes, and many choose among those. Gains only fall, so one is measured again
    only when it comes to the top.
    """
    rng, m = np.random.default_rng(0), sides.shape[1]
    log_volume = np.log(np.maximum(sides, np.finfo(float).tiny)).sum(1)
    n_listed, listed = max(_SHORTLIST, _SHORTLIST_PER_PICK * n), np.arange(len(sides))
    if len(sides) > 2 * n_listed:
        largest = np.argsort(-log_volume, kind="stable")[: n_listed // 2]
        listed = np.union1d(_farthest_along(sides, _rays(rng, n_listed, m)), largest)
    n_rays = int(np.clip(_TABLE_ENTRIES // len(listed), _FEWEST_RAYS, _MOST_RAYS))
    shares = np.concatenate(list(_lengths(sides[listed], _rays(rng, n_rays, m))))
    shares /= max(shares.max(), np.finfo(np.float32).tiny)
    np.power(shares, m, out=shares)
    # A box's own volume is known, so the rays need only tell what part of it is not yet covered.
    volume = np.exp(log_volume[listed] - log_volume.max())
    worth = (volume / np.maximum(shares.sum(1), np.finfo(np.float32).tiny)).tolist()
    covered = np.zeros(n_rays, np.float32)
    queue = sorted(zip((-volume).tolist(), range(len(listed)), strict=True))
    while queue:
        row = heapq.heappop(queue)[1]
        gain = worth[row] * float(np.maximum(shares[row] - covered, 0).sum())
        if gain > 0 and queue and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, row))
        elif gain > 0:
            np.maximum(covered, shares[row], out=covered)
            yield int(listed[row])


def _rays(rng: np.random.Generator, n: int, m: int) -> np.ndarray:
    """Return the reciprocals of `n` points spread over the far faces of the unit cube, axes first."""
    points = (rng.permuted(np.tile(np.arange(n), (m, 1)), axis=1) + 0.5) / n
    return (points.max(0) / points).astype(np.float32)


def _lengths(sides: np.ndarray, rays: np.ndarray) -> Iterator[np.ndarray]:
    """Yield how far each ray runs inside each box, for blocks of boxes that fit in the cache."""
    step = max(_BLOCK_ENTRIES // rays.shape[1], 1)
    for start in range(0, len(sides), step):
        block = sides[start : start + step].T.astype(np.float32)[:, :, None]
        length = block[0] * rays[0]
        for side, ray in zip(block[1:], rays[1:], strict=True):
            np.minimum(length, side * ray, out=length)
        yield length


def _farthest_along(sides: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """Return, for each ray, the first box in which it runs farthest."""
    longest, winner, start = np.zeros(rays.shape[1], np.float32), np.zeros(rays.shape[1], int), 0
    for length in _lengths(sides, rays):
        better = np.flatnonzero(length.max(0) > longest)
        longest[better], winner[better] = length[:, better].max(0), start + length[:, better].argmax(0)
        start += len(length)
    return winner

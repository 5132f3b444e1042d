"""How the hypervolume of all that a run has found grows, without a reference front.

It is estimated along fixed rays from the reference point: each ray reaches as far as any design dominates it,
and the volume is the mean of the reaches to the power of the number of objectives. The estimate never falls
as designs are added, and it depends only on those that reach furthest along some ray, so memory is bounded.
"""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from aadjax._dominance import non_dominated
from aadjax.core.evaluated import Rows
from aadjax.core.problem import Problem
from aadjax.operators import picking

_N_RAYS = 2048
_BLOCK = 128
_MARGIN = 0.1
# The scale is kept until an end of the front has moved by this share of its range.
_DRIFT = 0.05


class Improvement(NamedTuple):
    """After each generation: the evaluations charged, and the hypervolume as a share of the last."""

    n_evals: np.ndarray
    hypervolume: np.ndarray


class Gains:
    """Follows a run, and tells how much its last `span` updates have added."""

    def __init__(self, problem: Problem, span: int) -> None:
        self._problem = problem
        self._fronts = deque[np.ndarray](maxlen=span + 1)
        self._volumes = deque[float | None](maxlen=span + 1)
        self._ends: np.ndarray | None = None
        self._early: np.ndarray | None = None

    def add(self, f: np.ndarray, violation: np.ndarray) -> None:
        """Take in more designs, with `f` in the user's signs."""

        new, front = _of_interest(self._problem, f, violation), self._fronts[-1] if self._fronts else f[:0]
        pool = np.concatenate([front, new])
        if not len(pool):
            self._fronts.append(pool)
            self._volumes.append(0.0)
            return
        self._early = pool if self._early is None else self._early
        best = non_dominated(pool)
        ends = np.stack([pool[best].min(0), pool[best].max(0)])
        fresh = len(front) + np.flatnonzero(best[len(front) :])
        if self._ends is None or (np.abs(ends - self._ends) > _DRIFT * np.ptp(self._ends, axis=0)).any():
            self._ends, self._box = ends, _box(self._problem, pool[best], self._early)
            self._volumes = deque([None] * len(self._volumes), self._volumes.maxlen)
            self._reach, self._holder = np.zeros(_N_RAYS), np.zeros(_N_RAYS, int)
            fresh = np.flatnonzero(best)
        if len(fresh):
            reach, holder = _reaches(pool[fresh], self._box)
            further = reach >= self._reach
            self._reach[further], self._holder[further] = reach[further], fresh[holder[further]]
        extremes = np.flatnonzero(best)[np.r_[pool[best].argmin(0), pool[best].argmax(0)]]
        kept = np.union1d(self._holder, extremes)
        self._holder = np.searchsorted(kept, self._holder)
        self._fronts.append(pool[kept])
        self._volumes.append(_volume(self._reach, pool.shape[1]))

    def relative(self, *, whole_span: bool = True) -> float | None:
        """Return the gain as a share of the volume now; None until enough updates have had a front."""
        if len(self._fronts) < (self._fronts.maxlen or 0 if whole_span else 2) or not len(
            first := self._fronts[0]
        ):
            return None
        before, now = self._volumes[0], self._volumes[-1]
        if before is None:
            before = self._volumes[0] = _volume(_reaches(first, self._box)[0], first.shape[1])
        return max(1 - before / now, 0) if now else None


def improvement_of(problem: Problem, rows: Rows, n_evals: np.ndarray) -> Improvement:
    """Return the curve of these rows. `n_evals[k]` is what had been charged after generation k."""

    generations, starts = np.unique(rows.generation, return_index=True)
    found, volumes = _of_interest(problem, rows.f, rows.violation), np.zeros(len(generations))
    if len(found):
        early = found[: -(-len(found) // len(generations))]
        box, reach = _box(problem, found[non_dominated(found)], early), np.zeros(_N_RAYS)
        parts = zip(np.split(rows.f, starts[1:]), np.split(rows.violation, starts[1:]), strict=True)
        for i, part in enumerate(parts):
            new = _of_interest(problem, *part)
            reach = np.maximum(reach, _reaches(new[(new < box[1]).all(1)], box)[0])
            volumes[i] = _volume(reach, found.shape[1])
    return Improvement(n_evals[generations], volumes / (volumes[-1] or 1))


def _of_interest(problem: Problem, f: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """Return the minimised objectives of the feasible rows that meet the thresholds."""
    f = f[violation <= 0] * problem.signs
    return f[(f <= problem.limits).all(1)]


def _box(problem: Problem, front: np.ndarray, early: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the best values, and the reference point: the thresholds, or else a little past the front.

    Where the front has no range, the `early` designs give the objective its unit.
    """
    low, high = front.min(0), picking.useful_nadir(front)
    high = np.where(np.isfinite(problem.limits), problem.limits, high + _MARGIN * (high - low))
    high = np.where(high > low, high, np.median(early, axis=0))
    return low, np.where(high > low, high, low + np.maximum(np.abs(low), 1))


def _reaches(f: np.ndarray, box: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return how far along each ray the rows dominate, and which row does."""
    sides = np.maximum((box[1] - f) / (box[1] - box[0]), 0)
    slopes, reach, holder = _inverse_rays(f.shape[1]), np.zeros(_N_RAYS), np.zeros(_N_RAYS, int)
    for start in range(0, len(f), _BLOCK):
        block = sides[start : start + _BLOCK]
        along = block[:, :1] * slopes[0]
        for j in range(1, f.shape[1]):
            np.minimum(along, block[:, j : j + 1] * slopes[j], out=along)
        further = (most := along.max(0)) > reach
        reach[further], holder[further] = most[further], start + along.argmax(0)[further]
    return reach, holder


def _volume(reach: np.ndarray, n_obj: int) -> float:
    return float((reach**n_obj).mean())


@lru_cache(maxsize=4)
def _inverse_rays(n_obj: int) -> np.ndarray:
    """Rays through the faces of the unit box, evenly by area, so that each stands for the same volume."""
    rays = 1 - np.random.default_rng(0).random((n_obj, _N_RAYS))
    return rays.max(0) / rays

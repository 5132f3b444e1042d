"""The volume that points dominate: exact where that is quick, and sampled beyond."""

import numpy as np

from aadjax._dominance import non_dominated
from aadjax.core.errors import InputError

DEFAULT_SAMPLES = 2**17

# By number of objectives: the most points that moocore handles in about 0.2 s, and in about a minute.
_EXACT_LIMITS = {
    4: (20_000, 500_000),
    5: (2_000, 50_000),
    6: (300, 3_000),
    7: (120, 600),
    8: (60, 200),
    9: (40, 120),
    10: (32, 80),
    11: (24, 50),
    12: (20, 40),
}
_MOOCORE_MAX_OBJECTIVES = 31
_MOOCORE_MAX_COLUMNS = 255  # of its non-dominated filter
_POINTS_PER_TABLE = 512
_SAMPLES_PER_BLOCK = 4096


def _exact_limits(n_obj: int) -> tuple[float, float]:
    if n_obj <= 3:
        return np.inf, np.inf
    if n_obj > _MOOCORE_MAX_OBJECTIVES:
        return 1, 1
    return _EXACT_LIMITS.get(n_obj, (12, 12))


def dominated_volume(
    f: np.ndarray, ref_point: np.ndarray, exact: bool | None, samples: int, seed: int
) -> float:
    """Return the volume between the finite, minimised points `f` and `ref_point`."""
    f = f[(f < ref_point).all(axis=1)]
    n_obj = f.shape[1]
    if len(f) and 3 < n_obj <= _MOOCORE_MAX_COLUMNS:
        f = np.unique(f[non_dominated(f)], axis=0)
    if len(f) <= 1 or n_obj == 1:
        return float(np.prod(ref_point - f.min(axis=0))) if len(f) else 0.0
    quick, bearable = _exact_limits(n_obj)
    if exact and len(f) > bearable:
        raise InputError(
            f"exact=True takes at most {bearable} non-dominated points at {n_obj} objectives, not {len(f)}. "
            "Leave exact out, and raise samples for a closer estimate."
        )
    if exact or (exact is None and len(f) <= quick):
        import moocore

        return float(moocore.hypervolume(f, ref=ref_point))
    sides = ref_point - f
    box = sides.max(axis=0)
    return float(np.prod(box) * _sampled_union(sides / box, samples, np.random.default_rng(seed)))


class _Boxes:
    """Boxes with one corner at the origin, indexed so as to count those that hold a point.

    Per axis, a table lists as bits the boxes that reach past each distinct length, so one look-up and one
    AND test 64 boxes.
    """

    def __init__(self, sides: np.ndarray) -> None:
        self._groups = [
            [self._table(lengths) for lengths in sides[start : start + _POINTS_PER_TABLE].T]
            for start in range(0, len(sides), _POINTS_PER_TABLE)
        ]

    @staticmethod
    def _table(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        steps = np.unique(lengths)
        reaches = np.zeros((len(steps) + 1, -(-len(lengths) // 64) * 64), dtype=bool)
        reaches[:-1, : len(lengths)] = lengths >= steps[:, None]
        return steps, np.packbits(reaches, axis=1).view(np.uint64)

    def holding(self, points: np.ndarray) -> np.ndarray:
        """Return how many boxes hold each column of `points`."""
        counts = np.zeros(points.shape[1])
        for tables in self._groups:
            inside = np.full((points.shape[1], tables[0][1].shape[1]), ~np.uint64(0))
            for (steps, bits), coordinates in zip(tables, points, strict=True):
                inside &= bits.take(steps.searchsorted(coordinates), axis=0)
            counts += np.bitwise_count(inside).sum(axis=1)
        return counts


def _sampled_union(sides: np.ndarray, samples: int, rng: np.random.Generator) -> float:
    """Estimate the volume of a union of boxes that have one corner at the origin of the unit cube.

    Sampling the cube is best when the union fills much of it, but never hits a small union. Sampling the
    boxes, each draw shared among the boxes that hold it (Karp and Luby), has a bounded relative error
    however small they are. Both are unbiased; a pilot sample picks the one that varies less.
    """
    n_boxes, n_obj = sides.shape
    boxes = _Boxes(sides)
    volumes = sides.prod(axis=1)
    total = volumes.sum()
    if total == 0:
        return 0.0

    def from_cube(size: int) -> np.ndarray:
        return boxes.holding(rng.random((n_obj, size))) > 0

    def from_boxes(size: int) -> np.ndarray:
        chosen = rng.choice(n_boxes, size, p=volumes / total)
        return total / boxes.holding(rng.random((n_obj, size)) * sides[chosen].T)

    pilot = from_boxes(_SAMPLES_PER_BLOCK)
    draw = from_cube if total > 1 and pilot.mean() * (1 - pilot.mean()) < pilot.var() else from_boxes
    sizes = [min(_SAMPLES_PER_BLOCK, samples - start) for start in range(0, samples, _SAMPLES_PER_BLOCK)]
    return sum(float(draw(size).sum()) for size in sizes) / samples

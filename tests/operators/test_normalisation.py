import numpy as np
import pytest

from aadjax.operators import normalisation
from tests.algorithms.plain import shared as plain
from tests.operators.support import mapped, near_sphere, tied_rows


def populations(rng, m, dtype):
    """Fronts with well-defined planes, clouds with negative intercepts, ties, and a constant objective."""
    makers = [near_sphere, tied_rows, lambda rng, n, m: rng.random((n, m))]
    f = np.array([makers[i % 3](rng, 20, m) * 10 ** rng.uniform(-2, 2, m) for i in range(60)], dtype)
    f[:3, :, 0] = 0
    among = rng.random((60, 20)) < 0.8
    among[3:6] = np.arange(20) == 5
    return f, among


def test_unit_range_looks_only_at_the_given_members(rng, dtype):
    f, among = populations(rng, 3, dtype)
    for rows, mask, found in zip(f, among, mapped(normalisation.unit_range, f, among), strict=True):
        expected = (rows - rows[mask].min(0)) / plain.nonzero(np.ptp(rows[mask], axis=0))
        np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize(("m", "guarded"), [(2, True), (3, False), (6, True)])
def test_intercepts_agree_with_a_plain_solve(rng, dtype, m, guarded):
    f, among = populations(rng, m, dtype)
    found = mapped(lambda y, among: normalisation.intercepts(y, among, guarded=guarded), f, among)
    expected = [
        plain.intercepts(y, np.flatnonzero(k), guarded) for y, k in zip(f.astype(float), among, strict=True)
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-3 if dtype is np.float32 else 1e-9)
    assert (found < 0).any() != guarded


def test_a_plane_that_cannot_be_used_gives_the_fallback():
    planes = {
        "sound, but needs pivoting": [[0, 2, 0], [0, 0, 3], [4, 0, 0]],
        "singular": [[1, 0, 0], [2, 0, 0], [0, 0, 1]],
        "on one line": [[1, 0, 0], [0.5, 0.5, 0], [0, 1, 0]],
        "parallel to an axis": [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 1]],
        "negative": [[1, 0, 0], [0, 1, 0], [1, 1, 1]],
        "zero": [[0, 0, 0]] * 3,
    }
    fallback = np.full(3, 8, np.float32)
    found = mapped(
        lambda y: normalisation.hyperplane_intercepts(y, np.arange(3), fallback),
        np.array(list(planes.values()), np.float32),
    )
    np.testing.assert_allclose(found, [[4, 2, 3]] + [fallback] * 5, rtol=1e-6)


@pytest.mark.usefixtures("x64")
def test_the_next_nadir_agrees_with_plain_loops(rng):
    f, among = populations(rng, 3, float)
    ideal = f.min(1) * rng.choice([1, 0.5], (60, 1))
    nadir = ideal + np.ptp(f, axis=1) * rng.uniform(0.2, 2, (60, 3))
    expected = [plain.next_nadir(f[i], np.flatnonzero(among[i]), ideal[i], nadir[i]) for i in range(60)]
    found = mapped(normalisation.update_range, f, among, ideal, nadir)
    np.testing.assert_allclose(found, [ideal, expected], rtol=1e-9)

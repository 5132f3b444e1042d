import math

import jax
import numpy as np
import pytest
from matplotlib.path import Path

from aadjax import problems
from aadjax.problems import polygon
from tests.problems.support import records


def forbidden(points, n_obj):
    return np.asarray(jax.jit(jax.vmap(lambda x: polygon.is_forbidden(x, n_obj)))(np.float32(points)))


def forbidden_by_outline(points, n_obj):
    """The definition: intersect the sides' lines and trace each zone's outline."""

    def corner(m):
        return np.array([math.sin(2 * math.pi * m / n_obj), math.cos(2 * math.pi * m / n_obj)])

    inside = np.zeros(len(points), bool)
    for a in range(n_obj):
        for s in range(1, math.ceil(n_obj / 2) - 1):
            sides = np.column_stack([corner(a) - corner(a - 1), corner(a + s + 1) - corner(a + s)])
            meeting = corner(a) + np.linalg.solve(sides, corner(a + s) - corner(a))[0] * sides[:, 0]
            chain = np.array([corner(m) for m in range(a, a + s + 1)])
            inside |= Path(np.vstack([chain, 2 * meeting - chain])).contains_points(points)
    return inside & ~Path([corner(m) for m in range(n_obj)]).contains_points(points)


def test_zones_match_the_reference_values():
    cases = [record for record in records("objectives.json") if record["problem"] == "MaF9"]
    assert len(cases) == 2
    for record in cases:
        assert forbidden(record["region_x"], record["n_obj"]).tolist() == record["region_forbidden"]
        assert not forbidden(record["x"], record["n_obj"]).any()


@pytest.mark.parametrize("n_obj", [5, 6, 10, 15])
def test_zones_match_their_outlines(n_obj):
    points = np.random.default_rng(n_obj).normal(0, n_obj / 3, (3000, 2))
    expected = forbidden_by_outline(points, n_obj)
    assert 0.1 < expected.mean() < 0.9
    np.testing.assert_array_equal(forbidden(points, n_obj), expected)


def test_repair_redraws_forbidden_points_only():
    points = np.random.default_rng(0).uniform(-4, 4, (2000, 2)).astype(np.float32)
    keys = jax.random.split(jax.random.key(0), len(points))
    repaired = np.asarray(jax.jit(jax.vmap(problems.get("MaF9", 10).repair))(points, keys))
    moved = (repaired != points).any(axis=1)
    np.testing.assert_array_equal(moved, forbidden_by_outline(points, 10))
    assert not forbidden_by_outline(repaired, 10).any()
    np.testing.assert_allclose(
        np.quantile(repaired[moved], [0, 0.25, 0.5, 1]), [-1e4, -5e3, 0, 1e4], atol=600
    )


def test_repair_gives_an_allowed_point_even_if_the_draw_is_forbidden(monkeypatch):
    monkeypatch.setattr(polygon, "_BOUND", 9.0)  # a box so small that many draws hit a zone
    keys = jax.random.split(jax.random.key(0), 500)
    start = np.float32([-1.5, -1.09])
    assert forbidden_by_outline(start[None], 10).all()
    repaired = jax.jit(jax.vmap(lambda key: polygon.leave_forbidden_zones(start, key, 10)))(keys)
    assert not forbidden_by_outline(np.asarray(repaired), 10).any()

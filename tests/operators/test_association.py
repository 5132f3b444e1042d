import jax
import numpy as np
import pytest

from aadjax.operators import association
from tests.algorithms.plain import aad as plain_aad
from tests.algorithms.plain import shared as plain


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.mark.parametrize(("m", "n_lines"), [(2, 1), (3, 32), (10, 33)])
def test_association_agrees_with_plain_loops(rng, dtype, m, n_lines):
    y, lines = rng.uniform(-0.3, 1, (60, m)).astype(dtype), unit(rng.random((n_lines, m))).astype(dtype)
    y[0], y[1], y[2] = 0, 3 * lines[-1], -lines[-1]
    found = jax.jit(association.associate)(y, lines)
    line, along, away = plain.associate(y.astype(float), lines.astype(float))
    assert found.line.tolist() == line
    np.testing.assert_allclose([found.along, found.away], [along, away], atol=20 * np.finfo(dtype).eps)


def test_only_allowed_lines_are_used(rng):
    y, lines, allowed = rng.random((40, 3)), unit(rng.random((12, 3))), np.arange(12) % 3 == 1
    y[0] = 0
    expected = np.flatnonzero(allowed)[plain.associate(y, lines[allowed])[0]]
    np.testing.assert_array_equal(jax.jit(association.associate)(y, lines, allowed).line, expected)


def test_members_very_far_out_keep_their_line_and_finite_distances():
    y = np.array([[1e30, 1.0], [2.0, 3e38], [1e25, 1e25]], np.float32)
    found = jax.jit(association.associate)(y, unit(np.array([[1.0, 0], [0, 1], [1, 1]])))
    assert found.line.tolist() == [0, 1, 2] and np.isfinite([found.along, found.away]).all()


def test_lines_very_close_together_are_told_apart_by_angle():
    lines = unit(np.column_stack([np.ones(50), np.arange(50) * 1e-6]))
    assert jax.jit(association.nearest_by_angle)(lines[::-1], lines).tolist() == list(range(50))[::-1]


def test_association_by_aggregation_agrees_with_plain_loops(rng, dtype):
    y, lines, theta = rng.uniform(-0.5, 1, (60, 4)), unit(rng.random((17, 4))), rng.uniform(0.1, 9, 17)
    found = jax.jit(association.associate_by_aggregation)(y, lines, theta)
    line, distance = plain_aad.aggregate(y, lines, theta, "aad")
    assert found.line.tolist() == line
    np.testing.assert_allclose(
        found.along + theta[line] * found.away, distance, atol=100 * np.finfo(dtype).eps
    )


@pytest.mark.parametrize("schedule", ["growing", "printed", "constant"])
@pytest.mark.parametrize("m", [3, 100])
def test_the_penalty_follows_its_formula_and_never_overflows(rng, schedule, m):
    points = np.vstack([np.eye(m)[0], rng.dirichlet(np.ones(m), 3)])
    lengths = np.linalg.norm(points, axis=1).astype(np.float32)
    for t in (1, 20, 49):
        found = association.adaptive_penalty(3.0, lengths, m, np.int32(t), np.int32(50), schedule)
        np.testing.assert_allclose(found, [plain_aad.theta(3, z, t, 50, schedule) for z in points], rtol=1e-5)

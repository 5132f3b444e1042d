import jax
import numpy as np
import pytest
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial.distance import cdist, pdist

from aadjax.operators import directions
from tests.algorithms.plain import shared as plain


@pytest.mark.parametrize(("divisions", "n_obj"), [(1, 2), (7, 2), (12, 3), (3, 6)])
def test_lattice_is_complete_and_in_lexicographic_order(divisions, n_obj):
    expected = plain.lattice(divisions, n_obj)
    np.testing.assert_allclose(directions.lattice(divisions, n_obj), expected)
    assert directions.lattice_size(divisions, n_obj) == len(expected)


@pytest.mark.parametrize(
    ("size", "n_obj", "layers"), [(91, 3, [12]), (156, 8, [3, 2]), (275, 10, [3, 2]), (364, 12, [3])]
)
def test_two_layers_are_pymoos(size, n_obj, layers):
    parts = [
        get_reference_directions("das-dennis", n_obj, n_partitions=divisions, scaling=scaling)
        for divisions, scaling in zip(layers, (1.0, 0.5), strict=False)
    ]
    np.testing.assert_allclose(directions.two_layer(size, n_obj), np.vstack(parts), atol=1.1e-6)


def test_default_sizes():
    assert [directions.default_size(m) for m in (2, 3, 5, 8, 10, 12)] == [100, 91, 210, 156, 275, 364]
    assert all(100 <= directions.default_size(m) <= 400 for m in range(4, 65))
    for m in range(2, 28):
        assert len(directions.two_layer(directions.default_size(m), m)) == directions.default_size(m)


@pytest.mark.parametrize(("n", "n_obj"), [(1, 2), (1, 3), (2, 5), (3, 3), (6, 2), (91, 3), (70, 5)])
def test_spread_gives_distinct_simplex_points_that_cover_every_objective(n, n_obj):
    points = directions.spread(n, n_obj)
    assert points.shape == (n, n_obj) and points.min() >= 1e-6 and not points.flags.writeable
    np.testing.assert_allclose(points.sum(1), 1, atol=1e-5)
    assert (pdist(points) > 0.05).all() and (points.max(0) > 0.3).all()
    if n >= n_obj:
        np.testing.assert_allclose(points[:n_obj], np.eye(n_obj), atol=1.1e-6)


@pytest.mark.parametrize(("n", "n_obj"), [(91, 3), (70, 5)])
def test_spread_is_nearly_as_even_as_the_lattice_of_its_size(n, n_obj, rng):
    points, lattice = directions.spread(n, n_obj), directions.two_layer(n, n_obj)
    anywhere = rng.dirichlet(np.ones(n_obj), 2000)
    assert len(lattice) == n
    assert pdist(points).min() > 0.75 * pdist(lattice).min()
    assert cdist(anywhere, points).min(1).mean() < 1.1 * cdist(anywhere, lattice).min(1).mean()


def test_spread_is_the_same_while_tracing_and_under_x64():
    found = []

    def traced(x):
        with jax.no_tracing(True):
            found.append(directions.spread.__wrapped__(91, 3))
        return x

    with jax.enable_x64(True):
        jax.eval_shape(jax.vmap(traced), np.zeros(2))
    np.testing.assert_array_equal(found[0], directions.spread(91, 3))


def test_a_population_gets_the_lattice_of_its_size_or_else_a_spread():
    np.testing.assert_array_equal(directions.for_population(156, 8), directions.two_layer(156, 8))
    assert directions.for_population(2, 5) is directions.spread(2, 5)
    assert directions.for_population(11, 3).shape == (11, 3)
    assert not directions.for_population(156, 8).flags.writeable


def test_a_large_population_gets_a_lattice_unless_that_is_far_too_small(monkeypatch):
    monkeypatch.setattr(directions, "spread", lambda n, n_obj: np.zeros((n, n_obj)))
    sizes = [
        len(directions.for_population.__wrapped__(*case)) for case in [(5000, 3), (1001, 10), (2000, 64)]
    ]
    assert sizes == [4950, 935, 1000]


@pytest.mark.parametrize("build", [directions.two_layer, directions.spread, directions.for_population])
@pytest.mark.parametrize("sizes", [(0, 3), (10, 1)])
def test_impossible_sizes_are_refused(build, sizes):
    with pytest.raises(ValueError, match="at least"):
        build(*sizes)

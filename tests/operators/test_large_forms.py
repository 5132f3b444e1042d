"""The operators that sort a large population give what comparing all pairs gives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

import aadjax as aad
from aadjax import operators as op
from aadjax.operators import sorting
from tests.operators.support import near_sphere, tied_rows

N = 700  # three blocks, the last of them partly filled


@pytest.fixture
def in_both_forms(monkeypatch):
    def compare(function, *batches):
        found = []
        for most_pairwise, sorts in ((10**6, False), (0, True)):
            monkeypatch.setattr(sorting, "_MOST_PAIRWISE", most_pairwise)
            traced = jax.jit(lambda *rows: jax.vmap(function)(*rows)).trace(*batches)
            assert (" sort[" in str(traced.jaxpr)) == sorts
            found.append(jax.tree.map(np.asarray, traced.lower().compile()(*batches)))
        jax.tree.map(lambda a, b: np.testing.assert_array_equal(a, b, strict=True), *found)
        return found[1]

    return compare


def awkward_objectives(rng, m, dtype):
    """Few fronts, many, copies, signed zeros beside huge values, and one member per front."""
    ends = [-np.finfo(dtype).max, -1, -0.0, 0.0, 1e-30, 1, np.finfo(dtype).max]
    chain = np.tile(rng.permutation(N)[:, None], m)
    kinds = [
        near_sphere(rng, N, m),
        rng.random((N, m)),
        tied_rows(rng, N, m, 9),
        rng.choice(ends, (N, m)),
        chain,
    ]
    return np.array(kinds, dtype)


@pytest.mark.parametrize(
    ("m", "constrained", "dtype"),
    [
        pytest.param(1, False, np.float32, marks=pytest.mark.slow),
        pytest.param(2, True, np.float64, marks=pytest.mark.slow),
        (4, False, np.float32),
    ],
)
def test_ranks(in_both_forms, rng, m, constrained, dtype):
    f = awkward_objectives(rng, m, dtype)
    shape = f.shape[:2]
    valid = rng.random(shape) < np.array([1, 0.3, 0.9, 1, 1])[:, None]
    violation = (rng.integers(1, 4, shape) * (rng.random(shape) < 0.3)).astype(dtype) if constrained else None
    niche, score = rng.integers(5, size=shape, dtype=np.int32), rng.integers(4, size=shape).astype(dtype)

    def ranks(f, valid, violation, niche, score):
        fronts = op.Fronts(f, valid, violation)
        front = fronts.ranks()
        return front, fronts.ranks(N // 2), fronts.refined_ranks(front, niche, score, N // 2)

    with jax.enable_x64(dtype is np.float64):
        front, _, _ = in_both_forms(ranks, f, valid, violation, niche, score)
    if m == 4:
        expected = NonDominatedSorting().do(f[2, valid[2]].astype(float), return_rank=True)[1]
        np.testing.assert_array_equal(front[2, valid[2]], expected)


def test_places_crowding_and_counts(in_both_forms, rng):
    f = awkward_objectives(rng, 3, np.float32)[[0, 2, 4]]
    group, mask = rng.integers(-1, 40, f.shape[:2], dtype=np.int32), rng.random(f.shape[:2]) < 0.6

    def everything(f, group, mask):
        return (
            op.places(f.T),
            op.places(f[:, 0], group),
            op.best(f[:, 1], mask, 100),
            op.crowding_distance(f, group + 1),
            op.niche_counts(group, 30, mask, ~mask),
            op.kept_first(mask, N - 1),
            op.repeated_rows(f[:400], f[400:]),
        )

    in_both_forms(everything, f, group, mask)


def test_nearest_lines_and_points(in_both_forms, rng):
    lines = near_sphere(rng, 1000, 3, depth=0).astype(np.float32)
    lines[500:600] = lines[:100]
    y = np.array(
        [near_sphere(rng, N, 3), rng.normal(size=(N, 3)), lines[:N], rng.integers(3, size=(N, 3))], np.float32
    )
    y[1, 0] = 1e30
    allowed = rng.random((4, 1000)) < np.array([1, 0.5, 0.005, 0])[:, None]

    def nearest(y, allowed):
        return (
            op.associate(y, lines).line,
            op.associate(y, lines, allowed).line,
            op.nearest_point(y, lines, allowed),
        )

    line = in_both_forms(nearest, y, allowed)[0]
    np.testing.assert_array_equal(line[2, :100], line[2, 500:600])


def test_thousands_of_lines_in_a_plane_are_told_apart(in_both_forms, rng):
    def at(places):
        angle = places * np.pi / 2 / 9999
        return np.column_stack([np.cos(angle), np.sin(angle)]).astype(np.float32)

    line = rng.integers(10_000, size=N)
    y = 3 * at(line + rng.uniform(-0.45, 0.45, N))
    y[0], y[1], line[0] = 0, -y[1], 0
    found = in_both_forms(lambda y: op.associate(y, at(np.arange(10_000))).line, y[None])
    np.testing.assert_array_equal(found[0], line)


def test_peeling_goes_on_past_its_first_fronts(rng):
    level, valid = rng.integers(300, size=900), rng.random(900) < 0.9
    rank = jax.jit(lambda f: op.peel(op.dominance(f), valid, 600))(
        np.tile(level[:, None], 2).astype(np.float32)
    )
    expected = np.unique(level[valid], return_inverse=True)[1]
    last = np.sort(expected)[599]
    np.testing.assert_array_equal(rank[valid], np.where(expected <= last, expected, op.UNRANKED))


@pytest.mark.parametrize(
    "algorithm",
    [
        pytest.param(aad.AAD, marks=pytest.mark.slow),
        aad.NSGA3,
        pytest.param(aad.NSGA2, marks=pytest.mark.slow),
    ],
)
def test_a_large_population_traces_under_shard_map(algorithm):
    problem, mesh = aad.problems.get("C2-DTLZ2"), jax.sharding.Mesh(jax.devices()[:1], ("runs",))

    def runs(keys):
        return jax.vmap(lambda key: aad.run(problem, algorithm(pop_size=4200), key, max_evals=10_000).f)(keys)

    split = jax.shard_map(runs, mesh=mesh, in_specs=jax.P("runs"), out_specs=jax.P("runs"))
    assert jax.eval_shape(split, jax.random.split(jax.random.key(0), 2)).shape == (2, 4200, 3)


def test_an_accelerator_compares_all_pairs(monkeypatch):
    monkeypatch.setattr(sorting, "platform", lambda: "gpu")
    program = jax.make_jaxpr(lambda f: op.places(op.Fronts(f, jnp.ones(5000, bool)).ranks()))
    assert " sort[" not in str(program(np.zeros((5000, 3), np.float32)))


@pytest.mark.parametrize(
    ("constrained", "decomposition"),
    [(True, "pbi"), pytest.param(False, "tchebycheff", marks=pytest.mark.slow)],
)
def test_moead_picks_the_same_members_from_lists_of_offers(monkeypatch, rng, constrained, decomposition):
    algorithm, size = aad.MOEAD(pop_size=300, neighbours=5, decomposition=decomposition), 600
    f = np.array(
        [near_sphere(rng, size, 3), near_sphere(rng, size, 3)[rng.integers(50, size=size)]], np.float32
    )
    violation = rng.integers(3, size=f.shape[:2]).astype(np.float32) * constrained
    valid = np.array([rng.random(size) < 0.8, (np.arange(size) < 100) | (rng.random(size) < 0.2)])
    x = np.arange(size, dtype=np.float32)[:, None]

    def winners(f, violation, valid):
        violation = jnp.where(valid, violation, np.inf)
        pool = aad.Population(x=x, f=f, violation=violation, valid=valid, raw_f=f, constrained=constrained)
        return algorithm.select(jax.random.key(0), pool, algorithm.init_memory(None, pool), None)[0].x

    found = []
    for sparse in (False, True):
        monkeypatch.setattr(op, "worth_sorting", lambda n, sparse=sparse: sparse)
        traced = jax.jit(lambda *cases: jax.vmap(winners)(*cases)).trace(f, violation, valid)
        assert ("scatter-min" in str(traced.jaxpr).replace("_", "-")) == sparse
        found.append(traced.lower().compile()(f, violation, valid))
    np.testing.assert_array_equal(*found)

import jax
import numpy as np
import pytest
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from aadjax.operators import ranking
from aadjax.operators.ranking import UNRANKED
from tests.algorithms.plain import rpd_nsga2 as plain_rpd
from tests.algorithms.plain import shared as plain
from tests.operators.support import mapped, members, tied_rows


def spread_out(valid, ranks):
    full = np.full(len(valid), UNRANKED)
    full[valid] = np.minimum(ranks, UNRANKED)
    return full


def test_constrained_ranks_and_their_split_agree_with_plain_loops(rng, dtype):
    cases, n, size = 40, 37, 18
    f = np.array([tied_rows(rng, n, 3) - 1 for _ in range(cases)], dtype)
    violation = (rng.integers(1, 4, (cases, n)) * (rng.random((cases, n)) < rng.random((cases, 1)))).astype(
        dtype
    )
    violation[:10] = 0
    valid = rng.random((cases, n)) < rng.uniform(0.2, 1.5, (cases, 1))

    def rank(f, violation, valid):
        precedes = ranking.dominance(f, violation)
        partial = ranking.peel(precedes, valid, size)
        split = ranking.critical_front(partial, size)
        return ranking.peel(precedes, valid), ranking.undominated(precedes, valid), partial, *split

    for i, found in enumerate(zip(*mapped(rank, f, violation, valid), strict=True)):
        full, front, partial, earlier, critical, n_select = found
        expected = spread_out(valid[i], plain.pareto_ranks(f[i, valid[i]], violation[i, valid[i]]))
        last = np.sort(expected)[min(size, valid[i].sum()) - 1]
        np.testing.assert_array_equal(full, expected)
        np.testing.assert_array_equal(partial, np.where(expected <= last, expected, UNRANKED))
        np.testing.assert_array_equal(
            [front, earlier, critical], [expected == 0, expected < last, expected == last]
        )
        assert earlier.sum() + n_select == min(size, valid[i].sum())


def test_nobody_valid_leaves_nobody_ranked():
    rank = jax.jit(lambda f: ranking.peel(ranking.dominance(f), np.zeros(3, bool), 2))(np.eye(3))
    earlier, critical, n_select = jax.jit(ranking.critical_front, static_argnums=1)(rank, 2)
    assert (rank == UNRANKED).all() and not earlier.any() and not critical.any() and n_select == 0


def test_signed_zeros_and_huge_values_compare_as_numbers(dtype):
    top = np.finfo(dtype).max
    values = [-top, -1.0, -0.0, 0.0, 1e-30, 1.0, np.nextafter(dtype(1), dtype(2)), top]
    f = np.array([[a, b] for a in values for b in values], dtype)
    found = jax.jit(lambda f: ranking.peel(ranking.dominance(f), np.ones(len(f), bool)))(f)
    assert found.tolist() == plain.pareto_ranks(f)


def test_thousands_of_members_are_ranked_as_by_pymoo(rng):
    f, valid = rng.integers(30, size=(2200, 3)).astype(np.float32), rng.random(2200) < 0.9
    found = jax.jit(lambda f, valid: ranking.peel(ranking.dominance(f), valid))(f, valid)
    expected = NonDominatedSorting().do(f[valid].astype(float), return_rank=True)[1]
    np.testing.assert_array_equal(found, spread_out(valid, expected))


def test_peeling_ends_on_a_cycle():
    def rank(number):
        cycle = ranking.relation(lambda a, b: (a < 3) & ((a + 1) % 3 == b), number)
        return ranking.peel(cycle, np.ones(4, bool))

    assert jax.jit(rank)(np.arange(4)).tolist() == [UNRANKED] * 3 + [0]


def scan(beats, valid, enough):
    return ranking.scan_fronts(lambda a, b: beats[a, b], np.arange(len(valid)), valid, enough)


def test_the_scan_agrees_with_a_plain_loop_on_relations_with_cycles(rng):
    cases, n, enough = 100, 20, 12
    related = np.triu(rng.random((cases, n, n)) < rng.random((cases, 1, 1)), 1)
    forwards = rng.random((cases, n, n)) < 0.5
    beats = (related & forwards) | (related & ~forwards).transpose(0, 2, 1)
    valid = rng.random((cases, n)) < rng.uniform(0, 2, (cases, 1))
    found = mapped(lambda beats, valid: scan(beats, valid, enough), beats, valid)
    for i in range(cases):
        expected = plain_rpd.scan(valid[i].sum(), beats[i][np.ix_(valid[i], valid[i])].item, enough)
        np.testing.assert_array_equal(found[i], spread_out(valid[i], expected))


def test_the_scan_of_a_three_cycle():
    beats = np.roll(np.eye(3, dtype=bool), 1, axis=1)
    assert jax.jit(scan)(beats, np.ones(3, bool), 3).tolist() == [1, 2, 0]


@pytest.mark.usefixtures("x64")
def test_only_the_first_of_equal_extremes_is_marked(rng):
    f, among = np.array([tied_rows(rng, 12, 3) - 2 for _ in range(40)]), rng.random((40, 12)) < 0.4
    among[0] = False
    for rows, mask, found in zip(f, among, mapped(ranking.extreme_members, f, among), strict=True):
        expected = set(np.flatnonzero(mask)[rows[mask].argmax(0)]) if mask.any() else set()
        assert members(found) == expected

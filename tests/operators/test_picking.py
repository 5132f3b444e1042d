from itertools import combinations, product

import moocore
import numpy as np
import pytest
from pymoo.decomposition.asf import ASF

from aadjax.operators.picking import by_hypervolume, by_target, by_weights, knee
from tests.algorithms.plain import shared as plain
from tests.operators.support import near_sphere, tied_rows

ANGLES = np.linspace(0, np.pi / 2, 21)
CONCAVE = np.column_stack([np.sin(ANGLES), np.cos(ANGLES)])


def test_weights_sweep_a_concave_front_from_end_to_end():
    picks = [by_weights(CONCAVE, [w, 1 - w]) for w in np.linspace(0, 1, 101)]
    assert picks == sorted(picks, reverse=True) and set(picks) == set(range(21)) and picks[50] == 10


def test_weights_agree_with_pymoo(rng):
    for _ in range(30):
        f, weights = near_sphere(rng, 40, 4), rng.uniform(0.1, 1, 4)
        y = (f - f.min(0)) / np.ptp(f, axis=0)
        assert by_weights(f, weights) == ASF().do(y, 1 / weights).argmin()


def test_a_target_on_before_or_behind_a_member_picks_it():
    for i, row in enumerate(CONCAVE):
        assert [by_target(CONCAVE, row + shift) for shift in (0, -5, 5)] == [i] * 3


def test_the_knee_is_the_bend_even_off_centre():
    x = np.linspace(0, 1, 21)
    assert knee(np.column_stack([x, np.interp(x, [0, 0.1, 1], [1, 0.4, 0])])) == 2


def test_a_front_without_a_bend_gives_its_middle(rng):
    x = np.linspace(0, 1, 21)
    assert knee(CONCAVE) == knee(np.column_stack([x, 1 - x])) == 10
    for _ in range(20):
        f = near_sphere(rng, 200, 3, depth=0)
        assert f[knee(f)].max() < 0.7


def test_units_and_constant_objectives_do_not_matter(rng):
    for _ in range(20):
        f, weights, target = rng.random((30, 3)), rng.random(3), rng.uniform(0, 2, 3)
        scale = 10.0 ** rng.integers(-100, 100, 3)
        other = np.column_stack([(f - 3) * scale, np.full(30, 7.0)])
        assert by_weights(other, [*weights * 100, 50]) == by_weights(f, weights)
        assert by_target(other, [*(target - 3) * scale, -100]) == by_target(f, target)
        assert knee(other) == knee(f)


def test_no_dominated_row_is_picked(rng):
    for _ in range(50):
        f = tied_rows(rng, 12, 3)
        picks = by_weights(f, [1, 0, 0]), by_target(f, [-1e15, 0, 0]), by_target(f, f[0]), knee(f)
        assert {plain.pareto_ranks(f)[i] for i in picks} == {0}


@pytest.mark.parametrize("f", [[[1.0, 2.0]], [[1.0, 2.0]] * 3, [[-1e308, -1e308], [1e308, 1e308]]])
def test_degenerate_sets_give_their_first_best_row(f):
    assert by_weights(f, [1, 2]) == by_target(f, [0, 0]) == knee(f) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: knee(np.zeros((0, 2))), "one or more"),
        (lambda: knee([[np.nan, 1]]), "NaN"),
        (lambda: by_weights(CONCAVE, [1]), "weights must be 2"),
        (lambda: by_weights(CONCAVE, [1, -1]), "0 or more"),
        (lambda: by_weights(CONCAVE, [0, 0]), "not all 0"),
        (lambda: by_target(CONCAVE, [0, np.inf]), "target must be 2 finite"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def sphere(rng, n, m):
    points = np.abs(rng.normal(size=(n, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def plain_greedy(f, n, ref):
    chosen = []
    for _ in range(n):
        chosen.append(int(np.argmax([moocore.hypervolume(f[[*chosen, i]], ref=ref) for i in range(len(f))])))
    return chosen


@pytest.mark.parametrize("size", [5, 8, 9, 14])
def test_two_objectives_get_the_best_subset_there_is(rng, size):
    for n, power in product((1, 2, 4), (0.5, 1, 2, 4)):
        f = sphere(rng, size, 2) ** power * [1, 100]
        ref = f.max(0) + rng.uniform(0, 0.3) * np.ptp(f, axis=0)
        most = max(moocore.hypervolume(f[list(rows)], ref=ref) for rows in combinations(range(size), n))
        assert moocore.hypervolume(f[by_hypervolume(f, n, ref)], ref=ref) == pytest.approx(most, rel=1e-12)


def test_a_straight_front_is_covered_evenly():
    line = np.linspace(0, 1, 1101)
    chosen = by_hypervolume(np.c_[line, 1 - line], 12)
    np.testing.assert_allclose(np.sort(line[chosen]), np.linspace(0, 1, 12), atol=1e-9)


@pytest.mark.parametrize("m", [2, 3, 5])
def test_extreme_units_and_rows_on_the_reference_point(rng, m):
    f = sphere(rng, 200, m)
    plain = set(by_hypervolume(f, 9))
    assert set(by_hypervolume(f * 2.0**1020, 9)) == set(by_hypervolume(f * 2.0**-900, 9)) == plain
    on_limit = np.c_[f, np.ones(200)]
    assert set(by_hypervolume(on_limit, 9, [np.inf] * m + [1])) == plain
    steps = np.c_[f[:, :-1] * (f[:, 1:] < 0.5), f[:, -1]]
    assert len(set(by_hypervolume(steps, 3, steps.max(0)))) == min(3, moocore.is_nondominated(steps).sum())


@pytest.mark.parametrize("m", [3, 4])
def test_few_objectives_get_the_exact_greedy_choice(rng, m):
    f = sphere(rng, 60, m) * 10.0 ** np.arange(m)
    assert by_hypervolume(f, 12).tolist() == plain_greedy(f, 12, f.max(0) + 0.1 * np.ptp(f, axis=0))
    assert by_hypervolume(f, 12, 2 * f.max(0)).tolist() == plain_greedy(f, 12, 2 * f.max(0))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_estimate_is_nearly_as_good_as_the_exact_choice(rng, sign):
    f = sign * sphere(rng, 150, 6)
    ref = f.max(0) + 0.1 * np.ptp(f, axis=0)
    ours, exact = (
        moocore.hypervolume(f[i], ref=ref) for i in (by_hypervolume(f, 10), plain_greedy(f, 10, ref))
    )
    assert ours > 0.98 * exact


@pytest.mark.parametrize("m", [1, 2, 3, 5, 64])
def test_the_choice_is_distinct_non_dominated_and_as_long_as_it_can_be(rng, m):
    for n in (1, 7, 500):
        f = np.tile(np.c_[rng.integers(0, 6, (80, m)), np.ones(80)], (2, 1))
        front = {tuple(a) for a in f if not ((f <= a).all(1) & (f < a).any(1)).any()}
        chosen = [tuple(row) for row in f[by_hypervolume(f, n)]]
        assert len(chosen) == len(set(chosen)) == min(n, len(front)) and set(chosen) <= front


@pytest.mark.parametrize(("m", "n_far"), [(2, 2), (3, 3), (6, 6), (2, 1), (3, 1), (6, 2)])
def test_far_off_rows_do_not_spoil_the_choice(rng, m, n_far):
    f = sphere(rng, 300, m)
    resistant = np.where(np.eye(m) > 0, 1e7, f.min(0) - 1e-9)[:n_far]
    chosen = by_hypervolume(np.r_[f, resistant], 15)
    assert chosen.max() < len(f)
    ours, clean = (moocore.hypervolume(f[i], ref=np.full(m, 1.1)) for i in (chosen, by_hypervolume(f, 15)))
    assert ours > 0.99 * clean


def test_a_reference_point_keeps_the_choice_inside_it():
    inside = np.flatnonzero(CONCAVE[:, 0] <= CONCAVE[8, 0])
    assert set(by_hypervolume(CONCAVE, 4, [CONCAVE[8, 0], np.inf])) < set(inside)
    assert set(by_hypervolume(CONCAVE, 20, [CONCAVE[8, 0], np.inf])) == set(inside)
    assert by_hypervolume(CONCAVE, 4, [-1, -1]).tolist() == by_hypervolume(CONCAVE, 4).tolist()
    for n, ref_point in [(0, None), (2.5, None), (2, [1]), (2, [1, np.nan])]:
        with pytest.raises(ValueError, match="must be"):
            by_hypervolume(CONCAVE, n, ref_point)


def test_a_tail_that_gains_something_is_not_taken_for_far_off(rng):
    bulk = np.c_[0.2 + sphere(rng, 300, 2), rng.uniform(0, 1e-6, 300)]
    tail = np.c_[sphere(rng, 60, 2), rng.uniform(0.3, 1, 60)]
    f = np.r_[bulk, tail]
    f = f[moocore.is_nondominated(f)]
    assert by_hypervolume(f, 12).tolist() == plain_greedy(f, 12, f.max(0) + 0.1 * np.ptp(f, axis=0))

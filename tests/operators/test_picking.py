import numpy as np
import pytest
from pymoo.decomposition.asf import ASF

from aadjax.operators.picking import by_target, by_weights, knee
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

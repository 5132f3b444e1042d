import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import jax
import moocore
import numpy as np
import pytest

import aadjax as aad
from aadjax._dominance import non_dominated
from aadjax.analysis import indicators
from aadjax.core.errors import InputError
from tests.analysis.synthetic_study import sphere

RECORDS = json.loads((Path(__file__).parents[1] / "reference" / "indicators.json").read_text())
DISTANCES = [indicators.igd, indicators.igd_plus, indicators.gd]


def problem_with(front=None, ref_point=None, signs=(1, 1)):
    """What `score` needs of a problem."""
    return SimpleNamespace(
        name="P",
        n_obj=len(signs),
        signs=signs,
        ref_point=ref_point,
        has_reference_front=front is not None,
        reference_front=lambda: front,
    )


def plain_distances(f, reference):
    gaps = f[:, None] - reference
    distance, shortfall = np.linalg.norm(gaps, axis=2), np.linalg.norm(gaps.clip(0), axis=2)
    return [distance.min(axis=0).mean(), shortfall.min(axis=0).mean(), distance.min(axis=1).mean()]


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: f"{record['problem']}-{record['n_obj']}")
def test_scores_equal_platemo(record):
    problem = aad.problems.get(record["problem"], n_obj=record["n_obj"])
    for name in indicators.NAMES:
        assert indicators.score(problem, record["f"], name) == pytest.approx(record[name], rel=1e-9)
    assert indicators.score(problem, record["f"], "hv", exact=False) == pytest.approx(record["hv"], rel=0.015)


@pytest.mark.parametrize(("n", "k", "n_obj", "offset"), [(1, 1, 2, 0), (70, 3000, 3, 0), (300, 500, 15, 1e8)])
def test_distances_equal_their_definitions(n, k, n_obj, offset):
    rng = np.random.default_rng(n)
    f, reference = rng.random((n, n_obj)) + offset, rng.random((k, n_obj)) + offset
    np.testing.assert_allclose(
        [measure(f, reference) for measure in DISTANCES], plain_distances(f, reference)
    )


def test_a_huge_penalty_does_not_disturb_the_other_members():
    f, reference = 1.1 * sphere(20, 3), sphere(50, 3, seed=1)
    penalised = np.vstack([np.full(3, 1e300), f])
    assert indicators.igd(penalised, reference) == pytest.approx(indicators.igd(f, reference))


def test_invalid_and_masked_rows_do_not_count_in_or_out_of_compiled_code():
    f, reference = 1.1 * sphere(12, 3), sphere(40, 3, seed=1)
    expected = plain_distances(f[3:], reference)
    f[0, 0], f[1, 2], f[2] = np.nan, -np.inf, reference[0]
    masks = np.array([np.arange(12) != 2, np.zeros(12, bool)])

    def measures(f, mask):
        return [measure(f, reference, mask=mask) for measure in DISTANCES]

    np.testing.assert_allclose([measures(f, mask) for mask in masks], [expected, [np.nan] * 3])
    compiled = jax.jit(jax.vmap(measures, (None, 0)))(f, masks)
    np.testing.assert_allclose(np.transpose(compiled), [expected, [np.nan] * 3], rtol=1e-5)


def test_the_gradient_is_finite_on_the_front():
    reference = np.array([[0.0, 1.0], [1.0, 0.0]])
    gradient = jax.jit(jax.grad(lambda f: indicators.igd(f, reference)))(np.array([[0.0, 1.0], [1.5, 0.0]]))
    np.testing.assert_allclose(gradient, [[0, 0], [0.5, 0]])


@pytest.mark.parametrize(("n", "n_obj"), [(1, 2), (40, 2), (256, 3), (700, 6)])
def test_the_non_dominated_filter_keeps_duplicates(n, n_obj):
    f = np.random.default_rng(n).integers(0, 6, (n, n_obj)).astype(float)
    assert non_dominated(f, keep_weakly=True).tolist() == [
        not ((f <= a).all(axis=1) & (f < a).any(axis=1)).any() for a in f
    ]


@pytest.mark.parametrize("n_obj", [1, 2, 3, 5])
def test_hypervolume_equals_a_count_of_cells(n_obj):
    f = np.random.default_rng(n_obj).integers(0, 6, (12, n_obj))
    cells = sum((f <= cell).all(axis=1).any() for cell in itertools.product(range(5), repeat=n_obj))
    assert indicators.hv([*f, [np.nan] * n_obj], 5) == pytest.approx(cells)
    assert indicators.hv(f + 5, 5) == 0


@pytest.mark.parametrize(("n", "n_obj", "corner"), [(600, 4, 1.1), (30, 8, 1.1), (30, 8, 5.0)])
def test_the_estimate_is_seeded_unbiased_and_within_its_stated_error(n, n_obj, corner):
    f, samples = sphere(n, n_obj), 4000
    estimates = [indicators.hv(f, corner, exact=False, samples=samples, seed=seed) for seed in range(20)]
    errors = np.array(estimates) - moocore.hypervolume(f, ref=[corner] * n_obj)
    assert 0 < errors.std() < 1.3 * np.prod(corner - f.min(axis=0)) * 0.5 / samples**0.5
    assert abs(errors.mean()) < 4 * errors.std() / 20**0.5
    assert indicators.hv(f, corner, exact=False, samples=samples) == estimates[0]


def test_a_tiny_volume_keeps_its_relative_accuracy():
    f = 1 - sphere(15, 12)
    assert indicators.hv(f, 1, exact=False) == pytest.approx(indicators.hv(f, 1, exact=True), rel=0.01, abs=0)


@pytest.mark.parametrize("name", indicators.NAMES)
def test_score_counts_only_valid_feasible_non_dominated_members(name):
    problem, f = problem_with(sphere(50, 2)), 1.05 * sphere(6, 2, seed=1)
    crowd = np.vstack([f, f[0] + 0.01, [0, 0], [0, 0], [np.nan, 0]])
    violation = [*[0] * 7, 0.1, np.nan, 0]
    assert indicators.score(problem, crowd, name, violation=violation) == indicators.score(problem, f, name)
    assert np.isnan(indicators.score(problem, f, name, violation=np.ones(6)))


def test_maximised_objectives_are_scored_in_their_own_signs():
    front, signs = sphere(50, 2), np.array([1, -1])
    mirrored = problem_with(front * signs, signs=signs)
    for name in indicators.NAMES:
        expected = indicators.score(problem_with(front), front[:9] + 0.02, name)
        assert indicators.score(mirrored, (front[:9] + 0.02) * signs, name) == pytest.approx(expected)


def test_runs_on_a_negative_front_share_one_scale():
    problem = problem_with(np.array([[-3.0, -1.0], [-1.0, -3.0]]))
    volumes = [indicators.score(problem, [[value, value]], "hv") for value in (-2, -1.5)]
    assert volumes == pytest.approx([(1 - 1 / 2.2) ** 2, (1 - 1.5 / 2.2) ** 2])


def test_a_reference_point_is_enough_for_hypervolume():
    problem = problem_with(ref_point=[2, 4])
    assert indicators.score(problem, [[1.1, 2.2]], "HV") == pytest.approx(0.25)
    with pytest.raises(InputError, match="Use 'hv'"):
        indicators.score(problem, [[1, 2]], "IGD+")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: indicators.igd([1, 2], [[1, 2]]), "one row per point"),
        (lambda: indicators.igd([[1, 2]], [[1, 2, 3]]), "2 columns and reference has 3"),
        (lambda: indicators.gd([[1, 2]], [[1, np.nan]]), "no NaN"),
        (lambda: indicators.igd([["a", 2]], [[1, 2]]), "array of numbers"),
        (lambda: indicators.igd([[1, 2]], [[1, 2]], mask=[0]), "boolean"),
        (lambda: indicators.hv([[1, 2]], [3, 3, 3]), "2 finite numbers"),
        (lambda: indicators.hv([[1, 2]], 3, samples=0), "samples"),
        (lambda: indicators.hv(sphere(364, 12), 1.1, exact=True), "at most 40"),
        (lambda: jax.jit(lambda f: indicators.hv(f, 3))(np.ones((1, 2))), "inside jit"),
        (lambda: indicators.score(problem_with(sphere(5, 2)), [[1, 2]], "igb"), "Did you mean 'igd'"),
        (lambda: indicators.score(problem_with(sphere(5, 2)), [[1, 2, 3]]), "has 2 objectives"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()

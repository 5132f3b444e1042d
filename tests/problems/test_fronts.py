import numpy as np
import pytest

from aadjax import problems
from tests.problems.support import ZDT, each_record, evaluate


@each_record("fronts.json")
def test_reference_values(record):
    front = problems.get(record["problem"], record["n_obj"]).reference_front()
    assert front.dtype == np.float64
    assert front.shape == (record["n_points"], record["n_obj"])
    for statistic in ("min", "max", "mean"):
        np.testing.assert_allclose(
            getattr(front, statistic)(axis=0), record[statistic], rtol=1e-9, atol=1e-11
        )


@pytest.mark.parametrize("name", [name for name in problems.names() if name not in ("Water", "MOTSP", *ZDT)])
def test_fronts_exist_at_the_smallest_and_largest_sizes(name):
    for n_obj in (4 if name in ("MaF8", "MaF9", "MaF13") else 2, 64):
        front = problems.get(name, n_obj).reference_front()
        assert front.shape[1] == n_obj
        assert 50 <= len(front) <= 10_000
        assert np.isfinite(front).all()
        assert front.min() >= -1e-12
        assert (np.ptp(front, axis=0) > 0).all()


@pytest.mark.parametrize("name", ["DTLZ5", "DTLZ7", "WFG1", "WFG2", "WFG3", "MaF2", "MaF3", "C3-DTLZ4"])
def test_two_objective_fronts_lie_on_what_optimal_solutions_reach(name):
    problem = problems.get(name, 2)
    position = np.linspace(0, 1, 4001)
    x = np.full((len(position), problem.n_var), 0.0 if name == "DTLZ7" else 0.5)
    x[:, 0] = position ** {"WFG1": 50, "C3-DTLZ4": 0.01}.get(name, 1)
    if name.startswith("WFG"):
        x[:, 1:] = 0.35
        x *= 2 * np.arange(1, problem.n_var + 1)
    f, g = evaluate(problem, x)
    if g is not None:  # Move out along each ray to the boundary of the constraints.
        f = f / np.sqrt(1 - g.max(axis=1, keepdims=True))
    gaps = np.linalg.norm(problem.reference_front()[::50, None] - f, axis=2).min(axis=1)
    assert gaps.max() < 0.01


def test_dtlz7_sample_is_bounded_attained_and_spans_the_front():
    problem = problems.get("DTLZ7", 13)
    front = problem.reference_front()
    assert front.shape == (10_000, 13)
    position = front[:, :-1]
    assert ((position <= 0.251412) | (position >= 0.631627)).all()
    np.testing.assert_allclose(front.max(axis=0), [0.859401] * 12 + [26])
    f, _ = evaluate(problem, np.hstack([position, np.zeros((10_000, 20))]))
    np.testing.assert_allclose(f, front, atol=1e-12)


@pytest.mark.parametrize("name", ["DTLZ2", "MaF14"])
def test_a_caller_cannot_spoil_the_cached_front(name):
    front = problems.get(name).reference_front()
    kept = front.copy()
    front[:] = 0
    np.testing.assert_array_equal(problems.get(name).reference_front(), kept)

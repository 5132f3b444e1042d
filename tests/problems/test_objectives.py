import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.spatial.distance import cdist

from aadjax import problems
from tests.problems.support import ZDT, assert_close, bounds, each_record, evaluate, uniform_points

ON_A_BOX = [name for name in problems.names() if name != "MOTSP"]


@each_record("objectives.json")
def test_reference_values(record):
    problem = problems.get(record["problem"], record["n_obj"])
    assert (problem.name, problem.n_obj, problem.n_var) == (
        record["problem"],
        record["n_obj"],
        record["n_var"],
    )
    np.testing.assert_allclose(bounds(problem), [record["lower"], record["upper"]], rtol=1e-7)
    for dtype, tolerance in ((np.float32, 1e-4), (np.float64, 1e-9)):
        f, g = evaluate(problem, record["x"], dtype)
        assert f.dtype == dtype
        assert_close(f, record["f"], tolerance)
        assert (g is not None) == ("g" in record)
        if g is not None:
            assert_close(g, record["g"], tolerance)


@pytest.mark.parametrize(
    ("name", "n_obj", "n_var", "options"),
    [(f"DTLZ{i}", 2, 9, {}) for i in range(1, 8)]
    + [(f"WFG{i}", 2, 10, {"k": 4}) for i in range(1, 10)]
    + [(f"WFG{i}", 4, 15, {"k": 9}) for i in (1, 3, 9)]
    + [("WFG8", 3, 150, {"k": 4}), ("WFG9", 3, 405, {"k": 270}), ("DTLZ2", 64, 80, {})]
    + [("C1-DTLZ1", 2, 6, {}), ("C2-DTLZ2", 5, 7, {}), ("C3-DTLZ4", 2, 6, {})],
)
def test_agrees_with_pymoo(name, n_obj, n_var, options):
    problem = problems.get(name, n_obj, n_var, **options)
    x = uniform_points(problem, 20)
    peer = get_problem(name.replace("-", "").lower(), n_var=n_var, n_obj=n_obj, **options)
    expected = peer.evaluate(x, return_as_dictionary=True)
    f, g = evaluate(problem, x)
    assert_close(f, expected["F"], 1e-3 if name == "WFG1" else 1e-9)  # pymoo does not round WFG1's plateau
    if peer.n_ieq_constr:
        assert_close(g, expected["G"], 1e-9)


@pytest.mark.parametrize("name", ZDT)
def test_zdt_and_its_front_agree_with_pymoo(name):
    problem, peer = problems.get(name), get_problem(name.lower())
    np.testing.assert_array_equal(bounds(problem), [peer.xl, peer.xu])
    x = np.vstack([uniform_points(problem, 20), *bounds(problem)])
    for dtype, tolerance in ((np.float32, 1e-4), (np.float64, 1e-9)):
        assert_close(evaluate(problem, x, dtype)[0], peer.evaluate(x), tolerance)
    gaps = cdist(problem.reference_front(), peer.pareto_front(500))
    assert gaps.min(0).max() < 2e-3 and np.median(gaps.min(1)) < 2e-3 and gaps.min(1).max() < 0.03


@pytest.mark.parametrize("name", ON_A_BOX)
def test_smallest_and_largest_sizes_keep_float32_under_x64(name):
    least = 3 if name in ("MaF8", "MaF9", "MaF13") else 2
    for n_obj in [None] if name in ("Water", *ZDT) else [least, 64]:
        problem = problems.get(name, n_obj)
        with jax.enable_x64(True), jax.numpy_dtype_promotion("strict"):
            out = jax.tree.leaves(jax.eval_shape(problem.fn, np.zeros(problem.n_var, np.float32)))
        assert out[0].shape == (problem.n_obj,)
        assert all(leaf.dtype == np.float32 for leaf in out)


@pytest.mark.parametrize("name", ["DTLZ3", "DTLZ6", "WFG9", "MaF14", "MaF15"])
def test_gradients_match_differences_and_are_finite_on_the_bounds(name):
    problem = problems.get(name, 3)
    x, step = uniform_points(problem, 1)[0], 1e-7 * np.eye(problem.n_var)
    points = np.vstack([*bounds(problem), x, x + step, x - step])
    with jax.enable_x64(True):
        total = jax.value_and_grad(lambda x: jnp.sum(problem.fn(x)))
        values, gradients = jax.device_get(jax.jit(jax.vmap(total))(points))
    above, below = np.split(values[3:], 2)
    assert np.isfinite(gradients).all()
    assert_close(gradients[2], (above - below) / 2e-7, 1e-2)


def test_objectives_vanish_exactly_on_the_bounds_in_float32():
    x = np.full((2, 12), 0.9)
    x[:, :2] = [[1, 0.3], [0, 1]]
    f, _ = evaluate(problems.get("DTLZ2"), x, np.float32)
    assert (f == 0).tolist() == [[True, True, False], [True, False, True]]


@pytest.mark.parametrize("name", ["DTLZ1", "DTLZ7", "MaF2", "MaF14", "MaF15"])
def test_program_does_not_grow_with_the_number_of_variables(name):
    def length(n_var):
        return len(jax.make_jaxpr(problems.get(name, 5, n_var).fn)(np.zeros(n_var, np.float32)).eqns)

    assert length(10_000) == length(100)


def test_ten_thousand_variables_reach_the_front():
    # With x_1 = 0 the linkage vanishes, and MaF15's optimum is at the origin of the distance variables.
    x = np.zeros((1, 10_000))
    x[0, 1] = 0.5
    f, _ = evaluate(problems.get("MaF15", 3, 10_000), x, np.float32)
    assert_close(f, [[1 - 0.5**0.5, 1 - 0.5**0.5, 1]], 1e-6)

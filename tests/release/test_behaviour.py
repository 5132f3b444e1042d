"""What programs written for the first release do, and no signature shows."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from aadjax.core.variation import Variation
from aadjax.operators import draws
from tests.core.models import ALGORITHM, BOX, MIXED, SIZE, compiled, gear, python, same

RELEASED = ("AAD", "AdaptiveAAD", "NSGA2", "NSGA3", "ThetaDEA", "RVEA", "RPDNSGA2", "MultiGPO", "ARNSGA3")


def test_the_algorithms_are_listed_and_breed_as_they_did():
    for name in RELEASED:
        assert getattr(aad, name) in ALGORITHMS.values()
        assert getattr(aad, name)().variation == aad.Genetic()


def test_data_can_be_assigned():
    problem, other = compiled(), compiled(offset=(5, 7))
    before = aad.minimize(problem, ALGORITHM, max_evals=3 * SIZE)
    problem.data = other.data
    after = aad.minimize(problem, ALGORITHM, max_evals=3 * SIZE)
    assert same(after, aad.minimize(other, ALGORITHM, max_evals=3 * SIZE))
    assert before.f.max() < 5 <= after.f.min()


@pytest.mark.parametrize("name", ["igd", "igd_plus", "gd"])
def test_distances_can_be_compiled_and_differentiated(name):
    indicator = getattr(aad.indicators, name)
    value, slope = jax.jit(jax.value_and_grad(indicator))(jnp.array([[3.0, 4.0]]), jnp.zeros((1, 2)))
    assert value == pytest.approx(5)
    np.testing.assert_allclose(slope, [[0.6, 0.8]], rtol=1e-6)


def test_a_run_steps_on_from_its_history():
    problem = compiled()
    history = aad.minimize(problem, ALGORITHM, max_evals=4 * SIZE, history=1).history
    stepped = aad.Result(problem, aad.step(problem, ALGORITHM, history[1].state))
    assert stepped.generation == history[2].generation
    np.testing.assert_allclose(stepped.f, history[2].f, atol=1e-6)


def test_an_evaluation_unpacks_into_two():
    f, g = aad.Evaluation([1, 2], [3])
    assert (f, g, len(aad.Evaluation(f)), aad.Evaluation(f)[1]) == ([1, 2], [3], 2, None)
    f, g = python().evaluate(np.full((4, 3), 0.3))
    assert (f.shape, g) == ((4, 2), None)


@pytest.mark.filterwarnings("ignore::aadjax.AadjaxWarning")
def test_the_columns_of_a_table():
    result = aad.minimize(aad.Problem(gear, MIXED, jit=False), ALGORITHM, max_evals=SIZE)
    order = [f"order[{i}]" for i in range(4)]
    assert list(result.to_frame()) == ["width", "teeth", "metal", *order, "weight", "grip", "violation"]


@pytest.mark.filterwarnings("ignore::aadjax.AadjaxWarning")
def test_a_failure_names_its_runs():
    broken = python(lambda x: 1 / 0, name="broken", n_obj=2)
    runs = aad.sweep([broken, python()], ALGORITHM, seeds=[4], max_evals=SIZE, indicators=[])
    (failure,) = runs.failures
    assert (failure.problem, failure.n_obj, failure.algorithm, failure.seeds) == ("broken", 2, "AAD", [4])
    assert "division by zero" in failure.error


def test_uniform_draws_are_the_same_in_every_precision():
    single = draws.uniform(jax.random.key(0), (3,))
    with jax.enable_x64():
        double = np.asarray(draws.uniform(jax.random.key(0), (3,), np.float64))
    assert (single.dtype, double.dtype) == (np.float32, np.float64)
    assert single.tolist() == double.tolist()


def test_a_variation_needs_only_vary():
    @aad.pytree
    class Centre(Variation):
        def vary(self, key, problem, population, parents, memory, progress):
            return jnp.broadcast_to(jnp.array([0.5, 0, 0.3], population.x.dtype), population.x.shape), memory

    problem = aad.Problem(lambda x: jnp.stack([x[1] ** 2, (x[0] - 0.5) ** 2]), BOX)
    result = aad.minimize(problem, aad.NSGA2(pop_size=SIZE, variation=Centre()), max_evals=2 * SIZE)
    assert result.front.f.tolist() == [[0, 0]]


def test_a_problem_is_called_and_its_output_read_in_two_steps():
    problem = aad.Problem(
        lambda x: aad.Evaluation(x, [x[0] - 1]), aad.Box([0, 0], 1), constraints=lambda x: x[1], jit=False
    )
    f, g = problem.read(*problem.call(np.array([0.25, 0.5])))
    assert (f.tolist(), g.tolist()) == ([0.25, 0.5], [-0.75, 0.5])

"""The surrogate's model against textbook formulas, and what its children achieve."""

import re
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

import aadjax as aad
from aadjax.core import screening
from aadjax.variations.surrogate import model
from aadjax.variations.surrogate.experience import Experience, with_more

SIZE, BUDGET = 6, 60
ALGORITHM = aad.NSGA2(pop_size=SIZE, variation=aad.Surrogate(capacity=48, generations=10))
SPACE = {"x": aad.Box(np.zeros(3), 1), "n": aad.Integer(0, 8), "kind": aad.Choice([0, 1, 2])}


def matern(a, b, lengths):
    r = np.sqrt(5) * cdist(a / lengths, b / lengths)
    return (1 + r + r**2 / 3) * np.exp(-r)


def textbook(parameters, x, z, at):
    """Return the negative log likelihood, and the prediction, with the mean and variance at their best."""
    lengths, (noise, bend) = np.exp(parameters[:-2]), np.exp(parameters[-2:])
    y, k = np.sign(z) * np.log1p(abs(z) / bend), matern(x, x, lengths) + noise * np.eye(len(x))
    inverse, cross = np.linalg.inv(k), matern(at, x, lengths)
    mean = (inverse @ y).sum() / inverse.sum()
    variance = (y - mean) @ inverse @ (y - mean) / len(y)
    loss = len(y) / 2 * np.log(variance) + np.linalg.slogdet(k)[1] / 2 + np.log(bend + abs(z)).sum()
    spread = np.sqrt(variance * (1 - np.einsum("ij,jk,ik->i", cross, inverse, cross)))
    return loss, mean + cross @ inverse @ (y - mean), spread


@pytest.mark.parametrize("seed", range(3))
def test_the_model_has_the_gradient_and_predictions_of_a_textbook_process(seed):
    rng = np.random.default_rng(seed)
    x, at, z = rng.random((20, 3)), rng.random((7, 3)), rng.normal(size=20)
    known, parameters = rng.random(20) < 0.7, rng.normal(size=5) / 2 - [1, 1, 1, 4, 0]
    with jax.enable_x64(True):
        arguments = jnp.asarray(parameters), x, np.where(known, z, 0), known.astype(float)
        slope, process = jax.jit(jax.grad(model._loss, has_aux=True))(*arguments)
        predicted = jax.jit(model.predicted)(process, x, at)
    expected = approx_fprime(parameters, lambda p: textbook(p, x[known], z[known], at)[0], 1e-7)
    np.testing.assert_allclose(slope, expected, atol=1e-4)
    np.testing.assert_allclose(predicted, textbook(parameters, x[known], z[known], at)[1:], atol=1e-7)


def test_the_median_error_is_that_of_leaving_each_value_out():
    rng = np.random.default_rng(0)
    x, z, known = rng.random((14, 3)), rng.normal(size=14), np.arange(14) < 11
    with jax.enable_x64(True):
        process = model._loss(jnp.array([-1.0, -1, -1, -4, 0]), x, z * known, known.astype(float))[1]
        found, mean = float(model.median_error(process)), float(process.mean)
    y, k = np.sign(z) * np.log1p(abs(z)) - mean, matern(x, x, np.exp(-1)) + np.exp(-4) * np.eye(14)
    others = [known & (np.arange(14) != i) for i in range(11)]
    errors = [y[i] - k[i, rest] @ np.linalg.solve(k[rest][:, rest], y[rest]) for i, rest in enumerate(others)]
    assert found == pytest.approx(np.median(np.abs(errors)), rel=1e-6)


def test_a_poor_model_of_many_objectives_does_not_lead_to_the_corners():
    problem = aad.problems.get("DTLZ2", n_obj=4)
    algorithm = aad.IBEA(pop_size=SIZE, variation=aad.Surrogate(capacity=96))
    f = aad.minimize(problem, algorithm, max_evals=96, record=True).evaluations.f
    assert np.linalg.norm(f[48:], axis=1).mean() < 1.8  # 1.83 for random designs, and 3.5 in a corner


def test_the_penalty_on_distance_leaves_choices_and_flags_free():
    costs = np.random.default_rng(0).random((4, 4, 3))
    space = {name: aad.Choice(range(4)) for name in "ab"} | {name: aad.Integer(0, 1) for name in "cd"}
    problem = aad.Problem(lambda x: costs[range(4), list(x.values())].sum(0) ** 2, space, jit=False)
    free, penalised = (
        aad.minimize(problem, aad.NSGA2(pop_size=SIZE, variation=variation), max_evals=30).evaluations.matrix
        for variation in (aad.Surrogate(capacity=24, distance_penalty=weight) for weight in (0.0, 1e3))
    )
    np.testing.assert_array_equal(free, penalised)


def test_a_large_kernel_is_factorised_rightly_in_blocks_too_small_for_blas_threads():
    x = np.random.default_rng(0).random((77, 3))
    k = matern(x, x, 1) + 1e-6 * np.eye(len(x))
    with jax.enable_x64(True):
        traced = jax.jit(model._inverse_root).trace(k)
        found = traced.lower().compile()(k)
    np.testing.assert_allclose(found, np.linalg.inv(np.linalg.cholesky(k)), atol=1e-6)
    assert set(re.findall(r"\[(\d+),\d+\] = (?:cholesky|triangular_solve)", str(traced.jaxpr))) == {"20"}


def test_a_full_memory_forgets_crowded_designs_but_never_an_objectives_best():
    def rows(x, f):
        return Experience(*(np.float32(part) for part in (np.c_[x], f, np.full((len(x), 1), -1))))

    held = rows([0.0, 0.001, 0.5, 0.51], [[0, 9], [9, 0], [5, 5], [6, 6]])
    kept = jax.jit(with_more)(held, rows([1.0], [[8, 8]]))
    np.testing.assert_allclose(kept.x[:, 0], [0, 0.001, 0.5, 1])


class Case(NamedTuple):
    """How the problem misbehaves. All cases share one program."""

    first_weight: float = 1.0
    weight: float = 1.0
    copied: float = 0.0
    step: float = 0.0
    fails_above: float = 2.0
    feasible_within: float = 9.0
    allowed_above: float = -1.0


CASES = {
    "ordinary": Case(),
    "a constant objective": Case(first_weight=0),
    "all constant": Case(weight=0),
    "duplicated": Case(copied=1),
    "stepped": Case(step=0.5),
    "huge units": Case(weight=1e30),
    "tiny units": Case(weight=1e-30),
    "fails": Case(fails_above=0.5),
    "always fails": Case(fails_above=-1),
    "constrained": Case(feasible_within=0.15),
    "never feasible": Case(feasible_within=-1),
    "cheaply constrained": Case(allowed_above=0.8),
}


def distance(design):
    """0 on the front."""
    off = (design["n"].astype(float) / 8 - 0.25) ** 2 + 0.2 * (design["kind"] != 1).astype(float)
    return ((design["x"][..., 1:] - 0.3) ** 2).sum(-1) + off


def objectives(design, case):
    t, far = design["x"][0], distance(design)
    f = jnp.stack([case.first_weight * (t + far), jnp.where(case.copied > 0, t, 1 - t) + far])
    f = jnp.where(case.step > 0, jnp.ceil(f / case.step), f) * case.weight
    g = jnp.abs(design["x"][1] - 0.8) - case.feasible_within
    return aad.Evaluation(jnp.where(t > case.fails_above, np.nan, f), g)


def allowed(design, case):
    return case.allowed_above - design["x"][2]


def problem_of(case):
    return aad.Problem(objectives, SPACE, constraints=allowed, data=jax.tree.map(np.float32, case))


@cache
def histories():
    """Return each case's states after every generation, from one `vmap` over a `scan`."""

    def history(problem):
        def advance(state, _):
            state = aad.step(problem, ALGORITHM, state)
            return state, (state.offspring, state.variation_memory.parameters)

        return jax.lax.scan(advance, aad.init(problem, ALGORITHM, 0, max_evals=BUDGET), length=10)[1]

    problems = jax.tree.map(lambda *leaves: np.stack(leaves), *map(problem_of, CASES.values()))
    children, parameters = jax.device_get(jax.jit(jax.vmap(history))(problems))
    return dict(
        zip(CASES, zip(children.reshape(len(CASES), BUDGET, -1), parameters, strict=True), strict=True)
    )


def late_children(name):
    return problem_of(Case()).layout.decode(histories()[name][0][BUDGET // 2 :])


@pytest.mark.parametrize("name", CASES)
def test_children_are_finite_new_and_within_the_space(name):
    children, parameters = histories()[name]
    assert np.isfinite(parameters).all()
    assert not problem_of(Case()).layout.columns.outside(children).any()
    assert len(np.unique(children, axis=0)) >= BUDGET - 2


@pytest.mark.parametrize("name", ["ordinary", "huge units", "tiny units"])
def test_children_close_in_on_the_front_whatever_the_units(name):
    children = late_children(name)
    assert np.median(distance(children)) < 0.03  # 0.5 for random designs
    assert np.ptp(children["x"][:, 0]) > 0.8


def test_children_keep_away_from_failures():
    assert (late_children("fails")["x"][:, 0] > 0.5).mean() < 0.3


def test_children_learn_a_constraint_that_the_objectives_pull_against():
    assert (np.abs(late_children("constrained")["x"][:, 1] - 0.8) <= 0.15).mean() > 0.6


def test_children_keep_a_cheap_constraint_from_the_second_generation():
    children = problem_of(Case()).layout.decode(histories()["cheaply constrained"][0][SIZE:])
    assert (children["x"][:, 2] >= 0.8).mean() > 0.85


def test_a_laboratory_can_save_between_ask_and_tell_and_choose_among_more_than_the_members(tmp_path):
    problem, path = aad.Problem(None, aad.Box(np.zeros(4), 1), n_obj=2, maximize="f2"), tmp_path / "asked.npz"
    state, told = aad.init(problem, ALGORITHM, 0, max_evals=BUDGET), []
    while not state.finished:
        aad.save_state(path, problem, ALGORITHM, aad.ask(problem, ALGORITHM, state)[1])
        x, state = aad.ask(problem, ALGORITHM, aad.load_state(path, problem, ALGORITHM))
        far = ((x[:, 1:] - 0.3) ** 2).sum(1)
        told.append(np.c_[x[:, 0] + far, x[:, 0] - far, x[:, 0] - 0.7])
        state = aad.tell(problem, ALGORITHM, state, told[-1][:, :2], told[-1][:, 2])
    result, feasible = (
        aad.Result.from_state(problem, state),
        {(a, b) for a, b, g in np.vstack(told) if g <= 0},
    )
    assert np.median(result.f @ [1, -1]) < 0.02
    best = result.best(100).f
    assert len(best) > 3 * SIZE and set(map(tuple, best)) <= feasible


def test_a_space_too_large_to_model_gets_genetic_children_and_a_warning():
    problem = aad.problems.get("ZDT1", n_var=101)
    with pytest.warns(aad.AadjaxWarning, match="at most 100 variables.*has 101"):
        result = aad.minimize(problem, ALGORITHM, max_evals=BUDGET)
    np.testing.assert_array_equal(
        result.x, aad.minimize(problem, aad.NSGA2(pop_size=SIZE), max_evals=BUDGET).x
    )


@pytest.mark.parametrize(
    "option", [{"optimism": -1}, {"exploration": 2}, {"capacity": 10**6}, {"generations": 0}, {"genetic": 1}]
)
def test_a_bad_option_is_refused_by_name(option):
    with pytest.raises(aad.InputError, match=next(iter(option))):
        aad.Surrogate(**option)


def in_a_narrow_band(x, widths=(0.02,)):
    assert isinstance(x, np.ndarray)
    assert x.dtype == np.float64
    return np.abs(x[..., 1] - x[..., 2] - 0.4) - widths[0]


def two_distances(x):
    far = ((x[..., 1:] - 0.3) ** 2).sum(-1)
    return np.stack([x[..., 0] + far, 1 - x[..., 0] + far], -1)


@pytest.mark.parametrize("vectorized", [False, True])
def test_python_constraints_are_called_on_candidates_and_get_no_model(vectorized):
    options = {"constraints": in_a_narrow_band, "n_obj": 2, "jit": False, "vectorized": vectorized}
    problem = aad.Problem(two_distances, aad.Box(np.zeros(3), 1), skip_infeasible=True, **options)
    result = aad.minimize(problem, ALGORITHM, max_evals=36)
    assert (result.evaluations.violation[2 * SIZE :] == 0).all()
    assert not result.state.variation_memory.n_fits[2:].any()
    other = problem.replace(data=(0.1,), fn=lambda x, _: two_distances(x))
    assert jax.tree.structure(other.essentials(True)) == jax.tree.structure(problem.essentials(True))


def test_python_constraints_that_may_be_costly_are_called_once_for_each_evaluation():
    calls = []
    options = {"constraints": lambda x: calls.append(x) or in_a_narrow_band(x), "n_obj": 2, "jit": False}
    aad.minimize(aad.Problem(two_distances, aad.Box(np.zeros(3), 1), **options), ALGORITHM, max_evals=18)
    assert len(calls) == 18


def test_slow_screening_is_pointed_out_once(monkeypatch):
    monkeypatch.setattr(screening, "_SLOW_SECONDS", -1)
    problem = aad.Problem(None, aad.Box([0], 1), n_obj=2, constraints=lambda x: x - 0.5)
    with pytest.warns(aad.AadjaxWarning, match="constraints are slow") as said:
        for _ in range(2):
            assert problem.essentials(True).cheap_violation(np.float32([[0.75]])) == 0.25
    assert len(said) == 1


def test_screening_keeps_every_digit_and_leaves_a_call_that_raises_to_the_evaluation():
    def limit(x, data):
        return [x[0] - data, np.nan if x[0] > 0.8 else -1 / float(x[0])]

    problem = aad.Problem(None, aad.Box([0], 1), n_obj=2, constraints=limit, data=0.1)
    with jax.enable_x64(True):
        x = np.array([[0.1], [0.1 + 1e-12], [0.6], [0.9], [0]])
        found = jax.jit(aad.Problem.cheap_violation)(problem.essentials(screened=True), x)
    np.testing.assert_allclose(found, [0, 1e-12, 0.5, 1e30, 0], rtol=1e-3)


def test_an_interrupt_while_screening_returns_the_result_so_far():
    calls = []

    def impatient(x):
        calls.append(x)
        if len(calls) == 2500:
            raise KeyboardInterrupt
        return x[0] - 0.9

    options = {"constraints": impatient, "skip_infeasible": True, "n_obj": 2, "jit": False}
    problem = aad.Problem(two_distances, aad.Box(np.zeros(3), 1), **options)
    with pytest.warns(aad.AadjaxWarning, match="Interrupted"):
        result = aad.minimize(problem, ALGORITHM, max_evals=BUDGET)
    assert SIZE < len(result.evaluations) < BUDGET

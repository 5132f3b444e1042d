"""A stack's members compute what the originals do, with one traced function."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad
from aadjax.core.fingerprint import describe_problem

BOX = aad.Box([0, 0], 1)
X = np.random.default_rng(0).random((5, 2), np.float32)


def test_members_and_the_batch_agree_with_the_originals_and_trace_once():
    problems = [
        aad.Problem(lambda x: (x[0], x[1]), BOX, constraints=lambda x: x[0] - 0.5, name="plain"),
        aad.Problem(lambda x, d: aad.Evaluation(x * d, x.sum()), BOX, data=jnp.array([2.0, 3.0])),
    ]
    expected = [(X, X[:, :1] - 0.5), (X * [2, 3], X.sum(1, keepdims=True))]
    stacked, traces = aad.problems.stack(problems), []

    @jax.jit
    def evaluate(problem):
        traces.append(1)
        return problem.evaluate(X)

    together = jax.vmap(lambda problem: problem.evaluate(X))(stacked.batched)
    for i, (f, g) in enumerate(expected):
        for found in (evaluate(stacked[i].essentials()), jax.tree.map(lambda a, i=i: a[i], together)):
            np.testing.assert_allclose(found[0], f, rtol=1e-6)
            np.testing.assert_allclose(found[1], g, rtol=1e-6)
    evaluate(aad.problems.stack(problems)[0].essentials())
    assert len(traces) == 1 and stacked[0].name == "plain"


def test_vectorized_problems_with_named_objectives_stack():
    def problem(k):
        return aad.Problem(lambda x: {"z": k * x[:, 0], "a": x[:, 1]}, BOX, vectorized=True)

    np.testing.assert_allclose(aad.problems.stack([problem(1), problem(2)])[1].evaluate(X).f, X * [2, 1])


def test_members_keep_their_fronts_and_have_different_fingerprints():
    problems = [aad.problems.get(name, 3, 7) for name in ("DTLZ1", "DTLZ2")]
    np.testing.assert_array_equal(
        aad.problems.stack(problems)[1].reference_front(), problems[1].reference_front()
    )
    plain, doubled = aad.Problem(lambda x: x, BOX), aad.Problem(lambda x: 2 * x, BOX)
    members = [*aad.problems.stack([plain, doubled]), *aad.problems.stack([doubled, plain])]
    assert len({str(describe_problem(member)) for member in members}) == 4


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"space": aad.Box([0, 0], 2)}, "space"),
        ({"fn": lambda x: (x[0], x[1], x[0])}, "objectives"),
        ({"constraints": lambda x: x}, "constraints"),
        ({"maximize": True}, "maximize"),
        ({"repair": lambda x, key: x}, "repair"),
        ({"jit": False}, "JAX can compile"),
    ],
)
def test_problems_of_another_shape_are_refused(other, message):
    usual = {"fn": lambda x: x, "space": BOX}
    with pytest.raises(aad.InputError, match=message):
        aad.problems.stack([aad.Problem(**usual), aad.Problem(**(usual | other))])

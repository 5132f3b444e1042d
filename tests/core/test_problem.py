import math
import os
from collections import namedtuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import aadjax as aad
from tests.core.models import BOX, Recorder, line, python

Pair = namedtuple("Pair", "mass cost")


def assigning(x):
    x[0] = 1
    return x[:2]


@pytest.mark.parametrize(
    "fn",
    [
        lambda x: np.sin(x[:2]),
        lambda x: np.array([x[0], x[1]]),
        lambda x: (math.sin(x[0]), x[1]),
        lambda x: x[:2] if x[0] > 0 else x[1:],
        lambda x: ({0: 1.0}[x[0]], x[1]),
        assigning,
    ],
)
def test_plain_python_without_jit_false_is_told_just_that(fn):
    with pytest.raises(aad.InputError, match="Pass jit=False"):
        aad.Problem(fn, BOX)


@pytest.mark.parametrize(
    ("fn", "options", "message"),
    [
        (lambda x: x.sum(), {}, "one objective per solution"),
        (lambda x: x[:, 0], {"vectorized": True}, "one objective per solution"),
        (lambda x: x.T, {"vectorized": True}, "a row per solution"),
        (lambda x: None, {}, "end with `return`"),
        (lambda x: (x[:2], x), {}, r"aad.Evaluation\(f, g\)"),
        (lambda x: jnp.zeros(65), {}, "from 2 to 64"),
        (line, {"constraints": lambda x: None}, "constraints are None"),
        (line, {"n_obj": 3}, r"shape \(3,\)"),
        (line, {"maximize": [True]}, "maximize has 1 entries"),
        (line, {"maximize": [0, 1]}, "a flag per objective"),
        (line, {"objective_names": "ab"}, "list of names"),
        (line, {"objective_names": ["a", "a"]}, "must all differ"),
        (line, {"ref_point": [1, np.inf]}, "all finite"),
        (lambda x: Pair(*line(x)), {"maximize": "cots"}, "Did you mean 'cost'"),
        (lambda x, data: line(x), {"data": {"file": "a.csv"}}, "data holds a str"),
        ("line", {}, "fn must be a function"),
    ],
)
def test_each_mistake_has_its_own_message(fn, options, message):
    with pytest.raises(aad.InputError, match=message):
        aad.Problem(fn, BOX, **options)


@pytest.mark.parametrize("jit", [True, False])
@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    "pack", [lambda a, b: (a, b), lambda a, b: [a, b], lambda a, b: {"mass": a, "cost": b}, Pair]
)
def test_every_form_of_output_reads_alike(pack, vectorized, jit):
    problem = aad.Problem(
        lambda x, data: aad.Evaluation(pack(x[..., 0], data * x[..., 1]), x[..., 2]),
        aad.Box([0, 0, 0], 9),
        constraints=lambda x: (x[..., 0] - 1, x[..., 1] - 1),
        data=2.0,
        jit=jit,
        vectorized=vectorized,
    )
    f, g = problem.evaluate([[1, 2, 3], [4, 5, 6], [7, 8, 9]])
    assert f.tolist() == [[1, 4], [4, 10], [7, 16]]
    assert g.tolist() == [[3, 0, 1], [6, 3, 4], [9, 6, 7]]


@pytest.mark.parametrize("skip", [False, True])
def test_a_batch_is_padded_for_a_function_that_needs_it_divisible(skip):
    sizes = []

    def in_sixes(x):
        sizes.append(len(x))
        x = x.reshape(len(x) // 6, 6, 2).reshape(-1, 2)
        return aad.Evaluation(2 * x, extra={"sum": x.sum(1)})

    problem = aad.Problem(
        in_sixes, aad.Box([0, 0], 99), vectorized=True, constraints=lambda x: -x[:, 0], skip_infeasible=skip
    )
    x = np.arange(14.0).reshape(7, 2)
    found = problem.evaluate(x)
    assert sizes[-1] == (6 if skip else 12)
    assert (found.f == 2 * x).all() and (found.g[:, 0] == -x[:, 0]).all()
    assert (found.extra["sum"] == x.sum(1)).all()


@pytest.mark.parametrize("dense", [lambda metal: metal == "lead", lambda metal: metal not in ("tin", "zinc")])
def test_comparing_a_compiled_choice_with_its_text_is_refused_rather_than_always_false(dense):
    space = {"size": aad.Box(0, 1), "metal": aad.Choice(["tin", "lead"])}
    with pytest.raises(aad.InputError, match="gets the option's index"):
        aad.Problem(lambda x: (x["size"], jnp.where(dense(x["metal"]), 11.3, 7.3)), space)


def test_numpy_data_can_be_indexed_by_a_variable_and_reaches_constraints_with_a_default():
    problem = aad.Problem(
        lambda i, prices: (prices[i], i),
        aad.Integer(0, 2),
        constraints=lambda i, prices=None: prices[i] - 6,
        data=np.array([5.0, 7.0, 9.0]),
    )
    f, g = problem.evaluate([2, 0])
    assert (f.tolist(), g.tolist()) == ([[9, 2], [5, 0]], [[3], [-1]])


@pytest.mark.parametrize(
    ("options", "max_evals", "message"),
    [
        ({}, 50, "does not pay for one population"),
        ({"pop_size": 12}, 11, "does not pay for one population"),
        ({}, 2**31, "max_evals must be a whole number"),
        ({}, 100.5, "max_evals must be a whole number"),
        ({"pop_size": 10**6}, 10**7, "pop_size must be a whole number from 2 to 30000"),
    ],
)
def test_a_run_past_a_limit_is_refused_before_any_evaluation(options, max_evals, message):
    recorder = Recorder()
    with pytest.raises(aad.InputError, match=message):
        aad.minimize(python(recorder), aad.AAD(**options), max_evals=max_evals)
    assert not recorder.seen


def test_a_population_too_large_for_memory_is_refused(monkeypatch):
    wide = aad.Problem(None, aad.Box(np.zeros(100_000), 1), n_obj=2)
    with pytest.raises(aad.InputError, match="values in a population"):
        aad.init(wide, aad.AAD(pop_size=3000), 0, max_evals=10**6)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 10**6, "SC_PAGE_SIZE": 4000}.get, raising=False)
    with pytest.raises(aad.InputError, match=r"GB of memory, but this machine has 4\.0 GB"):
        aad.minimize(python(), aad.AAD(pop_size=20_000), max_evals=10**6)


def test_replace_checks_like_the_constructor_and_leaves_the_original():
    problem = aad.Problem(lambda x: {"a": x[0], "b": x[1]}, aad.Box([0, 0], 1), version="1", name="two")
    assert problem.replace() == problem and problem.replace(maximize="b").signs.tolist() == [1, -1]
    other = problem.replace(fn=lambda x: (x[0], x[1], x.sum()))
    assert (other.objective_names, other.version, other.name) == (("f1", "f2", "f3"), None, "two")
    assert (problem.objective_names, problem.version) == (("a", "b"), "1")
    with pytest.raises(aad.InputError, match="Did you mean 'maximize'"):
        problem.replace(maximise=True)


def test_a_built_in_problem_with_another_front_is_no_longer_the_catalogues():
    problem = aad.problems.get("DTLZ2")
    assert problem.replace(ref_point=[2, 2, 2]).built_in
    assert not problem.replace(reference_front=np.eye(3)).built_in


def test_flags_rows_and_shuffled_positions_go_by_their_labels():
    problem = python(
        objective_names=["a", "b"],
        maximize=pd.Series({"b": True, "a": False}),
        reference_front=[pd.Series({"b": 1, "a": 2}), {"a": 3, "b": 4}],
        ref_point=pd.Series({1: 5, 0: 6}),
        thresholds=pd.Series({1: 7, 0: 8}),
    )
    for same in (problem, problem.replace(name="again")):
        assert (same.signs.tolist(), same.reference_front().tolist()) == ([1, -1], [[2, 1], [3, 4]])
        assert (same.ref_point, same.thresholds) == ((6, 5), {"a": 8, "b": 7})
    with pytest.raises(aad.InputError, match="a set has no order"):
        python(objective_names={"a", "b"})

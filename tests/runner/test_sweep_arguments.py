"""How the arguments of a sweep become labelled cells, and what is refused before anything runs."""

import itertools

import jax
import numpy as np
import pytest

import aadjax as aad
from aadjax.runner.sweep.plan import plan_cells
from tests.runner.small_study import Greedy, line


def cells_of(problems="DTLZ2", algorithms=None, seeds=1, grid=None, max_evals=1000, pop_size=None):
    return plan_cells(problems, algorithms, seeds, grid, max_evals, pop_size)


def test_a_grid_key_applies_to_the_algorithms_that_have_it():
    grid = {"delta": np.array([1, 3]), "variation.eta_m": (5, 9)}
    cells = cells_of(algorithms=[aad.AAD(variation=aad.Genetic(eta_c=2)), aad.NSGA2()], grid=grid)
    expected = [*itertools.product([1, 3], [5, 9]), (None, 5), (None, 9)]
    assert [tuple(cell.setting.values()) for cell in cells] == expected
    assert [(getattr(c.algorithm, "delta", None), c.algorithm.variation.eta_m) for c in cells] == expected
    assert [cell.algorithm.variation.eta_c for cell in cells] == [2] * 4 + [20] * 2


def test_a_grid_of_matrices_gets_short_distinct_labels():
    matrices = list(np.random.default_rng(0).random((2, 20, 3)))
    labels = {cell.setting["directions"] for cell in cells_of(grid={"directions": matrices})}
    assert len(labels) == 2 and max(map(len, labels)) < 10


def test_namesakes_are_told_apart():
    problems = [line(), line(1), aad.problems.get("DTLZ2", 3), aad.problems.get("DTLZ2", 5)]
    assert [cell.problem_label for cell in cells_of(problems)] == ["line", "line #2", "DTLZ2", "DTLZ2"]
    cells = cells_of(algorithms=[aad.AAD(delta=1), aad.AAD(delta=2.5), aad.RVEA()])
    assert [cell.algorithm_label for cell in cells] == ["AAD (delta=1)", "AAD (delta=2.5)", "RVEA"]


def test_a_problem_left_out_of_pop_size_keeps_the_algorithms_size():
    cells = cells_of({"a": line(), "b": line()}, aad.AAD(pop_size=30), pop_size={"b": 12})
    assert [cell.algorithm.pop_size for cell in cells] == [30, 12]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problems": []}, "problems is empty"),
        ({"problems": [len]}, "must be a Problem"),
        ({"problems": "DTLZ22"}, "Did you mean"),
        ({"problems": {1: line(), "1": line()}}, "must differ"),
        ({"problems": aad.Problem(None, aad.Box(0, 1), n_obj=2)}, "ask and tell"),
        ({"algorithms": aad.RVEA}, r"aad.RVEA\(\)"),
        ({"algorithms": [aad.AAD(), aad.AAD()]}, "AAD 2 times"),
        ({"seeds": 0}, "seeds"),
        ({"seeds": "3"}, "seeds"),
        ({"seeds": [1, 1]}, "without repeats"),
        ({"seeds": [-1]}, "seeds"),
        ({"seeds": 10**6, "grid": {"delta": [1, 2]}}, "past the limit"),
        ({"grid": [1, 3]}, "must be a dict"),
        ({"grid": {"detla": [1]}}, "Did you mean 'delta'"),
        ({"grid": {"delta": [1]}, "algorithms": Greedy()}, "Unknown grid key"),
        ({"grid": {"delta": []}}, "one or more"),
        ({"grid": {"delta": [1, 1.0]}}, "without repeats"),
        ({"grid": {"delta": [-1]}}, "delta must be"),
        ({"grid": {"pop_size": [8]}, "pop_size": 8}, "Keep one"),
        ({"max_evals": 5}, "AAD on line: max_evals=5 does not pay"),
        ({"max_evals": {"lime": 500}}, "Did you mean 'line'"),
        ({"max_evals": {}}, "on line: max_evals"),
        ({"pop_size": 1}, "pop_size"),
        ({"indicators": "idg"}, "Did you mean 'igd'"),
        ({"indicators": 3}, "indicators must be"),
        ({"indicators": ("igd",), "problems": line(reference_front=None)}, "no reference front"),
        ({"indicators": (), "curves": 3}, "needs an indicator"),
        ({"curves": -1}, "curves"),
        ({"batching": "vmpa"}, "Did you mean 'vmap'"),
        ({"store": 3}, "path of a folder"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(aad.InputError, match=message):
        aad.sweep(**({"problems": line(), "store": tmp_path / "out"} | arguments))
    assert not list(tmp_path.iterdir())


def test_a_sweep_under_jit_is_refused():
    with pytest.raises(aad.InputError, match=r"aad\.run"):
        jax.jit(lambda problem: aad.sweep(problem))(line())
    with pytest.raises(aad.InputError, match=r"aad\.run"):
        jax.jit(lambda delta: aad.sweep(line(), aad.AAD(delta=delta)))(1.0)

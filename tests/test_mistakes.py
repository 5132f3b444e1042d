"""A newcomer's mistakes, and the words in each message that lead to the fix."""

import re
import sys

import jax
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.problems import get_problem

import aadjax as aad
from aadjax.cli import execute
from aadjax.core.result import Solutions

DTLZ2 = aad.problems.get("DTLZ2")
BOX = aad.Box([0, 0], 1)
FRONT = Solutions(DTLZ2, np.zeros((3, 12)), np.eye(3), np.zeros(3))


def two(x):
    return x[0], 1 - x[1]


def traced_with(base, **methods):
    own = aad.pytree(type("Own", (base,), methods))()
    algorithm = own if base is aad.Algorithm else aad.RVEA(variation=own)
    jax.eval_shape(lambda: aad.run(DTLZ2, algorithm, 0, max_evals=1000))


def selecting(choose):
    traced_with(aad.Algorithm, select=lambda self, key, pool, memory, progress: choose(pool))


IN_PYTHON = {
    "91 slots and the memory": lambda: selecting(lambda pool: pool.survivors(pool.valid, 91)[0]),
    "got (a Population of 182 slots, None)": lambda: selecting(lambda pool: (pool, None)),
    "Own went from None to an array": lambda: selecting(lambda pool: pool.survivors(pool.valid, 91)),
    "children of shape (91, 12)": lambda: traced_with(
        aad.Variation, vary=lambda self, key, problem, members, parents, *_: (members.x[parents], None)
    ),
    "holds a function. Of a model": lambda: aad.Box(0, {"weight": np.ones(2), "activation": np.tanh}),
    "holds a random key": lambda: aad.Box(0, {"weight": np.ones(2), "dropout": jax.random.key(0)}),
    "@aad.pytree on the line above `class Plain`": lambda: type("Plain", (aad.NSGA2,), {})(pop_size=8),
    "above `class Copy`": lambda: aad.AAD(variation=type("Copy", (aad.Variation,), {"vary": None})()),
    "max_evals=": lambda: aad.minimize(DTLZ2, aad.AAD(), ("n_gen", 100)),
    "generations times pop_size": lambda: aad.minimize(DTLZ2, n_gen=100),
    "progress=True": lambda: aad.minimize(DTLZ2, max_evals=1000, verbose=True),
    "aad.AAD(pop_size=100)": lambda: aad.minimize(DTLZ2, max_evals=1000, pop_size=20),
    "from_pymoo": lambda: aad.sweep(get_problem("zdt1")),
    "aad.NSGA2()": lambda: aad.minimize(DTLZ2, NSGA2(), max_evals=1000),
    "aad.RVEA()": lambda: aad.sweep(DTLZ2, ["RVEA"]),
    "Swap them": lambda: aad.minimize(aad.AAD(), DTLZ2, max_evals=1000),
    "one of: pop_size=": lambda: aad.AAD(100),
    "variation=aad.Genetic": lambda: aad.AAD(eta_m=30),
    "directions=": lambda: aad.NSGA3(ref_dirs=np.eye(3)),
    "Did you mean 'seeds'": lambda: aad.sweep(DTLZ2, seed=3),
    "Did you mean 'variation.eta_m'": lambda: aad.sweep(DTLZ2, grid={"eta_m": [10, 20]}),
    "aad.Box([0, 0], [1, 5])": lambda: aad.Problem(two, BOX, n_var=2),
    "returns all the values": lambda: aad.Problem([np.sum, np.prod], BOX),
    "aad.Evaluation(f, g)": lambda: aad.Problem(lambda x: (x, x - 1), BOX),
    "The problem comes first": lambda: aad.indicators.score(FRONT.f, DTLZ2),
    "pass problem.reference_front()": lambda: aad.plots.front(FRONT, DTLZ2.reference_front),
    ".to_frame()['f1']": lambda: FRONT["f1"],
}


@pytest.mark.parametrize("fix", IN_PYTHON)
def test_a_mistake_in_python_is_told_its_fix(fix):
    with pytest.raises(aad.InputError, match=re.escape(fix)):
        IN_PYTHON[fix]()


@pytest.mark.parametrize("jit", [True, False])
@pytest.mark.parametrize("met", [lambda x: x.sum() <= 1, lambda x: x <= 1, lambda x: [x[0] - 1, x[1] > 0]])
def test_a_constraint_written_as_a_comparison_is_refused_rather_than_reversed(met, jit):
    with pytest.raises(aad.InputError, match="return a - b"):
        aad.minimize(aad.Problem(two, BOX, constraints=met, jit=jit), max_evals=1000)


@pytest.mark.parametrize(
    ("fn", "space", "note"),
    [
        (lambda x: (x[1], x[2]), BOX, "shape (2,), indexed from 0"),  # JAX alone would read x[1] twice
        (lambda x: (x[:, 0], x[:, 1]), BOX, "a batch needs vectorized=True"),
        (two, aad.Box(0, 1), "give a list of bounds"),
        (two, {"a": BOX}, "a dict with the keys ['a']"),
    ],
)
def test_a_function_that_misreads_its_argument_is_told_what_it_gets(fn, space, note):
    with pytest.raises(LookupError, match=re.escape(note)):
        aad.Problem(fn, space)


def test_a_benchmark_taken_for_a_class_points_to_get():
    with pytest.raises(AttributeError, match=re.escape("aad.problems.get('DTLZ2')")):
        aad.problems.DTLZ2()


def test_a_missing_folder_does_not_cost_a_result(tmp_path):
    assert FRONT.to_csv(tmp_path / "new" / "front.csv") == (tmp_path / "new" / "front.csv").read_text()


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("run DTLZ2 -a AAD,NSGA3", "aadjax sweep --problem DTLZ2 --algorithm AAD,NSGA3"),
        ("run DTLZ2,WFG4", "aadjax sweep --problem DTLZ2,WFG4"),
        ("run study.toml", "aadjax sweep study.toml"),
        ("run beam:problem", "model.py:problem"),
        ("run beam.py:f", "problem = aad.Problem(f, "),
        ("run DTLZ2 --out fronts.xlsx", "Name a folder"),
        ("sweep -p DTLZ2 --out results.csv", "Name a folder"),
        ("paper --out report.html", "Name a folder"),
    ],
)
def test_a_mistake_on_the_command_line_is_told_its_fix(line, fix, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("JAX_ENABLE_COMPILATION_CACHE", "false")
    (tmp_path / "beam.py").write_text("def f(x): return x")
    assert execute([*line.split(), "--no-cache"]) == 2
    assert fix in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} <= {"beam.py", "__pycache__"}

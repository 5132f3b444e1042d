import runpy
import subprocess
import sys

import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core import variable
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

import aadjax as aad
from aadjax.core.errors import InputError
from aadjax.core.spaces import Box, Choice, Integer, Permutation
from aadjax.problems import from_pymoo


class Plain(Problem):
    def __init__(self, shift=0.0, **settings):
        super().__init__(**{"n_var": 3, "n_obj": 2, "xl": 0, "xu": 5} | settings)
        self.shift = shift

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen = x.dtype
        out["F"] = x[:, :2] + self.shift
        if self.n_eq_constr:
            out["G"], out["H"] = x[:, 0] - 1, x[:, 1:] - 2

    def _calc_pareto_front(self):
        raise AssertionError("pareto_front() may download")


class Mixed(ElementwiseProblem):
    def __init__(self, **variables):
        variables = {
            "width": variable.Real(bounds=(0.5, 2)),
            "bolts": variable.Integer(bounds=(1, 6)),
            "coated": variable.Binary(),
            "metal": variable.Choice(options=["tin", "steel"]),
        } | variables
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["width"] * len(range(x["bolts"])), len(x["metal"]) + 10 * x["coated"]]


@pytest.mark.parametrize("name", ["carside", "welded_beam", "zdt1"])
def test_values_are_pymoos(name):
    peer = get_problem(name)
    problem = from_pymoo(peer)
    x = np.random.default_rng(0).uniform(peer.xl, peer.xu, (6, peer.n_var))
    f, g = problem.evaluate(x)
    expected_f, expected_g = peer.evaluate(x, return_values_of=["F", "G"])
    assert (problem.name, problem.n_obj, problem.n_var) == (type(peer).__name__, peer.n_obj, peer.n_var)
    np.testing.assert_array_equal([problem.space.lower, problem.space.upper], peer.bounds())
    np.testing.assert_array_equal(f, expected_f)
    np.testing.assert_array_equal(g, expected_g)


def test_equalities_follow_the_inequalities_with_a_tolerance():
    with pytest.warns(aad.AadjaxWarning, match=r"H are taken as constraints \|h\| <= 0.25.*project=True"):
        problem = from_pymoo(Plain(n_ieq_constr=1, n_eq_constr=2), tolerance=0.25)
    np.testing.assert_array_equal(problem.evaluate(np.array([[4.0, 2, 1]])).g, [[3, -0.25, 0.75]])


@pytest.mark.parametrize(
    ("vtype", "space", "kind"), [(None, Box, "f"), (int, Integer, "i"), (bool, Integer, "b")]
)
def test_vtype_picks_the_space_and_the_type_pymoo_gets(vtype, space, kind):
    peer = Plain(vtype=vtype)
    problem = from_pymoo(peer)
    assert type(problem.space) is space
    np.testing.assert_array_equal(problem.evaluate(np.array([[1, 0, 1]])).f, [[1, 0]])
    assert peer.seen.kind == kind


def test_a_given_space_replaces_the_declared_one():
    problem = from_pymoo(Plain(vtype=int), space=Permutation(3))
    assert type(problem.space) is Permutation
    np.testing.assert_array_equal(problem.evaluate(np.array([[2, 0, 1]])).f, [[2, 0]])


def test_mixed_variables():
    problem = from_pymoo(Mixed())
    xs = {"width": [0.5, 2.0], "bolts": [3, 6], "coated": [True, False], "metal": ["steel", "tin"]}
    np.testing.assert_array_equal(problem.evaluate(xs).f, [[1.5, 15], [12, 3]])
    assert [type(part) for part in problem.space.values()] == [Box, Integer, Choice, Choice]


ALGORITHM = aad.NSGA2(pop_size=8)


class Blend(Problem):
    """It takes one design or a batch, and fails on a tenth of the space."""

    def __init__(self, **settings):
        super().__init__(n_var=2, n_obj=2, xl=0.1, xu=1, **settings)
        self.calls = 0

    def _evaluate(self, x, out, *args, **kwargs):
        self.calls += 1
        if (x[..., 0] > 0.91).any():
            raise RuntimeError("no mesh")
        out["F"], out["total"] = np.stack([x[..., 0], x[..., 1] - x[..., 0]], -1), x.sum(-1)
        if self.n_eq_constr:
            out["H"] = (x**2).sum(-1) - 0.5
        if self.data.get("normalises"):
            out["X"] = x / x.sum(-1, keepdims=True)


@pytest.mark.parametrize("elementwise", [True, False])
def test_a_failing_design_costs_no_other_and_other_outputs_are_kept(elementwise):
    peer = Blend(elementwise=elementwise)
    with pytest.warns(aad.AadjaxWarning, match="no mesh"):
        result = aad.minimize(from_pymoo(peer), ALGORITHM, max_evals=160)
    table = result.evaluations.to_frame()
    assert 0 < result.n_invalid == (table["x1"] > 0.91).sum()
    np.testing.assert_array_equal(table["total"], (table["x1"] + table["x2"]).where(table["x1"] <= 0.91))
    assert not elementwise or peer.calls == 160


@pytest.mark.parametrize("elementwise", [True, False])
def test_designs_that_are_handed_back_replace_those_that_were_given(elementwise):
    problem = from_pymoo(Blend(elementwise=elementwise, normalises=True), space=aad.Box([0, 0], 0.9))
    with pytest.warns(aad.AadjaxWarning, match="hands back designs in X that lie outside") as said:
        result = aad.minimize(problem, ALGORITHM, max_evals=160)
    assert len(said) == 1
    found = result.evaluations
    inside = found.extra["X"].max(1) <= 0.9
    assert 0 < inside.sum() < len(found)
    np.testing.assert_array_equal(found.x[inside], found.extra["X"][inside])
    np.testing.assert_array_equal(found.x[~inside, 0], found.f[~inside, 0])
    assert {*map(tuple, result.x)} <= {*map(tuple, found.x)}

    x, state = aad.ask(problem, ALGORITHM, aad.init(problem, ALGORITHM, 0, max_evals=160))
    with pytest.warns(aad.AadjaxWarning, match="hands back"):
        state = aad.tell(problem, ALGORITHM, state, problem.evaluate(x))
    assert {*map(tuple, state.x)} <= {*map(tuple, found.x[: len(x)])}


@pytest.mark.parametrize("elementwise", [True, False])
def test_designs_can_be_moved_onto_the_equalities(elementwise):
    space = Box([0.1, 0.1], 0.9)
    problem = from_pymoo(Blend(elementwise=elementwise, n_eq_constr=1), space=space, project=True)
    front = aad.minimize(problem, ALGORITHM, max_evals=80).front
    assert len(front) > 4
    np.testing.assert_allclose((front.x**2).sum(1), 0.5, atol=1e-4)


def test_wrappers_get_the_outputs_that_pymoo_asks_for():
    peer, x = ConstraintsAsObjective(get_problem("bnh")), np.array([[1.0, 2.0], [0.0, 3.0]])
    expected = Evaluator().eval(peer, Population.new(X=x)).get("F")
    np.testing.assert_array_equal(from_pymoo(peer).evaluate(x).f, expected)


def test_version_follows_the_code_and_what_it_reaches_but_no_comment(tmp_path):
    def version(comment, factor):
        (file := tmp_path / f"{comment}{factor}.py").write_text(
            f"from pymoo.core.problem import Problem\nK = {factor}\nclass P(Problem):\n    '{comment}'\n"
            f"    def _evaluate(self, x, out):\n        out['F'] = K * x  # {comment}\n"
        )
        return from_pymoo(runpy.run_path(str(file))["P"](n_var=2, n_obj=2, xl=0, xu=1)).version

    assert version("a", 1) == version("b", 1) != version("a", 2)


def functional(weight):
    return FunctionalProblem(2, [lambda x: weight * x[0], lambda x: x[1]], xl=0, xu=1)


def typed_at_a_prompt(factor):
    namespace = {"Plain": Plain, "__name__": "prompt"}
    exec(f"class Typed(Plain):\n def _evaluate(self, x, out): out['F'] = {factor} * x[:, :2]", namespace)
    return namespace["Typed"]()


@pytest.mark.parametrize(
    "make",
    [
        lambda n: Plain(shift=n),
        lambda n: Plain(shift=np.r_[np.zeros(2000), n, np.zeros(2000)]),
        lambda n: Mixed(metal=variable.Choice(options=["tin", "x" * n])),
        lambda n: get_problem("dtlz4", alpha=n),
        lambda n: ConstraintsAsObjective(Plain(shift=n)),
        functional,
        typed_at_a_prompt,
    ],
)
def test_version_tells_problems_apart(make):
    first, same, other = (from_pymoo(make(n)).version for n in (1, 1, 2))
    assert first == same != other


def test_version_survives_pymoos_cache_and_a_new_process():
    peer = get_problem("zdt1")
    peer.pareto_front()  # computed, not downloaded, for this problem
    script = (
        "import sys; from aadjax.problems import from_pymoo; assert 'pymoo' not in sys.modules;"
        "from pymoo.problems import get_problem; print(from_pymoo(get_problem('zdt1')).version)"
    )
    elsewhere = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert elsewhere.stdout.strip() == from_pymoo(peer).version


@pytest.mark.parametrize(
    ("peer", "options", "message"),
    [
        (Plain, {}, "instance"),
        ("zdt1", {}, "instance"),
        (Plain(n_obj=1), {}, "two or more"),
        (Plain(xu=None), {}, "xl and xu"),
        (Plain(), {"project": "yes"}, "project"),
        (Plain(), {"tolerance": -1}, "tolerance"),
        (Mixed(width=variable.Real()), {}, r"vars\['width'\]"),
    ],
)
def test_bad_input(peer, options, message):
    with pytest.raises(InputError, match=message):
        from_pymoo(peer, **options)

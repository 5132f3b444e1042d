import jax
import numpy as np
import pytest

from aadjax import problems
from aadjax.core.errors import InputError
from tests.problems.support import ZDT, assert_close, records


def test_every_problem_is_listed_and_described():
    assert set(problems.names()) == {record["problem"] for record in records("objectives.json")} | {
        "MOTSP",
        *ZDT,
    }
    for name in problems.names():
        assert len(problems.describe(name).splitlines()) == 1
        assert ("constraint" in problems.describe(name)) == (name[0] == "C" or name == "Water")


@pytest.mark.parametrize("spelling", ["C1-DTLZ1", "c1dtlz1", "C1_dtlz_1"])
def test_spelling_is_free(spelling):
    assert problems.get(spelling).name == "C1-DTLZ1"


def test_default_number_of_objectives():
    unusual = {name: n_obj for name in problems.names() if (n_obj := problems.get(name).n_obj) != 3}
    assert unusual == {"MaF8": 10, "MaF9": 10, "Water": 5} | dict.fromkeys(ZDT, 2)


@pytest.mark.parametrize("name", problems.names())
def test_equal_problems_are_traced_once(name):
    traces = []
    traced = jax.jit(lambda problem: traces.append(problem.name)).trace
    traced(problems.get(name))
    traced(problems.get(name.lower()))
    assert traces == [name]


def test_options_that_change_the_formula_change_the_identity():
    one, other = (problems.get("WFG4", n_var=12, k=k) for k in (2, 4))
    assert one.version != other.version
    assert jax.tree.structure(one) != jax.tree.structure(other)


def test_evaluate_gives_objectives_and_constraints():
    (record,) = [record for record in records("objectives.json") if record["problem"] == "Water"]
    problem = problems.get("water")
    f, g = problem.evaluate(np.array(record["x"]))
    assert_close(np.asarray(f), record["f"], 1e-4)
    assert_close(np.asarray(g), record["g"], 1e-4)
    assert problem.objective_names[3] == "flood_damage"


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("DTZL2", {}, "Did you mean 'DTLZ2'"),
        (2, {}, "name must be"),
        ("DTLZ2", {"n_obj": 1}, "n_obj .* from 2 to 64, got 1"),
        ("DTLZ2", {"n_obj": 65}, "from 2 to 64"),
        ("DTLZ2", {"n_obj": 3.5}, "whole number"),
        ("DTLZ2", {"n_obj": 5, "n_var": 4}, "n_var .* from 5 "),
        ("DTLZ2", {"n_var": 10**12}, "to 100000"),
        ("DTLZ2", {"nobj": 4}, "Did you mean 'n_obj'"),
        ("MaF10", {"k": 4}, "Unknown MaF10 option 'k'"),
        ("WFG4", {"k": 3}, "multiple of n_obj - 1 = 2"),
        ("WFG4", {"k": 4, "n_var": 4}, "from 5 "),
        ("WFG2", {"n_var": 13}, "Use n_var=14"),
        ("MaF8", {"n_obj": 2}, "from 3 "),
        ("MaF9", {"n_var": 3}, "always has n_var=2"),
        ("MaF13", {"n_var": 4}, "from 5 "),
        ("MaF14", {"n_var": 10}, "from 12 "),
        ("ZDT1", {"n_obj": 3}, "always has n_obj=2"),
        ("Water", {"n_obj": 3}, "always has n_obj=5"),
    ],
)
def test_bad_requests(name, arguments, message):
    with pytest.raises(InputError, match=message):
        problems.get(name, **arguments)

import dataclasses
import functools
import inspect
import json
import runpy
import types
import typing
import weakref
from itertools import count

import jax
import numpy as np
import pytest
from beartype import beartype
from pydantic import validate_call

import aadjax as aad
from aadjax.core.fingerprint import describe_algorithm, describe_problem, digest, former_problem
from aadjax.core.fingerprint.reader import Reader
from tests.core.models import BOX, MIXED, compiled, line, python

MODEL = '''
import functools, logging, threading
import jax, numpy as np, pandas as pd
import aadjax as aad
from jax.numpy import sin

GRAVITY, UNUSED, debug = 9.81, 1, False
TABLE = pd.DataFrame({"load": [1.0, 2.0]})
LOG, LOCK = logging.getLogger("model"), threading.Lock()

@jax.jit
def drag(v, factor=0.5):
    """Air resistance."""
    return factor * sin(v)  # roughly

lift = jax.jit(jax.vmap(functools.partial(drag, factor=0.25)))

class Beam:
    def __init__(self, length):
        self.length, self.itself, self.tags = length, self, {"a", "b"}

    def sag(self, x):
        return self.length * x[0] ** 3

def build(weights, beam):
    def fn(x, power):
        with LOCK:
            LOG.debug("evaluating %s", problem.name, lift(x))
        return [drag(v) * GRAVITY for v in weights @ x], beam.sag(x) ** power + TABLE["load"].sum()
    return functools.partial(fn, power=2)

other, limit, budget = (lambda x: x + 7), (lambda x: x - 4), 1000
problem = aad.Problem(build(np.eye(3), Beam(2.5)), aad.Box([0, 0, 0], 1), constraints=limit, jit=False)
'''


@pytest.fixture
def print_of(tmp_path):
    numbers = count()

    def fingerprint(source):
        (file := tmp_path / f"model{next(numbers)}.py").write_text(source)
        return digest(describe_problem(runpy.run_path(str(file))["problem"]))

    return fingerprint


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("9.81", "9.8"),
        ("[1.0, 2.0]", "[1.0, 3.0]"),
        ("factor=0.5", "factor=0.6"),
        ("factor * sin", "factor + sin"),
        ("import sin", "import cos as sin"),
        ("factor=0.25", "factor=0.2"),
        ("** 3", "** 4"),
        ("Beam(2.5)", "Beam(2.6)"),
        ("np.eye(3)", "2 * np.eye(3)"),
        ("power=2", "power=3"),
        ("x - 4", "x - 5"),
        ("constraints=limit", "constraints=other"),
        ("[0, 0, 0], 1", "[0, 0, 0], 2"),
        ("jit=False", "jit=False, maximize=True"),
        ("jit=False", "jit=False, rescale=False"),
    ],
)
def test_a_change_of_meaning_is_noticed(print_of, old, new):
    assert print_of(MODEL.replace(old, new)) != print_of(MODEL)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# roughly", "# exactly"),
        ("Air resistance", "Drag"),
        ("\nclass", "\n\n\nclass"),
        ("9.81, 1", "9.81, 2"),
        ("1, False", "1, True"),
        ("x + 7", "x + 8"),
        ("1000", "2000"),
        ("jit=False", "jit=False, ref_point=[1, 1]"),
    ],
)
def test_comments_layout_and_unrelated_code_are_not(print_of, old, new):
    assert old in MODEL
    assert print_of(MODEL.replace(old, new)) == print_of(MODEL)


def test_a_function_without_a_file_or_with_an_edited_one_goes_by_the_code_that_runs(tmp_path):
    def typed(text):
        return describe_problem(python(eval(text)))

    assert typed("lambda x: x + 1") == typed("lambda x:  x + 1") != typed("lambda x: x + 2")
    (file := tmp_path / "model.py").write_text("def f(x): return x + 11")
    loaded = runpy.run_path(str(file))["f"]
    file.write_text("def f(x): return x + 222")
    assert describe_problem(python(loaded)) != describe_problem(python(runpy.run_path(str(file))["f"]))


cached_hints = functools.cache(typing.get_type_hints)
hints_with_extras = functools.partial(typing.get_type_hints, include_extras=True)


FINDERS = {"hints": functools.cache(hints_with_extras)}


def first_type(module, x):
    return module.fields(x)[0].type


def imports_its_finder(x):
    from dataclasses import fields as parts

    return parts(x)[0].type


def cast(field, value):
    return field.type(value)


def fields(magnet):
    return magnet["fields"]


def test_a_module_that_answers_for_any_name_is_still_read():
    digests = set()
    for load in (1, 2):
        settings = types.ModuleType("settings")
        settings.load, settings.__getattr__ = load, {}.__getitem__
        digests.add((reader := Reader()).digest(lambda x: x * settings.load))  # noqa: B023
        assert not reader.unreadable
    assert len(digests) == 2


def test_words_that_also_lead_to_annotations_are_harmless_alone():
    (reader := Reader()).digest(lambda x: (fields(x), x.signature, x.annotations, cast(np, 1)))
    assert not reader.unreadable


@pytest.mark.parametrize(
    ("fn", "word"),
    [
        (lambda x: x * typing.get_type_hints(x, include_extras=True)["mass"], "get_type_hints"),
        (lambda x: x * type(x).__annotations__["mass"], "__annotations__"),
        (lambda x: x * inspect.signature(x).return_annotation, "return_annotation"),
        (lambda x: dataclasses.fields(x)[0].type(x), "type"),
        (lambda x: cast(dataclasses.fields(x)[0], x), "type"),
        (lambda x: cast(x.__dataclass_fields__["mass"], x), "type"),
        (lambda x: vars(dataclasses)["fields"](x)[0].type, "type"),
        (lambda x: cached_hints(x), "get_type_hints"),
        (lambda x: hints_with_extras(x), "get_type_hints"),
        (lambda x, hints=typing.get_type_hints: hints(x), "get_type_hints"),
        (lambda x: FINDERS["hints"](x), "get_type_hints"),
        (lambda x: first_type(dataclasses, x), "type"),
        (imports_its_finder, "type"),
        (lambda x: inspect.getfullargspec(x).annotations, "annotations"),
        (lambda x: inspect.Signature.from_callable(x).parameters["mass"].annotation, "annotation"),
        (lambda x: x * vars(type(x))["__annotations__"]["mass"], "__annotations__"),
    ],
)
def test_annotations_that_are_looked_up_are_unreadable(fn, word):
    (reader := Reader()).digest(fn)
    assert [phrase.split()[-1] for phrase in reader.unreadable] == [word]


def test_the_function_that_takes_an_annotation_is_the_one_named():
    def kind(x):
        return type(x)

    (reader := Reader()).digest(lambda x: (cast(dataclasses.fields(x)[0], x), kind(x)))
    assert reader.unreadable == ["what cast finds through type"]


@pytest.mark.parametrize(("body", "n_unreadable"), [("x", 0), ("get_type_hints(x)", 1)])
def test_a_finder_that_a_module_only_imports_is_harmless(body, n_unreadable):
    parts = types.ModuleType("parts")
    exec(f"from typing import get_type_hints\ndef beam(x): return {body}", vars(parts))
    (reader := Reader()).digest(lambda x, name: getattr(parts, name)(x))
    assert len(reader.unreadable) == n_unreadable


@pytest.mark.parametrize(("package", "check"), [("beartype", "beartype"), ("pydantic", "validate_call")])
def test_a_check_of_types_adds_nothing_that_changes_between_runs(print_of, package, check):
    source = f"""
import time, aadjax as aad
from {package} import {check}
started = time.time_ns()
@{check}
def mass(sizes: list[float]): return 2 * sizes[0]
problem = aad.Problem(lambda x: [mass(x.tolist()), x[1]], aad.Box([0, 0], 1), jit=False)
"""
    assert print_of(source) == print_of(source) != print_of(source.replace("2 *", "3 *"))


@pytest.mark.parametrize("top", ["", "from __future__ import annotations"])
@pytest.mark.parametrize("edit", [("7.8", "2.7"), ("/ 1000", "/ 100"), ("default=4", "default=5")])
def test_what_pydantic_takes_from_annotations_counts(print_of, top, edit):
    source = f"""{top}
from typing import Annotated
import aadjax as aad
from pydantic import AfterValidator, BaseModel, Field, validate_call
class Steel(BaseModel):
    rho: float = 7.8
def metres(size): return size / 1000
Size, Count = Annotated[float, AfterValidator(metres)], Annotated[int, Field(default=4)]
@validate_call
def mass(size: Size, steel: Steel, n: Count): return size * steel.rho * n
problem = aad.Problem(lambda x: [mass(x[0], {{}}), x[1]], aad.Box([0, 0], 1), jit=False)
"""
    assert print_of(source) == print_of(source) != print_of(source.replace(*edit))


def test_a_function_is_read_though_its_annotations_cannot_be():
    def scaled(k):
        size = float

        @validate_call
        def mass(x: "size"):
            return k * x

        return mass

    assert (reader := Reader()).digest(scaled(2)) != Reader().digest(scaled(3))
    assert reader.unreadable == ["its annotations"]


@pytest.mark.parametrize("decorate", [jax.jit, functools.cache, jax.grad, beartype])
@pytest.mark.parametrize("value", [2.0, [], np.poly1d([1, 2]).deriv, jax.nn.gelu, abs])
def test_an_attribute_set_on_a_decorated_function_is_named(decorate, value):
    def mass(x: float):
        return x

    mass.before = value
    mass = decorate(mass)
    mass.after = value
    (reader := Reader()).digest(lambda x: (mass.before, mass.after, mass.lower, mass.cache_parameters))
    assert reader.unreadable == ["mass.after (set on a decorated function)"]


def test_an_object_with_slots_that_answers_for_any_name_is_read():
    class Settings(typing.NamedTuple):
        values: dict

        def __getattr__(self, name):
            return self.values[name]

    def model(settings):
        return lambda x: settings.rho * x

    assert Reader().digest(model(Settings({"rho": 2}))) != Reader().digest(model(Settings({"rho": 3})))


def test_a_weak_reference_is_read_as_its_target():
    tables = np.ones(2), np.zeros(2)
    first, second = Reader(), Reader()
    assert first.digest(weakref.ref(tables[0])) != second.digest(weakref.ref(tables[1]))
    assert not first.unreadable


def test_the_metadata_of_a_dataclass_counts(print_of):
    source = """
import dataclasses, aadjax as aad
@dataclasses.dataclass
class Part:
    mass: float = dataclasses.field(default=1.0, metadata={"scale": 2})
fn = lambda x: x * dataclasses.fields(Part)[0].metadata["scale"]
problem = aad.Problem(fn, aad.Box([0, 0], 1), jit=False)
"""
    assert print_of(source) == print_of(source) != print_of(source.replace(": 2", ": 3"))


def test_spaces_data_and_versions_tell_problems_apart():
    problems = [
        compiled(),
        compiled(least=1e-9),
        python(version="1"),
        python(version="2"),
        aad.Problem(None, MIXED),
        aad.Problem(None, dict(reversed(MIXED.items()))),
        aad.Problem(None, MIXED | {"metal": aad.Choice(["steel", "tin", None])}),
        aad.Problem(None, MIXED | {"teeth": aad.Box(3, 9)}),
    ]
    assert len({digest(describe_problem(problem)) for problem in problems}) == len(problems)


def test_what_a_run_learns_changes_nothing():
    assert describe_problem(python().with_objectives(2, ["a", "b"])) == describe_problem(python())


def test_an_option_added_with_a_default_changes_nothing():
    @aad.pytree
    class AAD(aad.AAD):
        __module__ = "aadjax.algorithms.aad"
        later: bool = aad.static(default=False)

    assert describe_algorithm(AAD(delta=3)) == describe_algorithm(aad.AAD(delta=3.0))
    assert describe_algorithm(AAD(later=True)) == {"name": "AAD", "later": True}


def test_descriptions_are_those_that_saved_files_hold():
    """A change here makes users' checkpoints and stores unreadable."""
    algorithm = aad.AAD(delta=np.float32(2), variation=aad.Genetic(eta_m=5), directions=[[1, 0], [0, 1]])
    problem = aad.Problem(line, BOX, data={"w": np.arange(3.0)}, jit=False, maximize=[True, False])
    assert json.loads(json.dumps([describe_algorithm(algorithm), former_problem(problem).description])) == [
        {
            "name": "AAD",
            "variation": {"name": "Genetic", "eta_m": 5.0},
            "directions": "4822098b61edbb3a",
            "delta": 2.0,
        },
        {
            "n_var": 3,
            "space": "0b680836d1e7a767",
            "function": "d3e9cf6cfd462ab8",
            "data": "4324179196465248",
            "maximize": [True, False],
            "precision": "float64",
        },
    ]


def test_a_built_in_class_shows_its_version_once_that_is_not_1(monkeypatch):
    @aad.pytree
    class Mine(aad.NSGA2):
        pass

    algorithms = aad.NSGA2(), Mine(), aad.RVEA(variation=aad.Gradient())
    before = list(map(describe_algorithm, algorithms))
    assert not any("version" in described for described in before)
    monkeypatch.setattr(aad.NSGA2, "version", 2)
    assert list(map(describe_algorithm, algorithms)) == [
        {"name": "NSGA2", "version": 2},
        before[1] | {"version": 2},
        before[2],
    ]


def test_a_new_version_of_a_default_variation_is_noticed(monkeypatch):
    monkeypatch.setattr(aad.Genetic, "version", 2)
    genetic = {"name": "Genetic", "version": 2}
    assert describe_algorithm(aad.NSGA2()) == {"name": "NSGA2", "variation": genetic}
    assert describe_algorithm(aad.Gradient()) == {"name": "Gradient", "genetic": genetic}

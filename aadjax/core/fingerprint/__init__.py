"""What checkpoints and stores know a problem and an algorithm by.

A description holds no address, no `repr` of a JAX object and none of a library's code, so it is the same in
another process. Options at their defaults are left out, so that a new option changes no description. In
return, a released default must never change.

This module decides what is described, and `reader` turns code and objects into digests. `version_1` has the
rules of the first release, by which its files are still recognised.
"""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from aadjax._text import first_few
from aadjax._types import Json
from aadjax.core import source
from aadjax.core.algorithm import Algorithm
from aadjax.core.errors import warn
from aadjax.core.fingerprint import version_1
from aadjax.core.fingerprint.reader import Reader
from aadjax.core.fingerprint.version_1 import digest, digest_value
from aadjax.core.problem import Problem
from aadjax.core.variation import Variation

__all__ = [
    "Former",
    "describe_algorithm",
    "describe_problem",
    "differences",
    "digest",
    "digest_value",
    "former_algorithm",
    "former_problem",
    "pymoo_version",
]

_PYMOO_MATHEMATICS = ("pymoo.problems", "pymoo.constraints")


class Former(NamedTuple):
    """A description by the rules of version 1, and the things in which those could have missed an edit."""

    description: dict[str, Json]
    unseen: list[str]

    def warn_of_doubt(self, what: str) -> None:
        """Say what is taken on trust when the runs of `what` are accepted by this description."""
        if self.unseen:
            function = self.description.get("function")
            remedy = f" If not, Problem(version={function!r}) vouches for its functions." * bool(function)
            warn(
                f"{what} was made by an earlier aadjax, whose fingerprint did not cover "
                f"{first_few(self.unseen)}. Its runs are taken for this model's. If you have changed that "
                f"since, use another path.{remedy}"
            )


class _Derived(str):
    """A version that was worked out for the user, with what a reading of the functions would have told."""

    former: str
    unseen: list[str]
    unreadable: list[str]


def describe_problem(problem: Problem) -> dict[str, Json]:
    """Return everything about a problem that shapes a run, as plain JSON. Warn of what cannot be read."""
    unreadable = list(getattr(problem.version, "unreadable", ()))

    def read(value: object, homes: Iterable[str] = ()) -> str:
        reader = Reader(homes)
        found = reader.digest(value)
        unreadable.extend(reader.unreadable)
        return found

    functions = _functions(problem)
    function = read(functions, _homes(functions)) if _goes_by_code(problem) else problem.version
    described = _problem(problem, function, read)
    if unreadable and (problem.version is None or isinstance(problem.version, _Derived)):
        warn(
            f"The fingerprint of {problem.name or 'the problem'} cannot read {first_few(unreadable)}. "
            "After an edit there, a store or a checkpoint would still give the old results. State version= "
            "for the problem, and change it whenever the model changes."
        )
    return described


def former_problem(problem: Problem) -> Former:
    """Return the description that a file of version 1 holds for this problem."""
    unseen, function = list(getattr(problem.version, "unseen", ())), problem.version
    if _goes_by_code(problem):
        functions = _functions(problem)
        function = version_1.digest_functions(functions)
        unseen += _unseen(functions, _homes(functions), source.package_of(functions[0]))
    described = _problem(problem, getattr(function, "former", function), digest_value)
    return Former(described, unseen + _unseen((problem.layout, problem.data)))


def pymoo_version(problem: object, tolerance: float | None) -> str:
    """Return the version of a pymoo problem, taken now since evaluating it may alter its attributes."""
    reader = Reader((*_PYMOO_MATHEMATICS, *(home for home in _homes([problem]) if home != "pymoo")))
    stem = f"pymoo:{type(problem).__qualname__}/"
    version = _Derived(stem + reader.digest((problem, tolerance)))
    version.former = stem + version_1.digest_pymoo(problem, tolerance)
    version.unseen = reader.unseen_in_pymoo + reader.unseen + reader.unreadable
    version.unreadable = reader.unreadable
    return version


def describe_algorithm(algorithm: Algorithm | Variation) -> dict[str, Json]:
    """Return an algorithm's name and the options that differ from their defaults, as plain JSON.

    A built-in class's `version` is left out while it is 1. Past that, even a default variation is shown.
    """
    unreadable: list[str] = []

    def read(value: object) -> str:
        reader = Reader()
        found = reader.digest(value)
        unreadable.extend(reader.unreadable)
        return found

    described = _algorithm(algorithm, read)
    if unreadable:
        warn(
            f"The fingerprint of {type(algorithm).__name__} cannot read {first_few(unreadable)}. After an "
            "edit there, give its class another `version`, or a store would still give the old results."
        )
    return described


def former_algorithm(algorithm: Algorithm) -> Former:
    """Return the description that a file of version 1 holds for this algorithm."""
    unseen: list[str] = []

    def read(value: object) -> str:
        unseen.extend(_unseen(value))
        return digest_value(value)

    return Former(_algorithm(algorithm, read), unseen)


def differences(saved: Mapping[str, Json], given: Mapping[str, Json]) -> list[str]:
    """Return a phrase for each entry in which two descriptions differ."""

    def shown(description: Mapping[str, Json], key: str) -> str:
        return repr(description[key]) if key in description else "the default"

    return [
        f"{key} was {shown(saved, key)} and is now {shown(given, key)}"
        for key in {**saved, **given}
        if saved.get(key) != given.get(key)
    ]


def _problem(problem: Problem, function: object, read: Callable[[object], str]) -> dict[str, Json]:
    """The digest has the place of a stated version, so stating it vouches for an edited function."""
    n_obj, names = problem.declared
    thresholds = [[key, value] for key, value in problem._thresholds or () if value is not None]
    described = {
        "name": None if problem.name is None else str(problem.name),
        "n_obj": n_obj,
        "n_var": problem.n_var,
        "objective_names": names and list(names),
        "space": read(problem.layout),
        "function": None if function is None else str(function),
        "constraints": problem.constraints is not None,
        "repair": problem.repair is not None,
        "data": None if problem.data is None else read(problem.data),
        "maximize": list(problem.maximize) if isinstance(problem.maximize, tuple) else problem.maximize,
        "precision": problem.dtype.name,
        "stochastic": bool(problem.stochastic),
        "equalities": problem.equalities is not None and {"tolerance": float(problem.tolerance)},
        "thresholds": sorted(thresholds),
        "skip_infeasible": bool(problem.skip_infeasible),
    }
    return {key: value for key, value in described.items() if value} | (
        {} if problem.rescale else {"rescale": False}
    )


def _algorithm(algorithm: Algorithm | Variation, read: Callable[[object], str]) -> dict[str, Json]:
    def option(value: object) -> Json:
        if isinstance(value, Variation):
            return _algorithm(value, read)
        if isinstance(value, tuple) and value and all(isinstance(part, Variation) for part in value):
            return {str(i): option(part) for i, part in enumerate(value)}
        if getattr(value, "shape", None) == ():
            value = value.item()  # type: ignore[attr-defined]
        return value if isinstance(value, int | float | str | None) else read(value)

    described: dict[str, Json] = {"name": type(algorithm).__name__}
    if not source.is_library(type(algorithm)):
        described["source"] = read(type(algorithm))
    # A user's subclass changes with the class that it builds on, whose source is not read.
    kinds = (kind for kind in type(algorithm).__mro__ if issubclass(kind, Algorithm | Variation))
    if (version := next(filter(source.is_library, kinds)).version) != 1:
        described["version"] = version
    for field in dataclasses.fields(algorithm):  # type: ignore[arg-type]
        value, factory = option(getattr(algorithm, field.name)), field.default_factory
        default = field.default if factory is dataclasses.MISSING else factory()
        if default is dataclasses.MISSING or value != option(default) or _is_revised(value):
            described[field.name] = value
    return described


def _is_revised(option: Json) -> bool:
    return isinstance(option, dict) and ("version" in option or any(map(_is_revised, option.values())))


def _functions(problem: Problem) -> list[Any]:
    return [problem.fn, problem.constraints, problem.repair, *filter(None, [problem.equalities])]


def _goes_by_code(problem: Problem) -> bool:
    return problem.version is None and any(function is not None for function in _functions(problem))


def _homes(functions: Iterable[Any]) -> set[str]:
    """The packages that a problem's functions come from are read even if they are installed."""
    return {source.package_of(getattr(function, "func", function)) for function in functions}


def _unseen(value: object, homes: Iterable[str] = (), former_home: str = "") -> list[str]:
    reader, read_before = Reader(homes), version_1.objects_read(value, former_home)
    reader.digest(value)
    skipped = [f.__qualname__ for f in reader.functions if id(f) not in read_before]
    return [name for name in skipped if not name.endswith(".__repr__")] + reader.unseen + reader.unreadable

"""What checkpoints and stores know a problem and an algorithm by.

A description holds no address, no `repr` of a JAX object and nothing of a library's insides, so it is the
same in another process and after an upgrade. Options at their defaults are left out, so that a new option
changes no description. In return, a released default must never change.

This module decides what is described. `version_1` has the rules that turn code and objects into digests, and
`source` what any such rules need to know about code.
"""

import dataclasses
from collections.abc import Mapping

from aadjax._types import Json
from aadjax.core.algorithm import Algorithm
from aadjax.core.fingerprint.source import is_library
from aadjax.core.fingerprint.version_1 import digest, digest_functions, digest_pymoo, digest_value
from aadjax.core.problem import Problem
from aadjax.core.variation import Variation

__all__ = ["describe_algorithm", "describe_problem", "differences", "digest", "digest_pymoo", "digest_value"]


def describe_problem(problem: Problem) -> dict[str, Json]:
    """Return everything about a problem that shapes a run, as plain JSON."""
    n_obj, names = problem.declared
    described = {
        "name": None if problem.name is None else str(problem.name),
        "n_obj": n_obj,
        "n_var": problem.n_var,
        "objective_names": names and list(names),
        "space": digest_value(problem.layout),
        "function": _function_version(problem),
        "constraints": problem.constraints is not None,
        "repair": problem.repair is not None,
        "data": None if problem.data is None else digest_value(problem.data),
        "maximize": list(problem.maximize) if isinstance(problem.maximize, tuple) else problem.maximize,
        "precision": problem.dtype.name,
    }
    return {key: value for key, value in described.items() if value} | (
        {} if problem.rescale else {"rescale": False}
    )


def describe_algorithm(algorithm: Algorithm | Variation) -> dict[str, Json]:
    """Return an algorithm's name and the options that differ from their defaults, as plain JSON.

    A built-in class's `version` is left out while it is 1. Past that, even a default variation is shown.
    """
    described: dict[str, Json] = {"name": type(algorithm).__name__}
    if not is_library(type(algorithm)):
        described["source"] = digest_value(type(algorithm))
    # A user's subclass changes with the class that it builds on, whose source is not read.
    base = next(c for c in type(algorithm).__mro__ if issubclass(c, Algorithm | Variation) and is_library(c))
    if base.version != 1:
        described["version"] = base.version
    for option in dataclasses.fields(algorithm):  # type: ignore[arg-type]
        value, factory = _option(getattr(algorithm, option.name)), option.default_factory
        default = option.default if factory is dataclasses.MISSING else factory()
        if default is dataclasses.MISSING or value != _option(default) or _is_revised(value):
            described[option.name] = value
    return described


def differences(saved: Mapping[str, Json], given: Mapping[str, Json]) -> list[str]:
    """Return a phrase for each entry in which two descriptions differ."""

    def shown(description: Mapping[str, Json], key: str) -> str:
        return repr(description[key]) if key in description else "the default"

    return [
        f"{key} was {shown(saved, key)} and is now {shown(given, key)}"
        for key in {**saved, **given}
        if saved.get(key) != given.get(key)
    ]


def _option(value: object) -> Json:
    if isinstance(value, Variation):
        return describe_algorithm(value)
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    return value if isinstance(value, int | float | str | None) else digest_value(value)


def _is_revised(option: Json) -> bool:
    return isinstance(option, dict) and ("version" in option or any(map(_is_revised, option.values())))


def _function_version(problem: Problem) -> str | None:
    """The digest has the place of a stated version, so stating it vouches for an edited function."""
    if problem.version is not None:
        return str(problem.version)
    functions = [problem.fn, problem.constraints, problem.repair]
    return None if all(function is None for function in functions) else digest_functions(functions)

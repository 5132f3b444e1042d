"""What checkpoints and stores know a problem and an algorithm by.

A description holds no address, no `repr` of a JAX object and nothing of a library's insides, so it is the
same in another process and after an upgrade. Options at their defaults are left out, so that a new option
changes no description. In return, a released default must never change.
"""

import argparse
import dataclasses
import datetime
import enum
import hashlib
import inspect
import json
import os
import sys
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Number
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import jax
import numpy as np

from aadjax.core.algorithm import Algorithm
from aadjax.core.fingerprint.source import code_text, globals_used, names_used
from aadjax.core.problem import Problem
from aadjax.core.spaces import Choice, Space
from aadjax.core.variation import Variation

_LIBRARIES = frozenset({"aadjax", "jax", "jaxlib", "numpy", "optax", *sys.stdlib_module_names})
_DEEPEST = 100


def digest(description: Any) -> str:
    """Return 16 hexadecimal digits that stand for plain JSON, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:16]


def digest_value(value: Any) -> str:
    """Return the digest of any Python value: arrays, containers, functions and the user's objects."""
    return digest(_Reader().facts(value))


def describe_problem(problem: Problem) -> dict[str, Any]:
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


def describe_algorithm(algorithm: Algorithm | Variation) -> dict[str, Any]:
    """Return an algorithm's name and the options that differ from their defaults, as plain JSON."""
    described: dict[str, Any] = {"name": type(algorithm).__name__}
    if not (reader := _Reader()).is_library(type(algorithm)):
        described["source"] = digest(reader.facts(type(algorithm)))
    for option in dataclasses.fields(algorithm):  # type: ignore[arg-type]
        value, factory = _option(getattr(algorithm, option.name)), option.default_factory
        default = option.default if factory is dataclasses.MISSING else factory()
        if default is dataclasses.MISSING or value != _option(default):
            described[option.name] = value
    return described


def differences(saved: Mapping[str, Any], given: Mapping[str, Any]) -> list[str]:
    """Return a phrase for each entry in which two descriptions differ."""

    def shown(description: Mapping[str, Any], key: str) -> str:
        return repr(description[key]) if key in description else "the default"

    return [
        f"{key} was {shown(saved, key)} and is now {shown(given, key)}"
        for key in {**saved, **given}
        if saved.get(key) != given.get(key)
    ]


def _option(value: Any) -> Any:
    if isinstance(value, Variation):
        return describe_algorithm(value)
    if getattr(value, "shape", None) == ():
        value = value.item()
    return value if isinstance(value, int | float | str | None) else digest_value(value)


def _function_version(problem: Problem) -> str | None:
    """The digest has the place of a stated version, so stating it vouches for an edited function."""
    if problem.version is not None:
        return str(problem.version)
    functions = [problem.fn, problem.constraints, problem.repair]
    if all(function is None for function in functions):
        return None
    return digest(_Reader(home=_package(problem.fn)).facts(functions))


def _package(value: Any) -> str:
    return str(getattr(value, "__module__", None) or type(value).__module__).partition(".")[0]


class _Reader:
    """Turns values into plain JSON. It reads the user's own code, and only names that of libraries."""

    def __init__(self, home: str = "") -> None:
        self.home, self.depth = home, 0
        self.seen: dict[int, tuple[int, Any]] = {}

    def is_library(self, value: Any) -> bool:
        package = value.__name__.partition(".")[0] if isinstance(value, ModuleType) else _package(value)
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        installed = "site-packages" in file or "dist-packages" in file
        return package in _LIBRARIES or (installed and package not in (self.home, "__main__"))

    def facts(self, value: Any, names: Sequence[str] = ()) -> Any:
        """`names` are those that the code which reaches `value` mentions."""
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, enum.Enum):
            return [value.name, self.facts(value.value)]
        if isinstance(value, int | float | str | None):
            return value
        if isinstance(
            value, Number | bytes | range | slice | os.PathLike | datetime.date | datetime.timedelta
        ):
            return repr(os.fspath(value) if isinstance(value, os.PathLike) else value)
        if self.depth > _DEEPEST:
            return "..."
        self.depth += 1
        try:
            return self._container(value, names)
        finally:
            self.depth -= 1

    def _container(self, value: Any, names: Sequence[str]) -> Any:
        if isinstance(value, np.ndarray | jax.Array):
            return self._array(value)
        if isinstance(value, set | frozenset):
            return sorted(digest(_Reader(self.home).facts(member)) for member in value)
        if isinstance(value, tuple):  # Python may or may not share equal ones, so they are never `seen`
            return [self.facts(item) for item in value]
        if isinstance(value, ModuleType):
            return self._module(value, names)
        if isinstance(value, Space):
            options = value.options if isinstance(value, Choice) else None
            columns, parts = value.columns, tuple(getattr(value, "parts", {}).values())
            bounds = (columns.low, columns.high, columns.kind.astype(np.int8))
            return self.facts((tuple(value.names()), options, parts or bounds))
        if id(value) in self.seen:
            return {"seen": self.seen[id(value)][0]}
        self.seen[id(value)] = len(self.seen), value
        if isinstance(value, Mapping):
            return {"items": [[self.facts(key), self.facts(item)] for key, item in value.items()]}
        if isinstance(value, list | deque):
            return [self.facts(item) for item in value]
        return self._code_or_object(value)

    def _array(self, array: Any) -> Any:
        is_key = isinstance(array, jax.Array) and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)
        array = np.asarray(jax.random.key_data(array) if is_key else array)
        if array.dtype.hasobject:
            return self.facts(array.tolist())
        return [array.dtype.name, list(array.shape), hashlib.sha256(array.tobytes()).hexdigest()]

    def _module(self, module: ModuleType, names: Sequence[str]) -> Any:
        if self.is_library(module):
            return module.__name__
        used = [name for name in names if name in vars(module)]
        return {name: self.facts(vars(module)[name], [n for n in names if n != name]) for name in used}

    def _code_or_object(self, value: Any) -> Any:
        if isinstance(value, Problem):
            functions = value.version or (value.fn, value.constraints, value.repair)
            return self.facts((value.layout, value.data, value.declared, functions))
        if isinstance(value, partial):
            return self.facts((value.func, value.args, value.keywords))
        if isinstance(value, MethodType):
            return self.facts((value.__func__, value.__self__))
        if isinstance(value, property):
            return self.facts(value.fget)
        if isinstance(value, FunctionType) and not self.is_library(ModuleType(_written_in(value))):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if self._wraps_users_code(value):
            return self.facts(value.__wrapped__)
        if callable(value) and hasattr(value, "__name__") and self.is_library(type(value)):
            return self._library_function(value)
        return self._instance(value)

    def _wraps_users_code(self, value: Any) -> bool:
        """Return whether `value` is the user's function under `jax.jit`, a cache or the like."""
        if not self.is_library(type(value)) or not hasattr(value, "__wrapped__"):
            return False
        inner = inspect.unwrap(value)
        return isinstance(inner, partial) or not self.is_library(inner)

    def _function(self, function: FunctionType) -> Any:
        names, scope = names_used(function.__code__), function.__globals__
        read = sorted(globals_used(function.__code__) & scope.keys())
        reached = {name: scope[name] for name in read if not name.startswith("__")}
        values = {name: self.facts(value, names) for name, value in (reached | _closure(function)).items()}
        defaults = (function.__defaults__, tuple((function.__kwdefaults__ or {}).items()))
        return [code_text(function.__code__), values, self.facts(defaults)]

    def _library_function(self, function: Any) -> Any:
        made_to_order = isinstance(function, FunctionType) and "<locals>" in function.__qualname__
        return (
            [function.__name__, self.facts(tuple(_closure(function).values()))]
            if made_to_order
            else function.__name__
        )

    def _class(self, cls: type) -> Any:
        if self.is_library(cls):
            return cls.__name__
        members = [item for base in cls.__mro__ if not self.is_library(base) for item in vars(base).items()]
        written = [
            (name, member)
            for name, member in members
            if not name.startswith(("__", "_abc_")) or name in ("__call__", "__getitem__")
        ]
        return self.facts(tuple(written))

    def _instance(self, value: Any) -> Any:
        attributes = dict(getattr(value, "__dict__", {}))
        if dataclasses.is_dataclass(value):
            attributes = {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
        elif not self.is_library(type(value)):
            slots = [name for name, _ in inspect.getmembers(type(value), inspect.ismemberdescriptor)]
            attributes |= {name: getattr(value, name, None) for name in slots}
        elif hasattr(value, "__array__"):
            with suppress(TypeError, ValueError, RuntimeError):
                return self.facts((np.asarray(value), tuple(getattr(value, "columns", ()))))
        elif not isinstance(value, SimpleNamespace | argparse.Namespace):
            # The arrays of an interpolator or a fitted model define it; the rest may be a lock or a cache.
            attributes = {k: v for k, v in attributes.items() if isinstance(v, np.ndarray | jax.Array)}
        return self.facts((type(value), tuple(sorted(attributes.items()))))


def _written_in(function: FunctionType) -> str:
    """Return the module that holds a function's code. A decorator overwrites `__module__`."""
    return str(function.__globals__.get("__name__", "__main__"))


def _closure(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return values

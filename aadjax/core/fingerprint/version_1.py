"""The rules by which files of format version 1 know code and objects.

Users' checkpoints and stores hold these digests, so no change here may alter one. The rules of `reader` have
replaced these, which remain to recognise such files. `_Reader` serves everything but pymoo's problems, which
`_pymoo_facts` walks by other rules.
"""

import argparse
import dataclasses
import datetime
import enum
import hashlib
import inspect
import json
import os
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Number
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import jax
import numpy as np

from aadjax._types import AnyArray, Function, Json
from aadjax.core import source
from aadjax.core.problem import Problem
from aadjax.core.spaces import Choice, Space

_DEEPEST, _DEEPEST_IN_PYMOO = 100, 8
# These change between releases of pymoo or during a run, and say nothing about the mathematics.
_PYMOO_PLUMBING = frozenset({"cache", "callback", "elementwise_func", "elementwise_runner"})


def digest(description: Json) -> str:
    """Return 16 hexadecimal digits that stand for plain JSON, whatever the order of its keys."""
    return _hash(json.dumps(description, sort_keys=True).encode())[:16]


def digest_value(value: object) -> str:
    """Return the digest of any Python value: arrays, containers, functions and the user's objects."""
    return digest(_Reader().facts(value))


def digest_functions(functions: list[Function | None]) -> str:
    """Return the digest of a problem's functions. The first one's package is read even if it is installed."""
    return digest(_Reader(home=source.package_of(functions[0])).facts(functions))


def objects_read(value: object, home: str) -> set[int]:
    """Return the identities of the functions and other objects that these rules come to from a value."""
    reader = _Reader(home)
    reader.facts(value)
    return set(reader.seen)


def digest_pymoo(problem: object, tolerance: float | None) -> str:
    """Return the digest of a pymoo problem's source and plain attributes, and of a tolerance."""
    text = "".join(f"{fact}\0" for fact in _pymoo_facts([problem, tolerance]))
    return _hash(text.encode(errors="backslashreplace"))[:16]


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class _Reader:
    """Turns values into plain JSON. It reads the user's own code, and only names that of libraries."""

    def __init__(self, home: str = "") -> None:
        self.home, self.depth = home, 0
        self.seen: dict[int, tuple[int, object]] = {}

    def is_library(self, value: object) -> bool:
        return source.is_library(value, self.home)

    def facts(self, value: object, names: Sequence[str] = ()) -> Json:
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

    def _container(self, value: object, names: Sequence[str]) -> Json:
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
            return self.facts((tuple(value.names()), options, parts or bounds, *value.particulars()))
        if id(value) in self.seen:
            return {"seen": self.seen[id(value)][0]}
        self.seen[id(value)] = len(self.seen), value
        if isinstance(value, Mapping):
            return {"items": [[self.facts(key), self.facts(item)] for key, item in value.items()]}
        if isinstance(value, list | deque):
            return [self.facts(item) for item in value]
        return self._code_or_object(value)

    def _array(self, array: AnyArray) -> Json:
        is_key = isinstance(array, jax.Array) and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)
        array = np.asarray(jax.random.key_data(array) if is_key else array)
        if array.dtype.hasobject:
            return self.facts(array.tolist())
        return [array.dtype.name, list(array.shape), _hash(array.tobytes())]

    def _module(self, module: ModuleType, names: Sequence[str]) -> Json:
        if self.is_library(module):
            return module.__name__
        used = [name for name in names if name in vars(module)]
        return {name: self.facts(vars(module)[name], [n for n in names if n != name]) for name in used}

    def _code_or_object(self, value: Any) -> Json:
        if isinstance(value, Problem):
            functions = value.version or (value.fn, value.constraints, value.repair)
            return self.facts((value.layout, value.data, value.declared, functions))
        if isinstance(value, partial):
            return self.facts((value.func, value.args, value.keywords))
        if isinstance(value, MethodType):
            return self.facts((value.__func__, value.__self__))
        if isinstance(value, property):
            return self.facts(value.fget)
        if isinstance(value, FunctionType) and not self.is_library(ModuleType(source.written_in(value))):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if self._wraps_users_code(value):
            return self.facts(value.__wrapped__)
        if callable(value) and hasattr(value, "__name__") and self.is_library(type(value)):
            return self._library_function(value)
        return self._instance(value)

    def _wraps_users_code(self, value: Function) -> bool:
        """Return whether `value` is the user's function under `jax.jit`, a cache or the like."""
        if not self.is_library(type(value)) or not hasattr(value, "__wrapped__"):
            return False
        inner = inspect.unwrap(value)
        return isinstance(inner, partial) or not self.is_library(inner)

    def _function(self, function: FunctionType) -> Json:
        names, scope = source.names_used(function.__code__), function.__globals__
        read = sorted(source.globals_used(function.__code__) & scope.keys())
        reached = {name: scope[name] for name in read if not name.startswith("__")}
        values = {
            name: self.facts(value, names) for name, value in (reached | source.closure(function)).items()
        }
        defaults = (function.__defaults__, tuple((function.__kwdefaults__ or {}).items()))
        return [source.code_text(function.__code__), values, self.facts(defaults)]

    def _library_function(self, function: Function) -> Json:
        if isinstance(function, FunctionType) and "<locals>" in function.__qualname__:  # made to order
            return [function.__name__, self.facts(tuple(source.closure(function).values()))]
        return function.__name__

    def _class(self, cls: type) -> Json:
        if self.is_library(cls):
            return cls.__name__
        members = [item for base in cls.__mro__ if not self.is_library(base) for item in vars(base).items()]
        written = [
            (name, member)
            for name, member in members
            if not name.startswith(("__", "_abc_")) or name in ("__call__", "__getitem__")
        ]
        return self.facts(tuple(written))

    def _instance(self, value: object) -> Json:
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


def _pymoo_facts(value: object, depth: int = _DEEPEST_IN_PYMOO) -> Iterator[str]:
    """Yield what identifies a value in any process: no address, and of an opaque object only its type."""
    if value is None or isinstance(value, str | bytes | Number | np.generic):
        yield repr(value.item() if isinstance(value, np.generic) else value)
    elif hasattr(value, "__array__") and not isinstance(value, type) and np.asarray(value).dtype != object:
        array = np.asarray(value)
        yield f"{array.dtype}{array.shape}{_hash(array.tobytes())}"
    elif isinstance(value, set | frozenset):
        yield from sorted("".join(_pymoo_facts(member, depth - 1)) for member in value)
    else:
        yield type(value).__qualname__
        for part in _pymoo_parts(value) if depth > 0 else ():
            yield from _pymoo_facts(part, depth - 1)


def _pymoo_parts(value: object) -> list[object]:
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return list(value)
    if hasattr(value, "__array__") and not isinstance(value, type):
        return list(np.asarray(value).ravel())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.isfunction(value):
        return [_pymoo_text(value), value.__defaults__, source.closure(value)]
    if any(base.__module__.startswith("pymoo.") for base in type(value).__mro__):
        own = [base for base in type(value).__mro__[:-1] if not base.__module__.startswith("pymoo.core.")]
        attributes = {name: vars(value)[name] for name in sorted(vars(value).keys() - _PYMOO_PLUMBING)}
        return [*map(_pymoo_text, own), attributes]
    return []


def _pymoo_text(definition: type | FunctionType) -> str:
    """Return the text of a class or function, or its bytecode if it was typed into a prompt or notebook."""
    try:
        return inspect.getsource(definition)
    except (OSError, TypeError):
        members = vars(definition).values() if isinstance(definition, type) else [definition]
        codes = (member.__code__ for member in members if inspect.isfunction(member))
        return "".join(source.bytecode(code, lambda value: "".join(_pymoo_facts(value))) for code in codes)

"""Turns whatever a function reaches into plain JSON. Each thing is read, or else listed as unreadable.

The user's code is read, and a library's is only named. Plain data gives the same JSON as under `version_1`,
so that the built-in problems keep their keys.
"""

import dataclasses
import datetime
import enum
import hashlib
import importlib.util
import inspect
import os
import sys
import weakref
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial, reduce
from numbers import Number
from types import FunctionType, MethodType, ModuleType
from typing import Any, get_type_hints

import jax
import numpy as np

from aadjax._types import Json
from aadjax.core import source
from aadjax.core.fingerprint import code, objects
from aadjax.core.fingerprint.annotations import Lookups
from aadjax.core.fingerprint.code import WHOLE, Paths
from aadjax.core.fingerprint.version_1 import digest
from aadjax.core.problem import Problem
from aadjax.core.spaces import Choice, Space

_DEEPEST = 80
_SPELLED = Number | bytes | range | datetime.date | datetime.time | datetime.timedelta
_CONSTRUCTORS = ("__new__", "__init__", "__post_init__")
_BY_TEXT = {"globals", "eval", "exec", "__import__"}
_BY_TEXT_ATTRIBUTES = {"import_module", "reload", "modules", "run_path", "run_module", "exec_module"}
_BY_TEXT_ATTRIBUTES |= {"__subclasses__", "__globals__", "f_globals"}


class Reader:
    """Reads values, and keeps notes.

    Attributes
    ----------
    unreadable
        A phrase for each thing whose contents are not in the facts.
    functions, unseen, unseen_in_pymoo
        What tells whether `version_1` could have missed an edit: the user's functions that matter, the
        values that it never read, and those that it did not read in a pymoo problem.
    """

    def __init__(self, homes: Iterable[str] = ()) -> None:
        self._homes, self._depth, self._within_library = tuple(homes), 0, False
        self._seen: dict[int, tuple[int, object]] = {}
        self._constructors: list[tuple[type, object]] = []
        self._called: set[type] = set()
        self._name, self._lookups = "", Lookups()
        self.unreadable: list[str] = []
        self.functions: list[FunctionType] = []
        self.unseen: list[str] = []
        self.unseen_in_pymoo: list[str] = []

    def digest(self, value: object) -> str:
        """Return the digest of a value."""
        facts = self._with_constructors(value)
        self.unreadable += self._lookups.phrases()
        return digest(facts)

    def _with_constructors(self, value: object) -> Json:
        """Constructors come last: one that has already run shows in its object, and is no cause for doubt."""
        facts, later = self._facts(value), []
        while self._constructors:
            cls, member = self._constructors.pop(0)
            notes = (self.functions, self.unseen, self.unseen_in_pymoo)
            if cls not in self._called and not any(cls in c.__mro__ for c in self._called):
                self.functions, self.unseen, self.unseen_in_pymoo = [], [], []
            later.append(self._facts(member))
            self.functions, self.unseen, self.unseen_in_pymoo = notes
        return [facts, later] if later else facts

    def _facts(self, value: object, paths: Paths = WHOLE) -> Json:
        if isinstance(value, np.generic) and not isinstance(value, np.void):
            value = value.item()
        if type(value) in (int, float, str, bool, type(None)):
            return value
        if self._depth > _DEEPEST:
            return self._give_up("something nested too deeply")
        self._depth += 1
        try:
            return self._compound(value, paths)
        except Exception:  # Objects may do anything when they are looked at.
            return self._give_up(f"a {objects.kind_of(value)}")
        finally:
            self._depth -= 1

    def _named(self, items: Iterable[tuple[str, object]], paths: Mapping[str, Paths] | None = None) -> Json:
        outer, found = self._name, {}
        for self._name, value in sorted(items, key=lambda item: item[0]):
            name = self._name
            found[name] = self._facts(value, (paths or {}).get(name, WHOLE))
        self._name = outer
        return found

    def _phrase(self, what: str) -> str:
        return f"{self._name} ({what})" if self._name else what

    def _give_up(self, what: str) -> str:
        self.unreadable.append(self._phrase(what))
        return what

    def _compound(self, value: Any, paths: Paths) -> Json:
        if type(value) is tuple:  # Python may or may not share equal ones, so they are never `_seen`
            return [self._facts(item) for item in value]
        if isinstance(value, ModuleType):
            return self._module(value, paths)
        if isinstance(value, type):
            self._called.add(value)
            return self._class(value)
        if self._is_library(type(value)):
            if isinstance(value, enum.Enum):
                return [value.name, self._facts(value.value)]
            if isinstance(value, _SPELLED | os.PathLike):
                return repr(os.fspath(value) if isinstance(value, os.PathLike) else value)
            if isinstance(value, np.ndarray | jax.Array) and not isinstance(value, np.ma.MaskedArray):
                return self._array(value)
            if isinstance(value, set | frozenset):
                return self._set(value)
        if isinstance(value, Space):
            options = value.options if isinstance(value, Choice) else None
            columns, parts = value.columns, tuple(getattr(value, "parts", {}).values())
            bounds = (columns.low, columns.high, columns.kind.astype(np.int8))
            return self._facts((tuple(value.names()), options, parts or bounds, *value.particulars()))
        facts = self._again(value) or self._code_or_object(value)
        self._note_what_is_set_on_wrapper(value, paths)
        return facts

    def _note_what_is_set_on_wrapper(self, value: Any, paths: Paths) -> None:
        """Name `f.rho` of an `f` that a library has wrapped. It is not read, as it may be the library's."""
        names = {path[0] for path in paths if path}
        inner = inspect.getattr_static(value, "__wrapped__", None) if names else None
        if inner is None or not self._is_library(type(value)) or any(value is f for f in self.functions):
            return
        for name, part in objects.set_on(value).items():
            is_method = objects.is_method_of(value, part) and not self._is_users_code(part)
            is_read = part is objects.set_on(inner).get(name, inner)  # `wraps` copies attributes
            if name in names and not (is_method or is_read):
                self.unreadable.append(f"{self._name}.{name} (set on a decorated function)")

    def _again(self, value: object) -> Json:
        """Return a reference to a value that was met before, or else note it and return None."""
        if id(value) in self._seen:
            return {"seen": self._seen[id(value)][0]}
        self._seen[id(value)] = len(self._seen), value
        return None

    def _forget(self, n_seen: int, n_constructors: int) -> None:
        while len(self._seen) > n_seen:
            self._seen.popitem()
        del self._constructors[n_constructors:]

    def _set(self, members: Iterable[object]) -> Json:
        """Read each member apart from the others, since their order changes from one process to the next."""
        waiting, self._constructors, n_seen, found = self._constructors, [], len(self._seen), []
        for member in members:
            found.append(digest(self._with_constructors(member)))
            self._forget(n_seen, 0)
        self._constructors = waiting
        return sorted(found)

    def _array(self, array: Any) -> Json:
        is_key = isinstance(array, jax.Array) and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)
        array = np.asarray(jax.random.key_data(array) if is_key else array)
        if array.dtype.names:
            return self._named((name, array[name]) for name in array.dtype.names)
        if array.dtype.hasobject:
            return self._facts(array.tolist())
        return [array.dtype.name, list(array.shape), hashlib.sha256(array.tobytes()).hexdigest()]

    def _is_library(self, definition: type | FunctionType) -> bool:
        if isinstance(definition, type):
            module = str(definition.__module__)
            return code.is_library_module(module, self._homes) and not objects.is_made_to_order(definition)
        return code.is_library_module(source.written_in(definition), self._homes)

    def _code_or_object(self, value: Any) -> Json:
        if type(value) is dict:
            return self._items(value.items())
        if type(value) in (list, deque):
            return [self._facts(item) for item in value]
        if isinstance(value, Problem):
            functions = value.version or (value.fn, value.constraints, value.repair, value.equalities)
            stated = (value.layout, value.data, value.declared, value.maximize, functions)
            return self._facts((*stated, *[value.tolerance] * (value.equalities is not None)))
        if isinstance(value, FunctionType) and (checker := objects.type_checker_of(value)):
            return self._checked(vars(value)["__wrapped__"], checker)
        if isinstance(value, FunctionType):
            return self._library_function(value) if self._is_library(value) else self._function(value)
        if objects.is_compiled_function(value):
            return self._compiled_function(value)
        if not self._is_library(type(value)) or objects.is_pymoo(value):
            return self._instance(value)
        if isinstance(value, partial):
            return self._facts((value.func, value.args, value.keywords))
        if isinstance(value, MethodType):
            self.unseen_in_pymoo.append(f"the method {self._name}")
            return self._facts((value.__func__, value.__self__))
        if isinstance(value, weakref.ref):
            self.unseen.append(self._phrase("a weak reference"))
            return self._facts(value())
        if isinstance(value, property):
            return self._facts((value.fget, value.fset))
        if isinstance(value, cached_property):
            return self._facts(value.func)
        if hasattr(value, "__wrapped__"):  # under jit, a cache, a custom derivative or the like
            inner, held = value.__wrapped__, getattr(value, "__dict__", {}).items()
            rules = [(name, part) for name, part in held if part is not inner and self._is_users_code(part)]
            return [self._facts(inner), self._named(rules)] if rules else self._facts(inner)
        return self._library_object(value)

    def _checked(self, function: Any, checker: str) -> Json:
        """Pass over the wrapper: beartype's holds addresses, and pydantic's holds every global."""
        facts = self._facts(function)
        if checker == "beartype":
            return facts
        try:  # Pydantic converts values by these, and takes defaults from them.
            hints = get_type_hints(function, include_extras=True)
        except Exception:
            return [facts, self._give_up("its annotations")]
        return [facts, self._facts(hints)]

    def _items(self, items: Iterable[tuple[object, object]]) -> Json:
        return {"items": [[self._facts(key), self._facts(item)] for key, item in items]}

    def _is_users_code(self, value: Any) -> bool:
        inner = inspect.unwrap(value) if callable(value) else None
        inner = getattr(inner, "__func__", inner)
        return isinstance(inner, partial) or (isinstance(inner, FunctionType) and not self._is_library(inner))

    def _module(self, module: ModuleType, paths: Paths) -> Json:
        if code.is_library_module(module.__name__, self._homes):
            self._lookups.note_module(module.__name__, paths)
            return module.__name__
        if () in paths:  # It is passed on or searched, so anything in it may be used.
            self.unseen.append(f"the module {module.__name__}")
            self._lookups.note_whole_module(vars(module))
            contents = (item for item in vars(module).items() if not objects.is_special(item[0]))
            return self._again(module) or self._named(contents)
        further: dict[str, Paths] = {}
        for name, *rest in paths:
            further[name] = further.get(name, frozenset()) | {tuple(rest)}
        if "__dict__" in further:
            return self._module(module, WHOLE)
        used = {name if name in vars(module) else "__getattr__" for name in further} & vars(module).keys()
        return self._named(((n, vars(module)[n]) for n in used if n not in objects.OF_MODULES), further)

    def _function(self, function: FunctionType) -> Json:
        self.functions.append(function)
        body, scope, name = function.__code__, function.__globals__, function.__qualname__
        uses, names = code.uses(body), source.globals_used(body)
        reached = {n: scope[n] for n in names & scope.keys() if n not in objects.OF_MODULES}
        if not code.is_library_module(source.written_in(function)):
            self.unseen_in_pymoo += sorted(n for n, v in reached.items() if not self._is_only_named(v))
        reached |= {n: value for n, value in source.closure(function).items() if n != "__class__"}
        attributes = {step for paths in uses.paths.values() for path in paths for step in path[:1]}
        by_text = (names - scope.keys()) & _BY_TEXT | (names | attributes) & _BY_TEXT_ATTRIBUTES
        by_text -= {"modules"} if "sys" not in uses.paths else set()
        self.unreadable += [f"what {name} finds through {word}" for word in sorted(by_text)]
        self._lookups.note_function(name, uses)
        own = objects.set_on(function)
        self.unseen += [f"{name}.{n}" for n in own]
        self.unseen += sorted(n for n in names & reached.keys() if n[:2] == "__")
        self.unreadable += [f"{name}.{n} (which it changes)" for n in own if n in uses.assigned]
        defaults = (function.__defaults__, tuple((function.__kwdefaults__ or {}).items()))
        within, self._within_library = self._within_library, False
        facts = [
            code.syntax(body),
            self._named(reached.items(), uses.paths),
            [self._imported(one, scope, uses.paths.get(one.name, frozenset())) for one in uses.imports],
            self._named(item for item in own.items() if item[0] not in uses.assigned),
            self._facts(defaults),
        ]
        self._within_library = within
        return facts

    def _is_only_named(self, value: Any) -> bool:
        if isinstance(value, ModuleType):
            return code.is_library_module(value.__name__)
        if isinstance(value, type) and objects.is_pymoo(value):  # as in super(Truss, self)
            return True
        return callable(value) and hasattr(value, "__name__") and source.is_library(value)

    def _imported(self, one: code.Import, scope: dict[str, Any], paths: Paths) -> Json:
        """Import a module of the user's now, as the function will. A library's name is in the syntax."""
        package, location = one.module.partition(".")[0], None
        try:
            if not one.level and package not in sys.modules and (spec := importlib.util.find_spec(package)):
                location = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
            if not one.level and code.is_library_module(one.module, self._homes, location):
                self._lookups.note_module(one.module, frozenset(one.attributes + path for path in paths))
                return None
            value = reduce(
                getattr, one.attributes, __import__(one.module, scope, {}, one.fromlist, one.level)
            )
        except (Exception, SystemExit):
            self.unreadable.append(f"the module {one.module}, which cannot be imported beforehand")
            return None
        self.unseen.append(f"the module {one.module or one.name}, imported inside a function")
        return self._named([(one.name, value)], {one.name: paths})

    def _library_function(self, function: FunctionType) -> Json:
        """Name it. One that a library made to order is known by what it was made from."""
        self._lookups.note_definition(function.__name__)
        claims_library = code.is_library_module(str(function.__module__), self._homes)
        if (
            claims_library and objects.is_exported(function)
        ) or "<locals>" not in function.__code__.co_qualname:
            return f"{source.package_of(function)}.{function.__name__}"
        wrapped = getattr(function, "__wrapped__", None)
        settings = objects.settings_of(function)
        if wrapped is not None and any(not callable(value) for _, value in settings):
            self.unseen.append(f"the options of what wraps {function.__name__}")
        return [self._facts(wrapped), [self._named([item]) for item in settings]]

    def _compiled_function(self, function: Any) -> Json:
        if function.__name__.endswith("(vectorized)"):
            return self._give_up("made by np.frompyfunc")
        module = getattr(function, "__module__", None)
        if module in sys.modules and not code.is_library_module(module, self._homes):
            return self._give_up("compiled code")
        owner = getattr(function, "__self__", None)
        if owner is None or isinstance(owner, ModuleType) or type(owner).__name__ == "PyCapsule":
            return function.__name__
        self.unseen.append(f"the object behind {self._name or function.__name__}")
        return [function.__name__, self._facts(owner)]

    def _class(self, cls: type) -> Json:
        if self._is_library(cls):
            self._lookups.note_definition(cls.__name__)
            return cls.__name__
        if again := self._again(cls):
            return again
        members = dict(objects.members_of(cls))
        for name in list(filter(objects.is_special, members)):
            if callable(members[name]) and not self._is_users_code(members[name]):
                del members[name]  # Python and libraries add others from one version to the next.
        self._constructors += [(cls, members.pop(name)) for name in _CONSTRUCTORS if name in members]
        self.unseen += [f"the metaclass of {cls.__name__}"] * (not self._is_library(type(cls)))
        bases = [self._class(base) for base in (*cls.__bases__, type(cls)) if not self._is_library(base)]
        bases += [base.__name__ for base in cls.__bases__ if self._is_library(base)]
        return [cls.__name__, bases, self._named(members.items())]

    def _instance(self, value: object) -> Json:
        if not objects.is_pymoo(value):
            self.unseen_in_pymoo.append(self._phrase(f"a {type(value).__name__}"))
        attributes = objects.attributes_of(value)
        if dataclasses.is_dataclass(value) or isinstance(value, Mapping | list | tuple | set | enum.Enum):
            shown = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
            hidden = (name for name in attributes if name not in shown and name[0] != "_")
            self.unseen += [f"{type(value).__name__}.{name}" for name in hidden]
        return [
            self._class(type(value)),
            self._named(attributes.items()),
            self._facts(objects.contents_of(value)),
        ]

    def _library_object(self, value: Any) -> Json:
        """Read what the library would save. If any of that cannot be read, the rest may not hold still."""
        kind = type(value).__name__
        if objects.is_inert(value):
            return self._give_up(f"a {kind}") if self._within_library and objects.is_live(value) else kind
        if not objects.was_read_before(value):
            self.unseen.append(self._phrase(f"a {kind}"))
        else:
            self.unseen_in_pymoo += [self._phrase(f"a {kind}")] * (not isinstance(value, Mapping))
        marks, n_unreadable = (len(self._seen), len(self._constructors)), len(self.unreadable)
        within, self._within_library = self._within_library, not objects.is_container(value)
        try:
            facts = self._facts(objects.state_of(value))
        except Exception:
            self.unreadable.append(kind)
        else:
            if len(self.unreadable) == n_unreadable or objects.is_container(value):
                return [kind, facts]
        finally:
            self._within_library = within
        self._forget(*marks)
        del self.unreadable[n_unreadable:]
        arrays = []
        with suppress(TypeError):
            arrays = [item for item in vars(value).items() if isinstance(item[1], np.ndarray | jax.Array)]
        return [self._give_up(f"a {objects.kind_of(value)}"), self._named(arrays)]

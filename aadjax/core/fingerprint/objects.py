"""Which parts of a class or an object define it, and which Python or a library keeps there for itself."""

import argparse
import copyreg
import dataclasses
import enum
import inspect
import io
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, reduce
from types import FunctionType, SimpleNamespace
from typing import Any

import jax
import numpy as np

from aadjax.core import source
from aadjax.core.spaces.labels import is_pandas

OF_MODULES = frozenset(
    {"__name__", "__file__", "__doc__", "__package__", "__spec__", "__builtins__", "__path__"}
)
"""Globals that say where code is, and not what it computes."""

_IMMUTABLE_TYPE = 1 << 8
# These hold no value that a result could depend on.
_LIVE = (
    "_thread.lock",
    "_thread.RLock",
    "threading.",
    "multiprocessing.synchronize.",
    "multiprocessing.pool.",
)
_INERT = (
    *_LIVE,
    *("concurrent.futures.process.", "concurrent.futures.thread.", "loky."),
    *("logging.", "tempfile.", "tqdm.", "rich.", "flax.ids."),
    *("matplotlib.figure.", "matplotlib.axes.", "matplotlib.lines.", "jax._src.mesh.", "jaxlib._jax.Device"),
)
# These change as they are used, and do not tell how they began.
_CONSUMED = ("random.", "numpy.random.mtrand.", "unittest.mock.", "queue.")
# Libraries keep these for themselves. chex's `fn_hash` is an address.
_SCRATCH = re.compile(r".*cache.*|fn_hash|_has_.*|_.*_version|__doc__")
# These change between releases of pymoo or during a run, and say nothing about the mathematics.
_PYMOO_PLUMBING = frozenset(
    {"cache", "callback", "elementwise_func", "elementwise_runner", "exclude_from_serialization", "strict"}
)
_JAX_DERIVATIVES = frozenset({"grad", "value_and_grad", "jacfwd", "jacrev"})
_JAX_OPTIONS = frozenset({"argnums", "has_aux", "in_axes", "out_axes"})
# A seed that NumPy draws for itself has 128 bits.
_LARGEST_SEED = 2**96


def kind_of(value: object) -> str:
    """Return the name of a value's class, with its module."""
    return f"{type(value).__module__}.{type(value).__qualname__}".removeprefix("builtins.")


def is_special(name: str) -> bool:
    """Return whether a name is like `__this__`."""
    return name.startswith("__") and name.endswith("__")


def is_pymoo(value: object) -> bool:
    """Return whether a class, or an object's class, builds on one of pymoo's."""
    cls = value if isinstance(value, type) else type(value)
    return any(str(base.__module__).startswith("pymoo.") for base in cls.__mro__)


def is_exported(definition: type | FunctionType) -> bool:
    """Return whether its module holds a class or a function under the name that it gives."""
    module = sys.modules.get(str(definition.__module__))
    return (
        reduce(lambda owner, name: getattr(owner, name, None), definition.__qualname__.split("."), module)
        is definition
    )


def is_made_to_order(cls: type) -> bool:
    """Return whether a class names the module that built it for someone else, as `make_dataclass` does."""
    builders = ("builtins", "types", "abc", "pymoo.core.meta")
    return cls.__module__ in builders and not cls.__flags__ & _IMMUTABLE_TYPE and not is_exported(cls)


def is_compiled_function(value: object) -> bool:
    """Return whether a value is a function written in C or Cython, or one of the ufuncs of JAX."""
    if isinstance(value, jax.numpy.ufunc):
        return getattr(jax.numpy, value.__name__, None) is value  # type: ignore[attr-defined]
    return (
        inspect.isbuiltin(value) or isinstance(value, np.ufunc) or "cython_function" in type(value).__name__
    )


def type_checker_of(function: FunctionType) -> str | None:
    """Return the library that wrote a function to check the types of the one that it wraps."""
    if not hasattr(function, "__wrapped__"):
        return None
    if source.written_in(function) == "pydantic._internal._validate_call":
        return "pydantic"
    return "beartype" if function.__code__.co_filename.startswith("<@beartype") else None


def is_method_of(wrapper: object, part: Any) -> bool:
    """Return whether an attribute is bound to a wrapper, or is a closure such as a decorator makes."""
    if isinstance(part, FunctionType):
        return "<locals>" in part.__qualname__
    return inspect.isroutine(part) and getattr(part, "__self__", None) is wrapper


def set_on(function: object) -> dict[str, object]:
    """Return the attributes that were set on a function or a wrapper."""
    held = getattr(function, "__dict__", {}).items()
    return {name: value for name, value in held if not (is_special(name) or name.startswith("__beartype"))}


def is_inert(value: Any) -> bool:
    """Return whether an object is a logger, a lock, a stream for output or the like."""
    if isinstance(value, io.IOBase):
        return not isinstance(value, io.StringIO | io.BytesIO) and (value.closed or not value.readable())
    return kind_of(value).startswith(_INERT) or value is np.random.random.__self__  # type: ignore[attr-defined]


def is_live(value: object) -> bool:
    """Return whether an object is a lock, a thread or a stream, whose owner changes as the program runs."""
    return isinstance(value, io.IOBase) or kind_of(value).startswith(_LIVE)


def is_container(value: object) -> bool:
    """Return whether a library's object just holds what the user put into it."""
    holders = Mapping | SimpleNamespace | argparse.Namespace
    return isinstance(value, holders) or dataclasses.is_dataclass(value)


def was_read_before(value: Any) -> bool:
    """Return whether the rules of version 1 read all of a library's object."""
    if is_pandas(value):
        return list(value.index) == list(range(len(value))) and not value.attrs
    plain = is_container(value) and getattr(value, "default_factory", None) is None
    return plain or isinstance(value, tuple | slice) or source.package_of(type(value)) == "aadjax"


def members_of(cls: type) -> Iterator[tuple[str, object]]:
    """Yield what the body of a class defines."""
    own = vars(cls)
    if is_enum := issubclass(cls, enum.Enum):
        yield "members", tuple(own["_member_map_"].items())
    for name, member in own.items():
        written = inspect.unwrap(member) if hasattr(type(member), "__get__") else member
        if isinstance(written, FunctionType):
            if not _is_generated(written) and (
                name[0] != "_" or source.written_in(written) not in ("enum", "collections")
            ):
                yield name, member
        elif name == "__dataclass_fields__":
            yield (
                "fields",
                tuple(
                    (n, _default(f.default), _default(f.default_factory), *f.metadata.items())
                    for n, f in member.items()
                ),
            )
        elif is_special(name):
            if name.endswith("fields__") or isinstance(member, property):  # pydantic keeps defaults so
                yield name, member
        elif not (
            inspect.ismemberdescriptor(member)
            or name.startswith("_abc_")
            or type(member).__name__ == "_tuplegetter"
            or (is_enum and (name in own["_member_map_"] or name[0] == name[-1] == "_"))
        ):
            yield name, member


def _default(value: object) -> tuple[object, ...]:
    return () if value is dataclasses.MISSING else (value,)


def _is_generated(function: FunctionType) -> bool:
    """Dataclasses and named tuples write methods, in other words in each version of Python."""
    name, module = function.__code__.co_qualname, source.written_in(function)
    return name.startswith("__create_fn__") or module.startswith("namedtuple_")


def attributes_of(value: object) -> dict[str, object]:
    """Return the attributes of a user's object, without those that it works out when first asked."""
    state: Any = object.__getstate__(value)
    named, slots = state if isinstance(state, tuple) else (state, None)
    skipped = _PYMOO_PLUMBING if is_pymoo(value) else ()
    if isinstance(value, enum.Enum):
        skipped = frozenset({"__objclass__", "_sort_order_", "_inverted_"})
    return {
        name: attribute
        for name, attribute in {**(named or {}), **(slots or {})}.items()
        if name not in skipped and not isinstance(getattr(type(value), name, None), cached_property)
    }


def contents_of(value: Any) -> object:
    """Return what a user's object holds beside its attributes, if it builds on a list or the like."""
    for base in (dict, list, tuple, set, frozenset):
        if isinstance(value, base):
            return base(value), getattr(value, "default_factory", None) if base is dict else None
    if isinstance(value, np.ndarray):
        return np.asarray(value)
    if isinstance(value, enum.Enum) or all(_is_plain(base) for base in type(value).__mro__[:-1]):
        return None
    return _reduced(value)


def _is_plain(cls: type) -> bool:
    """Whether a class keeps nothing but attributes. One that is written in C may keep more."""
    if cls.__flags__ & _IMMUTABLE_TYPE or "pybind11" in cls.__name__:
        return cls.__basicsize__ == object.__basicsize__
    return True


def state_of(value: Any) -> object:
    """Return what defines a library's object, or raise an error."""
    if isinstance(value, Iterator) or kind_of(value).startswith(_CONSUMED):
        raise TypeError
    if isinstance(value, np.random.Generator):
        seed: Any = value.bit_generator.seed_seq
        drawn = isinstance(seed.entropy, int) and seed.entropy > _LARGEST_SEED
        return type(value.bit_generator), None if drawn else seed.entropy, seed.spawn_key
    if hasattr(value, "get_knots"):  # SciPy's older splines keep a workspace that is never cleared.
        return (
            value.get_knots(),
            value.get_coeffs(),
            getattr(value, "ext", None),
            getattr(value, "degrees", None),
        )
    if is_pandas(value):
        name = value.name if value.ndim == 1 else None
        return np.asarray(value), name, value.attrs, *(axis.tolist() for axis in value.axes)
    if kind_of(value).startswith("pandas.core.indexing."):  # as in frame.loc
        return value.obj
    if source.package_of(type(value)) == "pandas" and hasattr(value, "__array__"):
        return np.asarray(value)
    if hasattr(value, "detach") and hasattr(value, "__array__"):  # PyTorch saves a tensor with its address.
        return np.asarray(value.detach().cpu())
    if isinstance(value, Mapping):
        return dict(value), getattr(value, "default_factory", None)
    return _reduced(value)


def _reduced(value: Any) -> object:
    """Return what pickling would save. Nothing is pickled."""
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return reduced
    _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if isinstance(state, dict):
        state = {str(name): _settled(value, str(name), part) for name, part in state.items()}
        state = tuple(item for item in sorted(state.items()) if not _is_scratch(value, item[0]))
    return arguments, state, tuple(items or ()), tuple(pairs or ())


def _is_scratch(value: object, name: str) -> bool:
    if isinstance(value, SimpleNamespace | argparse.Namespace):
        return False
    return bool(_SCRATCH.fullmatch(name)) or isinstance(getattr(type(value), name, None), cached_property)


def _settled(value: object, name: str, part: object) -> object:
    """Fill in a part that is worked out when first asked for, so that using the object changes nothing."""
    if part is None and name[0] == "_" and isinstance(getattr(type(value), name[1:], None), property):
        with suppress(Exception):
            return getattr(value, name[1:])
    return part


def settings_of(function: FunctionType) -> list[tuple[str, object]]:
    """Return what a library made a function from.

    Of JAX's transformations, whose insides change with each release, that is their kind and public options.
    """
    if not source.written_in(function).startswith("jax."):
        held = source.closure(function).items()
        return [(name, value) for name, value in held if not _SCRATCH.fullmatch(name)]
    target, found, waiting, met = _users_part(function), dict[str, object](), [function], {function}
    for inner in waiting:
        if (maker := inner.__code__.co_qualname.partition(".")[0]) in _JAX_DERIVATIVES:
            found[maker] = True
        for name, value in source.closure(inner).items():
            if value is not target and isinstance(value, FunctionType) and value not in met:
                met.add(value)
                if source.written_in(value).startswith("jax."):
                    waiting.append(value)
            if name in _JAX_OPTIONS and value not in (0, False):
                found[name] = value
            elif target is None and (isinstance(value, np.ndarray | jax.Array) or callable(value)):
                found.setdefault(name, value)
    return sorted(found.items())


def _users_part(function: Any) -> object:
    """Return what the outermost of JAX's wrappers were put around."""
    inner = getattr(function, "__wrapped__", None)
    wraps_again = isinstance(inner, FunctionType) and source.written_in(inner).startswith("jax.")
    return _users_part(inner) or inner if wraps_again else inner

"""Noticing code that looks up annotations. They are not read, since editing them seldom changes a model."""

from collections.abc import Mapping
from functools import cache, partial
from types import FunctionType, ModuleType

from aadjax.core import source
from aadjax.core.fingerprint.code import Uses

_CACHED = type(cache(len))
_DIRECT = {"__annotations__", "__metadata__", "get_type_hints", "get_annotations"}
# These attributes are common words, so they count only in a model that also has what they belong to.
_ATTRIBUTES = {
    "signature": {"annotation", "return_annotation"},
    "Signature": {"annotation", "return_annotation"},
    "getfullargspec": {"annotations"},
    "fields": {"type"},
    "__dataclass_fields__": {"type"},
}


class Lookups:
    """What the functions of one model do. One may fetch the fields, and another take their types."""

    def __init__(self) -> None:
        self._telling: set[str] = set()
        self._taken_by: dict[str, str] = {}

    def found_with(self, name: str, uses: Uses, reached: Mapping[str, object]) -> list[tuple[str, str]]:
        """Note one more function. Return each new way to an annotation: a function's name, and a word."""
        called = _from_elsewhere(uses, reached)
        for finder in called | uses.taken & {"__dataclass_fields__"}:
            self._telling |= _ATTRIBUTES.get(finder, set())
        self._taken_by |= dict.fromkeys(uses.taken, name)
        direct = [(name, word) for word in sorted((uses.taken | called) & _DIRECT)]
        indirect = sorted(self._telling & self._taken_by.keys())
        return direct + [(self._taken_by.pop(word), word) for word in indirect]


def _from_elsewhere(uses: Uses, reached: Mapping[str, object]) -> set[str]:
    """Return the names of the library's functions and classes that are reached, and of what modules give."""
    inner = (one.func if isinstance(one, partial) else one for one in reached.values())
    defined = (one for one in inner if isinstance(one, (FunctionType, type, _CACHED)))
    modules = [name for name, one in reached.items() if isinstance(one, ModuleType)]
    modules += [one.name for one in uses.imports]
    paths = {path for name in modules for path in uses.paths.get(name, ())}
    return (
        {getattr(one, "__name__", "") for one in defined if source.is_library(one)}
        # A module that is passed on may give any attribute that the code takes.
        | {step for path in paths for step in path or uses.taken}
        | {step for one in uses.imports for step in one.attributes}
    )

"""Noticing code that looks up annotations. They are not read, since editing them seldom changes a model."""

from collections.abc import Iterable
from types import FunctionType, ModuleType

from aadjax.core.fingerprint.code import Uses

_DIRECT = {"__annotations__", "__metadata__", "get_type_hints", "get_annotations"}
# These attributes are common words, so they count only in a model that also has what they belong to.
_ATTRIBUTES = {
    "signature": {"annotation", "return_annotation"},
    "Signature": {"annotation", "return_annotation"},
    "getfullargspec": {"annotations"},
    "fields": {"type"},
    "__dataclass_fields__": {"type"},
}
_MODULES = ("inspect", "dataclasses")


class Lookups:
    """What the functions of one model do. One may fetch the fields, and another take their types."""

    def __init__(self) -> None:
        self._telling: set[str] = set()
        self._taken_by: dict[str, str] = {}

    def found_with(self, name: str, uses: Uses, reached: Iterable[object]) -> list[tuple[str, str]]:
        """Note one more function. Return each new way to an annotation: a function's name, and a word."""
        named = [one for one in reached if isinstance(one, FunctionType | type | ModuleType)]
        modules = [one.__name__ for one in named if isinstance(one, ModuleType)]
        finders = {one.__name__ for one in named if getattr(one, "__module__", None) in _MODULES}
        if any(module in _MODULES for module in (*modules, *(one.module for one in uses.imports))):
            finders |= uses.taken
        for finder in finders | uses.taken & {"__dataclass_fields__"}:
            self._telling |= _ATTRIBUTES.get(finder, set())
        self._taken_by |= dict.fromkeys(uses.taken, name)
        direct = (uses.taken | {one.__name__ for one in named}) & _DIRECT
        indirect = self._telling & self._taken_by.keys()
        return [(name, word) for word in sorted(direct)] + [
            (self._taken_by.pop(w), w) for w in sorted(indirect)
        ]

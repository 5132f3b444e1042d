"""Noticing code that looks up annotations. They are not read, since editing them seldom changes a model."""

from collections.abc import Iterable

from aadjax.core.fingerprint.code import Paths, Uses

_DIRECT = {"__annotations__", "__metadata__", "get_type_hints", "get_annotations"}
# These attributes are common words, so they count only in a model that also has what they belong to.
_ATTRIBUTES = {
    "signature": {"annotation", "return_annotation"},
    "Signature": {"annotation", "return_annotation"},
    "getfullargspec": {"annotations"},
    "fields": {"type"},
    "fields_dict": {"type"},
    "__dataclass_fields__": {"type"},
}
_MODULES_OF_FINDERS = {"attr", "attrs", "dataclasses", "inspect"}


class Lookups:
    """What the parts of one model do. One may hold a finder, another call it, and a third take the types."""

    def __init__(self) -> None:
        self._from_libraries: set[str] = set()
        self._taken: set[str] = set()
        self._in_whole_modules: set[str] = set()
        self._used_by: dict[str, str] = {}
        self._module_passed_on = False

    def note_function(self, name: str, uses: Uses) -> None:
        """Note a function of the user's."""
        self._taken |= uses.taken
        # A function that takes `.type` is named before one that merely calls `type`.
        self._used_by = dict.fromkeys(uses.paths, name) | self._used_by | dict.fromkeys(uses.taken, name)

    def note_definition(self, name: str) -> None:
        """Note a library's function or class."""
        self._from_libraries.add(name)

    def note_module(self, name: str, paths: Paths) -> None:
        """Note a library's module, and what is taken from it."""
        self._from_libraries.update(*paths)
        self._module_passed_on |= () in paths and name in _MODULES_OF_FINDERS

    def note_whole_module(self, names: Iterable[str]) -> None:
        """Note a module of the user's that is read whole. It may import a finder that nothing uses."""
        self._in_whole_modules.update(names)

    def phrases(self) -> list[str]:
        """Return a phrase for each way in which the model gets at an annotation."""
        only_imported = self._in_whole_modules - self._used_by.keys()
        finders = self._from_libraries - only_imported
        finders |= self._taken & {"__dataclass_fields__"}
        if self._module_passed_on:  # Any function may be the one that takes a finder from it.
            finders |= self._taken
        words = (finders | self._taken) & _DIRECT
        for finder in finders & _ATTRIBUTES.keys():
            words |= _ATTRIBUTES[finder] & self._taken
        return [f"what {self._used_by.get(word, 'the model')} finds through {word}" for word in sorted(words)]

"""The part of a problem that decides whether a compiled program can be used again."""

from collections.abc import Hashable
from typing import Any


class Statics:
    """A problem's static attributes, compared by value where they are hashable and else by identity."""

    def __init__(self, attributes: dict[str, Any]) -> None:
        self.attributes = attributes
        self.key = tuple(_comparable(value) for name, value in sorted(attributes.items()) if name != "space")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Statics) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


def _comparable(value: Any) -> Hashable:
    try:
        hash(value)
    except TypeError:
        return id(value)
    return value

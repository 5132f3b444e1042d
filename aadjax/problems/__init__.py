"""Benchmark problems by name, problems brought over from pymoo, and stacks of problems."""

from typing import TYPE_CHECKING, NoReturn

from aadjax.problems.catalogue import describe, get, names
from aadjax.problems.pymoo_adapter import from_pymoo
from aadjax.problems.stacking import stack

__all__ = ["describe", "from_pymoo", "get", "names", "stack"]

if not TYPE_CHECKING:  # A type checker would take any name for defined.

    def __getattr__(name: str) -> NoReturn:
        hint = f". Write aad.problems.get({name!r})" if name in names() else ""
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}{hint}")

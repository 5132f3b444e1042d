"""Benchmark problems by name, and problems brought over from pymoo."""

from aadjax.problems.catalogue import describe, get, names
from aadjax.problems.pymoo_adapter import from_pymoo

__all__ = ["describe", "from_pymoo", "get", "names"]

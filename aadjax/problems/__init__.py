"""Benchmark problems by name, problems brought over from pymoo, and stacks of problems."""

from aadjax.problems.catalogue import describe, get, names
from aadjax.problems.pymoo_adapter import from_pymoo
from aadjax.problems.stacking import stack

__all__ = ["describe", "from_pymoo", "get", "names", "stack"]

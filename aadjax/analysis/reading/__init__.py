"""Read tables of runs and fronts from files, ours or other tools'."""

from aadjax.analysis.reading.fronts import SavedFront, read_fronts
from aadjax.analysis.reading.results import read_results

__all__ = ["SavedFront", "read_fronts", "read_results"]

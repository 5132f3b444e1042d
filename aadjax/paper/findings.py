"""What the runs of a plan found, kept small enough to hold the whole paper in memory."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from aadjax.analysis.comparison import Comparison, compare
from aadjax.paper.experiments import Cell, Plan

KEYS = ["problem", "n_obj", "algorithm"]


@dataclass
class Findings:
    """A row per run and per point of a curve, by cell; the fronts of Fig. 4; the runs that failed."""

    plan: Plan
    rows: dict[Cell, list[dict[str, Any]]] = field(default_factory=dict)
    points: dict[Cell, list[dict[str, Any]]] = field(default_factory=dict)
    fronts: dict[Cell, np.ndarray] = field(default_factory=dict)
    failures: list[Any] = field(default_factory=list)

    def table(self, cells: Iterable[Cell]) -> pd.DataFrame:
        """Return the runs of those of `cells` that were run."""
        return pd.DataFrame([row for cell in dict.fromkeys(cells) for row in self.rows.get(cell, [])])

    def curves(self, cells: Iterable[Cell]) -> pd.DataFrame:
        """Return the convergence curves of those of `cells` that were run."""
        return pd.DataFrame([row for cell in cells for row in self.points.get(cell, [])])

    def present(self, cells: Iterable[Cell]) -> list[Cell]:
        """Return those of `cells` that have a run."""
        return [cell for cell in cells if self.rows.get(cell)]

    def complete(self, cells: Iterable[Cell]) -> bool:
        """Return whether every run of `cells` is here."""
        return all(len(self.rows.get(cell, [])) == self.plan.seeds for cell in cells)

    def compare(self, cells: Iterable[Cell]) -> Comparison:
        """Compare cells, of which some must be present, against AAD as the paper does."""
        cells = self.present(cells)
        return compare(self.table(cells), cells[0].instance.indicator, by=[])

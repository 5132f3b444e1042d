"""The cells of a study, and the finished runs that each has collected."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aadjax._files import from_npz
from aadjax._types import Json
from aadjax.core.problem import Problem
from aadjax.core.record import Record
from aadjax.runner.scoring import Scorer

Arrays = dict[str, np.ndarray]

POPULATION = ("x", "f", "violation", "valid")
COUNTS = ("generation", "n_evals", "n_invalid")


class Failure(NamedTuple):
    """Runs that raised an error. `algorithm` is the label with the cell's grid values."""

    problem: str
    n_obj: int | None
    algorithm: str
    seeds: list[int]
    error: str


@dataclass(eq=False)
class RunBatch:
    """Some runs of one cell: `arrays` has a row per run. With a `path`, the populations stay on disk."""

    name: str
    about: dict[str, Json]
    arrays: Arrays
    path: Path | None = None

    def populations(self) -> Arrays:
        """Return the final populations."""
        if self.path is not None:
            return _stored_populations(self.path)
        return {name: self.arrays[name] for name in POPULATION}


@dataclass(frozen=True, eq=False, kw_only=True)
class Cell:
    """What is asked of one algorithm with one setting on one problem. `key` is its name in a store."""

    problem_label: str
    algorithm_label: str
    setting: dict[str, Json]
    options: dict[str, Json]
    seeds: list[int]
    scorer: Scorer
    indicators: tuple[str, ...] = ()
    curves: int = 0
    key: str = ""

    @property
    def problem(self) -> Problem:
        """The problem."""
        return self.scorer.problem

    def score_name(self, indicator: str) -> str:
        """Return the name of the array of final scores."""
        return f"{indicator}-{self.scorer.reference_key}"

    def curve_name(self, indicator: str | None = None) -> str:
        """Return the name of the array of curves, or of the evaluations at their points."""
        return f"curve{self.curves}-{'n_evals' if indicator is None else self.score_name(indicator)}"

    def n_missing_curves(self, batch: RunBatch) -> int:
        """Return how many wanted curves a batch lacks. They cannot be made afterwards."""
        return sum(self.curve_name(name) not in batch.arrays for name in self.indicators if self.curves)

    def rescore(self, batch: RunBatch, indicator: str) -> None:
        """Add an indicator of its final populations to a batch."""
        members = batch.populations()
        pairs = zip(members["f"], members["violation"], strict=True)
        batch.arrays[self.score_name(indicator)] = np.array([self.scorer.score(indicator, *p) for p in pairs])


@dataclass(eq=False)
class CellResults:
    """What has come of a cell: `done` gives each finished seed's batch and row, and `errors` the others'.

    `records` has the record and the number of calls of each run that was asked to keep them.
    """

    cell: Cell
    errors: dict[int, str] = field(default_factory=dict)
    done: dict[int, tuple[RunBatch, int]] = field(default_factory=dict)
    records: dict[int, tuple[Record, int]] = field(default_factory=dict)

    def accept(self, batch: RunBatch) -> None:
        """Take from a batch the seeds that are still missing, or that still lack their curves."""
        self.cell.scorer.learn(batch.about["objective_names"])
        lacking = self.cell.n_missing_curves(batch)
        for row, seed in enumerate(batch.arrays["seed"].tolist()):
            if seed not in self.done or lacking < self.cell.n_missing_curves(self.done[seed][0]):
                self.done[seed] = batch, row

    def has(self, seed: int) -> bool:
        """Return whether a seed's run is there, with its curves."""
        return seed in self.done and not self.cell.n_missing_curves(self.done[seed][0])

    def batches(self) -> list[RunBatch]:
        """Return the batches that the wanted seeds come from."""
        return list(dict.fromkeys(self.done[seed][0] for seed in self.cell.seeds if seed in self.done))

    def unscored(self) -> list[tuple[RunBatch, str]]:
        """Return each batch with each indicator that it lacks."""
        cell = self.cell
        return [(b, i) for b in self.batches() for i in cell.indicators if cell.score_name(i) not in b.arrays]

    def failures(self) -> list[Failure]:
        """Return the seeds that failed and have not been made since, by error."""
        cell, seeds = self.cell, dict[str, list[int]]()
        for seed in cell.seeds:
            if seed in self.errors and seed not in self.done:
                seeds.setdefault(self.errors[seed], []).append(seed)
        values = ", ".join(f"{key}={value}" for key, value in cell.setting.items() if value is not None)
        label = f"{cell.algorithm_label} ({values})" if values else cell.algorithm_label
        return [Failure(cell.problem_label, cell.problem.n_obj, label, s, e) for e, s in seeds.items()]


@lru_cache(maxsize=4)
def _stored_populations(path: Path) -> Arrays:
    arrays = from_npz(path)
    return {name: arrays[name] for name in POPULATION}

"""Finished runs as arrays, and the cells of a study that they belong to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aadjax._files import from_npz
from aadjax.core.problem import Problem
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
class Batch:
    """Some runs of one cell: `arrays` has a row per run. With a `path`, the populations stay on disk."""

    name: str
    about: dict[str, Any]
    arrays: Arrays
    path: Path | None = None

    def populations(self) -> Arrays:
        """Return the final populations."""
        if self.path is not None:
            return _stored_populations(self.path)
        return {name: self.arrays[name] for name in POPULATION}


@dataclass(eq=False)
class Cell:
    """One algorithm with one setting on one problem. `done` gives each finished seed's batch and row."""

    problem_label: str
    algorithm_label: str
    setting: dict[str, Any]
    seeds: list[int]
    scorer: Scorer
    indicators: tuple[str, ...] = ()
    curves: int = 0
    key: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    done: dict[int, tuple[Batch, int]] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)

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

    def n_missing_curves(self, batch: Batch) -> int:
        """Return how many wanted curves a batch lacks. They cannot be made afterwards."""
        return sum(self.curve_name(name) not in batch.arrays for name in self.indicators if self.curves)

    def learn(self, objective_names: Sequence[str]) -> None:
        """Give a problem that is not compiled the objectives that its first evaluations showed."""
        if self.problem.n_obj is None:
            self.scorer.problem = self.problem.with_objectives(len(objective_names), objective_names)

    def accept(self, batch: Batch) -> None:
        """Take from a batch the seeds that are still missing, or that still lack their curves."""
        self.learn(batch.about["objective_names"])
        lacking = self.n_missing_curves(batch)
        for row, seed in enumerate(batch.arrays["seed"].tolist()):
            if seed not in self.done or lacking < self.n_missing_curves(self.done[seed][0]):
                self.done[seed] = batch, row

    def batches(self) -> list[Batch]:
        """Return the batches that the wanted seeds come from."""
        return list(dict.fromkeys(self.done[seed][0] for seed in self.seeds if seed in self.done))

    def unscored(self) -> list[tuple[Batch, str]]:
        """Return each batch with each indicator that it lacks."""
        return [(b, i) for b in self.batches() for i in self.indicators if self.score_name(i) not in b.arrays]

    def rescore(self, batch: Batch, indicator: str) -> None:
        """Score a batch's final populations."""
        members = batch.populations()
        pairs = zip(members["f"], members["violation"], strict=True)
        batch.arrays[self.score_name(indicator)] = np.array([self.scorer.score(indicator, *p) for p in pairs])

    def failures(self) -> list[Failure]:
        """Return the seeds that failed and have not been made since, by error."""
        seeds: dict[str, list[int]] = {}
        for seed in self.seeds:
            if seed in self.errors and seed not in self.done:
                seeds.setdefault(self.errors[seed], []).append(seed)
        values = ", ".join(f"{key}={value}" for key, value in self.setting.items() if value is not None)
        label = f"{self.algorithm_label} ({values})" if values else self.algorithm_label
        return [Failure(self.problem_label, self.problem.n_obj, label, s, e) for e, s in seeds.items()]


@lru_cache(maxsize=4)
def _stored_populations(path: Path) -> Arrays:
    arrays = from_npz(path)
    return {name: arrays[name] for name in POPULATION}

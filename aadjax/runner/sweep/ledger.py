"""Driving runs from mark to mark, scoring them, and handing them in batches to the store."""

import platform
import secrets
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import jax
import jaxlib
import numpy as np

import aadjax
from aadjax.core.algorithm import Algorithm
from aadjax.core.state import State
from aadjax.runner.cells import COUNTS, POPULATION, Arrays, CellResults, RunBatch
from aadjax.runner.stepping import Steps
from aadjax.runner.storage.recipe import recipe_of
from aadjax.runner.storage.store import Store
from aadjax.runner.sweep.plan import PlannedCell
from aadjax.runner.sweep.threads import devices

# A file per run would cost more than a short run does. A killed sweep loses the runs of this long.
_BATCH_SECONDS = 1.0


class Run(NamedTuple):
    """One seed of one cell."""

    cell: PlannedCell
    seed: int


class Ledger:
    """What the threads of a sweep report to. Leaving its `with` block keeps every finished run."""

    def __init__(
        self,
        results: Iterable[CellResults],
        todo: Iterable[Run],
        store: Store | None,
        batching: str,
        advance: Callable[[float], None],
    ) -> None:
        self.store, self.advance, self.stop = store, advance, threading.Event()
        self._results = {found.cell: found for found in results}
        self._n_left = Counter(run.cell for run in todo)
        self._lock = threading.Lock()
        self._waiting: dict[PlannedCell, list[Arrays]] = {}
        self._chosen: dict[PlannedCell, Algorithm] = {}
        self._clock = threading.Thread(target=self._flush_regularly, daemon=True)
        self._errors: list[Exception] = []
        self._made_with = {
            "aadjax": aadjax.__version__,
            "jax": jax.__version__,
            "jaxlib": jaxlib.__version__,
            "numpy": np.__version__,
            "python": platform.python_version(),
            "device": f"{devices()[0].device_kind} ({platform.machine()})",
            "batching": batching,
        }

    def __enter__(self) -> "Ledger":
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop.set()
        self._clock.join()
        self._flush()
        if self._errors:
            raise self._errors[0]

    @contextmanager
    def attempt(self, runs: Iterable[Run]) -> Iterator[None]:
        """Record an error in the block as the failure of these runs, and go on."""
        try:
            yield
        except Exception as error:
            for cell, seed in runs:
                self._results[cell].errors[seed] = f"{type(error).__name__}: {error}"
                self._end(cell, None)

    def make(
        self, runs: Sequence[Run], start: Callable[[], State], advance: Callable[[State, int], State]
    ) -> None:
        """Make one run, or several whose states are stacked, and score each at its cell's marks."""
        curves: list[list[list[float]]] = [[] for _ in runs]
        finished: list[Arrays] = []
        with self.attempt(runs):
            state = start()
            made = int(np.asarray(state.generation).flat[0])
            for mark in runs[0].cell.marks(state.valid.shape[-1], state.cost):
                state, made = advance(state, mark - made), mark
                arrays = {name: np.asarray(getattr(state, name)) for name in POPULATION + COUNTS}
                stacked = state.x.ndim == 3
                taken = [{k: v[i] if stacked else v for k, v in arrays.items()} for i in range(len(runs))]
                for (cell, _), run, points in zip(runs, taken, curves, strict=True):
                    scores = (cell.scorer.score(i, run["f"], run["violation"]) for i in cell.indicators)
                    points.append([int(run["n_evals"]), *scores])
            finished = taken
        for (cell, seed), run, points in zip(runs, finished, curves, strict=False):
            self.finish(cell, seed, run, points)

    def note(self, run: Run, steps: Steps) -> None:
        """Take from a run what its arrays do not say: the algorithm that "auto" chose, and its record."""
        if run.cell.auto:
            self._chosen[run.cell] = steps.algorithm
        if run.cell.recorded and steps.record is not None:
            self._results[run.cell].records[run.seed] = steps.record, steps.n_calls

    def finish(self, cell: PlannedCell, seed: int, run: Arrays, points: list[list[float]]) -> None:
        """Record a run from its last arrays and the points of its curve, of which the last is final."""
        curve = np.array(points, float).T
        run = run | {"seed": np.array(seed, np.uint64)}
        for indicator, values in zip(cell.indicators, curve[1:], strict=True):
            run[cell.score_name(indicator)] = values[-1]
            if cell.curves:
                run[cell.curve_name(indicator)] = values
        if cell.curves:
            run[cell.curve_name()] = curve[0].astype(np.int32)
        self._end(cell, run)

    def _end(self, cell: PlannedCell, run: Arrays | None) -> None:
        with self._lock:
            self._n_left[cell] -= 1
            if run is not None:
                self._waiting.setdefault(cell, []).append(run)
            runs = [] if self._n_left[cell] else self._waiting.pop(cell, [])
        if runs:
            self._keep(cell, runs)
        self.advance(1)

    def _flush_regularly(self) -> None:
        try:
            while not self.stop.wait(_BATCH_SECONDS):
                self._flush()
        except Exception as error:
            self._errors.append(error)
            self.stop.set()

    def _flush(self) -> None:
        with self._lock:
            waiting, self._waiting = self._waiting, {}
        for cell, runs in waiting.items():
            self._keep(cell, runs)

    def _keep(self, cell: PlannedCell, runs: list[Arrays]) -> None:
        algorithm = self._chosen.get(cell, cell.algorithm)
        about = {
            "made_with": self._made_with,
            "objective_names": list(cell.problem.objective_names),
            "max_evals": cell.max_evals,
            "cost": algorithm.variation.cost(algorithm.size(runs[0]["f"].shape[1])),
        } | ({"chosen": recipe_of(algorithm)} if cell.auto else {})
        batch = RunBatch(
            secrets.token_hex(8), about, {name: np.stack([r[name] for r in runs]) for name in runs[0]}
        )
        if self.store is not None:
            self.store.add(cell, batch)
        with self._lock:
            self._results[cell].accept(batch)

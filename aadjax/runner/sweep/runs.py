"""The outcome of a sweep."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, overload

import numpy as np

from aadjax._files import DAMAGE
from aadjax._text import first_few
from aadjax._types import ArrayLike, FilePath, Json
from aadjax.core.checks import as_key
from aadjax.core.errors import InputError, warn
from aadjax.core.result import Result
from aadjax.core.state import State
from aadjax.runner.cells import COUNTS, Cell, CellResults, Failure, RunBatch
from aadjax.runner.scoring import Scorer
from aadjax.runner.storage.recipe import from_recipe
from aadjax.runner.storage.store import Store

if TYPE_CHECKING:
    import pandas as pd


class Runs(Sequence[Result]):
    """The finished runs of a study. `runs[i]` is the `Result` of row i of `table`.

    Attributes
    ----------
    failures
        The runs that raised an error, and so have no row: `problem`, `n_obj`, `algorithm`, `seeds`, `error`.
    """

    def __init__(self, cells: Sequence[CellResults], indicators: tuple[str, ...]) -> None:
        self._results, self._indicators = cells, indicators
        self._records = {found.cell: found.records for found in cells}
        self._grid_keys = list(dict.fromkeys(key for found in cells for key in found.cell.setting))
        self._runs = [(r.cell, seed, *r.done[seed]) for r in cells for seed in r.cell.seeds if seed in r.done]
        self.failures: list[Failure] = [failure for found in cells for failure in found.failures()]

    @cached_property
    def rows(self) -> list[dict[str, Json]]:
        """The table as a list of dicts, which needs no pandas."""
        return [
            self._labels(cell, seed)
            | {
                name: float(batch.arrays[cell.score_name(name)][row]) if name in cell.indicators else math.nan
                for name in self._indicators
            }
            | {name: int(batch.arrays[name][row]) for name in ("n_evals", "n_invalid")}
            for cell, seed, batch, row in self._runs
        ]

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row per run: problem, n_obj, algorithm, seed, grid keys, indicators, n_evals and n_invalid."""
        return self._frame(self.rows, [*self._indicators, "n_evals", "n_invalid"])

    @cached_property
    def curves(self) -> "pd.DataFrame":
        """A row per run and point of its curve: the run's labels, n_evals and the indicators there."""
        rows = []
        for cell, seed, batch, row in self._runs:
            names = {"n_evals": cell.curve_name()} | {i: cell.curve_name(i) for i in cell.indicators}
            held = {
                key: batch.arrays[name][row].tolist() for key, name in names.items() if name in batch.arrays
            }
            labels = self._labels(cell, seed)
            rows += [
                labels | dict(zip(held, point, strict=True)) for point in zip(*held.values(), strict=True)
            ]
        curved = [name for name in self._indicators if not rows or any(name in row for row in rows)]
        return self._frame(rows, ["n_evals", *curved])

    def report(
        self,
        path: FilePath,
        *,
        title: str = "Study report",
        control: str | None = None,
        by: Iterable[str] | None = None,
    ) -> Path:
        """Write the study as one self-contained HTML file, with the others tested against `control`.

        `by` names the grid keys that get columns and series of their own: by default all.
        """
        from aadjax.analysis.report import study_report

        return study_report(
            path,
            self.table,
            curves=self.curves,
            fronts=lambda i: (self[i], self._runs[i][0].scorer.front()),
            failures=self.failures,
            settings=self._settings(),
            title=title,
            control=control,
            by=by,
        )

    def __len__(self) -> int:
        return len(self._runs)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, str):
            raise InputError(f"runs[i] takes a row's number. For a column, use runs.table[{index!r}].")
        if isinstance(index, slice):
            return [self._result(*run) for run in self._runs[index]]
        return self._result(*self._runs[index])

    def __iter__(self) -> Iterator[Result]:
        return (self._result(*run) for run in self._runs)

    def __repr__(self) -> str:
        n_failed = sum(len(failure.seeds) for failure in self.failures)
        return f"<Runs: {len(self)} finished" + (f", {n_failed} failed>" if n_failed else ">")

    def _result(self, cell: Cell, seed: int, batch: RunBatch, row: int) -> Result:
        record, n_calls = self._records[cell].get(seed, (None, None))
        result = Result(cell.problem, _state(seed, batch, row), record=record, n_calls=n_calls)
        # A later release may have dropped an option of the choice, which costs the run nothing else.
        with suppress(KeyError, TypeError, ValueError):
            result.algorithm, result._chosen = from_recipe(batch.about["chosen"]), True
        return result

    def _labels(self, cell: Cell, seed: int) -> dict[str, Json]:
        return {
            "problem": cell.problem_label,
            "n_obj": cell.problem.n_obj,
            "algorithm": cell.algorithm_label,
            "seed": seed,
            **{key: cell.setting.get(key) for key in self._grid_keys},
        }

    def _frame(self, rows: list[dict[str, Json]], measured: list[str]) -> "pd.DataFrame":
        import pandas as pd

        from aadjax.analysis.settings import GRID_KEYS

        columns = ["problem", "n_obj", "algorithm", "seed", *self._grid_keys, *measured]
        frame = pd.DataFrame(rows, columns=columns)
        frame.attrs[GRID_KEYS] = list(self._grid_keys)
        return frame

    def _settings(self) -> dict[str, list[dict[str, Json]]]:
        problems: list[dict[str, Json]] = []
        algorithms: list[dict[str, Json]] = []
        software: list[dict[str, Json]] = []
        for found in self._results:
            cell, own = found.cell, ("n_var", "max_evals", "members", "precision")
            shared = {key: value for key, value in cell.options.items() if key not in (*own, "pop_size")}
            problems.append(
                {"problem": cell.problem_label, "n_obj": cell.problem.n_obj}
                | {key: cell.options.get(key) for key in own}
            )
            algorithms.append({"algorithm": cell.algorithm_label, "options": _spelled(shared)})
            software += [batch.about["made_with"] for batch in found.batches()]
        tables = {"Problems": problems, "Algorithms": algorithms, "Software and devices": software}
        return {heading: list({repr(r): r for r in rows}.values()) for heading, rows in tables.items()}


def load(path: FilePath) -> Runs:
    """Return the finished runs of every sweep in a store. It needs none of the code that made them.

    Where two sweeps gave the same labels to different settings, only the later one's runs are returned, with
    a warning.
    """
    store = Store(path, create=False)
    asked = [found for sweep in store.sweeps() for found in sweep]
    indicators = tuple(dict.fromkeys(name for found in asked for name in found.cell.indicators))
    for cell in (found.cell for found in asked if found.cell.problem.n_obj is None):
        for batch in store.batches(cell)[:1]:
            cell.scorer.learn(batch.about["objective_names"])
    results = _merged(asked)
    for found in results:
        store.fill(found)
        # A gap would read as a run with no feasible member.
        for batch, indicator in found.unscored():
            found.cell.rescore(batch, indicator)
    _warn_of_hidden_runs(store, asked, results)
    return Runs(results, indicators)


def _warn_of_hidden_runs(store: Store, asked: list[CellResults], shown: list[CellResults]) -> None:
    runs = {(found.cell.key, seed) for found in shown for seed in found.cell.seeds}
    hidden = []
    for cell in (found.cell for found in asked):
        seeds = [seed for seed in cell.seeds if (cell.key, seed) not in runs]
        if seeds and any(np.isin(batch.arrays["seed"], seeds).any() for batch in store.batches(cell)):
            hidden.append(f"{cell.algorithm_label} on {cell.problem_label}")
    if hidden:
        warn(
            f"Earlier runs of {first_few(hidden)} are left out, since a later sweep gave the same label to "
            "another problem, algorithm or budget. The store still holds them: to have both, repeat the "
            "earlier sweep with a new label for what differs."
        )


def _merged(asked: list[CellResults]) -> list[CellResults]:
    """Join the cells of several sweeps, so that a label has one meaning and a problem one reference."""
    scorers = {(r.cell.problem_label, r.cell.problem.n_obj): r.cell.scorer for r in asked}
    wanted: dict[Scorer, dict[str, None]] = {}
    merged: dict[Hashable, tuple[Cell, dict[int, str]]] = {}
    for cell, errors in ((found.cell, found.errors) for found in asked):
        newest = scorers[cell.problem_label, cell.problem.n_obj]
        if cell.scorer.description != newest.description:
            continue
        wanted.setdefault(newest, {}).update(dict.fromkeys(cell.indicators))
        setting = frozenset((key, value) for key, value in cell.setting.items() if value is not None)
        labels = newest, cell.algorithm_label, setting
        older, older_errors = merged.get(labels, (None, {}))
        if older and older.key == cell.key:
            seeds, errors = list(dict.fromkeys(older.seeds + cell.seeds)), older_errors | errors
            cell = replace(cell, seeds=seeds, curves=cell.curves or older.curves)
        merged[labels] = replace(cell, scorer=newest), errors
    usable = {s: tuple(name for name in names if s.refusal(name) is None) for s, names in wanted.items()}
    return [CellResults(replace(c, indicators=usable[c.scorer]), errors) for c, errors in merged.values()]


def _spelled(options: dict[str, Json]) -> str:
    return ", ".join(f"{key}={value}" for key, value in options.items())


def _state(seed: int, batch: RunBatch, row: int) -> State:
    """Return a run's state, which has the population and the counts, but not the algorithm's memory."""
    try:
        members: dict[str, ArrayLike] = {
            name: array[row].copy() for name, array in batch.populations().items()
        }
    except (*DAMAGE, OSError) as error:
        raise InputError(f"Cannot read {batch.path} ({error}). Delete it and repeat the sweep.") from None
    rest: dict[str, ArrayLike] = {
        **{name: batch.arrays[name][row] for name in COUNTS},
        "max_evals": np.int32(batch.about["max_evals"]),
        "asked": np.False_,
        "scale": np.ones_like(members["f"][0]),
    }
    return State(
        **members,
        **rest,
        key=as_key(seed),
        offspring=members["x"],
        memory=None,
        variation_memory=None,
        cost=batch.about["cost"],
    )

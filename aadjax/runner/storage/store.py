"""A study on disk. docs/formats.md gives the format.

Files appear whole, by renaming, and batches are never changed, so writers need no lock.
Their names are digests and random tokens: no label ever reaches a path.
"""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from aadjax._files import DAMAGE, from_npz, to_npz, write_file
from aadjax._types import Json
from aadjax.core.errors import InputError, warn, writing
from aadjax.core.fingerprint import digest
from aadjax.runner.cells import COUNTS, POPULATION, Cell, CellResults, RunBatch
from aadjax.runner.scoring import Scorer
from aadjax.runner.storage.stored_problem import from_outline, outline

VERSION = 1

_MARKER = "aadjax-store.json"
_TOKEN = "[0-9a-f]+"


class Store:
    """A folder of sweeps and their finished runs.

    `former_keys` and `former_descriptions` hold what it calls the cells and problems that `earlier` found.
    """

    def __init__(self, path: object, *, create: bool) -> None:
        self.former_keys: dict[str, str] = {}
        self.former_descriptions: dict[Scorer, dict[str, Json]] = {}
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"A store is the path of a folder, such as 'out'; got {path!r}.")
        self.path = Path(path).expanduser().absolute()
        marker = self.path / _MARKER
        if create and not marker.exists():
            _write(marker, json.dumps({"version": VERSION}).encode())
        if not marker.is_file():
            raise InputError(f"{path} is not a store: it has no {_MARKER}. Give the folder passed as store=.")
        try:
            version = json.loads(marker.read_bytes())["version"]
        except (ValueError, KeyError, TypeError):
            raise InputError(f'{marker} is damaged. It should read {{"version": {VERSION}}}.') from None
        if version != VERSION:
            raise InputError(
                f"{path} is a store of version {version!r}, and this aadjax reads {VERSION}. Upgrade aadjax."
            )

    def add(self, cell: Cell, batch: RunBatch) -> None:
        """Write a batch unless it is there already, and leave its populations on disk."""
        path = self._folder(cell) / f"{batch.name}.npz"
        if not path.exists():
            _write(path, batch_bytes(batch))
        batch.arrays = {name: array for name, array in batch.arrays.items() if name not in POPULATION}
        batch.path = path

    def add_scores(self, cell: Cell, batch: RunBatch, indicator: str) -> None:
        """Write scores that were computed after their batch."""
        name = cell.score_name(indicator)
        _write(self._folder(cell) / f"{batch.name}.{name}.npz", to_npz({name: batch.arrays[name]}))

    def batches(self, cell: Cell) -> list[RunBatch]:
        """Return a cell's batches, without their populations. A damaged file counts as missing."""
        found: dict[str, RunBatch] = {}
        for path in sorted(self._folder(cell).glob("*.npz"), key=lambda path: (len(path.name), path.name)):
            name, _, scores = path.stem.partition(".")
            if not re.fullmatch(_TOKEN, name) or (scores and name not in found):
                continue
            try:
                if scores:
                    found[name].arrays |= from_npz(path)
                else:
                    found[name] = read_batch(name, path)
            except DAMAGE as error:
                _warn_damaged(path, error)
        return list(found.values())

    def fill(self, results: CellResults) -> None:
        """Give a cell's results the runs that the store holds."""
        for batch in self.batches(results.cell):
            results.accept(batch)

    def record(self, results: Sequence[CellResults], indicators: tuple[str, ...]) -> None:
        """Write what a sweep asks for, and which of its runs failed. A repeated sweep replaces its file."""
        cells = [found.cell for found in results]
        scorers = list(dict.fromkeys(cell.scorer for cell in cells))
        positions = {scorer: i for i, scorer in enumerate(scorers)}
        entries = [
            {
                "key": self._folder(cell).name,
                "problem": positions[cell.scorer],
                "problem_label": cell.problem_label,
                "algorithm_label": cell.algorithm_label,
                "setting": cell.setting,
                "options": cell.options,
            }
            for cell in cells
        ]
        asked = {"seeds": cells[0].seeds, "indicators": indicators, "curves": max(c.curves for c in cells)}
        name = digest([asked, entries])
        for entry, found in zip(entries, results, strict=True):
            entry["failures"] = [{"seeds": f.seeds, "error": f.error} for f in found.failures()]
        sweep = {
            "time": datetime.now(UTC).isoformat(timespec="microseconds"),
            **asked,
            "problems": [self._problem_record(scorer) for scorer in scorers],
            "cells": entries,
        }
        _write(self.path / "sweeps" / f"{name}.json", json.dumps(sweep, separators=(",", ":")).encode())

    def sweeps(self) -> list[list[CellResults]]:
        """Return the cells of each sweep, oldest first, with no runs yet."""
        found = []
        for path in sorted(self.path.glob("sweeps/*.json")):
            if re.fullmatch(_TOKEN, path.stem):
                try:
                    sweep = json.loads(path.read_bytes())
                    found.append((str(sweep["time"]), self._cells_of(sweep)))
                except (*DAMAGE, TypeError, IndexError) as error:
                    _warn_damaged(path, error)
        return [cells for _, cells in sorted(found, key=lambda sweep: sweep[0])]

    def descriptions(self) -> list[dict[str, Json]]:
        """Return the descriptions of the problems that earlier sweeps had."""
        found = []
        for path in self.path.glob("sweeps/*.json"):
            with suppress(*DAMAGE, TypeError, OSError):  # `sweeps` names a damaged file.
                found += [record["description"] for record in json.loads(path.read_bytes())["problems"]]
        return found

    def has_runs(self, key: str) -> bool:
        """Return whether the store has a folder for the cell of this key."""
        return (self.path / "runs" / key).is_dir()

    def claim(self, former: str, digest: str) -> bool:
        """Note that a digest of the first release stands for `digest`, unless it stands for another."""
        path = self.path / "claims" / former
        if not path.exists():
            _write(path, digest.encode())
        return path.read_bytes().strip() == digest.encode()

    def _cells_of(self, sweep: dict[str, Json]) -> list[CellResults]:
        scorers = [
            Scorer(from_outline(record, partial(self._front, record["reference"])))
            for record in sweep["problems"]
        ]
        for scorer, record in zip(scorers, sweep["problems"], strict=True):
            scorer.reference_key = _token(record["reference"])
            scorer.description = record["description"]
        return [
            CellResults(
                Cell(
                    **{name: entry[name] for name in ("problem_label", "algorithm_label", "options")},
                    setting=dict(entry["setting"]),
                    seeds=list(sweep["seeds"]),
                    scorer=scorers[entry["problem"]],
                    indicators=tuple(sweep["indicators"]),
                    curves=sweep["curves"],
                    key=_token(entry["key"]),
                ),
                {seed: failed["error"] for failed in entry["failures"] for seed in failed["seeds"]},
            )
            for entry in sweep["cells"]
        ]

    def _problem_record(self, scorer: Scorer) -> dict[str, Json]:
        path = self.path / "fronts" / f"{scorer.reference_key}.npz"
        if not scorer.problem.built_in and not path.exists() and (front := scorer.front()) is not None:
            _write(path, to_npz({"front": front}))
        return outline(scorer.problem) | {
            "reference": scorer.reference_key,
            "description": self.former_descriptions.get(scorer, scorer.description),
        }

    def _front(self, reference: str) -> np.ndarray:
        path = self.path / "fronts" / f"{reference}.npz"
        try:
            return from_npz(path)["front"]
        except (*DAMAGE, OSError):
            raise InputError(f"{path} is missing or damaged. Delete it and repeat the sweep.") from None

    def _folder(self, cell: Cell) -> Path:
        return self.path / "runs" / self.former_keys.get(cell.key, cell.key)


def batch_bytes(batch: RunBatch) -> bytes:
    """Return a whole batch as an npz file."""
    about = np.frombuffer(json.dumps(batch.about).encode(), np.uint8)
    return to_npz(batch.arrays | batch.populations() | {"about": about})


def read_batch(name: str, source: Path | bytes) -> RunBatch:
    """Return the batch in an npz file. From a path, the populations are read only when needed."""
    path = source if isinstance(source, Path) else None
    arrays = from_npz(source, skip=POPULATION if path else ())
    about = json.loads(arrays.pop("about").tobytes())
    if len({len(arrays[key]) for key in ("seed", *COUNTS, *arrays)}) > 1:
        raise ValueError("its arrays differ in length")
    return RunBatch(name, about, arrays, path)


def _token(text: str) -> str:
    if not re.fullmatch(_TOKEN, text):
        raise ValueError(f"{text!r} is not a digest")
    return text


def _warn_damaged(path: Path, error: Exception) -> None:
    warn(f"{path} is damaged ({type(error).__name__}: {error}) and counts as missing. Delete it.")


def _write(path: Path, content: bytes) -> None:
    with writing(path.parent, "A store needs a writable folder with room"):
        write_file(path, content)

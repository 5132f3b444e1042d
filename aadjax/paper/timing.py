"""The time that each part took, kept in the store so that it adds up over interruptions."""

import json
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from aadjax.paper.experiments import Instance

_LOG = "times.jsonl"


@contextmanager
def recorded(store: Path, part: str, instance: Instance) -> Iterator[None]:
    """Log the block's wall and CPU time if it added runs to the store. Reading old runs does not count."""
    before, wall, cpu = _n_batches(store), time.perf_counter(), time.process_time()
    try:
        yield
    finally:
        spent = {"wall": round(time.perf_counter() - wall, 2), "cpu": round(time.process_time() - cpu, 2)}
        if _n_batches(store) > before:
            with (store / _LOG).open("a", encoding="utf-8") as log:
                log.write(json.dumps({"part": part, "instance": str(instance), **spent}) + "\n")


def by_part(store: Path, parts: Iterable[str]) -> pd.DataFrame:
    """Return the minutes spent on each of `parts`, and on all of them."""
    seconds = {part: [0.0, 0.0] for part in parts}
    lines = (store / _LOG).read_bytes().splitlines() if (store / _LOG).is_file() else []
    for line in lines:
        with suppress(ValueError, KeyError):  # Another part's line, or one cut short by a kill.
            entry = json.loads(line)
            seconds[entry["part"]][0] += entry["wall"]
            seconds[entry["part"]][1] += entry["cpu"]
    minutes = pd.DataFrame.from_dict(seconds, orient="index", columns=["Wall minutes", "CPU minutes"]) / 60
    minutes.loc["all"] = minutes.sum()
    return minutes.round(1).rename_axis("Part").reset_index()


def _n_batches(store: Path) -> int:
    return sum(1 for _ in store.rglob("*.npz"))

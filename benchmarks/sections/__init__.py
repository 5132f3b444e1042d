"""The sections of the benchmark, a file each."""

from typing import Protocol

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.sections import batches, cold, large, peers, python, quality, rivals, stages, turns
from benchmarks.workers.clock import Row


class Section(Protocol):
    """What a section's module has. `MINUTES` is a rough duration on two cores, standard and full."""

    MINUTES: tuple[float, float]

    def measure(self, bench: Bench) -> list[Row]: ...

    def report(self, rows: list[Row], plan: Plan) -> str: ...


TIMED: dict[str, Section] = {
    "peers": peers,
    "rivals": rivals,
    "cold": cold,
    "large": large,
    "batches": batches,
    "python": python,
    "stages": stages,
}
SECTIONS: dict[str, Section] = TIMED | {"turns": turns, "quality": quality}

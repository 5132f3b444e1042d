"""The sections of the benchmark, a file each."""

from typing import Protocol

from benchmarks.bench import Bench
from benchmarks.plan import Plan
from benchmarks.sections import headline, large, peers, python, quality, rivals, turns
from benchmarks.workers.clock import Row


class Section(Protocol):
    """What a section's module has. `MINUTES` is a rough duration on two cores, standard and full."""

    MINUTES: tuple[float, float]

    def measure(self, bench: Bench) -> list[Row]: ...

    def report(self, rows: list[Row], plan: Plan) -> str: ...


TIMED: dict[str, Section] = {
    "headline": headline,
    "large": large,
    "rivals": rivals,
    "python": python,
    "peers": peers,
}
SECTIONS: dict[str, Section] = TIMED | {"turns": turns, "quality": quality}

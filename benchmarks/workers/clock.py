"""Timing inside a worker, in step with the other workers of its team."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from time import perf_counter
from typing import Any, TextIO

READY = "ready\n"

Row = dict[str, Any]
"""A measurement, or the arguments for one, as JSON."""


class Clock:
    """The seconds spent warming up, and those of each timed lap."""

    def __init__(self, channel: TextIO) -> None:
        self.channel = channel
        self.warm_up_seconds = 0.0
        self.laps: list[float] = []

    @contextmanager
    def warm_up(self) -> Iterator[None]:
        """Time work that is done once: tracing and compiling."""
        start = perf_counter()
        yield
        self.warm_up_seconds += perf_counter() - start

    @contextmanager
    def lap(self) -> Iterator[None]:
        """Wait for the whole team, so that no process is timed while another compiles, then time a lap."""
        self.channel.write(READY)
        self.channel.flush()
        if not sys.stdin.readline():
            raise SystemExit("The benchmark has stopped.")
        start = perf_counter()
        yield
        self.laps.append(perf_counter() - start)

    @contextmanager
    def splits(self, limit: int) -> Iterator[Callable[[], None]]:
        """Give a function whose calls part the laps. A lap longer than `limit` seconds ends the process."""
        moments = []

        def split() -> None:
            moments.append(perf_counter())
            signal.alarm(limit)

        yield split
        signal.alarm(0)
        self.laps += [end - start for start, end in pairwise(moments)]

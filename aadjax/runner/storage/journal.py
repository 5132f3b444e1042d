"""The evaluations since the last checkpoint, in a file beside it that grows by a line as each one ends.

A line is JSON with a checksum, so one that a crash cut short is known and passed over.
"""

import json
import os
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from aadjax._files import write_file
from aadjax._types import Json
from aadjax.core.errors import warn
from aadjax.core.problem import Problem
from aadjax.runner.evaluation.answers import Answer
from aadjax.runner.storage.stored_rows import plain

FORMAT, VERSION = "aadjax journal", 1

_SECONDS_BETWEEN_SYNCS = 0.2


class Entry(NamedTuple):
    """One finished call. `names` are the objectives', where the function gave them."""

    generation: int
    x: np.ndarray
    names: list[str] | None
    answer: Answer


class Journal:
    """The journal of the checkpoint at `checkpoint`. `identity` tells its run from any other."""

    def __init__(self, checkpoint: Path, identity: Json) -> None:
        self.path = checkpoint.with_name(f"{checkpoint.name}.journal")
        self._header = {"format": FORMAT, "version": VERSION, "run": identity}
        self._lines: list[tuple[int, bytes]] = []
        self._file: BinaryIO | None = None
        self._base, self._synced, self._warned = 0, 0.0, False

    def read(self, generation: int) -> list[Entry]:
        """Return the calls that are not yet in a checkpoint of this many generations."""
        self._base = generation
        if not self.path.exists():
            return []
        lines = [(line, _parsed(line)) for line in self.path.read_bytes().splitlines(keepends=True)]
        header = lines[0][1] if lines and isinstance(lines[0][1], dict) else {}
        # One that follows a later generation is left over from a checkpoint that was deleted.
        if header.pop("after", 0) > generation or header != self._header:
            aside = self.path.replace(self.path.with_name(f"{self.path.name}.old"))
            warn(
                f"{self.path} holds evaluations of another run. They are not used, and are now in "
                f"{aside.name}."
            )
            return []
        entries = [(line, _entry(found)) for line, found in lines[1:] if found is not None]
        self._lines = [(entry.generation, line) for line, entry in entries if entry.generation >= generation]
        return [entry for _, entry in entries if entry.generation >= generation]

    def add(self, problem: Problem, generation: int, x: np.ndarray, answer: Answer) -> None:
        """Write one call. If that fails the run goes on, with a warning."""
        g = [[*key, value] for key, value in answer.g.items()]
        line = _line(
            [generation, x.tolist(), problem.given_names, answer.status, answer.f, g, plain(answer.extra)]
        )
        self._lines.append((generation, line))
        try:
            if self._file is None:
                self._rewrite()
                self._file = self.path.open("ab", buffering=0)
            else:
                self._file.write(line)
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            self.close()
            if not self._warned:
                self._warned = True
                warn(f"Cannot write {self.path}: {error.strerror}. The run goes on, and tries again.")

    def keep(self, wanted: Callable[[int], bool], base: int | None) -> None:
        """Keep only the calls of the wanted generations. `base` is the checkpoint's, if that has changed."""
        self.close()
        self._lines, self._base = [line for line in self._lines if wanted(line[0])], base or self._base
        with suppress(OSError):
            self._rewrite() if self._lines else self.path.unlink()

    def close(self) -> None:
        """Close the file."""
        file, self._file = self._file, None
        if file is not None:
            with suppress(OSError):
                file.close()

    def _rewrite(self) -> None:
        write_file(
            self.path,
            b"".join([_line(self._header | {"after": self._base}), *(line for _, line in self._lines)]),
        )


def _line(content: Json) -> bytes:
    text = json.dumps(content, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _parsed(line: bytes) -> Json:
    text = line[9:-1]
    return json.loads(text) if line == b"%08x %s\n" % (zlib.crc32(text), text) else None


def _entry(content: Json) -> Entry:
    generation, x, names, status, f, g, extra = content
    constraints = {(source, name): value for source, name, value in g}
    return Entry(generation, np.array(x, float), names, Answer(status, f, constraints, extra))

"""Earlier states of a run, kept so that whatever repeats between them is held once.

Most rows of a population, and nearly all of an archive, are those of the generation before. So a matrix is
kept as the numbers of its rows among all that were ever seen, and those numbers are compressed.
"""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import jax
import numpy as np

from aadjax.core.checks import as_key
from aadjax.core.state import State


class History:
    """States with the same shapes as `like`. A compiled run's come back as JAX arrays."""

    def __init__(self, like: State) -> None:
        self._like = like
        self._pieces: list[bytes] = []
        self._numbers: dict[bytes, int] = {}
        self._entries: list[list[int]] = []
        self.counts: list[tuple[int, int]] = []  # each entry's generation and number of calls

    def add(self, state: State, n_calls: int) -> None:
        """Keep a state."""
        entry = []
        for leaf in map(np.asarray, jax.tree.leaves(_with_plain_key(state))):
            if leaf.ndim > 1:
                leaf = np.diff([self._number(row.tobytes()) for row in leaf], prepend=0).astype("<i4")
            entry.append(self._number(zlib.compress(leaf.tobytes(), 1)))
        self._entries.append(entry)
        self.counts.append((int(state.generation), n_calls))

    def rewind(self, generation: int) -> None:
        """Forget the entries after this generation."""
        self.counts = [counts for counts in self.counts if counts[0] <= generation]
        del self._entries[len(self.counts) :]

    def state(self, index: int) -> State:
        """Return the state of an entry."""
        like, structure = jax.tree.flatten(_with_plain_key(self._like))
        leaves = []
        for number, leaf in zip(self._entries[index], like, strict=True):
            data = zlib.decompress(self._pieces[number])
            if leaf.ndim > 1:
                data = b"".join([self._pieces[row] for row in np.frombuffer(data, "<i4").cumsum().tolist()])
            array = np.frombuffer(data, leaf.dtype).reshape(leaf.shape).copy()
            leaves.append(jax.numpy.asarray(array) if isinstance(self._like.x, jax.Array) else array)
        state = jax.tree.unflatten(structure, leaves)
        return replace(state, key=as_key(state.key))

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the history for a checkpoint."""
        return {
            "pieces": np.frombuffer(b"".join(self._pieces), np.uint8),
            "ends": np.cumsum([0, *map(len, self._pieces)]),
            "entries": np.array(self._entries, np.int64),
            "counts": np.array(self.counts, np.int64),
            "paths": np.array(_paths(self._like)),
        }

    @classmethod
    def from_arrays(cls, like: State, arrays: Mapping[str, np.ndarray]) -> "History":
        """Return the history in a checkpoint. A leaf that is newer than it has its value in `like`."""
        history, data = cls(like), arrays["pieces"].tobytes()
        for start, end in pairwise(arrays["ends"].tolist()):
            history._number(data[start:end])
        history.add(like, 0)
        newer = dict(zip(_paths(like), history._entries[0], strict=True))
        saved = (
            dict(zip(arrays["paths"].tolist(), entry, strict=True)) for entry in arrays["entries"].tolist()
        )
        history._entries = [[entry.get(path, number) for path, number in newer.items()] for entry in saved]
        history.counts = [(generation, n_calls) for generation, n_calls in arrays["counts"].tolist()]
        return history

    def _number(self, piece: bytes) -> int:
        number = self._numbers.setdefault(piece, len(self._pieces))
        if number == len(self._pieces):
            self._pieces.append(piece)
        return number


def _with_plain_key(state: State) -> State:
    return replace(state, key=jax.random.key_data(state.key))


def _paths(state: State) -> list[str]:
    return [jax.tree_util.keystr(path) for path, _ in jax.tree.leaves_with_path(state)]

"""Finding a sweep's runs in a store that knows them by the fingerprints of the first release."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from aadjax._types import Json
from aadjax.core.algorithm import Algorithm
from aadjax.core.fingerprint import digest, former_algorithm, former_problem
from aadjax.runner.cells import Cell
from aadjax.runner.storage.store import Store

Planned = TypeVar("Planned", bound=Cell)
Description = dict[str, Json]


def recognise(
    store: Store,
    cells: Sequence[tuple[Planned, Algorithm]],
    key_of: Callable[[Planned, Description, Description], str],
) -> None:
    """Let the store go on with its own names for these cells and their problems, where it has any.

    The first model to be recognised claims a name, so that an edit which only today's fingerprint sees is
    noticed from then on.
    """
    known, what = store.descriptions(), f"The store {store.path}"
    for scorer in dict.fromkeys(cell.scorer for cell, _ in cells if known):
        with suppress(RecursionError):  # The old rules could not have described it either.
            former = former_problem(scorer.problem)
            old, new = digest(former.description), digest(scorer.description)
            if old != new and former.description in known and store.claim(old, new):
                store.former_descriptions[scorer] = former.description
                former.warn_of_doubt(what)
    algorithms = {id(algorithm): former_algorithm(algorithm) for _, algorithm in cells if known}
    doubted = {}
    for cell, algorithm in cells if known else ():
        problem, former = store.former_descriptions.get(cell.scorer), algorithms[id(algorithm)]
        old = key_of(cell, problem or cell.scorer.description, former.description)
        if old != cell.key and store.has_runs(old) and store.claim(old, cell.key):
            store.former_keys[cell.key] = old
            doubted[tuple(former.unseen)] = former
    for former in doubted.values():
        former.warn_of_doubt(what)

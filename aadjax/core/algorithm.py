"""The protocol that every algorithm follows."""

from abc import ABC, abstractmethod
from dataclasses import MISSING, field, fields
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int, PRNGKeyArray

from aadjax._types import ArrayLike, Memory
from aadjax.core.checks import MAX_POPULATION, whole_number
from aadjax.core.errors import InputError, warn
from aadjax.core.labelled import unlabelled
from aadjax.core.outputs import names_in
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import check_pytree, pytree, static
from aadjax.core.state import generations_paid
from aadjax.core.variation import Genetic, Variation
from aadjax.operators import draws
from aadjax.operators.directions import MAX_DIRECTIONS, are_weights, default_size, for_population
from aadjax.operators.numerics import count


@pytree
class Algorithm(ABC):
    """Mating and selection. The engine does the rest: variation, evaluation and the budget.

    A subclass is decorated with `@pytree`, and writes `select`; also `init_memory` if it remembers
    anything, and `mate` unless parents are drawn at random.

    Parameters
    ----------
    pop_size
        The number of members. None gives a size that suits the number of objectives.
    variation
        How children are made.
    """

    version: ClassVar[int] = 1
    """Raised when a built-in algorithm starts to give other results, so that stores make its runs again."""

    pop_size: int | None = static(default=None)
    variation: Variation = field(default_factory=Genetic)

    def __post_init__(self) -> None:
        if self.pop_size is not None:
            object.__setattr__(self, "pop_size", whole_number("pop_size", self.pop_size, 2, MAX_POPULATION))
        if not isinstance(self.variation, Variation):
            raise InputError(
                "variation must be an instance, such as aad.Genetic() or aad.Ensemble(); got "
                f"{self.variation!r}."
            )
        check_pytree(self.variation)

    @property
    def name(self) -> str:
        """What tables call the algorithm."""
        return type(self).__name__

    def summary(self) -> str:
        """Return the call that makes this algorithm, without the options that are at their defaults."""
        return _call_text(self)

    def size(self, n_obj: int) -> int:
        """Return the number of members for a problem with `n_obj` objectives."""
        return self.pop_size or default_size(n_obj)

    def n_generations(self, n_obj: int, max_evals: int) -> int:
        """Return the number of generations that a budget pays for, the first population included."""
        size = self.size(n_obj)
        return generations_paid(max_evals, size, self.variation.cost(size))

    def check(self, problem: Problem) -> None:
        """Refuse a problem that these settings do not suit."""
        return

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        """Return what the algorithm carries between generations. `population` has only empty slots."""
        return None

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        """Return the slots of `n` parents."""
        n_valid = count(population.valid)
        return draws.below(key, (n,), jnp.where(n_valid > 0, n_valid, len(population)))

    @abstractmethod
    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        """Return the survivors of `pool`, which is parents and then children, and the next memory.

        The survivors have half as many slots as the pool. In generation 0 the parents' slots are empty.
        """


@pytree
class LineAlgorithm(Algorithm):
    """An algorithm that spreads its members along reference lines.

    Parameters
    ----------
    directions
        A row of non-negative weights per line. By default there is an evenly spread line per member.
        Without `pop_size`, there is a member per line.
    """

    directions: ArrayLike = static(default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.directions is not None:
            object.__setattr__(self, "directions", _checked_directions(self.directions))

    def size(self, n_obj: int) -> int:
        if self.pop_size is None and self.directions is not None:
            return min(max(len(self.directions), 2), MAX_POPULATION)
        return super().size(n_obj)

    def check(self, problem: Problem) -> None:
        if self.directions is not None and len(self.directions[0]) != problem.n_obj:
            raise InputError(
                f"directions has {len(self.directions[0])} columns, but there are {problem.n_obj} objectives."
            )

    def simplex_points(self, n_obj: int) -> np.ndarray:
        """Return the directions, each scaled to sum to 1."""
        if self.directions is None:
            return for_population(self.size(n_obj), n_obj)
        points = np.array(self.directions)
        return np.where(points > 0, points / points.sum(1, keepdims=True), 1e-6)

    def lines(self, population: Population) -> Array:
        """Return the directions as unit vectors, in the population's precision."""
        points = self.simplex_points(population.n_obj)
        return jnp.asarray(
            (points / np.linalg.norm(points, axis=1, keepdims=True)).astype(population.f.dtype)
        )


def options(algorithm: Any) -> dict[str, Any]:
    """Return an algorithm's or a variation's options by name."""
    return {option.name: getattr(algorithm, option.name) for option in fields(algorithm)}


def _call_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_call_text, value))}]"
    if not isinstance(value, Algorithm | Variation):
        return repr(value)
    changed = []
    for option in fields(value):  # type: ignore[arg-type]
        default = option.default if option.default_factory is MISSING else option.default_factory()
        if (text := _call_text(getattr(value, option.name))) != _call_text(default):
            changed.append(f"{option.name}={text}")
    return f"{type(value).__name__}({', '.join(changed)})"


def _checked_directions(directions: ArrayLike) -> tuple[tuple[float, ...], ...]:
    wanted = f"directions must be a matrix of at most {MAX_DIRECTIONS} rows, with a column per objective"
    try:
        points = np.array(unlabelled(directions), float)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, known before jit; got {directions!r}.") from None
    if points.ndim != 2 or not 1 <= len(points) <= MAX_DIRECTIONS:
        raise InputError(f"{wanted}, got shape {points.shape}.")
    if labels := names_in(directions):
        warn(f"directions is labelled {list(labels)}, which are taken in that order for the objectives.")
    wrong = ~are_weights(points)
    if wrong.any():
        i = int(wrong.argmax())
        raise InputError(
            f"directions[{i}] is {points[i].tolist()}. Use finite weights, 0 or more, not all 0."
        )
    return tuple(map(tuple, points.tolist()))

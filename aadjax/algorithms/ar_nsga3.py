"""AR-NSGA-III (Geng, Dai, Wang and Xu, Pattern Recognition and Artificial Intelligence 33(3), 2020)."""

from itertools import count as counting
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Scalar
from aadjax.algorithms.nsga3 import NSGA3
from aadjax.core.algorithm import LineAlgorithm
from aadjax.core.checks import check_number
from aadjax.core.errors import InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static
from aadjax.operators.directions import MAX_DIRECTIONS, lattice, lattice_size

_SPARE_LINES = 1.2


class Memory(NamedTuple):
    """NSGA-III's ideal point, the lines and their use, and what tells when the population has settled."""

    ideal: Float[Array, " m"]
    active: Bool[Array, " k"]
    usage: Int[Array, " k"]
    width: Float[Array, " d"]
    medians: Float[Array, " d"]
    entropy: Float[Array, ""]
    n_calm: Int[Array, ""]
    pruned: Bool[Array, ""]
    extremes: Float[Array, "m m"] | None = None


@pytree
class ARNSGA3(LineAlgorithm):
    """NSGA-III with a fifth more lines than members, cut once to the most used when the population settles.

    Mating and selection are `NSGA3`'s. For each of the D variables, s is the survivors' interquartile range
    and m the move of their median, both as shares of the variable's range:

        entropy = -Σ s·log10(s) - Σ m·log10(m)
        μ = D·((½ + 1/N)·log10(½ + 1/N) - ½·log10(½))

    A generation is calm if the entropy changes by less than μ. After `calm_share`·T calm ones, only the N
    lines that have had the most survivors remain.

    Parameters
    ----------
    calm_share
        The share of the run's generations in which the entropy must hardly change before the cut.
    normalisation : {"guarded", "platemo"}
        As in `NSGA3`. The authors' code uses "platemo".
    remember_extremes
        As in `NSGA3`.

    Notes
    -----
    Source: Geng, Dai, Wang and Xu, "Improved NSGA-III algorithm based on reference point selection strategy",
    Pattern Recognition and Artificial Intelligence 33(3), 2020, and the authors' code.

    Departures: the paper cuts after more than 0.1·T calm generations, one version of the code after at least
    0.1·T (as here), and another after 10. As in the code, 1e-6 is added to s and m. Intercepts are guarded as
    in `NSGA3`.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.ARNSGA3(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    calm_share: Scalar = 0.1
    normalisation: str = static(default="guarded")
    remember_extremes: bool | None = static(default=None)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "calm_share", 0, 1)
        self._nsga3()  # which checks the options that it shares

    def simplex_points(self, n_obj: int) -> np.ndarray:
        if self.directions is not None:
            return super().simplex_points(n_obj)
        wanted = _SPARE_LINES * self.size(n_obj)
        divisions = next(h for h in counting(1) if lattice_size(h, n_obj) >= wanted - 1e-9)
        if lattice_size(divisions, n_obj) > MAX_DIRECTIONS:
            raise InputError(
                f"ARNSGA3 would need over {MAX_DIRECTIONS} lines. Lower pop_size or pass directions."
            )
        return lattice(divisions, n_obj)

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        dtype, n_lines = population.f.dtype, len(self.simplex_points(population.n_obj))
        low, high = problem.layout.columns.bounds(dtype)
        return Memory(
            ideal=jnp.full(population.n_obj, np.inf, dtype),
            active=jnp.ones(n_lines, bool),
            usage=jnp.zeros(n_lines, np.int32),
            width=jnp.asarray(np.where(high > low, high - low, 1)),
            medians=jnp.zeros(problem.n_var, dtype),
            entropy=jnp.zeros((), dtype),
            n_calm=jnp.zeros((), np.int32),
            pruned=jnp.zeros((), bool),
            extremes=self._nsga3().init_memory(problem, population).extremes,
        )

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        return op.tournament(key, n, population.violation)

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        nsga3, lines = self._nsga3(), self.lines(pool)
        keep, line, ideal = nsga3.choose(key, pool, memory.ideal, lines, memory.active, memory.extremes)
        survivors, _ = pool.survivors(keep, len(pool) // 2)
        memory = memory._replace(ideal=ideal, extremes=nsga3.next_extremes(pool, ideal, memory.extremes))
        return survivors, op.either(
            memory.pruned, lambda: memory, lambda: self._watch(survivors.x, line, keep, memory, progress)
        )

    def _nsga3(self) -> NSGA3:
        return NSGA3(
            directions=self.directions,
            normalisation=self.normalisation,
            remember_extremes=self.remember_extremes,
        )

    def _watch(self, x: Array, line: Array, keep: Array, memory: Memory, progress: Progress) -> Memory:
        """Tally the lines' use and the calm generations, and cut the lines when there are enough of those."""
        (size, n_var), later = x.shape, progress.generation > 0
        usage = memory.usage + op.niche_counts(line, len(memory.usage), keep & later)[0]
        place = op.places(x.T)
        q1, medians, q3 = (
            jnp.where(place == max((k * size + 2) // 4 - 1, 0), x.T, 0).sum(1) for k in (1, 2, 3)
        )
        drift = jnp.where(later, jnp.abs(medians - memory.medians), 0)
        shares = jnp.stack([q3 - q1, drift]) / memory.width[None] + 1e-6
        entropy = -(shares * jnp.log10(shares)).sum()
        threshold = n_var * ((0.5 + 1 / size) * np.log10(0.5 + 1 / size) - 0.5 * np.log10(0.5))
        n_calm = memory.n_calm + (later & (jnp.abs(entropy - memory.entropy) < float(threshold))).astype(
            np.int32
        )
        pruned = later & (
            n_calm.astype(float) >= self.calm_share * progress.n_generations.astype(float) - 1e-3
        )
        active = op.either(pruned, lambda: op.places(usage) >= len(usage) - size, lambda: memory.active)
        return memory._replace(
            active=active, usage=usage, medians=medians, entropy=entropy, n_calm=n_calm, pruned=pruned
        )

"""Children chosen on a model of the evaluations so far."""

import warnings
from collections.abc import Callable
from dataclasses import field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax._types import Scalar
from aadjax.core.checks import check_number, whole_number
from aadjax.core.errors import AadjaxWarning, InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static
from aadjax.core.variation import Genetic, Variation
from aadjax.operators import draws, repeat
from aadjax.variations.surrogate import model, search
from aadjax.variations.surrogate.experience import Experience, arrivals, with_more
from aadjax.variations.surrogate.search import Candidates

__all__ = ["Surrogate"]

_MOST_FEATURES = 100
_MOST_CAPACITY = 2048
_MOST_CONSTRAINTS = 12
_FIRST_STEPS, _LATER_STEPS = 20, 6
_CAUTION = 0.3
_TIES_OF_A_FLOOR = 3
_USUAL_PENALTY = 20


class Learned(NamedTuple):
    """The evaluations, each output's parameters and number of fits, and how many constraints to model."""

    experience: Experience
    parameters: Float[Array, "outputs p"]
    n_fits: Int[Array, " outputs"]
    n_modelled: Int[Array, ""]


@pytree
class Surrogate(Variation):
    """Children that a model of the evaluations so far expects to add the most hypervolume.

    Each generation fits a Gaussian process to every objective, to every constraint that has been broken, and
    to where evaluations fail. Candidates evolve on the model, with objectives of

        mean - optimism · standard deviation + distance_penalty · error · distance²

    and are picked one by one for their gain in hypervolume times their chance to be feasible. A generation is
    one batch of experiments, so keep the population small: 5 to 20.

    Parameters
    ----------
    optimism
        How much the model's uncertainty counts in a candidate's favour.
    distance_penalty
        How much a candidate's distance from the nearest evaluation counts against it, over the reals and the
        integers of more than two values, each from 0 to 1. The error is the median one in predicting each
        evaluation from the others, so a good model pays little. By default it is 20, and 0 for two
        objectives: the more there are, the likelier is one to promise a gain far away.
    exploration
        The probability that a child other than the first is mutated heavily, in case the model is wrong.
    capacity
        The most evaluations that the model holds. Past it, those nearest to better ones are forgotten. The
        time of a generation grows with its cube.
    generations
        How long candidates evolve on the model.
    genetic
        What makes the children in a space that is too large to model, and mutates those that repeat.

    Examples
    --------
    >>> algorithm = aad.NSGA2(pop_size=8, variation=aad.Surrogate(capacity=48))
    >>> result = aad.minimize(aad.problems.get("ZDT1", n_var=4), algorithm, max_evals=48, record=True)
    >>> bool(aad.indicators.score(result.problem, result.best(20).f, "igd") < 0.1)
    True
    """

    optimism: Scalar = 0.5
    distance_penalty: Scalar | None = None
    exploration: Scalar = 0.1
    capacity: int = static(default=200)
    generations: int = static(default=20)
    genetic: Genetic = field(default_factory=Genetic)

    def __post_init__(self) -> None:
        check_number(self, "optimism", 0, 100)
        if self.distance_penalty is not None:
            check_number(self, "distance_penalty", 0, 1e6)
        check_number(self, "exploration", 0, 1)
        object.__setattr__(self, "capacity", whole_number("capacity", self.capacity, 4, _MOST_CAPACITY))
        object.__setattr__(self, "generations", whole_number("generations", self.generations, 1, 1000))
        if not isinstance(self.genetic, Genetic):
            raise InputError(f"genetic must be aad.Genetic(...), got {self.genetic!r}.")

    @property
    def screens(self) -> bool:
        return True

    def can_model(self, problem: Problem) -> bool:
        """Return whether the problem's space is small enough for a model."""
        return _n_features(problem) <= _MOST_FEATURES

    def check(self, problem: Problem) -> None:
        if not self.can_model(problem):
            warnings.warn(
                f"Surrogate models at most {_MOST_FEATURES} variables, counting each option of a choice and "
                f"each item of a subset. This space has {_n_features(problem)}, so the children come from "
                "aad.Genetic instead.",
                AadjaxWarning,
                stacklevel=1,
            )

    def init_memory(self, problem: Problem, population: Population) -> Learned | None:
        if not self.can_model(problem):
            return None
        # A compiled problem's cheap constraints need no model. Python shows its constraints only later.
        n_modelled = 2**30 if problem.n_returned_constraints is None else problem.n_returned_constraints
        widths = problem.n_var, population.n_obj, min(n_modelled, _MOST_CONSTRAINTS) + 1
        n_outputs, dtype = sum(widths[1:]), population.f.dtype
        return Learned(
            Experience(*(jnp.full((self.capacity, n), np.nan, dtype) for n in widths)),
            jnp.tile(model.first_parameters(_n_features(problem), dtype)[None], (n_outputs, 1)),
            jnp.zeros(n_outputs, np.int32),
            jnp.asarray(n_modelled, np.int32),
        )

    def observe(
        self,
        memory: Learned | None,
        x: Float[Array, "n d"],
        f: Float[Array, "n m"],
        g: Float[Array, "n c"] | None,
        survived: Bool[Array, " n"],
    ) -> Learned | None:
        if memory is None:
            return None
        new = arrivals(x, f, g, memory.experience.g.shape[1] - 1, memory.n_modelled)
        return memory._replace(experience=with_more(memory.experience, new))

    def vary(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Int[Array, " p"],
        memory: Learned | None,
        progress: Progress,
    ) -> tuple[Float[Array, "n d"], Learned | None]:
        if memory is None:
            return self.genetic.vary(key, problem, population, parents, None, progress)
        evolve_key, pick_key, share_key, mutate_key, retry_key = draws.split(key, 5)
        columns, size, held = problem.layout.columns, len(population), memory.experience
        x = jnp.where(held.filled[:, None], held.x, population.x[:1])
        # A GPU's quick matrix products would spoil the factorisations.
        with jax.default_matmul_precision("highest"):
            cheap = _cheap_violation(problem, x)
            (judge, memory), known = self._learn(problem, memory, x, cheap > 0), _known(held, x, cheap)
            pool = search.evolved(evolve_key, problem, judge, known, self.generations)
            children, stale = search.picked(pick_key, problem, pool, known, held.filled, size)
        bold = stale | draws.chance(share_key, (size,), self.exploration) & (np.arange(size) > 0)
        mutated = columns.mutate(mutate_key, children, 1.0, max(1 / max(columns.n_free, 1), 0.3))
        bold &= stale | (problem.cheap_violation(mutated) == 0)
        children = jnp.where(bold[:, None], mutated, children)
        return self.genetic.renew(retry_key, problem, children, x), memory

    def _learn(
        self, problem: Problem, memory: Learned, x: Array, ruled_out: Array
    ) -> tuple[Callable[[Array], Candidates], Learned]:
        """Fit the outputs that need a model. Return the judge of candidates, and the next memory."""
        held, features = memory.experience, problem.layout.columns.features
        n_obj = held.f.shape[1]
        least = jnp.nan_to_num(jnp.nanmin(held.f, 0))
        values, places = jnp.concatenate([held.f - least[None], held.g], 1).T, features(x) - 0.5
        # What is broken only where the cheap constraints are, as they themselves, needs no model.
        needed = (values > 0).at[n_obj:].set((held.g.T > 0) & ~ruled_out[None]).any(1)
        # An objective that is often exactly at its least, such as a penalty, is taken to go no lower.
        floor = jnp.where((values[:n_obj] == 0).sum(1) >= _TIES_OF_A_FLOOR, 0, -np.inf).astype(x.dtype)
        n_steps = jnp.where(memory.n_fits < 2, np.int32(_FIRST_STEPS), np.int32(_LATER_STEPS))
        n_steps = jnp.where(needed, n_steps, 0)
        parameters, processes = lax.map(
            lambda a: model.fitted(a[0], places, *a[1:]), (memory.parameters, values, n_steps)
        )

        graded = _graded_features(problem)
        weight = _USUAL_PENALTY * (n_obj > 2) if self.distance_penalty is None else self.distance_penalty
        penalty = jnp.asarray(weight, x.dtype) * jax.vmap(model.median_error)(processes)[:n_obj, None]

        def judge(rows: Array) -> Candidates:
            at, none = features(rows) - 0.5, jnp.zeros((len(values), len(rows)), x.dtype)
            order = jnp.argsort(~needed)

            def one(i: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
                process = jax.tree.map(lambda leaf: leaf[order[i]], processes)
                mean, spread = model.predicted(process, places, at)
                return found[0].at[order[i]].set(mean), found[1].at[order[i]].set(spread)

            mean, spread = repeat(needed.sum(dtype=np.int32), one, (none, none))
            gaps = model.squared_distances(at[:, graded], places[:, graded]).min(1)[None]
            hoped = model.unwarped(
                mean[:n_obj] - self.optimism * spread[:n_obj] + penalty * gaps, processes.unit[:n_obj, None]
            )
            g, doubt, counts = mean[n_obj:], jnp.maximum(spread[n_obj:], 1e-9), needed[n_obj:, None]
            violation = jnp.maximum(g + _CAUTION * spread[n_obj:], 0).sum(0)
            # The logistic curve is within 0.01 of the normal's, and much quicker to compile.
            log_chance = jnp.where(counts, jax.nn.log_sigmoid(-1.7 * g / doubt), 0).sum(0)
            cheap = _cheap_violation(problem, rows)
            f = least[None] + jnp.maximum(hoped, floor[:, None]).T
            return Candidates(rows, f, violation + cheap, log_chance - 1e3 * cheap)

        return judge, memory._replace(parameters=parameters, n_fits=memory.n_fits + needed.astype(np.int32))


def _n_features(problem: Problem) -> int:
    """Return how many numbers a model needs for a design."""
    design = jax.ShapeDtypeStruct((1, problem.n_var), np.float32)
    return jax.eval_shape(problem.layout.columns.features, design).shape[1]


def _graded_features(problem: Problem) -> np.ndarray:
    """Return the features that pay for distance: those of numbers with values between their bounds.

    Another choice, or a flag's other value, is always a whole step away, and would never be tried.
    """
    columns = problem.layout.columns
    return np.flatnonzero((columns.real | (columns.high - columns.low > 1))[columns.numbers])


def _known(held: Experience, x: Array, cheap: Array) -> Candidates:
    """Return the evaluations as candidates. An infeasible one ranks after any that the model has hopes of."""
    broken = jnp.where(held.g[:, :-1] > 0, held.g[:, :-1], 0).sum(1) + cheap
    violation = jnp.where(broken > 0, 1e3 + jnp.log1p(broken), 0)
    violation = jnp.where(held.filled & (held.g[:, -1] < 0), violation, np.inf)
    return Candidates(x, jnp.nan_to_num(held.f), violation, jnp.zeros_like(violation))


def _cheap_violation(problem: Problem, x: Array) -> Array:
    """Return 0 where the problem's `constraints` are met, and otherwise 1 or more."""
    total = problem.cheap_violation(x)
    return jnp.where(total > 0, 1 + jnp.log1p(total), 0)

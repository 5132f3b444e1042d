"""Children from gradient steps, for problems that JAX can differentiate."""

import math
from collections.abc import Callable, Mapping
from dataclasses import field
from types import SimpleNamespace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import DType, PyTree, Scalar
from aadjax.core.checks import check_number, whole_number
from aadjax.core.errors import InputError
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree, static
from aadjax.core.variation import Genetic, Variation
from aadjax.operators import indices, rows

_REMEDY = "Use aad.Genetic()"
_MAX_STEPS = 1000
_MAX_CHARGE = 50
_GENERATIONS_PER_DIRECTION = 25
_SOFTNESS = 0.1
# Lines start this far beyond the best values, so that walkers at the edges keep widening the front.
_MARGIN = 0.2
_PROBE = 1e-3

Loss = Callable[[Array, Array], Array]


class Walkers(NamedTuple):
    """Each walker's position and optimiser state, and the last generation in which they walked."""

    x: Float[Array, "w d"]
    optimiser_state: PyTree
    generation: Int[Array, ""]


@pytree
class Gradient(Variation):
    """Some children come from gradient descent, and the rest from crossover and mutation.

    A *walker* takes a direction w, starts from the member that is best for it, and descends a smooth
    Chebyshev distance with an optimiser state of its own. For objectives y on the population's range,

        loss = 0.1·log Σ exp((y + 0.2) / (w + 0.2) / 0.1)      or the violation, where there is any

    The optimiser gets the gradient scaled to length 1. A walker's position after each generation is a child.
    Every 25 generations it takes the next direction, so that all are served. This is the package's own
    design, with no paper.

    Parameters
    ----------
    optimiser
        The constructor of a first-order optax optimiser, such as `optax.adam`.
    learning_rate
        The rate at the start, with each variable's range counted as 1. It falls towards 0 over the run.
    share
        The share of the children that walkers make; there is at least one walker.
    steps
        The value-and-gradient calls that a walker makes in a generation.
    charge
        The evaluations charged for each such call, on top of one for every child.
    genetic
        How the other children are made.
    **options
        More numbers for `optimiser`, such as `b1=0.8`. Like the rate, they can change without compiling.

    Examples
    --------
    >>> import optax
    >>> aad.Gradient(optax.adam, learning_rate=0.03, share=0.25, steps=4, charge=2).cost(100)
    300
    """

    optimiser: Callable[..., optax.GradientTransformation] = static(default=optax.adam)
    learning_rate: Scalar = 0.03
    share: float = static(default=0.25)
    steps: int = static(default=4)
    charge: int = static(default=1)
    genetic: Genetic = field(default_factory=Genetic)
    options: dict[str, Scalar] = field(default_factory=dict, hash=False)

    def __init__(
        self,
        optimiser: Callable[..., optax.GradientTransformation] = optax.adam,
        *,
        learning_rate: Scalar = 0.03,
        share: float = 0.25,
        steps: int = 4,
        charge: int = 1,
        genetic: Genetic | None = None,
        options: Mapping[str, Scalar] | None = None,
        **more_options: Scalar,
    ) -> None:
        if not callable(optimiser):
            raise InputError(
                f"optimiser must be a constructor, got a {type(optimiser).__name__}. "
                "Pass it uncalled: aad.Gradient(optax.adam, learning_rate=0.03)."
            )
        if not isinstance(genetic, Genetic | None):
            raise InputError(f"genetic must be aad.Genetic(...), got {genetic!r}.")
        vars(self).update(
            optimiser=optimiser,
            learning_rate=learning_rate,
            share=share,
            steps=whole_number("steps", steps, 1, _MAX_STEPS),
            charge=whole_number("charge", charge, 1, _MAX_CHARGE),
            genetic=genetic or Genetic(),
            options=_checked_options({**(options or {}), **more_options}),
        )
        check_number(self, "learning_rate")
        check_number(self, "share", 0, 1)
        if not isinstance(self.share, float):
            raise InputError("share sets the number of walkers, so it must be known before jit or vmap.")
        _check_optimiser(self)

    def cost(self, size: int) -> int:
        return size + self._n_walkers(size) * self.steps * self.charge

    def check(self, problem: Problem) -> None:
        if not problem.jit:
            raise InputError(
                "Gradient needs a function that JAX can differentiate, but this problem has jit=False or no "
                f"function. {_REMEDY}, or write the function with jax.numpy."
            )
        if problem.layout.columns.discrete:
            raise InputError(f"Gradient moves real variables, but this space has no free one. {_REMEDY}.")

    def init_memory(self, problem: Problem, population: Population) -> Walkers:
        self.check(problem)
        x = population.x[: self._n_walkers(len(population))]
        _check_differentiable(problem, x)
        state = jax.vmap(self._transformation().init)(_relative(problem, x))
        return Walkers(x, state, jnp.zeros((), np.int32))

    def vary(
        self,
        key: PRNGKeyArray,
        problem: Problem,
        population: Population,
        parents: Int[Array, " p"],
        memory: Walkers,
        progress: Progress,
    ) -> tuple[Float[Array, "n d"], Walkers]:
        genetic_key, repair_key = op.draws.split(key)
        children, _ = self.genetic.vary(genetic_key, problem, population, parents, None, progress)
        n_walkers = len(memory.x)
        turn, elapsed = jnp.divmod(progress.generation - 1, _GENERATIONS_PER_DIRECTION)
        loss = _loss(population, _directions(population, n_walkers, turn))
        members = loss(population.raw_f[:, None], population.violation[:, None]).T
        best = rows(population.x, op.first_least(members, population.anchors[None] & ~jnp.isnan(members)))
        start = jnp.where(elapsed == 0, best, memory.x)
        pace = _pace(progress, start.dtype)

        def one_step(i: Array, carry: tuple[Array, PyTree]) -> tuple[Array, PyTree]:
            x, state = carry
            if problem.repair is not None:
                keys = jax.vmap(op.draws.fold_in, (None, 0))(repair_key, i * n_walkers + indices(n_walkers))
                x = problem.repaired(keys, x)
            slope = _slope(problem, loss, x, jax.random.fold_in(repair_key, i))
            return self._step(problem, x, state, slope, pace)

        # Generation 0 and a repeated ask are not charged, so they make no calls. Under vmap a loop of no
        # turns is still skipped, where a cond would not be.
        n_steps = jnp.where(progress.generation > memory.generation, np.int32(self.steps), np.int32(0))
        x, state = lax.fori_loop(np.int32(0), n_steps, one_step, (start, memory.optimiser_state))
        # A walker that is stuck gives its slot to the genetic child, and goes on from there.
        x = _where((x != start).any(1), x, children[:n_walkers])
        return jnp.concatenate([x, children[n_walkers:]]), Walkers(x, state, progress.generation)

    def _step(
        self, problem: Problem, x: Array, state: PyTree, slope: Array, pace: Array
    ) -> tuple[Array, PyTree]:
        """Move each walker that has a slope to follow, and project it onto the space."""
        update, next_state = jax.vmap(self._update)(slope, state, _relative(problem, x))
        moved = problem.layout.columns.snap(x + pace * update.astype(x.dtype) * _widths(problem))
        usable = (slope != 0).any(1) & jnp.isfinite(update).all(1)
        return jax.tree.map(lambda new, old: _where(usable, new, old), (moved, next_state), (x, state))

    def _n_walkers(self, size: int) -> int:
        return max(round(self.share * size), 1)

    def _update(self, slope: Array, state: PyTree, x: Array) -> tuple[PyTree, PyTree]:
        # Optax mixes its integer step count with rates, which here are traced.
        with jax.numpy_dtype_promotion("standard"):
            return self._transformation().update(slope, state, x)

    def _transformation(self) -> optax.GradientTransformation:
        return self.optimiser(learning_rate=self.learning_rate, **self.options)


def _directions(population: Population, n_walkers: int, turn: Array) -> Float[Array, "w m"]:
    """Return the walkers' directions: evenly spaced among the default ones, moving on at each turn."""
    points = op.directions.for_population(len(population), population.n_obj).astype(population.f.dtype)
    first = (np.arange(n_walkers) * len(points) // n_walkers).astype(np.int32)
    return rows(jnp.asarray(points), (turn + first) % len(points))


def _loss(population: Population, directions: Float[Array, "w m"]) -> Loss:
    """Return the walkers' loss as a function of objectives (..., w, m) and violation (..., w).

    It is the violation where there is any, and otherwise a soft maximum of (y + margin) / (w + margin), for
    objectives y on the population's range and a direction w. AAD's d1 + θ·d2 is too narrow a valley.
    """
    low, high = op.extent(population.raw_f, population.anchors)
    span = jnp.where(high > low, high - low, jnp.where(high == 0, 1, jnp.abs(high)))

    def loss(f: Array, violation: Array) -> Array:
        f, origin, unit, weights = jnp.broadcast_arrays(f, low, span, directions)
        ratios = ((f - origin) / unit + _MARGIN) / (weights + _MARGIN)
        distance = _SOFTNESS * jax.nn.logsumexp(ratios / _SOFTNESS, axis=-1)
        return jnp.where(violation == 0, distance, violation)

    return loss


def _slope(problem: Problem, loss: Loss, x: Float[Array, "w d"], key: PRNGKeyArray) -> Float[Array, "w d"]:
    """Return each walker's gradient in box-relative units, with 0 for entries that are not finite.

    It has length 1, because the loss's own scale jumps with the population's range and at constraints.
    `key` serves a stochastic function, so each step sees a fresh draw.
    """

    def total(x: Array) -> tuple[Array, Array]:
        f, g = problem.evaluate_matrix(x, key)
        violation = jnp.zeros(len(x), x.dtype) if g is None else jax.nn.relu(g).sum(1)
        losses = loss(f * problem.signs[None].astype(f.dtype), violation)
        return losses.sum(), losses

    slope, losses = jax.grad(total, has_aux=True)(x)
    slope = _within_groups(problem, x, slope) * _widths(problem)
    slope = jnp.where(jnp.isfinite(slope) & jnp.isfinite(losses)[:, None], slope, 0)
    largest = jnp.abs(slope).max(1, keepdims=True)  # dividing by it first keeps the squares in range
    return op.unit_vectors(slope / jnp.where(largest > 0, largest, 1))


def _within_groups(problem: Problem, x: Array, slope: Array) -> Array:
    """Keep the part of the slope that shares can follow, which is where a short step ends after projection.

    An optimiser that scales each variable by itself would otherwise raise or lower all shares alike.
    """
    columns = problem.layout.columns
    for span, _ in columns.groups:
        if columns.real[span].all():
            own = jnp.where(jnp.isfinite(slope[:, span]), slope[:, span], 0)
            unit = jnp.maximum(jnp.abs(own).max(1, keepdims=True), jnp.finfo(x.dtype).tiny)
            reached = columns.snap(x.at[:, span].add(-_PROBE * (own / unit)))
            slope = slope.at[:, span].set((x - reached)[:, span] / _PROBE * unit)
    return slope


def _pace(progress: Progress, dtype: DType) -> Float[Array, ""]:
    """Return the share of the learning rate in force: a quarter of a cosine, which stops just short of 0."""
    last = progress.n_generations
    spent = (jnp.minimum(progress.generation, last) - 1).astype(dtype) / last.astype(dtype)
    return jnp.cos(math.pi / 2 * spent)


def _widths(problem: Problem) -> Float[np.ndarray, "1 d"]:
    """Return each real variable's range, and 0 for the others, which walkers leave alone."""
    columns = problem.layout.columns
    return np.where(columns.real, columns.high - columns.low, 0).astype(problem.dtype)[None]


def _relative(problem: Problem, x: Array) -> Array:
    """Return positions from -½ to ½, so that an optimiser's weight decay pulls to the middle of the box."""
    columns, widths = problem.layout.columns, _widths(problem)
    middle = ((columns.low + columns.high) / 2).astype(x.dtype)
    return jnp.where(widths > 0, (x - middle[None]) / np.where(widths > 0, widths, 1), 0)


def _where(walkers: Bool[Array, " w"], new: Array, old: Array) -> Array:
    new = new if new.dtype == old.dtype else new.astype(old.dtype)
    return jnp.where(walkers.reshape(-1, *[1] * (old.ndim - 1)), new, old)


def _checked_options(options: dict[str, Scalar]) -> dict[str, Scalar]:
    checked = SimpleNamespace(**options)
    for name, value in options.items():
        if isinstance(value, bool | str | None) or callable(value):
            raise InputError(
                f"{name} must be a number, got {value!r}. "
                f"Fix other options in the constructor: functools.partial(optax.adam, {name}=...)."
            )
        check_number(checked, name, -math.inf)
    return vars(checked)


def _one_update(variation: Gradient, x: Array) -> PyTree:
    return variation._update(x, variation._transformation().init(x), x)


def _check_optimiser(variation: Gradient) -> None:
    try:
        jax.eval_shape(_one_update, variation, jax.ShapeDtypeStruct((2,), np.float32))
    except (TypeError, ValueError, AttributeError) as error:
        name = getattr(variation.optimiser, "__name__", variation.optimiser)
        raise InputError(
            f"optimiser {name} cannot step from a gradient with options {list(variation.options)} "
            f"({_gist(error)}). Use a first-order one such as optax.adam, and check the names of its options."
        ) from error


def _check_differentiable(problem: Problem, x: Array) -> None:
    try:
        jax.eval_shape(
            lambda x: _slope(problem, lambda f, violation: f.sum(1) + violation, x, jax.random.key(0)), x
        )
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"Gradient cannot differentiate this problem ({_gist(error)}). {_REMEDY}."
        ) from error


def _gist(error: Exception) -> str:
    return str(error).partition("\n")[0].rstrip(".")

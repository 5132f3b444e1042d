"""The multi-objective travelling salesman problem (Corne and Knowles, 2007)."""

from numbers import Real

import jax.numpy as jnp
import numpy as np
from jax import Array

from aadjax._types import ArrayLike
from aadjax.core.checks import MAX_OBJECTIVES
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.spaces import Permutation
from aadjax.operators.meshes import unsplit
from aadjax.problems.benchmark import Benchmark, built_in, count_objectives, whole_option
from aadjax.problems.fronts import stable_uniform

_MIN_CITIES = 3
_MAX_CITIES = 1000


@unsplit
def tour_costs(tour: Array, costs: Array) -> Array:
    """Return the cost of the closed tour under each of the (M, D, D) matrices."""
    return jnp.sum(jnp.asarray(costs)[:, tour, jnp.roll(tour, -1)], axis=1)


def _build(
    name: str,
    n_obj: object,
    n_var: object,
    costs: ArrayLike = None,
    correlation: object = None,
    seed: object = None,
) -> Problem:
    if costs is None:
        m = count_objectives(name, n_obj)
        d = whole_option(name, "n_var", n_var, 30, _MIN_CITIES, _MAX_CITIES)
        seed = whole_option(name, "seed", seed, 0, 0, 2**64 - 1)
        costs = _random_costs(m, d, _checked_correlation(correlation), seed)
        dearest_leg = np.ones(m)
    elif correlation is not None or seed is not None:
        raise InputError("correlation and seed describe a random MOTSP instance: leave them out with costs.")
    else:
        costs = _checked_costs(costs, n_obj, n_var)
        m, d = costs.shape[:2]
        dearest_leg = costs.max(axis=(1, 2))
    ref_point = d * np.where(dearest_leg > 0, dearest_leg, 1)
    return built_in(name, tour_costs, Permutation(d), data=costs, n_obj=m, ref_point=ref_point)


def _random_costs(n_obj: int, n_cities: int, correlation: float, seed: int) -> np.ndarray:
    costs = stable_uniform(seed, (n_obj, n_cities, n_cities))
    for m in range(1, n_obj):
        costs[m] = correlation * costs[m - 1] + (1 - correlation) * costs[m]
    below = np.tril(costs, -1)
    return below + below.transpose(0, 2, 1)


def _checked_correlation(correlation: object) -> float:
    if correlation is None:
        return 0.0
    if not isinstance(correlation, Real) or not -1 <= float(correlation) <= 1:
        raise InputError(f"MOTSP needs correlation to be a number from -1 to 1, got {correlation!r}.")
    return float(correlation)


def _checked_costs(given: ArrayLike, n_obj: object, n_var: object) -> np.ndarray:
    expected = "costs must be one square matrix of numbers per objective, of shape (n_obj, cities, cities)"
    try:
        costs = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}, but it cannot be read as an array: {error}") from None
    if costs.ndim != 3 or costs.shape[1] != costs.shape[2]:
        raise InputError(f"{expected}, got shape {costs.shape}.")
    m, d = costs.shape[:2]
    if not (2 <= m <= MAX_OBJECTIVES and _MIN_CITIES <= d <= _MAX_CITIES):
        raise InputError(
            f"costs must hold 2 to {MAX_OBJECTIVES} matrices of {_MIN_CITIES} to {_MAX_CITIES} cities, "
            f"got shape {costs.shape}."
        )
    for argument, value, size in (("n_obj", n_obj, m), ("n_var", n_var, d)):
        whole_option(f"MOTSP with costs of shape {costs.shape}", argument, value, size, size, size)
    # No tour uses the diagonal, and people fill it with anything, often infinity.
    costs[:, np.arange(d), np.arange(d)] = 0
    if not np.isfinite(costs).all():
        where = np.argwhere(~np.isfinite(costs))[0].tolist()
        raise InputError(
            f"costs{where} is {costs[tuple(where)]}. Costs must be finite: give a missing road a large one."
        )
    return costs


ENTRIES = {
    "MOTSP": Benchmark(
        "Travelling salesman with a cost matrix per objective; permutations, front unknown",
        _build,
        options=("correlation", "seed", "costs"),
    )
}

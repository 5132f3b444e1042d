"""The algorithm that `"auto"` stands for."""

from aadjax.algorithms import IBEA
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import MAX_EVALS, MAX_POPULATION, whole_number
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem
from aadjax.core.variation import Variation
from aadjax.variations.ensemble import Ensemble
from aadjax.variations.surrogate import Surrogate

__all__ = ["recommend"]

# Up to the first budget a model makes all children, and up to the second as many as it earns.
MODEL_ALONE, MODEL_SHARED = 500, 2500
# Past this the choice stays the same, so that a generous budget does not slow the start.
FULL_BUDGET = 10_000


def recommend(problem: Problem, max_evals: int, workers: int = 1) -> Algorithm:
    """Return the algorithm that `"auto"` runs on `problem` with this budget. Nothing is evaluated.

    The choice may improve from one release to the next.

    Parameters
    ----------
    problem
        Its number of objectives must be known.
    max_evals
        The budget.
    workers
        How many evaluations run at a time. The population is a multiple of it, if two generations remain.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be an aad.Problem, got {problem!r}.")
    if problem.n_obj is None:
        raise InputError(
            "recommend needs the number of objectives. Give Problem(n_obj=...), or use "
            'minimize(problem, "auto"), which learns it from the first evaluation.'
        )
    max_evals = whole_number("max_evals", max_evals, 2, MAX_EVALS)
    workers = whole_number("workers", workers, 1, MAX_POPULATION)
    # Lucky draws would mislead the model's choice of children.
    modelled = max_evals <= MODEL_SHARED and not problem.stochastic and Surrogate().can_model(problem)
    # The more objectives, the more members escape dominance by a negligible gain in one of them.
    cone = round(min(0.003 * max(problem.n_obj - 2, 0), 0.05), 3)
    return IBEA(
        pop_size=_population(max_evals, workers, modelled),
        kappa=0.03,
        fronts_first=True,
        protect_extremes=True,
        cone=cone,
        variation=_variation(max_evals, modelled),
    )


def _variation(max_evals: int, modelled: bool) -> Variation:
    if not modelled:
        return Ensemble()
    return Surrogate() if max_evals <= MODEL_ALONE else Ensemble([Surrogate(), Ensemble()])


def _population(max_evals: int, workers: int, modelled: bool) -> int:
    # The record holds the front, so more members pay only once there are generations to spare.
    size = max(round(min(max_evals, FULL_BUDGET) ** 0.5), 8)
    if modelled:
        size = min(size, max(max_evals // 25, 5))
    filled = -(-size // workers) * workers
    return min(filled, max(size, max_evals // 2), max_evals)

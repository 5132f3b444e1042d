"""Reproduce the table of equalities in docs/stating.md: the share of the exact front's hypervolume.

python -m benchmarks.equalities [--quick]
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy.optimize

import aadjax as aad
from benchmarks.tables import table

MAX_EVALS = 4000
TOLERANCE = 1e-4
PLANES = np.random.default_rng(0).normal(size=(3, 10))


class Case(NamedTuple):
    n_var: int
    objectives: Callable[[ModuleType, Any], Any]
    equalities: Callable[[ModuleType, Any], Any]


def two_wells(xp: ModuleType, x: Any) -> Any:
    return xp.stack([((x - 0.3) ** 2).sum(), ((x - 0.7) ** 2).sum()])


CASES = {
    "A line, 2 variables": Case(2, lambda _, x: x**2, lambda _, x: x.sum() - 1),
    "Three planes, 10 variables": Case(10, two_wells, lambda xp, x: xp.asarray(PLANES) @ (x - 0.5)),
    "A sphere and a parabola, 6 variables": Case(
        6,
        lambda xp, x: xp.stack(
            [((x - xp.linspace(0.1, 0.9, 6)) ** 2).sum(), ((x - xp.linspace(0.9, 0.2, 6)) ** 2).sum()]
        ),
        lambda xp, x: xp.stack([(x**2).sum() - 1.5, x[1] - x[0] ** 2 - 0.1]),
    ),
}


def exact_front(case: Case, n_points: int = 400) -> np.ndarray:
    """Minimise the second objective with SLSQP, under evenly spaced limits on the first."""
    f, on_surface = partial(case.objectives, np), {"type": "eq", "fun": partial(case.equalities, np)}

    def least(index: int, start: np.ndarray, limit: float = 1e9) -> np.ndarray:
        constraints = [on_surface, {"type": "ineq", "fun": lambda x: limit - f(x)[0]}]
        bounds = [(0, 1)] * case.n_var
        return scipy.optimize.minimize(
            lambda x: f(x)[index], start, bounds=bounds, constraints=constraints, tol=1e-12
        ).x

    first, x = (least(index, np.full(case.n_var, 0.5)) for index in range(2))
    found = [f(first), f(x)]
    for limit in np.linspace(found[1][0], found[0][0], n_points)[1:-1]:
        found.append(f(x := least(1, x, limit)))
    return np.array(found)


def share(f: np.ndarray, exact: np.ndarray) -> float:
    """Return hypervolume up to 1.1, with objectives scaled to the exact front, as a share of that front's."""
    scaled = [(points - exact.min(0)) / np.ptp(exact, axis=0) for points in (f, exact)]
    return (
        float(aad.indicators.hv(scaled[0], [1.1, 1.1]) / aad.indicators.hv(scaled[1], [1.1, 1.1]))
        if len(f)
        else 0
    )


def problem_of(case: Case, *, jit: bool, stated: bool = True) -> aad.Problem:
    """Return the case with `equalities=`, or else with |h| ≤ tolerance as a constraint."""
    xp = jnp if jit else np
    h = partial(case.equalities, xp)
    how: dict[str, Any] = {"equalities": h} if stated else {"constraints": lambda x: abs(h(x)) - TOLERANCE}
    return aad.Problem(partial(case.objectives, xp), aad.Box(np.zeros(case.n_var), 1), jit=jit, **how)


def main() -> None:
    seeds = range(1 if "--quick" in sys.argv else 10)
    warnings.simplefilter("ignore", aad.AadjaxWarning)
    rows = []
    for name, case in CASES.items():
        exact, row = exact_front(case), [name]
        ways: list[tuple[aad.Problem, Any]] = [
            (problem_of(case, jit=True), "auto"),
            (problem_of(case, jit=False), "auto"),
            (problem_of(case, jit=True), aad.AAD()),
            (problem_of(case, jit=True, stated=False), "auto"),
        ]
        for problem, algorithm in ways:
            results = (aad.minimize(problem, algorithm, max_evals=MAX_EVALS, seed=seed) for seed in seeds)
            shares = [share(result.best(100).f, exact) for result in results]
            row.append(f"{np.mean(shares):.3f} ({min(shares):.3f})")
        rows.append(row)
    header = ["Equalities", '"auto"', '"auto", `jit=False`', "`AAD()`", '"auto", as a constraint']
    print(
        table(header, rows, f"Mean (worst) of {len(seeds)} seeds, `best(100)` after {MAX_EVALS} evaluations.")
    )


if __name__ == "__main__":
    main()

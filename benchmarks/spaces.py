"""How near the exact front a search comes on a Subset and on a Simplex.

Figures are shares of the exact front's hypervolume, with objectives scaled to that front's range and a
reference point of 1.1. Run `python benchmarks/spaces.py`.
"""

import argparse
from collections.abc import Callable
from itertools import combinations
from typing import Literal

import moocore
import numpy as np
import scipy.optimize

import aadjax as aad
from aadjax.core.spaces import Space

Objectives = Callable[[np.ndarray], np.ndarray]


def team(instance: int) -> tuple[Objectives, np.ndarray]:
    """Return two summed costs of 5 items out of 30, and their exact front, from all 142 506 subsets."""
    costs = np.random.default_rng(instance).random((30, 2))

    def objectives(items: np.ndarray) -> np.ndarray:
        return costs[items].sum(1)

    return objectives, moocore.filter_dominated(objectives(np.array(list(combinations(range(30), 5)))))


def portfolio(instance: int, cap: float = 1.0, n: int = 20) -> tuple[Objectives, np.ndarray]:
    """Return the risk and negated return of `n` assets, and their exact front, from quadratic programs."""
    rng = np.random.default_rng(instance)
    mean, loadings = rng.uniform(0.02, 0.15, n), rng.normal(size=(n, 3)) * 0.06
    covariance = loadings @ loadings.T + np.diag((1.5 * mean) ** 2)

    def objectives(weights: np.ndarray) -> np.ndarray:
        return np.c_[np.sqrt(((weights @ covariance) * weights).sum(1)), -weights @ mean]

    def optimum(appetite: float) -> np.ndarray:
        return scipy.optimize.minimize(
            lambda w: (w @ covariance @ w - appetite * w @ mean, 2 * covariance @ w - appetite * mean),
            np.full(n, 1 / n),
            jac=True,
            bounds=[(0, cap)] * n,
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
            method="SLSQP",
            tol=1e-12,
        ).x

    return objectives, objectives(np.array([optimum(t) for t in np.r_[0, np.geomspace(1e-3, 30, 120)]]))


def shares(
    objectives: Objectives,
    exact: np.ndarray,
    space: Space,
    algorithm: aad.Algorithm | Literal["auto"],
    max_evals: int,
    n_seeds: int,
) -> np.ndarray:
    """Return for each seed the share reached by the last population, and by everything evaluated."""
    seen: list[np.ndarray] = []

    def watched(x: np.ndarray) -> np.ndarray:
        seen.append(objectives(x))
        return seen[-1]

    def volume(f: np.ndarray) -> float:
        return moocore.hypervolume((f - exact.min(0)) / np.ptp(exact, axis=0), ref=[1.1, 1.1])

    problem, found = aad.Problem(watched, space, n_obj=2, jit=False, vectorized=True), []
    for seed in range(n_seeds):
        seen.clear()
        front = aad.minimize(problem, algorithm, max_evals=max_evals, seed=seed).front
        found.append([volume(front.f), volume(np.vstack(seen))])
    return np.array(found) / volume(exact)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--instance", type=int, default=0, help="the seed of the costs and the assets")
    parser.add_argument("--algorithms", nargs="+", default=["NSGA2", "AAD"], help="class names, or auto")
    options = parser.parse_args()
    cases = [
        (aad.Subset(30, 5), team(options.instance + 1), 40, 2000),
        (aad.Simplex(20), portfolio(options.instance), 100, 10_000),
        (aad.Simplex(20, upper=0.2), portfolio(options.instance, 0.2), 100, 10_000),
    ]
    print("| Space | Evaluations | Algorithm | Last population: median (least) | All evaluations |")
    print("|---|---|---|---|---|")
    for space, (objectives, exact), size, max_evals in cases:
        for name in options.algorithms:
            algorithm = name if name == "auto" else getattr(aad, name)(pop_size=size)
            found = shares(objectives, exact, space, algorithm, max_evals, options.seeds)
            cells = " | ".join(f"{np.median(column):.3f} ({column.min():.3f})" for column in found.T)
            print(f"| `{space}` | {max_evals} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()

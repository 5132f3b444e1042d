"""Reproduce the table of docs/gradients.md: IGD with and without `aad.Gradient`, at an equal budget.

python -m benchmarks.gradients [--quick]
"""

import sys

import numpy as np
import optax

import aadjax as aad
from benchmarks.tables import table

FIRST_SEED = 10  # Gradient's defaults were chosen on seeds 0 to 2
MAX_EVALS = 40_000
# Problem, variables, seeds.
CASES = [
    ("DTLZ2", 1000, 5),
    ("DTLZ2", 10_000, 2),
    ("MaF14", 1000, 5),
    ("MaF15", 1000, 5),
    ("DTLZ3", 1000, 5),
    ("DTLZ3", 12, 5),
]
VARIATIONS = {
    "Genetic": aad.Genetic(),
    "Gradient": aad.Gradient(optax.adam, learning_rate=0.03),
    "Gradient, charge=3": aad.Gradient(optax.adam, learning_rate=0.03, charge=3),
}


def cell(problem: aad.Problem, algorithm: aad.AAD, n_seeds: int, max_evals: int) -> str:
    """Return the median IGD over the seeds, and its range."""
    seeds = range(FIRST_SEED, FIRST_SEED + n_seeds)
    results = (aad.minimize(problem, algorithm, max_evals=max_evals, seed=seed) for seed in seeds)
    igd = [aad.indicators.score(problem, result.f, "igd") for result in results]
    median, least, greatest = (
        np.format_float_positional(value, 3, fractional=False, trim="-")
        for value in (np.median(igd), min(igd), max(igd))
    )
    return f"{median} ({least} to {greatest})"


def main() -> None:
    cases, max_evals = ([("DTLZ2", 50, 1)], 2000) if "--quick" in sys.argv else (CASES, MAX_EVALS)
    lines = []
    for name, n_var, n_seeds in cases:
        problem = aad.problems.get(name, n_obj=3, n_var=n_var)
        cells = [cell(problem, aad.AAD(variation=v), n_seeds, max_evals) for v in VARIATIONS.values()]
        lines.append([name, n_var, n_seeds, *cells])
    print(table(["Problem", "Variables", "Seeds", *VARIATIONS], lines))


if __name__ == "__main__":
    main()

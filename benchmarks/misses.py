"""Look for the cause of the misses on DTLZ3 and DTLZ6, and write the table of docs/replication.md.

python -m benchmarks.misses [PAGE]
"""

import sys
from contextlib import nullcontext
from pathlib import Path

import jax
import numpy as np

import aadjax as aad
from aadjax.paper import published
from benchmarks.tables import splice, table

SEEDS = range(100, 140)  # none of those that showed the misses
INSTANCES = [("DTLZ3", 3), ("DTLZ3", 5), ("DTLZ3", 8), ("DTLZ3", 10), ("DTLZ6", 3)]
STATED, USUAL = aad.Genetic(eta_m=30), aad.Genetic(eta_m=20)
# A label, the algorithm, and whether it computes in float64.
VARIANTS: list[tuple[str, aad.Algorithm, bool]] = [
    ("AAD, η_m = 30", aad.AAD(variation=STATED), False),
    ("… in float64", aad.AAD(variation=STATED), True),
    ("… with Pareto dominance", aad.AAD(variation=STATED, dominance="pareto"), False),
    ("AAD, η_m = 20", aad.AAD(variation=USUAL), False),
    ("θ-DEA, η_m = 30", aad.ThetaDEA(variation=STATED), False),
    ("θ-DEA, η_m = 20", aad.ThetaDEA(variation=USUAL), False),
]


def cell(name: str, n_obj: int, algorithm: aad.Algorithm) -> str:
    """Return mean IGD over the printed mean, the runs that reached the front, and their distinct members."""
    runs = aad.sweep(aad.problems.get(name, n_obj=n_obj), algorithm, seeds=SEEDS)
    ratio = runs.table["igd"].mean() / published.table1()[name, n_obj, algorithm.name].mean
    fronts = [runs[i].front.f for i in range(len(runs))]
    # Both fronts lie on the unit sphere, and DTLZ3's nearest local front on that of radius 2.
    arrived = sum(np.median(np.linalg.norm(f, axis=1)) < 1.5 for f in fronts)
    distinct = np.median([len(np.unique(f.round(3), axis=0)) for f in fronts])
    return f"{ratio:.2f} ({arrived}, {distinct:.0f})"


def main(page: str | None = None) -> None:
    """Print the table, and put it between the markers of `page` if one is given."""
    lines = []
    for label, algorithm, in_float64 in VARIANTS:
        with jax.enable_x64(True) if in_float64 else nullcontext():
            lines.append([label, *(cell(name, n_obj, algorithm) for name, n_obj in INSTANCES)])
    text = table(["", *(f"{name}, M = {n_obj}" for name, n_obj in INSTANCES)], lines)
    print(text)
    if page is not None:
        splice(Path(page), {"misses": text})


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Measure `AdaptiveAAD` and write the tables of docs/adaptive.md. The store makes it resumable.

python -m benchmarks.adaptive STORE [PAGE]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from aadjax.analysis.comparison import Comparison
from aadjax.paper import published
from benchmarks.tables import geometric_mean, splice, table

# The defaults were chosen on Table 1's problems alone, with seeds 1000 to 1004.
TABLE1_SEEDS = 20
UNSEEN_SEEDS = 10
IMPOSSIBLE_CELL = ("WFG6", 8, "CARV-MOEA")
INSTANCE = ["problem", "n_obj"]


def study(
    store: str, instances: list[tuple[str, int]], names: list[str], seeds: int, indicators: tuple[str, ...]
) -> pd.DataFrame:
    """Return the table of runs, at 40 000 evaluations and every default."""
    problems = [aad.problems.get(name, n_obj=n_obj) for name, n_obj in instances]
    algorithms = [ALGORITHMS[name]() for name in names]
    return aad.sweep(
        problems, algorithms, seeds=seeds, indicators=indicators, store=store, batching="stack"
    ).table


def on_table1(store: str) -> list[str]:
    """Compare with the best printed value of each row, and with AAD's hypervolume."""
    best: dict[tuple[str, int], float] = {}
    for key, cell in published.table1().items():
        if key != IMPOSSIBLE_CELL:
            best[key[:2]] = min(best.get(key[:2], np.inf), cell.mean)
    runs = study(store, list(best), ["AAD", "AdaptiveAAD"], TABLE1_SEEDS, ("igd", "hv"))
    means = runs.groupby([*INSTANCE, "algorithm"])[["igd", "hv"]].mean().unstack()
    ratio = means["igd"].div(pd.Series(best).rename_axis(INSTANCE), axis=0)
    hv = means["hv"][(means["hv"] > 0).all(axis=1)]
    gain = hv["AdaptiveAAD"] / hv["AAD"]
    summary = [
        [
            name,
            int((ratio[name] <= 1).sum()),
            f"{geometric_mean(ratio[name]):.3f}",
            f"{geometric_mean(hv[name]):.3f}",
        ]
        for name in ratio
    ]
    header = ["", f"As good as the best printed, of {len(best)}", "IGD ÷ best printed", "Hypervolume"]
    n_objs = sorted({n_obj for _, n_obj in best})
    cells = [
        [name, *(f"{ratio.at[(name, m), 'AdaptiveAAD']:.2f} / {_text(gain.get((name, m)))}" for m in n_objs)]
        for name in dict.fromkeys(name for name, _ in best)
    ]
    return [
        "### The instances of Table 1",
        f"Means over seeds 0 to {TABLE1_SEEDS - 1}, and then geometric means over the instances;\n"
        f"for hypervolume, over the {len(hv)} where both are above zero.",
        table(header, summary),
        f"The median of `AdaptiveAAD`'s hypervolume ÷ `AAD`'s is {gain.median():.3f}, and it is the higher\n"
        f"on {int((gain > 1).sum())} instances. Each cell below is its IGD ÷ the best printed, then its\n"
        "hypervolume ÷ `AAD`'s.",
        table(["", *(f"M = {m}" for m in n_objs)], cells),
    ]


def _text(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"


def on_unseen(store: str) -> list[str]:
    """Compare with every algorithm on problems that played no part in tuning."""
    maf = [(f"MaF{number}", n_obj) for n_obj in (5, 10) for number in range(1, 16)]
    applied = [("Water", 5), ("MOTSP", 5), ("MOTSP", 10)]
    by_igd = study(store, maf, list(ALGORITHMS), UNSEEN_SEEDS, ("igd",))
    by_hv = study(store, applied, list(ALGORITHMS), UNSEEN_SEEDS, ("hv",))
    parts = [aad.compare(by_igd, "igd", "AdaptiveAAD"), aad.compare(by_hv, "hv", "AdaptiveAAD")]
    ranks = pd.concat([part.cells for part in parts]).groupby("algorithm")["rank"].mean().sort_values()

    def tally(part: Comparison, name: str) -> str:
        return "" if name == "AdaptiveAAD" else " / ".join(str(part.tallies.at[name, sign]) for sign in "-=+")

    rows = [[name, f"{rank:.2f}", *(tally(part, name) for part in parts)] for name, rank in ranks.items()]
    return [
        "### Problems not used for tuning",
        "MaF1-15 at M = 5 and 10 by IGD; water planning, and MOTSP at M = 5 and 10, by hypervolume.\n"
        f"Seeds 0 to {UNSEEN_SEEDS - 1}. The tallies are `AdaptiveAAD`'s wins / ties / losses against that\n"
        "algorithm, by the rank-sum test at 5%.",
        table(["", f"Friedman rank over all {len(maf + applied)}", "MaF", "Water and MOTSP"], rows),
    ]


def main(store: str, page: str | None = None) -> None:
    """Print the tables, and put them between the markers of `page` if one is given."""
    text = "\n\n".join(on_table1(store) + on_unseen(store))
    print(text)
    if page is not None:
        splice(Path(page), {"results": text})


if __name__ == "__main__":
    main(*sys.argv[1:])

"""What the paper prints: its settings, its Table 1 and its counts. This needs neither JAX nor pandas."""

import csv
from functools import cache
from importlib import resources
from typing import NamedTuple

SEEDS = 20
ETA_M = 30.0
DELTA = 5.0
PHI = 30.0
TABLE1_EVALS = 40_000
POPULATIONS = {3: 91, 5: 210, 8: 156, 10: 275, 12: 364}

CARV = "CARV-MOEA"
"""The one rival that cannot be run, because its definition is not to be had."""

BEST_OF_84 = {"ARNSGA3": 4, "MultiGPO": 23, CARV: 11, "ThetaDEA": 12, "AAD": 34}

_OUR_NAMES = {"AR-NSGA-III": "ARNSGA3", "theta-DEA": "ThetaDEA", "MOEA-AAD": "AAD"}


class PublishedIGD(NamedTuple):
    """A cell of Table 1: IGD over 20 runs, and the sign of the paper's test against MOEA-AAD."""

    mean: float
    std: float
    sign: str


@cache
def table1() -> dict[tuple[str, int, str], PublishedIGD]:
    """Return Table 1 by problem, number of objectives and algorithm, under our names for the algorithms."""
    text = resources.files("aadjax.paper").joinpath("table1.csv").read_text(encoding="utf-8")
    return {
        (row["problem"], int(row["n_obj"]), _OUR_NAMES.get(row["algorithm"], row["algorithm"])): PublishedIGD(
            float(row["igd_mean"]), float(row["igd_std"]), row["versus_aad"]
        )
        for row in csv.DictReader(text.splitlines())
    }


def tally(rival: str) -> tuple[int, ...]:
    """Return how often Table 1 marks a rival as better than, worse than and level with MOEA-AAD."""
    signs = [cell.sign for (_, _, algorithm), cell in table1().items() if algorithm == rival]
    return tuple(signs.count(sign) for sign in "+-=")

"""Made-up studies for the tests of plots and reports."""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd

HOSTILE = ["<script>alert(1)</script>", "=1+1", "a_b & 50%", "$x", "../x", "_hidden", r"$\nosuch{$"]


def sphere(count, n_obj, seed=0):
    points = np.random.default_rng(seed).dirichlet(np.ones(n_obj), count)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def result(f, names=None):
    """A stand-in for a Result, whose population is not its front."""
    front = SimpleNamespace(f=f, objective_names=names)
    return SimpleNamespace(f=f + 100, front=front, objective_names=names)


def study(problems=("P",), n_objs=(3,), algorithms=("AAD", "RVEA"), seeds=5, deltas=(), seed=0):
    """A table of runs. Only the first algorithm has `deltas`."""
    rng = np.random.default_rng(seed)
    settings = [(algorithms[0], delta) for delta in deltas or [np.nan]] + [
        (name, np.nan) for name in algorithms[1:]
    ]
    rows = []
    for problem, n_obj, (algorithm, delta) in itertools.product(problems, n_objs, settings):
        level = 0.02 * n_obj * rng.lognormal(0, 0.4)
        for run in range(seeds):
            igd = level * rng.lognormal(0, 0.12)
            rows.append((problem, n_obj, algorithm, run, delta, igd, 1 / (1 + igd)))
    table = pd.DataFrame(rows, columns=["problem", "n_obj", "algorithm", "seed", "delta", "igd", "hv"])
    return table if deltas else table.drop(columns="delta")


def curves_of(table, points=4):
    """Curves that fall to the table's values at 40,000 evaluations."""
    stages = []
    for n_evals in np.linspace(40_000 / points, 40_000, points).astype(int):
        igd = table["igd"] * np.exp(6 * (1 - n_evals / 40_000) ** 3)
        stages.append(table.assign(n_evals=n_evals, igd=igd, hv=1 / (1 + igd)))
    return pd.concat(stages)

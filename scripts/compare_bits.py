"""Show that a change leaves every bit of some short runs as it was.

    PYTHONPATH=OLD_CHECKOUT python scripts/compare_bits.py record before.npz
    PYTHONPATH=. python scripts/compare_bits.py record after.npz
    python scripts/compare_bits.py compare before.npz after.npz

It uses only the interface of the first release, so it runs under any checkout. Bits depend on the machine
and on the version of JAX, so make both recordings in one environment.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

SIZE, BUDGET = 20, 400
COUNTS = ("generation", "n_evals", "n_invalid")


def gear(x: dict[str, Any]) -> Any:
    steps = abs(x["order"][1:] - x["order"][:-1]).sum()
    return x["width"] * x["teeth"] + x["ratio"], steps + 1 / x["width"], x["ratio"] / x["teeth"]


def cases() -> dict[str, Callable[[], Iterable[Any]]]:
    """Return, by name, functions that each give some results."""
    import aadjax as aad
    from aadjax.algorithms import ALGORITHMS

    def run(problem: aad.Problem, algorithm: type = aad.AAD, **options: Any) -> list[aad.Result]:
        return [aad.minimize(problem, algorithm(pop_size=SIZE, **options), max_evals=BUDGET, seed=1)]

    get = aad.problems.get
    mixed = {
        "width": aad.Box(0.1, 0.7),
        "teeth": aad.Integer(3, 9),
        "ratio": aad.Choice([1.5, 2.0, 4.0]),
        "order": aad.Permutation(5),
    }
    sweep = {"seeds": 2, "grid": {"delta": [2, 5]}, "pop_size": SIZE, "max_evals": BUDGET}
    return {name: partial(run, get("DTLZ2", 4), algorithm) for name, algorithm in ALGORITHMS.items()} | {
        "Gradient": partial(run, get("DTLZ4"), variation=aad.Gradient()),
        "mixed": partial(run, aad.Problem(gear, mixed)),
        "python": partial(run, aad.Problem(gear, mixed, jit=False, maximize=[False, True, False])),
        "constrained": partial(run, get("C2-DTLZ2")),
        "vmap": partial(aad.sweep, ["WFG1", "WFG9"], batching="vmap", **sweep),
    }


def record(path: str, only: list[str] | None) -> None:
    """Write the final populations, compiled as they are for users."""
    os.environ.pop("XLA_FLAGS", None)
    arrays = {}
    for name, case in cases().items():
        for i, result in enumerate(case() if only is None or name in only else ()):
            for field in ("x", "f", "violation", "valid", *COUNTS):
                arrays[f"{name}.{i}.{field}"] = np.asarray(getattr(result.state, field))
    np.savez_compressed(path, **arrays)
    print(f"Recorded {len(arrays)} arrays from {sys.modules['aadjax'].__file__}.")


def compare(before: str, after: str) -> bool:
    """Print how the cases of both recordings differ, and return whether they agree."""
    old, new = (
        {name: (array.dtype, array.shape, array.tobytes()) for name, array in np.load(path).items()}
        for path in (before, after)
    )
    old_cases, new_cases = ({name.partition(".")[0] for name in arrays} for arrays in (old, new))
    shared = old_cases & new_cases
    changed = [
        name for name in old | new if name.partition(".")[0] in shared and old.get(name) != new.get(name)
    ]
    if alone := old_cases ^ new_cases:
        print("In one recording only:", *sorted(alone))
    print(f"Changed: {' '.join(changed)}" if changed else f"The same bits in {len(shared)} cases.")
    return bool(shared) and not changed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    recording, comparing = commands.add_parser("record"), commands.add_parser("compare")
    recording.add_argument("path")
    recording.add_argument("--only", nargs="+", metavar="CASE", help="such as AAD, mixed or vmap")
    comparing.add_argument("paths", nargs=2, metavar="path")
    given = parser.parse_args()
    if given.command == "record":
        record(given.path, given.only)
    else:
        sys.exit(not compare(*given.paths))

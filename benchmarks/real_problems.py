"""Measure "auto" against pymoo and our other algorithms, and write the tables of docs/choosing.md.

    python -m benchmarks.real_problems FOLDER [SUITE ...] [--seeds 10] [--peer-seeds 10] [--page PAGE]

Every run leaves its front in FOLDER, so the command resumes. "time" needs a quiet machine.
"""

import argparse
import io
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import aadjax as aad
from aadjax._files import write_file
from aadjax.core.fingerprint import describe_algorithm, digest
from aadjax.operators.picking import by_hypervolume
from aadjax.runner.stepping import Choice
from benchmarks import real_suites as suites
from benchmarks.real_peers import run_pymoo
from benchmarks.tables import splice, table, times

FIRST_SEED = 100  # the recommendation was tuned on seeds 0 to 4
N_POINTS = 100
MAX_EVALS, MAF_EVALS, TEAM_EVALS, TIMED_EVALS = 10_000, 40_000, 2000, 200_000

Fronts = dict[str, np.ndarray]


@dataclass
class Runner:
    """Makes the runs that its folder lacks."""

    folder: Path
    seeds: range
    peer_seeds: range

    @property
    def caption(self) -> str:
        """How many seeds each mean has."""
        return f"Means of {len(self.seeds)} seeds, and of {len(self.peer_seeds)} for pymoo."

    def auto(self, name: str, problem: aad.Problem, max_evals: int, n: int = N_POINTS) -> list[Fronts]:
        """Return for each seed the best 100, and the best `n`."""

        def run(seed: int) -> Fronts:
            result = aad.minimize(problem, "auto", max_evals=max_evals, seed=seed)
            best = result.best(N_POINTS).f
            return {"best": best, "more": best if n == N_POINTS else result.best(n).f}

        recipe = digest(describe_algorithm(aad.recommend(problem, max_evals)))[:8]
        return self.runs(
            f"{name} auto {recipe}" + (f" {max_evals}" if max_evals < MAX_EVALS else ""), run, self.seeds
        )

    def ours(self, name: str, problem: aad.Problem, algorithm: aad.Algorithm, max_evals: int) -> list[Fronts]:
        """Return for each seed the last population's front, and the best 100 of that."""

        def run(seed: int) -> Fronts:
            result = aad.minimize(problem, algorithm, max_evals=max_evals, seed=seed, record=False)
            return {"last": result.front.f, "best": result.best(N_POINTS).f}

        return self.runs(f"{name} {algorithm.name}", run, self.seeds)

    def pymoo(self, case: suites.Case, algorithm: str) -> list[Fronts]:
        """Return for each seed the last population, and our choice of 100 from all its evaluations."""

        def run(seed: int) -> Fronts:
            last, seen = run_pymoo(case, algorithm, MAX_EVALS, seed)
            seen = seen[np.isfinite(seen).all(1)]
            return {"last": last, "best": seen[by_hypervolume(seen, N_POINTS)]}

        return self.runs(f"{case.name} pymoo {algorithm}", run, self.peer_seeds)

    def runs(self, label: str, run: Callable[[int], Fronts], seeds: range) -> list[Fronts]:
        """Return what `run` gives for each seed, from the folder if it is there."""
        paths = {seed: self.folder / f"{label} {seed}.npz" for seed in seeds}
        for seed, path in paths.items():
            if not path.exists():
                np.savez(buffer := io.BytesIO(), allow_pickle=False, **run(seed))
                write_file(path, buffer.getvalue())
        return [dict(np.load(path)) for path in paths.values()]


def mean_score(case: suites.Case, runs: list[Fronts], which: str) -> float:
    return float(np.mean([case.score(run[which]) for run in runs]))


def with_means(header: Sequence[str], rows: dict[str, list[float]], caption: str) -> str:
    rows = rows | {"Mean": np.mean(list(rows.values()), axis=0).tolist()}
    return table(header, ([name, *(f"{value:.4f}" for value in row)] for name, row in rows.items()), caption)


def peers_of(case: suites.Case) -> list[str]:
    return ["NSGA-II", "NSGA-III", *(["SMS-EMOA"] if len(case.best) <= 3 else [])]


def engineering(runner: Runner, names: Sequence[str] = suites.RE) -> str:
    rows = {}
    for case in map(suites.engineering, names):
        theirs = [runner.pymoo(case, name) for name in peers_of(case)]
        row = [
            mean_score(case, runner.auto(case.name, case.problem, MAX_EVALS), "best"),
            *(max(mean_score(case, runs, which) for runs in theirs) for which in ("last", "best")),
        ]
        rows[f"{case.name}, M = {len(case.best)}"] = (
            row if case.name in suites.RE else [v / row[2] for v in row]
        )
    header = ["", '"auto"', "Best of pymoo", "The same, from all its evaluations"]
    return with_means(header, rows, runner.caption)


def rotated(runner: Runner) -> str:
    rows = {}
    for case in map(suites.rotated, suites.BBOB):
        ours, theirs = runner.auto(case.name, case.problem, MAX_EVALS), runner.pymoo(case, "SMS-EMOA")
        together = case.score(np.concatenate([front for run in ours + theirs for front in run.values()]))
        columns = (ours, "best"), (theirs, "last"), (theirs, "best")
        rows[case.name] = [mean_score(case, *column) / together for column in columns]
    header = ["", '"auto"', "pymoo's SMS-EMOA", "The same, from all its evaluations"]
    return with_means(header, rows, runner.caption)


def exact(runner: Runner) -> str:
    rows, repaired = [], suites.portfolio()
    for case, budget in (
        (repaired, MAX_EVALS),
        (suites.portfolio(True), MAX_EVALS),
        (suites.team(), TEAM_EVALS),
    ):
        shares = [case.score(run["best"]) for run in runner.auto(case.name, case.problem, budget)]
        theirs = f"{mean_score(case, runner.pymoo(case, 'NSGA-II'), 'best'):.4f}" if case is repaired else "–"
        rows.append([case.name, budget, f"{np.mean(shares):.4f}", f"{min(shares):.4f}", theirs])
    header = ["", "Evaluations", '"auto"', "Its worst seed", "pymoo's NSGA-II, from all its evaluations"]
    return table(header, rows, runner.caption)


def many(runner: Runner) -> str:
    ratios: dict[str, list[float]] = {f"MaF{number}": [] for number in range(1, 16)}
    for name, row in ratios.items():
        for n_obj in (5, 10):
            problem, rival, label = aad.problems.get(name, n_obj), aad.AdaptiveAAD(), f"{name} M{n_obj}"
            ours = runner.auto(label, problem, MAF_EVALS, rival.size(n_obj))
            theirs = runner.ours(label, problem, rival, MAF_EVALS)
            columns = (ours, "best"), (theirs, "best"), (ours, "more"), (theirs, "last")
            a, b, c, d = (
                float(np.mean([aad.indicators.score(problem, run[which], "hv") for run in runs]))
                for runs, which in columns
            )
            row += [x / y if y else np.inf if x else np.nan for x, y in ((a, b), (c, d), (a, d))]
    ratios["Median"] = np.nanmedian(list(ratios.values()), axis=0).tolist()
    header = ["", *(f"M = {m}: {what}" for m in (5, 10) for what in ("100 each", "N each", "100 against N"))]
    body = ([name, *("–" if np.isnan(v) else f"{v:.3f}" for v in row)] for name, row in ratios.items())
    return table(header, body, f"Ratios of means of {len(runner.seeds)} seeds. A dash is 0 for both.")


def timing(runner: Runner) -> str:
    rows = []
    choices: tuple[Choice, ...] = (aad.AAD(), "auto")
    for n_obj in (2, 3, 5, 10):
        problem = aad.problems.get("DTLZ2", n_obj)
        laps: list[list[float]] = [[], []]
        # In turns, so that both meet the same load. The first turn compiles.
        for seed in range(8):
            for own, algorithm in zip(laps, choices, strict=True):
                start = time.process_time()
                result = aad.minimize(problem, algorithm, max_evals=TIMED_EVALS, seed=seed)
                own.append(1e6 * (time.process_time() - start) / result.n_evals)
        plain, auto = (float(np.median(own[1:])) for own in laps)
        rows.append([f"M = {n_obj}", f"{plain:.2f}", f"{auto:.2f}", times(auto / plain)])
    return table(["", "`AAD()`, µs", '"auto", µs', "Ratio"], rows)


SUITES: dict[str, Callable[[Runner], str]] = {
    "exact": exact,
    "re": engineering,
    "bbob": rotated,
    "rwa": lambda runner: engineering(runner, suites.RWA),
    "maf": many,
    "time": timing,
}


def main(all_suites: dict[str, Callable[[Runner], str]], description: str | None) -> None:
    """Print the tables that the command line names, and write them into its page."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("suites", nargs="*", metavar="|".join(all_suites))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--peer-seeds", type=int, default=10, help="the peers' runs take much longer")
    parser.add_argument("--page", type=Path)
    given = parser.parse_args()
    if unknown := set(given.suites) - set(all_suites):
        parser.error(f"unknown suites {sorted(unknown)}")
    given.folder.mkdir(parents=True, exist_ok=True)
    aad.use_compilation_cache(given.folder / "compiled")
    runner = Runner(
        given.folder, *(range(FIRST_SEED, FIRST_SEED + n) for n in (given.seeds, given.peer_seeds))
    )
    for name in given.suites or all_suites:
        print(block := all_suites[name](runner), end="\n\n", flush=True)
        if given.page:
            splice(given.page, {name: block})


if __name__ == "__main__":
    main(SUITES, __doc__)

"""Measure "auto" at small budgets beside Optuna's samplers, and write the tables of docs/costly.md.

    python -m benchmarks.costly FOLDER [SUITE ...] [--seeds 10] [--peer-seeds 10] [--page PAGE]

Every run leaves its evaluations in FOLDER, so the command resumes. The suite "gp" needs torch.
"""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np

import aadjax as aad
from aadjax.operators.picking import by_hypervolume
from aadjax.runner.recommending import MODEL_SHARED
from benchmarks import real_suites as suites
from benchmarks.real_peers import run_pymoo
from benchmarks.real_problems import N_POINTS, Fronts, Runner, main, mean_score, with_means
from benchmarks.tables import number, table, times

SMALL = 200
BUDGETS = (50, 100, SMALL, 500, 1000)
PYMOO_SIZE = 20
BUILT_IN = ("ZDT1", 2), ("DTLZ2", 2), ("DTLZ2", 3), ("DTLZ2", 6), ("WFG4", 3), ("WFG6", 5), ("MaF1", 4)
GP_PROBLEMS = ("RE21", "RE37")  # one run of GPSampler on RE37 already takes half an hour


def optuna_run(name: str, sampler: str, n_trials: int, seed: int) -> Fronts:
    """Return the objectives of all trials of a sampler with its default options."""
    import optuna

    case = suites.engineering(name)

    def objective(trial: optuna.Trial) -> list[float]:
        x = [
            trial.suggest_float(f"x{i}", *ends)
            for i, ends in enumerate(zip(case.low, case.high, strict=True))
        ]
        return case.fn(np.array([x]))[0].tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    directions = [optuna.study.StudyDirection.MINIMIZE] * len(case.best)
    study = optuna.create_study(directions=directions, sampler=getattr(optuna.samplers, sampler)(seed=seed))
    study.optimize(objective, n_trials=n_trials)
    return {"all": np.array([trial.values or [np.nan] * len(directions) for trial in study.trials])}


def auto_run(name: str, seed: int) -> Fronts:
    """Return all evaluations of "auto"."""
    found = aad.minimize(suites.engineering(name).problem, "auto", max_evals=SMALL, seed=seed).evaluations
    assert found is not None
    return {"all": found.f}


def share(case: suites.Case, runs: list[Fronts], budget: int) -> float:
    """Return the mean score of the best 100 of each run's first evaluations."""
    found = (f[np.isfinite(f).all(1)] for f in (run["all"][:budget] for run in runs))
    return float(np.mean([case.score(f[by_hypervolume(f, N_POINTS)]) for f in found]))


def small(runner: Runner) -> str:
    rows = {}
    for case in map(suites.engineering, suites.RE):
        ours = runner.auto(case.name, case.problem, SMALL)
        rows[f"{case.name}, M = {len(case.best)}"] = [
            mean_score(case, ours, "best"),
            min(case.score(run["best"]) for run in ours),
            share(case, _tpe(runner, case), SMALL),
        ]
    return with_means(
        ["", '"auto"', "Its worst seed", "Optuna's TPE"], rows, f"Means of {len(runner.seeds)} seeds."
    )


def budgets(runner: Runner) -> str:
    cases, rows = list(map(suites.engineering, suites.RE)), []
    for budget in (*BUDGETS, MODEL_SHARED, MODEL_SHARED + 1):
        own = runner if budget in BUDGETS else replace(runner, seeds=runner.peer_seeds)
        ours = [mean_score(case, own.auto(case.name, case.problem, budget), "best") for case in cases]
        theirs = ["–", "–"]
        # The peers do not know their budget, so the start of a longer run is a shorter one.
        for column, (peer, longest) in enumerate(((_tpe, SMALL), (_nsga2, BUDGETS[-1]))):
            if budget <= longest:
                theirs[column] = f"{np.mean([share(c, peer(runner, c), budget) for c in cases]):.4f}"
        rows.append([budget, f"{np.mean(ours):.4f}", f"{min(ours):.4f}", *theirs])
    caption = (
        f"Means of {len(runner.seeds)} seeds, and of {len(runner.peer_seeds)} above {BUDGETS[-1]} "
        f"evaluations. TPE stops at {SMALL}, since longer runs take it minutes each."
    )
    header = ["Evaluations", '"auto"', "Its worst problem", "Optuna's TPE", "pymoo's NSGA-II"]
    return table(header, rows, f"{caption} NSGA-II has {PYMOO_SIZE} members.")


def gaussian(runner: Runner) -> str:
    rows = []
    for case in map(suites.engineering, GP_PROBLEMS):
        samplers = {
            "auto": partial(auto_run, case.name),
            "GP": partial(optuna_run, case.name, "GPSampler", SMALL),
        }
        both = [
            runner.runs(f"{case.name} cold {label}", partial(_in_new_process, run), runner.peer_seeds)
            for label, run in samplers.items()
        ]
        ours, theirs = (float(np.mean([run["seconds"] for run in runs])) for runs in both)
        shares = (f"{share(case, runs, SMALL):.4f}" for runs in both)
        rows.append([case.name, *shares, number(ours), number(theirs), times(theirs / ours)])
    header = ["", '"auto"', "GPSampler", '"auto", CPU s', "GPSampler, CPU s", "Ratio"]
    return table(header, rows, f"Seeds for each problem: {len(runner.peer_seeds)}.")


def rotated(runner: Runner) -> str:
    shares = []
    for case in map(suites.rotated, suites.BBOB):
        plain = replace(aad.recommend(case.problem, SMALL), variation=aad.Ensemble(), pop_size=14)

        def run(seed: int, case: suites.Case = case, plain: aad.Algorithm = plain) -> Fronts:
            return {
                "best": aad.minimize(case.problem, plain, max_evals=SMALL + 10, seed=seed).best(N_POINTS).f
            }

        both = (
            runner.auto(case.name, case.problem, SMALL),
            runner.runs(f"{case.name} no model", run, runner.seeds),
        )
        together = case.score(np.concatenate([run["best"] for runs in both for run in runs]))
        shares.append([mean_score(case, runs, "best") / together for runs in both])
    found = np.array(shares)
    rows = (
        [name, f"{own.mean():.3f}", f"{own.min():.3f}", int((own >= found.max(1)).sum())]
        for name, own in zip(('"auto"', "`Ensemble` without a model"), found.T, strict=True)
    )
    header = ["", "Mean share", "Worst function", f"Functions won, of {len(found)}"]
    return table(header, rows, f"Means of {len(runner.seeds)} seeds.")


def built_in(runner: Runner) -> str:
    rows = []
    for name, n_obj in BUILT_IN:
        problem = aad.problems.get(name, n_obj)
        usual = aad.recommend(problem, SMALL)
        plain = {"no model": replace(usual, variation=aad.Ensemble()), "random": aad.NSGA2(pop_size=SMALL)}

        def run(algorithm: aad.Algorithm, seed: int, problem: aad.Problem = problem) -> Fronts:
            with warnings.catch_warnings(action="ignore"):  # that a random sample is no search
                result = aad.minimize(problem, algorithm, max_evals=SMALL, seed=seed, record=True)
            return {"best": result.best(N_POINTS).f}

        label = f"{name} M{n_obj}"
        columns = [runner.auto(label, problem, SMALL)]
        columns += [runner.runs(f"{label} {how}", partial(run, a), runner.seeds) for how, a in plain.items()]
        means = (np.mean([aad.indicators.score(problem, r["best"], "hv") for r in runs]) for runs in columns)
        rows.append([f"{name}, M = {n_obj}", problem.n_var, *(f"{mean:.3f}" for mean in means)])
    header = ["", "Variables", '"auto"', "`Ensemble` without a model", "Random designs"]
    return table(header, rows, f"Mean hypervolumes of {len(runner.seeds)} seeds.")


def _tpe(runner: Runner, case: suites.Case) -> list[Fronts]:
    run = partial(optuna_run, case.name, "TPESampler", SMALL)
    return runner.runs(f"{case.name} TPE {SMALL}", run, runner.seeds)


def _nsga2(runner: Runner, case: suites.Case) -> list[Fronts]:
    def run(seed: int) -> Fronts:
        return {"all": run_pymoo(case, "NSGA-II", BUDGETS[-1], seed, PYMOO_SIZE)[1]}

    return runner.runs(f"{case.name} small NSGA-II", run, runner.seeds)


def _in_new_process(run: partial[Fronts], seed: int) -> Fronts:
    """Nothing is compiled there yet, and no cache is on."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_timed, run, seed).result()


def _timed(run: partial[Fronts], seed: int) -> Fronts:
    start = time.process_time()
    return run(seed) | {"seconds": np.array(time.process_time() - start)}


if __name__ == "__main__":
    main({"small": small, "budgets": budgets, "gp": gaussian, "bbob": rotated, "built-in": built_in}, __doc__)

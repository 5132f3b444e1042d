"""Turn the arguments of a sweep into its cells, refusing whatever could not be run."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

import numpy as np

from aadjax._tracing import is_traced
from aadjax._types import Json
from aadjax.algorithms import AAD
from aadjax.core.algorithm import Algorithm, options
from aadjax.core.checks import MAX_EVALS, whole_number
from aadjax.core.engine import check_algorithm, check_problem, check_run
from aadjax.core.errors import InputError, unknown_name
from aadjax.core.fingerprint import digest_value
from aadjax.core.problem import Problem, altered
from aadjax.core.state import generations_paid
from aadjax.problems import get
from aadjax.runner.cells import Cell
from aadjax.runner.recommending import recommend
from aadjax.runner.scoring import Scorer
from aadjax.runner.stepping import Choice, is_auto

MAX_RUNS = 1_000_000

_LONGEST_LABEL = 160

Problems = Problem | str | Iterable[Problem | str] | Mapping[Any, Problem | str]
Algorithms = Choice | Iterable[Choice] | Mapping[Any, Choice] | None
Grid = Mapping[str, Any] | None
PerProblem = int | Mapping[Any, int] | Callable[[Problem], int | None] | None


@dataclass(frozen=True, eq=False, kw_only=True)
class PlannedCell(Cell):
    """A cell with what it takes to run it. `essentials` is the problem as compiled code takes it.

    Under `auto`, `algorithm` is the choice for the problem's number of objectives, or for 2 until that is
    known.
    """

    algorithm: Algorithm
    max_evals: int
    essentials: Problem
    auto: bool = False
    best: int | None = None
    recorded: bool = False

    @property
    def stepped(self) -> bool:
        """Whether its runs need the host between generations."""
        return not self.problem.jit or self.auto or self.recorded or self.best is not None

    def marks(self, size: int, cost: int) -> list[int]:
        """Return the generations after which a run is scored, evenly spaced up to its last."""
        last = generations_paid(self.max_evals, size, cost) + bool(
            self.auto and self.max_evals % size and cost == size
        )
        n = min(self.curves or 1, last)
        return [-(-last * k // n) for k in range(1, n + 1)]


def plan_cells(
    problems: Problems,
    algorithms: Algorithms,
    seeds: int | Iterable[int],
    grid: Grid,
    max_evals: PerProblem,
    pop_size: PerProblem,
    workers: int = 1,
) -> list[PlannedCell]:
    """Return a cell for each problem, algorithm and point of the grid, in the order of the table."""
    instances, chosen, seeds = _labelled_problems(problems), _labelled_algorithms(algorithms), _seeds(seeds)
    axes = _axes(grid, [algorithm for _, algorithm in chosen])
    if pop_size is not None and "pop_size" in axes:
        raise InputError("pop_size is given both as an argument and in grid. Keep one.")
    if pop_size is not None and all(is_auto(algorithm) for _, algorithm in chosen):
        raise InputError('"auto" chooses the population itself. Leave out pop_size, or name an algorithm.')
    n_points = sum(math.prod(len(axes[key]) for key in axes if key in _keys(a)) for _, a in chosen)
    if (n_runs := len(instances) * n_points * len(seeds)) > MAX_RUNS:
        raise InputError(f"This sweep has {n_runs} runs, past the limit of {MAX_RUNS}. Split it.")
    variants = [(label, *point) for label, algorithm in chosen for point in _points(algorithm, axes)]
    budgets = _per_problem("max_evals", max_evals, instances)
    sizes = _per_problem("pop_size", pop_size, instances)
    cells = []
    for (name, problem), budget, size in zip(instances, budgets, sizes, strict=True):
        scorer, essentials = Scorer(problem), problem.essentials()
        for label, setting, algorithm in variants:
            try:
                budget = whole_number("max_evals", budget, 1, MAX_EVALS)
                if isinstance(algorithm, str):
                    sized = auto_choice(problem, problem.n_obj or 2, budget, workers)
                else:
                    sized = algorithm if size is None else replace(algorithm, pop_size=size)
                if problem.n_obj is not None:
                    check_run(problem, sized, budget)
            except InputError as error:
                raise InputError(f"{label} on {name}: {error}") from None
            members = problem.n_obj and sized.size(problem.n_obj)
            shape = {"n_var": problem.n_var, "precision": problem.dtype.name}
            shown = flat_options(sized)
            if is_auto(algorithm):
                shown = {"chosen": sized.summary()} if problem.n_obj else {}
            cells.append(
                PlannedCell(
                    problem_label=name,
                    algorithm_label=label,
                    setting=setting,
                    options={**shape, "max_evals": budget, "members": members, **shown},
                    seeds=seeds,
                    scorer=scorer,
                    algorithm=sized,
                    max_evals=budget,
                    essentials=essentials,
                    auto=is_auto(algorithm),
                )
            )
    return cells


def auto_choice(problem: Problem, n_obj: int, max_evals: int, workers: int) -> Algorithm:
    """Return what "auto" runs if the problem proves to have `n_obj` objectives."""
    return recommend(altered(problem, n_obj=n_obj), max_evals, 1 if problem.jit else workers)


def _entries(argument: str, given: object) -> list[tuple[str | None, Any]]:
    """Return (label, item) for one item, a list or a dict."""
    if isinstance(given, Mapping):
        entries: list[tuple[str | None, Any]] = [(str(label), item) for label, item in given.items()]
        if len(dict(entries)) < len(entries):
            raise InputError(f"The labels of {argument} must differ as text, got {list(given)}.")
    elif isinstance(given, Iterable) and not isinstance(given, str):
        entries = [(None, item) for item in given]
    else:
        entries = [(None, given)]
    if is_traced(entries):
        raise InputError("sweep cannot run inside jit or vmap. Use aad.run there.")
    if not entries:
        raise InputError(f"{argument} is empty. Give at least one.")
    return entries


def _labelled_problems(problems: Problems) -> list[tuple[str, Problem]]:
    labelled, seen = [], Counter[tuple[str, int | None]]()
    for label, item in _entries("problems", problems):
        problem = get(item) if isinstance(item, str) else item
        check_problem(problem)
        name = label if label is not None else problem.name or "problem"
        if problem.fn is None:
            raise InputError(f"{name} has no function, so a sweep cannot evaluate it. Use ask and tell.")
        seen[name, problem.n_obj] += 1
        count = seen[name, problem.n_obj]
        labelled.append((name if count == 1 else f"{name} #{count}", problem))
    if len({(name, problem.n_obj) for name, problem in labelled}) < len(labelled):
        raise InputError("problems has names that cannot be told apart. Pass a dict by label.")
    return labelled


def _labelled_algorithms(algorithms: Algorithms) -> list[tuple[str, Choice]]:
    entries = _entries("algorithms", AAD() if algorithms is None else algorithms)
    everyone = [algorithm for _, algorithm in entries if not is_auto(algorithm)]
    for algorithm in everyone:
        check_algorithm(algorithm)
    labelled = [(_own_label(a, everyone) if label is None else label, a) for label, a in entries]
    for label, count in Counter(label for label, _ in labelled).items():
        if count > 1:
            raise InputError(f"algorithms has {label} {count} times. Keep one, or pass a dict by label.")
    return labelled


def _own_label(algorithm: Choice, everyone: list[Algorithm]) -> str:
    """Return the name, with the options that tell the algorithm from its namesakes."""
    if isinstance(algorithm, str):
        return algorithm
    namesakes = [flat_options(other) for other in everyone if other.name == algorithm.name]
    differing = [
        f"{key}={value:.15g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in flat_options(algorithm).items()
        if any(other.get(key, value) != value for other in namesakes)
    ]
    return f"{algorithm.name} ({', '.join(differing)})" if differing else algorithm.name


def flat_options(owner: object) -> dict[str, Json]:
    """Return every option as a plain value, under the key that a grid would use."""
    found = {}
    for name, value in _parts(owner).items():
        if is_dataclass(value) or _are_variations(value):
            found[name] = _kind(value)
            found |= {f"{name}.{key}": inner for key, inner in flat_options(value).items()}
        else:
            found[name] = _plain(value)
    return found


def _are_variations(value: object) -> bool:
    return isinstance(value, tuple) and bool(value) and all(map(is_dataclass, value))


def _parts(owner: Any) -> dict[str, Any]:
    """Return an algorithm's or a variation's options, or several variations by their positions."""
    return {str(i): part for i, part in enumerate(owner)} if isinstance(owner, tuple) else options(owner)


def _kind(value: object) -> str:
    return ", ".join(map(_kind, value)) if isinstance(value, tuple) else type(value).__name__


def _keys(algorithm: Choice) -> set[str]:
    return set() if is_auto(algorithm) else set(flat_options(algorithm))


def _plain(value: Any) -> Json:
    """Return a value as a table and JSON can hold it."""
    value = value.item() if getattr(value, "shape", None) == () else value
    if value is None or isinstance(value, bool | int | float | str):
        return value
    text = repr(value.tolist() if isinstance(value, np.ndarray) else value)
    # Addresses differ between processes, and a matrix of directions is no label.
    return text if len(text) <= _LONGEST_LABEL and " at 0x" not in text else f"#{digest_value(value)[:8]}"


def _seeds(seeds: object) -> list[int]:
    if not isinstance(seeds, Iterable) or isinstance(seeds, str) or getattr(seeds, "shape", None) == ():
        return list(range(whole_number("seeds, as a count,", seeds, 1, MAX_RUNS)))
    listed = [whole_number("Each of seeds", s, 0, 2**64 - 1) for s in itertools.islice(seeds, MAX_RUNS + 1)]
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"seeds must be a count or a list without repeats, got {listed[:20]}.")
    return listed


def _axes(grid: Grid, algorithms: list[Choice]) -> dict[str, list[Any]]:
    if grid is None:
        return {}
    if not isinstance(grid, Mapping):
        raise InputError(f"grid must be a dict such as {{'delta': [1, 3, 5]}}, got {grid!r}.")
    known, axes = sorted(set().union(*map(_keys, algorithms))), {}
    for key, values in grid.items():
        if key not in known:
            raise unknown_name("grid key", key, known)
        single = isinstance(values, str) or not isinstance(values, Iterable) or not getattr(values, "ndim", 1)
        axes[key] = [values] if single else list(itertools.islice(values, MAX_RUNS + 1))
        if not axes[key] or len(set(map(_plain, axes[key]))) < len(axes[key]):
            raise InputError(f"grid[{key!r}] must list one or more values without repeats, got {values!r}.")
    return axes


def _points(algorithm: Choice, axes: dict[str, list[Any]]) -> list[tuple[dict[str, Json], Choice]]:
    """Return the algorithm at each point of those axes that it has, with the point's columns."""
    own = [key for key in axes if key in _keys(algorithm)]
    points = []
    for values in itertools.product(*(axes[key] for key in own)):
        point = dict(zip(own, values, strict=True))
        points.append(({key: _plain(point.get(key)) for key in axes}, _changed(algorithm, point)))
    return points


def _changed(owner: Any, point: dict[str, Any]) -> Any:
    if isinstance(owner, str):
        return owner
    changes, parts = {key: value for key, value in point.items() if "." not in key}, _parts(owner)
    for key, value in point.items():
        name, _, inner = key.partition(".")
        if name not in parts:
            raise unknown_name(f"grid key of {_kind(owner)}", name, parts)
        if inner:
            changes[name] = _changed(changes.get(name, parts[name]), {inner: value})
    return tuple((parts | changes).values()) if isinstance(owner, tuple) else replace(owner, **changes)


def _per_problem(argument: str, value: PerProblem, instances: list[tuple[str, Problem]]) -> list[Any]:
    """Return a value for each problem. A dict may leave problems out, which then get None."""
    if isinstance(value, Mapping):
        labels, by_label = [label for label, _ in instances], {str(k): v for k, v in value.items()}
        for label in by_label:
            if label not in labels:
                raise unknown_name(f"problem in {argument}", label, labels)
        return [by_label.get(label) for label in labels]
    return [value(problem) if callable(value) else value for _, problem in instances]

"""Read a study from TOML, and turn it into the arguments of `sweep`."""

import json
import re
import tomllib
from pathlib import Path

from aadjax._types import Json
from aadjax.cli import building
from aadjax.cli.building import Settings
from aadjax.core.errors import InputError, unknown_name
from aadjax.core.problem import Problem, altered
from aadjax.paper.published import TABLE1_EVALS
from aadjax.runner.stepping import Choice

MAX_BYTES = 10 * 2**20

_PASSED_ON = ("seeds", "curves", "batching", "best", "workers", "timeout")
_PER_PROBLEM = ("n_obj", "n_var", "max_evals", "pop_size")
KEYS = ("problems", "algorithms", *_PER_PROBLEM, "indicators", "grid", *_PASSED_ON)
_PROBLEM_KEYS = ("name", "label", *_PER_PROBLEM, "k", "correlation", "seed", "costs")


def read_study(path: Path) -> Settings:
    """Return a study file's settings, with the grid's keys dotted."""
    text = _text(path)
    try:
        study = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = f"\n  {text.split(chr(10))[int(number[1]) - 1].strip()[:200]!r}" if number else ""
        raise InputError(
            f"{path} is not valid TOML: {error}.{line}\n"
            'Write names in straight quotes and numbers with a decimal point, as in: problems = ["DTLZ2"]'
        ) from None
    for key in study:
        if key not in KEYS:
            raise InputError(f"{path}: {unknown_name('key', key, KEYS)}")
    if not isinstance(grid := study.get("grid", {}), dict):
        raise InputError(f"{path}: grid must be a table, such as {{delta = [1, 3, 5]}}; got {grid!r}.")
    for key in grid:
        if key in KEYS and key != "pop_size":
            raise InputError(f"{path}: {key} stands under [grid], and so belongs to it. Move it above.")
    return study | {"grid": _dotted(grid)}


def sweep_arguments(study: Settings, folder: Path) -> Settings:
    """Return the arguments of `sweep`. Files of problems are looked for in `folder`."""
    if not study.get("problems"):
        raise InputError('Name a problem: --problem DTLZ2, or problems = ["DTLZ2"] in a study file.')
    instances = [pair for entry in _entries(study, "problems") for pair in _instances(entry, study, folder)]
    problems = [problem for problem, _ in instances]
    settings = {id(problem): own for problem, own in instances}
    arguments = {key: study[key] for key in _PASSED_ON if key in study} | {
        "problems": problems,
        "algorithms": _algorithms(study) if "algorithms" in study else None,
        "grid": study.get("grid"),
        "indicators": _as_list(study.get("indicators", list(building.default_indicators(problems)))),
        "max_evals": lambda problem: settings[id(problem)].get("max_evals", TABLE1_EVALS),
    }
    if any("pop_size" in own for own in settings.values()):
        arguments["pop_size"] = lambda problem: settings[id(problem)].get("pop_size")
    return arguments


def _text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"There is no study file {path}. To name a problem, write --problem {path}.")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MiB. Keep large data in a model.py.")
    try:
        text = data.decode(json.detect_encoding(data))  # UTF-8, 16 or 32, with or without a byte-order mark
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8. Save the file as UTF-8.") from None
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def _dotted(table: Settings) -> Settings:
    """Undo TOML's nesting of a key such as variation.eta_m."""
    flat: Settings = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{name}": item for name, item in _dotted(value).items()}
        else:
            flat[key] = value
    return flat


def _as_list(value: Json) -> list[Json]:
    return value if isinstance(value, list) else [value]


def _entries(study: Settings, key: str) -> list[Settings]:
    """Return a table for each problem or algorithm, which the file may give as a bare name."""
    entries = [{"name": entry} if isinstance(entry, str) else entry for entry in _as_list(study[key])]
    for entry in entries:
        if not isinstance(entry, dict) or not isinstance(entry.get("name"), str):
            raise InputError(f'Each of {key} must be a name, or a table with name = "..."; got {entry!r}.')
        if not isinstance(entry.get("label", ""), str):
            raise InputError(f"label must be text in quotes, got {entry['label']!r}.")
    return entries


def _instances(entry: Settings, study: Settings, folder: Path) -> list[tuple[Problem, dict]]:
    """Return a problem for each number of objectives, with its own budget and population if it has them."""
    for key in entry:
        if key not in _PROBLEM_KEYS:
            raise unknown_name(f"key of problem {entry['name']}:", key, _PROBLEM_KEYS)
    # The study's sizes are for benchmarks: a problem in a file has its own.
    inherited = _PER_PROBLEM[2:] if building.is_own_problem(entry["name"]) else _PER_PROBLEM
    options = {key: study[key] for key in inherited if key in study} | entry
    name, label = options.pop("name"), options.pop("label", None)
    own = {key: options.pop(key) for key in ("max_evals", "pop_size") if key in options}
    n_objs = _as_list(options.pop("n_obj", None))
    if not n_objs:
        raise InputError(f"n_obj is empty for {name}. Give at least one number, or leave it out.")
    built = (building.build_problem(name, options | {"n_obj": n_obj}, folder) for n_obj in n_objs)
    return [(altered(problem, name=label or str(problem.name)), own) for problem in built]


def _algorithms(study: Settings) -> list[Choice] | dict[str, Choice]:
    """Return a dict by label if any entry has one. Otherwise `sweep` tells namesakes apart."""
    entries = _entries(study, "algorithms")
    algorithms = [
        building.build_algorithm(
            entry["name"], {k: v for k, v in entry.items() if k not in ("name", "label")}
        )
        for entry in entries
    ]
    if not any("label" in entry for entry in entries):
        return algorithms
    labels = [
        entry.get("label", getattr(one, "name", one)) for entry, one in zip(entries, algorithms, strict=True)
    ]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"Two algorithms are labelled {label!r}. Give each a label of its own.")
    return dict(zip(labels, algorithms, strict=True))

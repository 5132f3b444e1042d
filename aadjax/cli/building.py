"""Make problems and algorithms from the names that commands and study files use."""

import importlib.util
import re
import sys
import traceback
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType

import aadjax
from aadjax import problems
from aadjax._text import folded
from aadjax._types import Json
from aadjax.algorithms import ALGORITHMS
from aadjax.core.algorithm import options
from aadjax.core.errors import InputError, unknown_name
from aadjax.core.problem import Problem, altered
from aadjax.core.variation import Genetic, Variation
from aadjax.runner.stepping import Choice

_IN_FILE = re.compile(r"(?P<file>.+\.py)(?::(?P<variable>.*))?", re.IGNORECASE)
_PAPER_NAMES = {
    "moeaaad": "aad",
    "nsgaii": "nsga2",
    "nsgaiii": "nsga3",
    "arnsgaiii": "arnsga3",
    "rpdnsgaii": "rpdnsga2",
    "θdea": "thetadea",
}


Settings = dict[str, Json]
"""Options by name, as flags or a table of TOML give them."""


def is_own_problem(name: str) -> bool:
    """Return whether a name points into the user's file, as model.py:problem does."""
    return _IN_FILE.fullmatch(name) is not None


def build_problem(name: str, settings: Settings, folder: Path = Path()) -> Problem:
    """Return a built-in problem, or the one in a file under `folder`. Settings of None are left out."""
    settings = {key: value for key, value in settings.items() if value is not None}
    match = _IN_FILE.fullmatch(name)
    if match is None and ":" in name:
        raise InputError(
            f"Name your own problem with its file's ending, as in model.py:problem; got {name!r}."
        )
    if match is None:
        return problems.get(name, **settings)
    if settings:
        raise InputError(f"{name} is set up in its own file, so leave out {' and '.join(settings)}.")
    path = folder / match["file"]
    module = _module(path.resolve())
    found = {key: value for key, value in vars(module).items() if isinstance(value, Problem)}
    variable = match["variable"] or (next(iter(found)) if len(found) == 1 else "problem")
    if variable in found:
        problem = found[variable]
        return problem if problem.name else altered(problem, name=f"{path.stem}:{variable}")
    if found and variable not in vars(module):
        raise unknown_name(f"problem in {path}:", variable, found)
    if callable(vars(module).get(variable)):
        raise InputError(
            f"{variable} in {path} is not a Problem. Add: problem = aad.Problem({variable}, "
            f"aad.Box(lower, upper)), and name {match['file']}:problem."
        )
    raise InputError(f"{path} has no aadjax Problem called {variable!r}. Add: {variable} = aad.Problem(...)")


def default_indicators(targets: list[Problem]) -> tuple[str, ...]:
    """Return IGD if every problem has a reference front, or else hypervolume if every one allows it."""
    if all(problem.has_reference_front for problem in targets):
        return ("igd",)
    return ("hv",) if all(one.has_reference_front or one.ref_point is not None for one in targets) else ()


def build_algorithm(name: str, settings: Settings) -> Choice:
    """Return an algorithm by name, in any letter case. `variation` is a name, or a dict of options."""
    if folded(name) == "auto":
        if settings:
            raise InputError(f"auto makes its own choices, so leave out {' and '.join(settings)}.")
        return "auto"
    kinds = {known.casefold(): kind for known, kind in ALGORITHMS.items()}
    kind = kinds.get(_PAPER_NAMES.get(folded(name), folded(name)))
    if kind is None:
        raise unknown_name("algorithm", name, ["auto", *ALGORITHMS])
    _check_options(kind.__name__, settings, options(kind()))
    if "variation" in settings:
        settings = settings | {"variation": _build_variation(settings["variation"], kind().variation)}
    return kind(**settings)


def _build_variation(given: Json, usual: Variation) -> Variation:
    settings = {"name": given} if isinstance(given, str) else given
    if not isinstance(settings, dict):
        raise InputError(
            f"variation must be a name, or a table of options such as {{eta_m = 30}}; got {given!r}."
        )
    settings = dict(settings)
    if (name := settings.pop("name", None)) is not None:
        exported = (getattr(aadjax, one) for one in dir(aadjax) if one[0].isupper() and one != "Variation")
        kinds = {
            kind.__name__: kind for kind in exported if isinstance(kind, type) and issubclass(kind, Variation)
        }
        kind = next((kind for known, kind in kinds.items() if known.casefold() == folded(str(name))), None)
        if kind is None:
            raise unknown_name("variation", name, kinds)
        usual = kind()
    known = options(usual)
    for key in settings.keys() - known.keys():
        raise unknown_name("variation option", key, known)
    inner = {
        key: _build_variation(value, known[key])
        for key, value in settings.items()
        if isinstance(known[key], Variation)
    }
    return replace(usual, **settings | inner)  # type: ignore[type-var]


def _check_options(owner: str, given: Settings, known: Settings) -> None:
    for key in given:
        if key in options(Genetic()) and key not in known:
            raise InputError(f"{key} is an option of the variation. Write variation.{key}.")
        if key not in known:
            raise unknown_name(f"{owner} option", key, known)


@cache
def _module(path: Path) -> ModuleType:
    """Run the user's file as a module, from which its neighbours can be imported."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Name a problem as file.py:variable.")
    # Its own name lets worker processes import it, but must not displace a module in use.
    name = f"_aadjax_{path.stem}" if path.stem in sys.modules else path.stem
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path} cannot be imported. Its name must end in .py, in lower case.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        notes = "".join(f"\n{note}" for note in getattr(error, "__notes__", []))
        raise InputError(f"{where}: {kind}{error}{notes}") from None
    return module

"""Saying where an option belongs, when a call names one that it does not have."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from aadjax.core.errors import InputError, unknown_name

P = ParamSpec("P")
T = TypeVar("T")

# Options of our other calls, and habits from pymoo and PlatEMO.
_REMEDIES = {
    ("n_gen", "termination", "maxFE"): "Give minimize a budget: max_evals is generations times pop_size.",
    ("verbose",): "For a progress bar, give minimize progress=True.",
    ("save_history",): "Give minimize history=1.",
    ("sampling",): "Give minimize the first solutions as initial=.",
    ("pop_size", "N"): "Give the algorithm its size, as in aad.AAD(pop_size=100).",
    ("ref_dirs",): "Give them to an algorithm with reference lines, as in aad.NSGA3(directions=...).",
    ("eta_c", "eta_m", "crossover", "mutation"): "Give the algorithm variation=aad.Genetic(eta_c=, eta_m=).",
    ("n_var", "xl", "xu", "bounds"): "The problem's space says it, as in aad.Box([0, 0], [1, 5]).",
}


def with_known_keywords(function: Callable[P, T], name: str | None = None) -> Callable[P, T]:
    """Return `function`, refusing a misplaced option with a remedy where Python would only name it."""
    parameters = inspect.signature(function).parameters
    if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters.values()):
        return function
    name = name or function.__qualname__.removesuffix(".__init__")
    by_name = [p.name for p in parameters.values() if p.kind is p.KEYWORD_ONLY]
    n_positional = len(parameters) - len(by_name)

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> T:
        if len(arguments) > n_positional:
            raise InputError(
                f"{name} got {arguments[n_positional]!r} without a name. Give it as one of: "
                f"{', '.join(f'{option}=' for option in by_name)}."
            )
        for keyword in keywords:
            if keyword not in parameters:
                raise _refusal(name, keyword, by_name)
        return function(*arguments, **keywords)

    return checked


def _refusal(owner: str, keyword: str, known: list[str]) -> InputError:
    for keywords, remedy in _REMEDIES.items():
        if keyword in keywords:
            return InputError(f"{owner} has no option {keyword!r}. {remedy}")
    return unknown_name(f"{owner} option", keyword, known)

"""Many-objective optimisation in JAX.

Names are imported on first use, so that importing the package, or asking the command for help, needs no JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aadjax import operators, problems
    from aadjax.algorithms import AAD, ARNSGA3, NSGA2, NSGA3, RPDNSGA2, RVEA, AdaptiveAAD, MultiGPO, ThetaDEA
    from aadjax.algorithms.gradient import Gradient
    from aadjax.analysis import indicators, plots
    from aadjax.analysis.comparison import compare
    from aadjax.core.algorithm import Algorithm, LineAlgorithm
    from aadjax.core.compiling import compiler_options
    from aadjax.core.engine import ask, init, run, step, tell
    from aadjax.core.errors import AadjaxWarning, InputError
    from aadjax.core.population import Population, Progress
    from aadjax.core.problem import Evaluation, Problem
    from aadjax.core.pytree import pytree, static
    from aadjax.core.result import Result
    from aadjax.core.spaces import Box, Choice, Integer, Permutation
    from aadjax.core.state import State
    from aadjax.core.variation import Genetic
    from aadjax.runner.checkpoint import load_state, save_state
    from aadjax.runner.minimize import minimize
    from aadjax.runner.runs import Runs, load
    from aadjax.runner.sweep import sweep

__version__ = "0.1.0"

_MODULES = {
    "indicators": "aadjax.analysis.indicators",
    "operators": "aadjax.operators",
    "plots": "aadjax.analysis.plots",
    "problems": "aadjax.problems",
}
_HOMES = {
    "aadjax.algorithms": (
        "AAD",
        "AdaptiveAAD",
        "ARNSGA3",
        "MultiGPO",
        "NSGA2",
        "NSGA3",
        "RPDNSGA2",
        "RVEA",
        "ThetaDEA",
    ),
    "aadjax.algorithms.gradient": ("Gradient",),
    "aadjax.analysis.comparison": ("compare",),
    "aadjax.core.algorithm": ("Algorithm", "LineAlgorithm"),
    "aadjax.core.compiling": ("compiler_options",),
    "aadjax.core.engine": ("ask", "init", "run", "step", "tell"),
    "aadjax.core.errors": ("AadjaxWarning", "InputError"),
    "aadjax.core.population": ("Population", "Progress"),
    "aadjax.core.problem": ("Evaluation", "Problem"),
    "aadjax.core.pytree": ("pytree", "static"),
    "aadjax.core.result": ("Result",),
    "aadjax.core.spaces": ("Box", "Choice", "Integer", "Permutation"),
    "aadjax.core.state": ("State",),
    "aadjax.core.variation": ("Genetic",),
    "aadjax.runner.minimize": ("minimize",),
    "aadjax.runner.checkpoint": ("load_state", "save_state"),
    "aadjax.runner.sweep": ("sweep",),
    "aadjax.runner.runs": ("Runs", "load"),
}

__all__ = [
    "AAD",
    "ARNSGA3",
    "NSGA2",
    "NSGA3",
    "RPDNSGA2",
    "RVEA",
    "AadjaxWarning",
    "AdaptiveAAD",
    "Algorithm",
    "Box",
    "Choice",
    "Evaluation",
    "Genetic",
    "Gradient",
    "InputError",
    "Integer",
    "LineAlgorithm",
    "MultiGPO",
    "Permutation",
    "Population",
    "Problem",
    "Progress",
    "Result",
    "Runs",
    "State",
    "ThetaDEA",
    "ask",
    "compare",
    "compiler_options",
    "indicators",
    "init",
    "load",
    "load_state",
    "minimize",
    "operators",
    "plots",
    "problems",
    "pytree",
    "run",
    "save_state",
    "static",
    "step",
    "sweep",
    "tell",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return globals().setdefault(name, import_module(_MODULES[name]))
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(home), name))
    raise AttributeError(f"module 'aadjax' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

"""Problems written for pymoo. They are read through their attributes, so pymoo itself is never imported."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from aadjax._types import Batch, DType, PyTree
from aadjax.core.errors import InputError
from aadjax.core.fingerprint import digest_pymoo
from aadjax.core.problem import Evaluation, Problem
from aadjax.core.spaces import Box, Choice, Integer

PymooObject: TypeAlias = Any


def from_pymoo(
    problem: PymooObject, *, tolerance: float = 1e-4, space: PyTree = None, version: str | None = None
) -> Problem:
    """Return a pymoo problem as a `Problem` that is evaluated in Python, a batch at a time.

    Its `pareto_front()`, which may download a file, is never called, so the result has no reference front.

    Parameters
    ----------
    problem
        An instance of `pymoo.core.problem.Problem` with real, integer or boolean variables, or with a
        `vars` dict of `Real`, `Integer`, `Binary` and `Choice`.
    tolerance
        An equality constraint h = 0 becomes |h| - tolerance <= 0, listed after the inequalities.
    space
        Replaces the space read from the problem. Give `Permutation(n)` for a problem on orderings,
        which pymoo declares as plain integers.
    version
        What stores and checkpoints know the problem by. The default is a digest of its class's name and
        source and of its plain attributes; state one if those change as it runs, or do not define it.

    Examples
    --------
    >>> from pymoo.problems import get_problem
    >>> problem = aad.problems.from_pymoo(get_problem("welded_beam"))
    >>> problem.name, problem.n_var, problem.n_obj
    ('WeldedBeam', 4, 2)
    """
    if isinstance(problem, type) or not all(hasattr(problem, a) for a in ("evaluate", "n_ieq_constr", "xl")):
        raise InputError(
            f"problem must be an instance of a pymoo Problem, such as get_problem('zdt1'), got {problem!r}."
        )
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < np.inf:
        raise InputError(f"tolerance must be a finite number, 0 or more, got {tolerance!r}.")
    name = type(problem).__name__
    if problem.n_obj < 2:
        raise InputError(f"{name} has n_obj={problem.n_obj}; aadjax is for two or more objectives.")
    if version is None:
        digest = digest_pymoo(problem, float(tolerance) if problem.n_eq_constr else None)
        version = f"pymoo:{type(problem).__qualname__}/{digest}"
    return Problem(
        _BatchFunction(problem, float(tolerance)),
        _space(problem) if space is None else space,
        n_obj=int(problem.n_obj),
        jit=False,
        vectorized=True,
        name=name,
        version=version,
    )


@dataclass(frozen=True, eq=False)
class _BatchFunction:
    """A class, not a closure, so that it can be sent to a process pool."""

    problem: PymooObject
    tolerance: float

    def __call__(self, xs: Batch) -> Evaluation | np.ndarray:
        out = self.problem.evaluate(self._as_pymoo(xs), return_as_dictionary=True)
        g = [out["G"]] if self.problem.n_ieq_constr else []
        if self.problem.n_eq_constr:
            g.append(np.abs(out["H"]) - self.tolerance)
        return Evaluation(out["F"], np.hstack(g)) if g else out["F"]

    def _as_pymoo(self, xs: Batch) -> np.ndarray:
        if isinstance(xs, Mapping):
            rows = zip(*(xs[str(name)] for name in self.problem.vars), strict=True)
            return np.array([dict(zip(self.problem.vars, row, strict=True)) for row in rows], dtype=object)
        # A copy: some pymoo problems write to their input.
        return np.array(xs, dtype=bool if _kind(self.problem.vtype) == "b" else None)


def _kind(vtype: DType) -> str:
    """Return NumPy's letter for a pymoo type hint, which may be None or anything else."""
    try:
        return np.dtype(vtype).kind
    except TypeError:
        return "O"


def _space(problem: PymooObject) -> PyTree:
    if getattr(problem, "vars", None) is not None:
        return {str(name): _variable_space(name, variable) for name, variable in problem.vars.items()}
    kind, n_var = _kind(problem.vtype), problem.n_var
    if n_var < 1 or (kind != "b" and (problem.xl is None or problem.xu is None)):
        raise InputError(
            f"{type(problem).__name__} does not state all of n_var, xl and xu. Set them, or pass space=."
        )
    if kind == "b":
        return Integer(np.zeros(n_var, int), np.ones(n_var, int))
    lower, upper = np.broadcast_to(problem.xl, n_var), np.broadcast_to(problem.xu, n_var)
    return Integer(np.ceil(lower), np.floor(upper)) if kind in "iu" else Box(lower, upper)


def _variable_space(name: object, variable: PymooObject) -> Box | Integer | Choice:
    kind = _kind(getattr(variable, "vtype", object))
    if kind == "b":
        return Choice([False, True])
    if getattr(variable, "options", None) is not None:
        return Choice(list(variable.options))
    bounds = getattr(variable, "bounds", (None, None))
    if kind == "O" or any(bound is None for bound in bounds):
        raise InputError(
            f"vars[{name!r}] must be a Real or Integer with both bounds, a Binary, or a Choice with options; "
            f"got a {type(variable).__name__} that is not."
        )
    return Box(*bounds) if kind == "f" else Integer(*bounds)

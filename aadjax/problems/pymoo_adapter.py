"""Problems written for pymoo. They are read through their attributes, so pymoo itself is never imported."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from aadjax._types import Batch, DType, PyTree
from aadjax.core.errors import InputError, warn
from aadjax.core.fingerprint import pymoo_version
from aadjax.core.problem import Evaluation, Problem
from aadjax.core.spaces import Box, Choice, Integer

PymooObject: TypeAlias = Any

_OUTPUTS = ("F", "G", "H")


def from_pymoo(
    problem: PymooObject,
    *,
    tolerance: float = 1e-4,
    space: PyTree = None,
    version: str | None = None,
    project: bool | None = None,
) -> Problem:
    """Return a pymoo problem as a `Problem` that is evaluated in Python.

    A design that raises is invalid and costs no other. One in `out["X"]` replaces the one that was given,
    and outputs other than F, G and H become by-products.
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
        code, its attributes and all that they reach; state one if those change as it runs.
    project
        Whether to move each design onto the equalities, as `Problem(equalities=)` does. That takes many
        evaluations for each design, which are not charged. By default it is not done, and a warning says so.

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
    if not isinstance(project, bool | None):
        raise InputError(f"project must be True, False or None, got {project!r}.")
    if problem.n_eq_constr and project is None:
        warn(
            f"{name}'s equalities H are taken as constraints |h| <= {tolerance:g}, which a search seldom "
            "meets. If the problem is cheap, project=True moves each design onto them, with many evaluations "
            "that are not charged. project=False keeps the constraints without this warning."
        )
    if version is None:
        version = pymoo_version(problem, float(tolerance) if problem.n_eq_constr else None)
    projected = bool(project and problem.n_eq_constr)
    # A runner of the user's own, such as a pool, needs the whole batch to work in parallel.
    runner = type(getattr(problem, "elementwise_runner", None)).__name__
    singly = getattr(problem, "elementwise", False) and runner == "LoopedElementwiseEvaluation"
    function = _Function(problem, None if projected else float(tolerance), bool(singly))
    return Problem(
        function,
        _space(problem) if space is None else space,
        equalities=function.equalities if projected else None,
        tolerance=float(tolerance),
        n_obj=int(problem.n_obj),
        jit=False,
        vectorized=not singly,
        name=name,
        version=version,
    )


@dataclass(eq=False)
class _Function:
    """A class, not a closure, so that it can be sent to a process pool. H needs a `tolerance` to count."""

    problem: PymooObject
    tolerance: float | None
    singly: bool

    fails_by_design = True
    """Tells `minimize` to repeat a batch that raises one design at a time, so that only that one is lost."""
    hands_back = "X"
    """As in pymoo, a design in this output takes the place of the one that was given."""

    def __call__(self, designs: Batch) -> Evaluation | np.ndarray:
        n, out, rows = self._evaluate(designs)
        g = [out["G"]] if self.problem.n_ieq_constr else []
        if self.problem.n_eq_constr and self.tolerance is not None:
            g.append(np.abs(out["H"]) - self.tolerance)
        others = {
            str(key): np.asarray(value)
            for key, value in out.items()
            if key not in _OUTPUTS and value is not None
        }
        # Whatever has no entry for each design is about the call, and not a by-product of a design.
        extra = {key: v[rows] for key, v in others.items() if v.size and v.shape[:1] == (n,)}
        f = out["F"][rows]
        return Evaluation(f, np.hstack(g)[rows] if g else None, extra or None) if g or extra else f

    def equalities(self, designs: Batch) -> np.ndarray:
        _, out, rows = self._evaluate(designs)
        return out["H"][rows]

    def _evaluate(self, designs: Batch) -> tuple[int, dict[str, np.ndarray], int | slice]:
        """Return the number of designs, pymoo's outputs, and the rows of those that were asked for."""
        one = self.singly and (isinstance(designs, Mapping) or np.ndim(designs) == 1)
        if one:
            designs = {k: [v] for k, v in designs.items()} if isinstance(designs, Mapping) else [designs]
        x = self._as_pymoo(designs)
        # Wrappers rely on being asked for all three, as pymoo does.
        out = self.problem.evaluate(x, return_values_of=list(_OUTPUTS), return_as_dictionary=True)
        return len(x), out, 0 if one else slice(None)

    def _as_pymoo(self, xs: Batch) -> np.ndarray:
        if isinstance(xs, Mapping):
            rows = zip(*(xs[str(name)] for name in self.problem.vars), strict=True)
            return np.array([dict(zip(self.problem.vars, row, strict=True)) for row in rows], dtype=object)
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

"""Problems written for pymoo. They are read through their attributes, so pymoo itself is never imported."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Number, Real
from typing import Any

import numpy as np

from aadjax.core.errors import InputError
from aadjax.core.problem import Evaluation, Problem
from aadjax.core.spaces import Box, Choice, Integer

__all__ = ["from_pymoo"]

# pymoo's own plumbing: it changes between releases or during a run, and says nothing about the mathematics.
_NOT_IDENTITY = frozenset({"cache", "callback", "elementwise_func", "elementwise_runner"})
_DEEPEST = 8


def from_pymoo(
    problem: Any, *, tolerance: float = 1e-4, space: Any = None, version: str | None = None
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
    return Problem(
        _BatchFunction(problem, float(tolerance)),
        _space(problem) if space is None else space,
        n_obj=int(problem.n_obj),
        jit=False,
        vectorized=True,
        name=name,
        version=_version(problem, float(tolerance)) if version is None else version,
    )


@dataclass(frozen=True, eq=False)
class _BatchFunction:
    """A class, not a closure, so that it can be sent to a process pool."""

    problem: Any
    tolerance: float

    def __call__(self, xs: Any) -> Any:
        out = self.problem.evaluate(self._as_pymoo(xs), return_as_dictionary=True)
        g = [out["G"]] if self.problem.n_ieq_constr else []
        if self.problem.n_eq_constr:
            g.append(np.abs(out["H"]) - self.tolerance)
        return Evaluation(out["F"], np.hstack(g)) if g else out["F"]

    def _as_pymoo(self, xs: Any) -> np.ndarray:
        if isinstance(xs, Mapping):
            rows = zip(*(xs[str(name)] for name in self.problem.vars), strict=True)
            return np.array([dict(zip(self.problem.vars, row, strict=True)) for row in rows], dtype=object)
        # A copy: some pymoo problems write to their input.
        return np.array(xs, dtype=bool if _kind(self.problem.vtype) == "b" else None)


def _kind(vtype: Any) -> str:
    """Return NumPy's letter for a pymoo type hint, which may be None or anything else."""
    try:
        return np.dtype(vtype).kind
    except TypeError:
        return "O"


def _space(problem: Any) -> Any:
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


def _variable_space(name: object, variable: Any) -> Any:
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


def _version(problem: Any, tolerance: float) -> str:
    digest = hashlib.sha256()
    for fact in _facts([problem, tolerance if problem.n_eq_constr else None], _DEEPEST):
        digest.update(fact.encode(errors="backslashreplace") + b"\0")
    return f"pymoo:{type(problem).__qualname__}/{digest.hexdigest()[:16]}"


def _facts(value: Any, depth: int) -> Iterator[str]:
    """Yield what identifies a value in any process: no address, and of an opaque object only its type."""
    if value is None or isinstance(value, str | bytes | Number | np.generic):
        yield repr(value.item() if isinstance(value, np.generic) else value)
    elif hasattr(value, "__array__") and not isinstance(value, type) and np.asarray(value).dtype != object:
        array = np.asarray(value)
        yield f"{array.dtype}{array.shape}{hashlib.sha256(array.tobytes()).hexdigest()}"
    elif isinstance(value, set | frozenset):
        yield from sorted("".join(_facts(member, depth - 1)) for member in value)
    else:
        yield type(value).__qualname__
        for part in _parts(value) if depth > 0 else ():
            yield from _facts(part, depth - 1)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return list(value)
    if hasattr(value, "__array__") and not isinstance(value, type):
        return list(np.asarray(value).ravel())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.isfunction(value):
        return [_source(value), value.__defaults__, inspect.getclosurevars(value).nonlocals]
    if any(base.__module__.startswith("pymoo.") for base in type(value).__mro__):
        own = [base for base in type(value).__mro__[:-1] if not base.__module__.startswith("pymoo.core.")]
        attributes = {name: vars(value)[name] for name in sorted(vars(value).keys() - _NOT_IDENTITY)}
        return [*map(_source, own), attributes]
    return []


def _source(definition: Any) -> str:
    """Return the source of a class or function, or its bytecode if it was typed into a prompt or notebook."""
    try:
        return inspect.getsource(definition)
    except (OSError, TypeError):
        members = vars(definition).values() if isinstance(definition, type) else [definition]
        return "".join(_bytecode(member.__code__) for member in members if inspect.isfunction(member))


def _bytecode(code: Any) -> str:
    constants = [_bytecode(c) if inspect.iscode(c) else "".join(_facts(c, _DEEPEST)) for c in code.co_consts]
    return repr((code.co_code, code.co_names, constants))

"""Tracing a user's function for its shapes, so that its mistakes show before a run."""

import inspect
import math
import re
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from numbers import Number
from typing import TYPE_CHECKING

import jax
import numpy as np

from aadjax._types import Design, Function, PyTree
from aadjax.core.adjusting import repair_output
from aadjax.core.checks import MAX_OBJECTIVES
from aadjax.core.errors import InputError
from aadjax.core.evaluating import Caller
from aadjax.core.frozen_draws import Watch
from aadjax.core.outputs import ConstraintKey, Evaluation
from aadjax.core.spaces import Choice, Named, Space

if TYPE_CHECKING:
    from aadjax.core.problem import Problem


# More rows than there can be objectives, so that a transposed result is noticed.
_ODD_BATCH = MAX_OBJECTIVES + 3
_DIVISIBLE_BATCH = 1680

Found = tuple[int, tuple[str, ...] | None, tuple[ConstraintKey, ...], int, bool]


def probed(problem: "Problem") -> Found:
    """Return the number and names of the objectives, the constraints' keys, and how it takes a batch."""
    for leaf in jax.tree.leaves(problem.data):
        if not isinstance(leaf, Number | jax.Array) and np.asarray(leaf).dtype.kind not in "biufc":
            raise InputError(
                f"data holds a {type(leaf).__name__}, but compiled code takes only numbers and arrays. "
                "Use functools.partial for the rest, or pass jit=False."
            )
    try:
        return _traced(problem, 1)
    except Exception as error:
        if isinstance(error, InputError):
            raise
        if not problem.vectorized:
            with suppress(Exception):  # Some callbacks compile, but not under vmap.
                return _traced(problem, 1, batchable=False)
            raise
        # It may share its batch among devices, or need the very size that only the algorithm knows.
        if found := _with_least_multiple(problem):
            return found
        if n_obj := problem.n_obj or len(problem.given_names or ()):
            return n_obj, None, (), 1, True
        error.add_note("If it takes only a batch of the population's size, state n_obj= in Problem.")
        raise


def check_takes_key(fn: Function, with_data: bool) -> None:
    """Refuse a stochastic function that has no argument for its key."""
    arguments = ["x", *["data"] * with_data, "key"]
    try:
        inspect.signature(fn).bind(*arguments)
    except TypeError:
        raise InputError(
            f"With stochastic=True, fn must take ({', '.join(arguments)}). The last is a JAX key, or under "
            "jit=False a numpy.random.Generator; a simulator with noise of its own may ignore it."
        ) from None
    except ValueError:  # it has no signature to read
        pass


def _with_least_multiple(problem: "Problem") -> Found | None:
    """Find the least number that a vectorized function's batch must be divisible by, if there is one."""
    most, found = math.lcm(_DIVISIBLE_BATCH, jax.device_count()), None
    with suppress(Exception):
        found = _traced(problem, most)
    for multiple in range(2, most if found else 0):
        if most % multiple == 0:
            with suppress(Exception):
                return _traced(problem, multiple)
    return found


def _traced(problem: "Problem", multiple: int, batchable: bool = True) -> Found:
    """Trace the functions, on a batch that `multiple` divides, or say why JAX cannot compile them."""
    caller, space = Caller(problem, multiple, batchable), problem.layout
    n = _ODD_BATCH * multiple if problem.vectorized else 1
    x = jax.ShapeDtypeStruct((n, problem.n_var), problem.dtype)
    given = x if problem.vectorized else jax.ShapeDtypeStruct(x.shape[1:], x.dtype)

    def trace() -> tuple[object, Evaluation]:
        def evaluate(x: jax.Array, data: PyTree) -> Evaluation:  # a new one, which JAX has not cached
            if problem.repair is not None:
                with suppress(Exception):  # Only its draws matter here. Its faults show in a run.
                    repair_output(problem, jax.random.split(jax.random.key(0), n), x)
            kept, caller.functions = caller.functions, caller.functions._replace(data=data)
            try:
                return caller.evaluate(x, _some_key(problem))
            finally:
                caller.functions = kept  # No tracer may outlive its trace.

        return jax.make_jaxpr(evaluate, return_shape=True)(x, problem.data)

    try:
        # A trace that checks indices shares nothing with the run's, and a benchmark needs no such check.
        if problem.built_in:
            f = trace()[1].f
        else:
            watch = Watch(problem.fn, problem.constraints, problem.equalities, problem.repair)
            with _checking_indices():
                program, shapes = trace()
            f = shapes.f
            watch.warn_if_drawn(program, lambda: trace()[0])
    except InputError:
        raise
    except Exception as error:
        if _is_plain_python(error):
            raise InputError(
                "The function uses NumPy or plain Python on its arguments, so JAX cannot compile it. "
                "Pass jit=False to Problem, or write it with jax.numpy."
            ) from error
        error.add_note(
            f"JAX was tracing the function. It gets {_form(space, given, problem.data)}. "
            "If it is ordinary Python, pass jit=False to Problem. If it takes a random key, stochastic=True."
        )
        raise
    if _has_text(space):
        _refuse_comparisons_with_text(problem, given)
    return f.shape[-1], caller.objective_names, caller.constraint_keys, multiple, batchable


def _some_key(problem: "Problem") -> jax.Array | None:
    return jax.random.key(0) if problem.stochastic else None


def _checking_indices() -> AbstractContextManager[object]:
    """JAX reads x[3] of three variables as x[2], without a word. Its only scoped check has no public name."""
    config = sys.modules.get("jax._src.config")
    return getattr(config, "check_static_indices", nullcontext)(True)


def _form(space: Space, x: jax.ShapeDtypeStruct, data: PyTree) -> str:
    """Say what the function is called with, since most errors come from expecting something else."""
    solution = space.decode(np.zeros(x.shape))
    shape = getattr(solution, "shape", None)
    if isinstance(solution, dict):
        form = f"a dict with the keys {list(solution)}"
    elif shape:
        form = f"an array of shape {shape}, indexed from 0"
    else:
        form = "a single number (for several, give a list of bounds)" if space.n_var == 1 else "a pytree"
    what = "a batch" if x.ndim == 2 else "one solution (a batch needs vectorized=True)"
    return f"{what} as one argument, {form}" + ("" if data is None else "; and then data")


def _is_plain_python(error: BaseException | None) -> bool:
    while error is not None:
        untraceable = isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError)
        if untraceable or re.search("JAX arrays are immutable|unhashable type: .*Tracer", str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def _has_text(space: Space) -> bool:
    if isinstance(space, Named):
        return any(map(_has_text, space.parts.values()))
    return isinstance(space, Choice) and any(isinstance(option, str) for option in space.options)


def _refuse_comparisons_with_text(problem: "Problem", x: jax.ShapeDtypeStruct) -> None:
    """A traced index is silently unequal to any text, so trace again with one that notices the question."""
    texts: list[str] = []

    class Index(int):
        __hash__ = int.__hash__

        def __eq__(self, other: object) -> bool:
            if isinstance(other, str):
                texts.append(other)
            return super().__eq__(other)

        def __ne__(self, other: object) -> bool:
            return not self == other

    def watched(part: Space, value: Design) -> Design:
        if isinstance(part, Named):
            return {name: watched(inner, value[name]) for name, inner in part.parts.items()}
        return Index() if _has_text(part) else value

    def call(x: jax.Array) -> None:
        functions, solution = problem.functions(), watched(problem.layout, problem.layout.decode(x))
        functions.objectives(solution, _some_key(problem))
        for which in ("constraints", "equalities"):
            functions.cheap(which, solution)

    with suppress(Exception):  # an int cannot do all that an array can
        jax.eval_shape(call, x)
    if texts:
        raise InputError(
            f"The function compares a Choice with {texts[0]!r}, but compiled code gets the option's index. "
            "Pass jit=False to Problem, or use the index."
        )

"""The pure functions: `init`, `ask`, `tell`, `step` and `run`. They check their arguments, then compile."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PRNGKeyArray

from aadjax._tracing import is_traced
from aadjax._types import ArrayLike, Batch, PyTree, Scalar, Seed
from aadjax.core import adjusting, generation, noise
from aadjax.core.algorithm import Algorithm, LineAlgorithm
from aadjax.core.checks import MAX_EVALS, as_key, check_memory, whole_number
from aadjax.core.compiling import jitted
from aadjax.core.equalities import where_defined
from aadjax.core.errors import InputError, warn
from aadjax.core.evaluating import Caller, joined
from aadjax.core.outputs import constraint_array, names_in, objective_array, split_output
from aadjax.core.problem import Problem
from aadjax.core.pytree import check_pytree
from aadjax.core.state import State
from aadjax.core.warm_start import initial_matrix
from aadjax.operators import meshes

_repair_keys = jax.jit(generation.repair_keys, static_argnums=2)
_noted = jax.jit(adjusting.noted)


def init(
    problem: Problem, algorithm: Algorithm, key: Seed, *, max_evals: Scalar, initial: PyTree = None
) -> State:
    """Return the state before the first generation. Nothing is evaluated yet.

    Parameters
    ----------
    key
        A JAX key, or a seed.
    max_evals
        The budget. Schedules such as MOEA-AAD's θ follow the share of it that is spent.
    initial
        A design, several, or an earlier result to start from. Random solutions fill the other slots.

    Examples
    --------
    >>> problem, algorithm = aad.problems.get("DTLZ2"), aad.AAD()
    >>> state = aad.init(problem, algorithm, jax.random.key(0), max_evals=1000)
    >>> state.x.shape, int(state.n_evals), int(state.n_generations)
    ((91, 12), 0, 10)
    """
    size = check_run(problem, algorithm, max_evals)
    first = None if initial is None else initial_matrix(problem, initial, size)
    return compiled_call(generation.start, problem, algorithm, as_key(key), _budget(max_evals), first)


def ask(problem: Problem, algorithm: Algorithm, state: State) -> tuple[Batch, State]:
    """Return the next solutions to evaluate, as a batch in the user's structure, and the state to `tell`.

    Asking again before telling gives the same solutions.
    """
    check_state(problem, algorithm, state)
    asked = compiled_call(generation.propose, problem, algorithm, state)
    if not problem.jit and (problem.repair or problem.equalities) and not state.asked:
        asked = with_python_adjustments(problem, asked)
    return problem.layout.decode(asked.offspring), asked


def tell(problem: Problem, algorithm: Algorithm, state: State, f: PyTree, g: PyTree = None) -> State:
    """Finish the generation with the objectives `f` and constraints `g` of the solutions asked for.

    Both have a row per solution, or are dicts of columns. Give NaN for an evaluation that failed.
    The problem's `equalities` are checked here, and need not be in `g`. So are its `constraints`, unless
    it has a function and you give `g`, which is then taken to hold them, as that of `problem.evaluate` does.
    """
    check_state(problem, algorithm, state)
    if not is_traced(state) and not state.asked:
        raise InputError(
            "tell needs the state that ask returned: x, state = aad.ask(problem, algorithm, state)."
        )
    xp, size = jnp if problem.jit or is_traced(state) else np, len(state.x)
    output = split_output(f)
    f, own_g = output
    f, own_g, g = (_in_asked_order(name, values) for name, values in (("f", f), ("g", own_g), ("g", g)))
    labelled = problem.given_names or set(names_in(f) or ()) == set(problem.objective_names)
    f = objective_array(f, problem.objective_names if labelled else None, problem.n_obj, size, xp)
    parts = [constraint_array(values, size, xp)[0] for values in (own_g, g)]
    f, parts = meshes.whole((f, parts))
    if output.extra and xp is np:
        offspring, complaint = adjusting.as_scored(problem, np.asarray(state.offspring), output.extra)
        state = replace(state, offspring=offspring)  # type: ignore[arg-type]
        if complaint:
            warn(complaint)
    caller, x = Caller(problem), state.offspring
    guarded = where_defined if xp is np else lambda function, x: function(x)
    if problem.constraints is not None and (problem.fn is None or all(part is None for part in parts)):
        if is_traced(state) and not problem.jit:
            parts.append(problem.cheap_violation(x)[:, None])
        else:
            parts.append(guarded(partial(caller.cheap, "constraints"), x))
    excess = guarded(caller.equality_excess, x)
    g = joined([*parts, excess], xp)
    if (
        g is None
        and state.repairs is None
        and not is_traced(state)
        and (np.asarray(state.violation)[np.asarray(state.valid)] > 0).any()
    ):
        raise InputError("tell got no g, but earlier generations had constraints. Pass g every time.")
    return compiled_call(generation.absorb, problem, algorithm, state, f, g)


def _in_asked_order(argument: str, values: PyTree) -> PyTree:
    """Put a pandas object whose index is a shuffle of 0, 1, ... back in order, as after a sort or a join."""
    if isinstance(values, dict):
        return {name: _in_asked_order(f"{argument}[{name!r}]", column) for name, column in values.items()}
    if not hasattr(values, "sort_index") or values.index.is_monotonic_increasing:
        return values
    if set(values.index) != set(range(len(values))):
        return values
    warn(f"The rows of {argument} are matched to the solutions by their index, which is not in order.")
    return values.sort_index()


def step(problem: Problem, algorithm: Algorithm, state: State) -> State:
    """Make one generation: ask, evaluate, tell. The first evaluates the first population."""
    check_types(problem, algorithm)
    _require_compiled(problem, "step")
    check_state(problem, algorithm, state)
    return compiled_call(generation.one_generation, problem, algorithm, state)


def run(
    problem: Problem, algorithm: Algorithm, key: Seed, *, max_evals: Scalar, initial: PyTree = None
) -> State:
    """Return the final state of a whole run: `init`, then every step in one compiled loop."""
    check_types(problem, algorithm)
    _require_compiled(problem, "run")
    state = init(problem, algorithm, key, max_evals=max_evals, initial=initial)
    # From the argument, not the state, so that under vmap the loop's length is not batched.
    n_generations = replace(state, max_evals=_budget(max_evals)).n_generations
    return compiled_call(generation.advance, problem, algorithm, state, n_generations)


def _budget(max_evals: Scalar) -> ArrayLike:
    if not is_traced(max_evals):
        return np.int32(max_evals)
    if shape := np.shape(max_evals):
        raise InputError(f"max_evals must be one number, got shape {shape}. For several, use jax.vmap.")
    return jnp.asarray(max_evals).astype(np.int32)


def check_run(problem: Problem, algorithm: Algorithm, max_evals: Scalar) -> int:
    """Refuse a run that cannot be made, before anything is allocated. Return the population's size."""
    check_types(problem, algorithm)
    size = _size(problem, algorithm)
    if not is_traced(max_evals) and whole_number("max_evals", max_evals, 1, MAX_EVALS) < size:
        raise InputError(
            f"max_evals={max_evals} does not pay for one population of {size}. Raise it or lower pop_size."
        )
    check_memory(size, problem.n_var)
    problem.layout.check_precision(problem.dtype)
    algorithm.check(problem)
    algorithm.variation.check(problem)
    return size


def precision_of(problem: Problem) -> AbstractContextManager[object]:
    """Return the scope in which a problem's state is computed: float64 for one that is not compiled."""
    return nullcontext() if problem.jit else jax.enable_x64(True)


def as_numpy(state: State) -> State:
    """Return the state with NumPy arrays, which stay float64 outside `precision_of`."""
    return replace(jax.tree.map(np.asarray, replace(state, key=None)), key=state.key)  # type: ignore[arg-type]


def with_python_adjustments(problem: Problem, state: State) -> State:
    """Apply the equalities and the repair of a problem that is not compiled to `state.offspring`."""
    if not (problem.repair or problem.equalities) or (problem.stochastic and is_measuring(state)):
        return state
    before = np.asarray(state.offspring)
    x, excess = adjusted_in_python(problem, before, state.key, int(state.generation))
    with precision_of(problem):
        repairs = state.repairs and jax.tree.map(
            np.asarray, _noted(state.repairs, state.x, before, x, excess)
        )
    return replace(state, offspring=x, repairs=repairs)


def adjusted_in_python(
    problem: Problem, x: np.ndarray, key: PRNGKeyArray, number: int
) -> tuple[ArrayLike, np.ndarray]:
    """Return generation `number`'s offspring projected and repaired, and how far outside each was."""
    x = adjusting.on_equalities(problem, x)
    if problem.repair is None:
        return x, np.zeros(len(x))
    with precision_of(problem):
        keys = _repair_keys(key, np.int32(number), len(x))
    return adjusting.within_space(problem, x, adjusting.repair_output(problem, keys, x))


def is_measuring(state: State) -> bool:
    """Return whether a stochastic problem's next generation measures the members again."""
    return bool(noise.measuring(as_numpy(state)))


def compiled_call(
    function: Callable[..., State], problem: Problem, algorithm: Algorithm, *more: PyTree
) -> State:
    """Return the state that a function of `generation` gives, compiled and in the problem's precision."""
    essentials, arguments = problem.essentials(algorithm.variation.screens), (algorithm, *more)
    with precision_of(problem):
        axes = _varying_axes(problem, arguments)
        state = meshes.varied(jitted(function, essentials, *meshes.varied(arguments, axes)), axes)
    return state if problem.jit or is_traced(state) else as_numpy(state)


def _varying_axes(problem: Problem, arguments: PyTree) -> meshes.Axes:
    """Under `shard_map`, a whole state differs between devices once anything does that goes into it."""
    axes = meshes.varying_axes(arguments)
    if problem.jit and meshes.in_shard_map():
        size = arguments[0].size(problem.n_obj or 2)
        x, key = meshes.varied((jnp.zeros((size, problem.n_var), problem.dtype), jax.random.key(0)), axes)
        axes |= meshes.varying_outputs(lambda x, key: problem.evaluate_matrix(x, key)[:2], x, key)
    return axes


def check_types(problem: object, algorithm: object) -> None:
    """Refuse anything but a problem and an algorithm, in that order."""
    if isinstance(problem, Algorithm):
        raise InputError("The problem comes first, and then the algorithm. Swap them.")
    check_problem(problem)
    check_algorithm(algorithm)


def check_problem(problem: object) -> None:
    """Refuse anything but a problem, and say how to make one of it."""
    if isinstance(problem, Problem):
        return
    remedy = f"aad.problems.get({problem!r})" if isinstance(problem, str) else "aad.Problem(fn, space)"
    if hasattr(problem, "n_ieq_constr"):
        remedy = "aad.problems.from_pymoo(problem)"
    raise InputError(f"problem must be a Problem, such as {remedy}; got {problem!r}.")


def check_algorithm(algorithm: object) -> None:
    """Refuse anything but an algorithm, naming ours where a class, a name or pymoo's was given."""
    if isinstance(algorithm, Algorithm):
        check_pytree(algorithm)
        return
    if isinstance(algorithm, str) and algorithm == "auto":
        raise InputError('"auto" is for minimize and sweep. Here, pass aad.recommend(problem, max_evals).')
    if isinstance(algorithm, str) and algorithm.lower() == "auto":
        raise InputError(f'Write "auto" in lower case; got {algorithm!r}.')
    given = algorithm if isinstance(algorithm, str) else type(algorithm).__name__
    ours = {kind.__name__ for base in (Algorithm, LineAlgorithm) for kind in base.__subclasses__()}
    name = algorithm.__name__ if isinstance(algorithm, type) else given if given in ours else "AAD"
    raise InputError(f"algorithm must be an instance, such as aad.{name}(); got {algorithm!r}.")


def check_state(problem: Problem, algorithm: Algorithm, state: State) -> None:
    """Refuse a state that was not made for this problem and algorithm."""
    check_types(problem, algorithm)
    if not isinstance(state, State):
        raise InputError(
            f"state must come from aad.init, got a {type(state).__name__}. ask returns (x, state)."
        )
    size = _size(problem, algorithm)
    if (state.x.shape, state.f.shape) != ((size, problem.n_var), (size, problem.n_obj)):
        raise InputError(
            f"state has x of shape {state.x.shape} and f of shape {state.f.shape}, but this problem and "
            f"algorithm have {size} members, {problem.n_var} variables and {problem.n_obj} objectives. "
            "Pass those it was made with; for a batch of states use jax.vmap."
        )
    if state.x.dtype != problem.dtype:
        raise InputError(
            f"state is in {state.x.dtype}, but this problem runs in {problem.dtype}. Keep JAX's x64 mode as "
            "it was for init. Under jit, a problem that is not compiled needs it on."
        )


def _size(problem: Problem, algorithm: Algorithm) -> int:
    if problem.n_obj is None:
        raise InputError("State n_obj in Problem(...): without compiling fn, it cannot be known beforehand.")
    return algorithm.size(problem.n_obj)


def _require_compiled(problem: Problem, verb: str) -> None:
    if not problem.jit:
        raise InputError(f"{verb} needs a problem that JAX can compile. Use minimize, or ask and tell.")

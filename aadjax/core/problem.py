"""What is to be optimised."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from aadjax._tracing import is_traced
from aadjax._types import ArrayLike, Batch, Design, Function, PyTree
from aadjax.core.adjusting import repair_output, within_space
from aadjax.core.checks import (
    MAX_OBJECTIVES,
    as_key,
    check_number,
    check_switch,
    finite_points,
    flags_or_names,
    whole_number,
)
from aadjax.core.errors import InputError, unknown_name
from aadjax.core.evaluating import Caller, joined
from aadjax.core.keywords import with_known_keywords
from aadjax.core.labelled import as_columns, checked_thresholds, labels_of, order_of, unlabelled
from aadjax.core.outputs import (
    OWN,
    ConstraintKey,
    Evaluation,
    Functions,
    constraint_array,
    names_in,
    objective_array,
    split_output,
)
from aadjax.core.probing import check_takes_key, probed
from aadjax.core.screening import cheap_violation, stand_in
from aadjax.core.spaces import Space, as_space

_KEPT_AS_GIVEN = (
    *("fn", "space", "constraints", "maximize", "data", "jit", "vectorized", "repair"),
    *("name", "version", "rescale", "stochastic", "equalities", "tolerance", "skip_infeasible"),
)


class Statics:
    """A problem's static attributes, compared by value where they are hashable and else by identity."""

    # How the user spelled these shapes no program; `layout`, `n_obj` and `given_names` hold what does.
    _SPELLINGS = ("space", "_stated", "_labels", "_settled_point", "constraint_keys")

    def __init__(self, attributes: dict[str, object]) -> None:
        self.attributes = attributes
        compared = sorted(attributes.keys() - self._SPELLINGS)
        self.key = tuple(comparable(attributes[name]) for name in compared)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Statics) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


@jax.tree_util.register_pytree_node_class
class Problem:
    """Two or more objectives over a space. It is a pytree whose only leaves are those of `data`.

    Parameters
    ----------
    fn
        `fn(x)`, or `fn(x, data)`, returns the objectives of one solution as an array, a sequence or a
        dict of named values, or an `Evaluation`. None if you evaluate through `ask` and `tell`.
    space
        A `Box`, `Integer`, `Choice`, `Permutation`, `Simplex` or `Subset`, or a dict of them.
    constraints
        `constraints(x)` returns values that are ≤ 0 for a feasible solution. It gets `data` too if it
        takes a second argument.
    equalities, tolerance
        `equalities(x)` returns values that must be 0, within `tolerance`. Each child is moved onto them
        before it is evaluated, which takes many calls, so it should be cheap.
    skip_infeasible
        Whether `fn` is called only for solutions that meet `constraints`.
    thresholds
        The worst value of interest, in your signs: a dict by objective, or one (or None) for each. The search
        keeps to designs at least this good, or comes as near as it can.
    stochastic
        Whether `fn` is noisy. It then gets a last argument: a JAX key, or under `jit=False` a
        `numpy.random.Generator`. Members are measured again as the run goes, and results hold means.
    maximize
        One flag for all objectives, a flag for each (in order or by name), or the names of those to maximise.
    data
        Handed to `fn`. Problems that differ only here share one compiled program.
    n_obj
        The number of objectives. Only `init` on a problem that is not compiled needs it stated.
    jit
        False for ordinary Python, which then gets float64 NumPy values.
    vectorized
        Whether `fn` and `constraints` take a whole batch, and return a row per solution. If compiled
        ones need a batch that some number divides, others are padded to it.
    repair
        `repair(x, key)` returns the solution to evaluate in place of `x`. One that lies outside the space,
        or holds NaN, is infeasible.
    reference_front, ref_point
        Points of the true front (or a function that returns them), and the worst values of interest, in
        your signs. Indicators use them; algorithms never do.
    name, objective_names
        For tables and plots.
    version
        What checkpoints and stores know `fn` by, in place of its source. Change it when `fn` changes.
    rescale
        Whether selection sees each objective divided by its range in the first population, so that units
        do not matter. Benchmarks turn it off, as their scales are part of the test.

    Examples
    --------
    >>> problem = aad.Problem(lambda x: {"cost": x[0], "gain": x.sum()}, aad.Box([0, 0], 1), maximize="gain")
    >>> problem.n_obj, problem.objective_names, problem.signs.tolist()
    (2, ('cost', 'gain'), [1.0, -1.0])
    """

    @with_known_keywords
    def __init__(
        self,
        fn: Function | None,
        space: Space | Mapping[str, PyTree],
        *,
        constraints: Function | None = None,
        maximize: bool | str | Sequence[bool] | Sequence[str] | Mapping[str, bool] = False,
        data: PyTree = None,
        n_obj: int | None = None,
        jit: bool = True,
        vectorized: bool = False,
        repair: Function | None = None,
        reference_front: ArrayLike = None,
        ref_point: ArrayLike = None,
        name: str | None = None,
        objective_names: Sequence[str] | None = None,
        version: str | None = None,
        rescale: bool = True,
        stochastic: bool = False,
        equalities: Function | None = None,
        tolerance: float = 1e-4,
        thresholds: ArrayLike = None,
        skip_infeasible: bool = False,
    ) -> None:
        functions = {"fn": fn, "constraints": constraints, "repair": repair, "equalities": equalities}
        for argument, function in functions.items():
            if function is not None and not callable(function):
                hint = " Write one that returns all the values." * isinstance(function, list | tuple)
                raise InputError(f"{argument} must be a function of a solution, got {function!r}.{hint}")
        self.fn, self.constraints, self.repair, self.equalities = fn, constraints, repair, equalities
        self.stochastic, self.skip_infeasible, self.tolerance = stochastic, skip_infeasible, tolerance
        check_switch(self, "stochastic")
        check_switch(self, "skip_infeasible")
        check_number(self, "tolerance")
        if skip_infeasible and (constraints is None or fn is None):
            raise InputError("skip_infeasible needs fn, and constraints= as a function to call before it.")
        if stochastic and fn is not None:
            check_takes_key(fn, data is not None)
        self.space, self.layout, self.data = space, as_space(space), data
        self.jit = bool(jit) and fn is not None
        self.vectorized, self.rescale = bool(vectorized), bool(rescale)
        self.name, self.version = name, version
        self.maximize = flags_or_names(_maximised(maximize))
        reference_front = as_columns(reference_front)
        self.n_obj = None if n_obj is None else whole_number("n_obj", n_obj, 2, MAX_OBJECTIVES)
        self._labels = {"ref_point": names_in(ref_point), "reference_front": names_in(reference_front)}
        point = None if ref_point is None else finite_points("ref_point", unlabelled(ref_point), 1)
        self.ref_point = None if point is None else tuple(point.tolist())
        stated = reference_front is not None and not callable(reference_front)
        self._front = (
            finite_points("reference_front", unlabelled(reference_front), 2) if stated else reference_front
        )
        self._thresholds = checked_thresholds(thresholds)
        self.constraint_keys: tuple[ConstraintKey, ...] = ()
        self.batch_multiple, self.batchable = 1, True
        if isinstance(objective_names, str):
            raise InputError(
                f"objective_names must be a list of names, got the one text {objective_names!r}."
            )
        if isinstance(objective_names, set | frozenset):
            raise InputError("objective_names must be a list of names, since a set has no order.")
        self.given_names = None if objective_names is None else tuple(map(str, objective_names))
        self._stated: dict[str, object] = {
            "n_obj": n_obj,
            "objective_names": objective_names,
            "thresholds": thresholds,
        }
        self._stated |= {"ref_point": ref_point, "reference_front": reference_front}
        self.layout.check_precision(self.dtype)
        if self.jit:
            n_obj, names, self.constraint_keys, self.batch_multiple, self.batchable = probed(self)
            self._settle(n_obj, names)
        elif self.n_obj or self.given_names:
            self._settle(self.n_obj or len(self.given_names or ()), None)
        # What a fingerprint goes by: unlike `n_obj`, it is the same before and after the first evaluation.
        self.declared = self.n_obj, self.given_names
        self._settled_point = self.ref_point

    @property
    def n_var(self) -> int:
        """The number of variables."""
        return self.layout.n_var

    @property
    def dtype(self) -> np.dtype:
        """The float type of a run: JAX's default if the problem is compiled, and otherwise float64."""
        return jax.dtypes.canonicalize_dtype(np.float64) if self.jit else np.dtype(np.float64)

    @property
    def variable_names(self) -> tuple[str, ...]:
        """A name for each variable."""
        return tuple(self.layout.names())

    @property
    def objective_names(self) -> tuple[str, ...]:
        """A name for each objective: f1, f2, ... unless they were named."""
        return self.given_names or tuple(f"f{i + 1}" for i in range(self.n_obj or 0))

    @property
    def signs(self) -> np.ndarray:
        """-1 for each objective to maximise and 1 for the others."""
        flags: Any = self.maximize
        if isinstance(flags, tuple) and isinstance(flags[0], str):
            if self.n_obj is None:
                raise InputError(
                    "The order of the objectives is not known until fn has run. State objective_names= in "
                    "Problem, or use result.problem.signs."
                )
            for wanted in set(flags) - set(self.objective_names):
                raise unknown_name("objective to maximize", wanted, self.objective_names)
            flags = [name in flags for name in self.objective_names]
        return np.where(flags, -1.0, 1.0) * np.ones(self.n_obj or 1)

    @property
    def thresholds(self) -> dict[str, float] | None:
        """The worst value of interest for each objective that has one, in the user's signs."""
        if self._thresholds is None:
            return None
        return {
            key if isinstance(key, str) else (self.objective_names[key:] or (f"f{key + 1}",))[0]: value
            for key, value in self._thresholds
            if value is not None
        }

    @property
    def limits(self) -> np.ndarray:
        """The thresholds for minimised objectives, as in a state; infinite where there is none."""
        given, pairs = self.thresholds or {}, zip(self.objective_names, self.signs, strict=True)
        return np.array([sign * given[name] if name in given else np.inf for name, sign in pairs])

    @property
    def built_in(self) -> bool:
        """Whether the problem is the catalogue's, under its own name. Its version says so."""
        return str(self.version).startswith(f"aadjax.{self.name}/")

    @property
    def has_reference_front(self) -> bool:
        """Whether `reference_front` has one to return."""
        return self._front is not None

    def reference_front(self) -> np.ndarray:
        """Return points of the true front, one per row, in the user's signs."""
        if self._front is None:
            raise InputError(f"{self.name or 'This problem'} has no reference front. Pass reference_front=.")
        front = as_columns(self._front()) if callable(self._front) else self._front
        return np.array(unlabelled(front), float)[..., order_of("reference_front", names_in(front), self)]

    def evaluate(self, xs: Batch, key: ArrayLike = None) -> Evaluation:
        """Return the objectives and constraints of a batch, a row per solution; `g` is None without any.

        `g` ends with |h| - tolerance for each equality. A stochastic problem needs a `key` or a seed.
        """
        if self.fn is None:
            raise InputError("This problem has no function. Evaluate it yourself, between ask and tell.")
        matrix = self.layout.encode(xs, jnp if self.jit else np)
        if matrix.ndim != 2:
            raise InputError("evaluate takes a batch of solutions, got one. Add a leading axis.")
        if self.stochastic and key is not None and not isinstance(key, np.random.Generator):
            key = (
                as_key(key)
                if self.jit
                else np.random.default_rng(np.asarray(jax.random.key_data(as_key(key))))
            )
        return self.evaluate_matrix(matrix, key)

    def evaluate_matrix(self, x: ArrayLike, key: ArrayLike = None) -> Evaluation:
        """Evaluate solutions in the engine's form, the rows of a matrix like `state.x`."""
        if self.stochastic and key is None:
            raise InputError("This problem is stochastic. Give a key or a seed: problem.evaluate(xs, key).")
        return Caller(self).evaluate(x, key if self.stochastic else None)

    def call(self, x: Design) -> tuple[PyTree, PyTree]:
        """Return whatever `fn` and `constraints` return for `x`."""
        functions = self.functions()
        return functions.objectives(x), functions.cheap("constraints", x)

    def read(
        self, output: PyTree, more_g: PyTree = None, n: int | None = None, traced: bool = False
    ) -> Evaluation:
        """Turn the outputs of `call` for one solution, or for `n`, into checked arrays."""
        (f, g), xp = split_output(output), jnp if self.jit or traced else np
        g = joined([constraint_array(part, n, xp)[0] for part in (g, more_g)], xp)
        return Evaluation(objective_array(f, self.given_names, self.n_obj, n, xp), g)

    def cheap_violation(self, x: Float[Array, "n d"]) -> Float[Array, " n"]:
        """Return by how much the rows of `x` break `constraints=`, without calling `fn`. It can be traced."""
        return cheap_violation(self, x)

    @property
    def n_returned_constraints(self) -> int | None:
        """How many constraints a compiled `fn` returns. They come first in `g`. None for ordinary Python."""
        return sum(source == OWN for source, _ in self.constraint_keys) if self.jit else None

    def repaired(self, keys: PRNGKeyArray, x: Float[Array, "n d"]) -> Float[Array, "n d"]:
        """Return the rows of `x` as a compiled problem's repair leaves them, given a key for each."""
        return within_space(self, x, repair_output(self, keys, x))[0]

    def functions(self) -> Functions:
        """Return the functions, with the data as they get it."""
        data = jax.tree.map(jnp.asarray, self.data) if self.jit else self.data
        return Functions(self.fn, self.constraints, self.equalities, data)

    def replace(self, **changes: Any) -> "Problem":
        """Return a problem like this one, with other values for some of the arguments of `Problem`.

        A `version` stands for the functions, so it is dropped when one is replaced, unless it is given again.

        >>> problem = aad.Problem(lambda x, shift: x + shift, aad.Box([0, 0], 1), data=1.0)
        >>> problem.replace(data=2.0, name="shifted").data, problem.data
        (2.0, 1.0)
        """
        arguments = {name: getattr(self, name) for name in _KEPT_AS_GIVEN}
        arguments |= self._stated
        if self.ref_point != self._settled_point:  # the user has assigned another
            arguments["ref_point"] = self.ref_point
        if self.fn is None:
            arguments["jit"] = True
        # The catalogue's version also stands for its front.
        versioned = {"fn", "constraints", "repair", "equalities", *["reference_front"] * self.built_in}
        if changes.keys() & versioned:
            arguments["version"] = None
        problem = altered(self)
        Problem.__init__(problem, **(arguments | changes))
        return problem

    def with_objectives(self, n_obj: int, names: Sequence[str] | None = None) -> "Problem":
        """Return the problem with the number and names of objectives that its first evaluation showed."""
        problem = altered(self)
        problem._settle(n_obj, names, late=self.n_obj is None)
        _ = problem.signs
        return problem

    def essentials(self, screened: bool = False) -> "Problem":
        """Return only what compiled code needs, so that problems that differ otherwise share a program.

        It needs Python constraints only if candidates are `screened` by them.
        """
        unused: dict[str, object] = dict.fromkeys(("name", "version", "ref_point", "_front"))
        if self.jit:
            return altered(self, **unused, declared=(None, None))
        unused |= dict.fromkeys(("fn", "constraints", "equalities", "data"))
        unused |= stand_in(self) if screened else {}
        repair = self.repair and _repaired_in_python
        return altered(
            self, **unused, declared=(None, None), vectorized=False, skip_infeasible=False, repair=repair
        )

    def _settle(self, n_obj: int, names: Sequence[str] | None, late: bool = False) -> None:
        self.n_obj = whole_number("The number of objectives", n_obj, 2, MAX_OBJECTIVES)
        self.given_names = self.given_names or (None if names is None else tuple(map(str, names)))
        flags = isinstance(self.maximize, tuple) and not isinstance(self.maximize[0], str)
        per_objective: dict[str, Any] = {
            "objective_names": self.given_names,
            "maximize": self.maximize if flags else None,
            "ref_point": self.ref_point,
            "thresholds": self._thresholds if self._thresholds and self._thresholds[0][0] == 0 else None,
            "Each row of reference_front": self._front[0] if isinstance(self._front, np.ndarray) else None,
        }
        for argument, values in per_objective.items():
            if values is not None and len(values) != n_obj:
                raise InputError(f"{argument} has {len(values)} entries, but there are {n_obj} objectives.")
        if len(set(self.objective_names)) < n_obj:
            raise InputError(f"objective_names must all differ, got {list(self.objective_names)}.")
        if self.jit or self.given_names or self.fn is None:
            _ = self.signs
        if self.given_names or self.jit or self.fn is None or late:
            self._match_labels(late)

    def _match_labels(self, late: bool) -> None:
        """Put what was given by label in the order of the objectives. It is `late` once a run has begun."""
        for name in (self.thresholds or {}).keys() - set(self.objective_names):
            raise unknown_name("objective in thresholds", name, self.objective_names)
        point, front = (order_of(name, self._labels[name], self, late) for name in self._labels)
        self._labels = dict.fromkeys(self._labels)
        if self.ref_point is not None:
            self.ref_point = tuple(np.array(self.ref_point)[point].tolist())
        elif np.isfinite(self.limits).all():
            self.ref_point = tuple((self.limits * self.signs).tolist())
        if isinstance(self._front, np.ndarray):
            self._front = self._front[:, front]
        self._settled_point = self.ref_point

    def tree_flatten(self) -> tuple[tuple[PyTree], Statics]:
        return (self.data,), Statics({name: value for name, value in vars(self).items() if name != "data"})

    @classmethod
    def tree_unflatten(cls, fixed: Statics, children: tuple[PyTree]) -> "Problem":
        problem = object.__new__(cls)
        vars(problem).update(fixed.attributes, data=children[0])
        return problem

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        (ours, our_tree), (theirs, their_tree) = jax.tree.flatten(self), jax.tree.flatten(other)
        pairs = zip(ours, theirs, strict=False)
        return our_tree == their_tree and all(  # type: ignore[operator]
            a is b or (not is_traced(a, b) and np.array_equal(a, b)) for a, b in pairs
        )

    def __hash__(self) -> int:
        return hash(self.layout)

    def __repr__(self) -> str:
        name = self.name or "without a name"
        return f"<Problem {name}: {self.n_obj or '?'} objectives, {self.n_var} variables>"


def _maximised(maximize: object) -> object:
    """Return flags by name as the names to maximise, and any other form as it is."""
    flags = labels_of(maximize)
    if flags is None or not all(isinstance(flag, bool | np.bool_) for flag in flags.values()):
        return maximize
    return [name for name, flag in flags.items() if flag]


def _repaired_in_python(x: Design, key: PRNGKeyArray) -> Design:
    """Stands for any repair that is not compiled, so that such problems share their programs."""
    raise AssertionError("Compiled code never calls it.")


def altered(problem: Problem, **attributes: object) -> Problem:
    """Return a copy with other attributes. Unlike `Problem.replace`, this neither checks nor traces."""
    copy = object.__new__(type(problem))
    vars(copy).update(vars(problem), **attributes)
    return copy


def comparable(value: object) -> Hashable:
    """Return a value itself if it can be hashed, and otherwise its identity."""
    try:
        hash(value)
    except TypeError:
        return id(value)
    return value

"""Different problems of one shape in one compiled program."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from aadjax._types import Design, PyTree, Scalar
from aadjax.core.errors import InputError
from aadjax.core.evaluating import Caller
from aadjax.core.problem import Evaluation, Problem, altered, comparable


class Stack(tuple[Problem, ...]):
    """Problems that differ only in `data`, and so share a compiled program. Each keeps its name and front."""

    @property
    def batched(self) -> Problem:
        """All of them as one problem for `jax.vmap`, under which every member's function is evaluated."""
        return jax.tree.map(lambda *leaves: jnp.stack(leaves), *(problem.essentials() for problem in self))


def stack(problems: Iterable[Problem]) -> Stack:
    """Return the problems rewritten to share one function, which picks its branch by an index in `data`.

    They must agree in their space, objectives, number of constraints and repair. The values are the same
    up to rounding, so a run on a stacked problem may differ from one on the original.

    Examples
    --------
    >>> stacked = aad.problems.stack([aad.problems.get("DTLZ2"), aad.problems.get("DTLZ3")])
    >>> stacked[1].name
    'DTLZ3'
    >>> jax.vmap(lambda problem: problem.evaluate(jnp.zeros((5, 12))).f)(stacked.batched).shape
    (2, 5, 3)
    """
    members = list(problems) if isinstance(problems, Iterable) else []
    if not members or not all(isinstance(member, Problem) and member.jit for member in members):
        raise InputError(
            f"stack needs a list of one or more problems that JAX can compile; got {problems!r}."
        )
    for member in members:
        if member.stochastic or member.equalities is not None or member.skip_infeasible:
            raise InputError(f"Cannot stack {member}, which has stochastic, equalities or skip_infeasible.")
    first = shape_of(members[0])
    for member in members[1:]:
        for feature, value in shape_of(member).items():
            if value != first[feature]:
                raise InputError(f"Cannot stack {members[0]} and {member}: they differ in {feature}.")
    switch = _Switch(tuple(altered(member.essentials(), data=None) for member in members))
    data = tuple(member.data for member in members)
    return Stack(
        altered(member, fn=switch, constraints=None, data=(np.int32(index), data))
        for index, member in enumerate(members)
    )


def shape_of(problem: Problem) -> dict[str, Hashable]:
    """Return what the members of a stack must agree in."""
    g = jax.eval_shape(problem.evaluate_matrix, jax.ShapeDtypeStruct((2, problem.n_var), problem.dtype)).g
    return {
        "their objectives": problem.objective_names,
        "their space": problem.layout,
        "maximize": problem.maximize,
        "their number of constraints": None if g is None else g.shape,
        "repair": comparable(problem.repair),
        "thresholds": tuple(problem.limits),
        "rescale": problem.rescale,
        "vectorized": problem.vectorized,
    }


@dataclass(frozen=True)
class _Switch:
    """It compares by value, so that stacking the same problems again compiles nothing."""

    members: tuple[Problem, ...]

    def __call__(self, x: Design, data: tuple[Scalar, tuple[PyTree, ...]]) -> Evaluation:
        index, own = data
        problems = (altered(member, data=d) for member, d in zip(self.members, own, strict=True))
        return jax.lax.switch(index, [partial(_evaluate, problem, x) for problem in problems])


def _evaluate(problem: Problem, x: Design) -> Evaluation:
    n = len(jax.tree.leaves(x)[0]) if problem.vectorized else None
    f, g = Caller(problem).evaluate_one(x, n)
    return jax.tree.map(lambda values: values.astype(problem.dtype), Evaluation(f, g))

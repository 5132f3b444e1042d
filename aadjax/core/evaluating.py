"""A problem's values for the rows of a matrix, without the care for failures that `minimize` takes."""

from collections import OrderedDict
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from aadjax._types import ArrayLike, Design, PyTree
from aadjax.core.errors import InputError
from aadjax.core.outputs import (
    CHEAP,
    EQUALITIES,
    OWN,
    ConstraintKey,
    Evaluation,
    by_products,
    constraint_array,
    names_in,
    objective_array,
    split_output,
)
from aadjax.operators import meshes
from aadjax.operators.numerics import either

if TYPE_CHECKING:
    from aadjax.core.problem import Problem


class Caller:
    """Calls a problem's functions on rows, and notes the names that their values come under."""

    def __init__(
        self, problem: "Problem", multiple: int | None = None, batchable: bool | None = None
    ) -> None:
        self.problem, self.functions = problem, problem.functions()
        self.multiple = multiple or problem.batch_multiple
        self.batchable = problem.batchable if batchable is None else batchable
        self.xp: ModuleType = jnp if problem.jit else np
        self.objective_names: tuple[str, ...] | None = None
        self._names: dict[int, tuple[str | int, ...]] = {}

    @property
    def constraint_keys(self) -> tuple[ConstraintKey, ...]:
        """A key for each column of the last `g`."""
        return tuple((source, name) for source in sorted(self._names) for name in self._names[source])

    def evaluate(self, x: ArrayLike, key: ArrayLike) -> Evaluation:
        """Return all values. The constraints are those of `fn`, of `constraints`, and of `equalities`."""
        cheap = self.cheap("constraints", x)
        if self.problem.skip_infeasible and cheap is not None:
            own = self._own_where((cheap <= 0).all(1), x, key)
        else:
            own = self._own(x, key)
        return own._replace(g=joined([own.g, cheap, self.equality_excess(x)], self.xp))

    def evaluate_one(self, solution: Design, n: int | None, key: ArrayLike = None) -> Evaluation:
        """Return the values of `fn` and `constraints` for one solution in the user's structure, or `n`."""
        own = self._call_own(solution, n, key)
        return own._replace(g=joined([own.g, self._call_cheap("constraints", solution, n)], self.xp))

    def cheap(self, which: str, x: ArrayLike) -> ArrayLike:
        """Return the values of "constraints" or "equalities", a row per solution; None without any."""
        if getattr(self.functions, which) is None:
            return None
        return self._by_rows(lambda solution, n, _: self._call_cheap(which, solution, n), x, None)

    def equality_excess(self, x: ArrayLike) -> ArrayLike:
        """Return the equalities as constraints, |h| - tolerance."""
        h = self.cheap("equalities", x)
        return None if h is None else self.xp.abs(h) - self.problem.tolerance

    def _call_cheap(self, which: str, solution: Design, n: int | None) -> ArrayLike:
        values, names = constraint_array(self.functions.cheap(which, solution), n, self.xp, which)
        if values is None and which == "equalities":
            raise InputError("The equalities hold no value. Return at least one, or leave equalities= out.")
        return self._in_order(CHEAP if which == "constraints" else EQUALITIES, values, names)

    def _call_own(self, solution: Design, n: int | None, key: ArrayLike) -> Evaluation:
        problem, output = self.problem, self.functions.objectives(solution, key)
        f, g = split_output(output)
        self.objective_names = self.objective_names or names_in(f)
        f = objective_array(f, problem.given_names or self.objective_names, problem.n_obj, n, self.xp)
        extra = by_products(output, n)
        # JAX would sort a plain dict.
        extra = OrderedDict((name, self._array(name, v)) for name, v in extra.items()) if extra else None
        return Evaluation(f, self._in_order(OWN, *constraint_array(g, n, self.xp)), extra)

    def _in_order(self, source: int, values: ArrayLike, names: tuple[str | int, ...]) -> ArrayLike:
        first = self._names.setdefault(source, names)
        if set(first) != set(names):
            raise InputError(f"The constraints differ between solutions: {list(first)} and {list(names)}.")
        return values if first == names else values[..., [names.index(name) for name in first]]

    def _array(self, name: str, values: PyTree) -> ArrayLike:
        try:
            return self.xp.asarray(values)
        except (TypeError, ValueError):
            raise InputError(
                f"extra[{name!r}] must be a number or an array, got {values!r}. "
                "For text and other objects, pass jit=False and use minimize."
            ) from None

    def _own(self, x: ArrayLike, key: ArrayLike) -> Evaluation:
        return self._by_rows(self._call_own, x, key)

    def _own_where(self, wanted: ArrayLike, x: ArrayLike, key: ArrayLike) -> Evaluation:
        """Call `fn` on the wanted rows alone. The others get NaN, or 0 where that is no float."""

        def blank(like: ArrayLike, n: int) -> ArrayLike:
            filler = np.nan if jnp.issubdtype(like.dtype, np.inexact) else np.zeros((), like.dtype)
            return self.xp.full((n, *like.shape[1:]), filler, like.dtype)

        def scattered(found: np.ndarray) -> np.ndarray:
            whole = blank(found, len(x))
            whole[wanted] = found
            return whole

        def row_or_blank(row: tuple[ArrayLike, ...]) -> Evaluation:
            shapes = jax.eval_shape(self._own, row[1][None], row[2])
            skipped = jax.tree.map(lambda like: blank(like, 1), shapes)
            found = either(row[0], lambda: self._own(row[1][None], row[2]), lambda: skipped)
            return jax.tree.map(lambda values: values[0], found)

        if self.problem.jit:
            # Row by row, since under vmap both branches would run.
            return lax.map(row_or_blank, (wanted, x, None if key is None else jax.random.split(key, len(x))))
        if not wanted.any():
            return Evaluation(np.full((len(x), self.problem.n_obj or 0), np.nan))
        return jax.tree.map(scattered, self._own(x[wanted], key))

    def _by_rows(self, call: Callable[..., PyTree], x: ArrayLike, key: ArrayLike) -> PyTree:
        """Return `call(solution, n, key)` for all rows. Each call of a compiled function has its own key."""
        problem, decode = self.problem, self.problem.layout.decode
        if problem.vectorized:
            n, n_spare = len(x), -len(x) % self.multiple
            batch = jnp.pad(x, ((0, n_spare), (0, 0)), "edge") if n_spare else x
            found = meshes.whole(call(decode(batch), len(batch), key))
            return jax.tree.map(lambda values: values[:n], found) if n_spare else found
        if problem.jit:
            keys = None if key is None else jax.random.split(key, len(x))

            def one(row: tuple[ArrayLike, ArrayLike]) -> PyTree:
                return call(decode(row[0]), None, row[1])

            return jax.vmap(one)((x, keys)) if self.batchable else lax.map(one, (x, keys))
        found = [call(solution, None, key) for solution in problem.layout.unstack(x)]
        return jax.tree.map(lambda *rows: np.stack(rows), *found)


def joined(parts: list[ArrayLike], xp: ModuleType) -> ArrayLike:
    """Return constraint values side by side; None if there are none."""
    parts = [part for part in parts if part is not None]
    return xp.concatenate(parts, axis=-1) if len(parts) > 1 else next(iter(parts), None)

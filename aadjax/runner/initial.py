"""What `minimize(initial=)` gives a run: designs to evaluate, and results that it need not pay for again."""

import re
from collections.abc import Sequence

import numpy as np

from aadjax._text import folded
from aadjax._types import ArrayLike, PyTree
from aadjax.core.errors import InputError, warn
from aadjax.core.evaluated import FAILED, REUSED, STATUSES, TIMED_OUT, Rows
from aadjax.core.evaluating import Caller
from aadjax.core.fingerprint import digest_value
from aadjax.core.outputs import OWN, ConstraintKey, constraint_labels, total_violation
from aadjax.core.problem import Problem
from aadjax.core.solutions import Evaluations, Solution, Solutions, column_names
from aadjax.core.spaces.base import numbers
from aadjax.core.warm_start import designs_matrix
from aadjax.operators import picking
from aadjax.runner.initial_table import Columns, by_products_in, designs_in, respelled, table_columns

_OF_THE_RECORD = ["generation", "status"]
_VERDICT = re.compile(
    r"(is)?(in)?(feas(ible)?|valid)|cv|constraintviolation|state|success|failed|converged|ok"
)
_FAILURES = {folded(name): code for code, name in enumerate(STATUSES) if code >= FAILED}
_FAILURES |= {"fail": FAILED, "failure": FAILED, "error": FAILED, "timeout": TIMED_OUT}
_HARMLESS = re.compile(
    r"evaluated|reused|skipped|ok|success(ful)?|completed?|done|finished|converged|none|nan|"
)


class Initial:
    """The argument, read as far as it can be before the objectives' names are known.

    Attributes
    ----------
    x
        The designs, as rows of the engine's matrix.
    others
        A table's other columns, among which may be the objectives.
    """

    def __init__(self, problem: Problem, given: PyTree = None, reuse: bool | None = None) -> None:
        if reuse not in (None, True, False):
            raise InputError(f"reuse must be True, False or None; got {reuse!r}.")
        self.x = np.zeros((0, problem.n_var), problem.dtype)
        self.others, self._variables, self._required = Columns(), Columns(), bool(reuse)
        if given is None:
            return
        if isinstance(given, Solution | Solutions):
            self.x = designs_matrix(problem, given)
            if isinstance(given, Evaluations) if reuse is None else reuse:
                self.others = _values_of(problem, given)
        elif (columns := table_columns(problem, given)) is None:
            self.x = designs_matrix(problem, given)
        elif not any(map(len, columns.values())):
            return  # a laboratory's table before its first experiment
        else:
            self.x, self._variables, self.others = designs_in(problem, columns)
            self.others = {} if reuse is False else self.others
        if reuse and not self.others:
            raise InputError(
                "reuse=True needs an earlier result, or a table with the objectives, as initial."
            )

    def digest(self) -> str | None:
        """Return what a checkpoint knows the argument by."""
        if self.others:
            return digest_value(
                [self.x, {name: list(map(str, column)) for name, column in self.others.items()}]
            )
        return digest_value(self.x) if len(self.x) else None

    def split(self, problem: Problem, keys: list[ConstraintKey], size: int) -> tuple[Rows | None, np.ndarray]:
        """Return the rows whose values are known, and the designs to evaluate. `keys` gains what it lacks."""
        if not self.others:
            return None, self.x
        names = problem.objective_names
        table = self._beside_variables(problem, constraint_labels(keys))
        if missing := [name for name in names if name not in table]:
            message = f"initial has no columns {missing} for objectives, only {list(table)[:12]}."
            if self._required:
                raise InputError(message)
            warn(f"{message} So its designs are evaluated.")
            return None, self.x
        f, cheap = _numbers(table, names), _cheap_constraints(problem, self.x)
        keys += [key for key in cheap if key not in keys]
        ordered = sorted(keys, key=lambda key: key[0])
        shown = column_names(problem.variable_names, names, [*constraint_labels(ordered), *_OF_THE_RECORD])
        violation_name, *labels, _, status_name = shown[problem.n_var + len(names) :]
        g, tabled = np.full((2, len(f), len(keys)), np.nan)
        for i, key in enumerate(keys):
            if (label := labels[ordered.index(key)]) in table:
                tabled[:, i] = _numbers(table, [label])[:, 0]
            g[:, i] = cheap.get(key, tabled[:, i])
        own = [i for i, (source, _) in enumerate(keys) if source == OWN]
        violation = total_violation(f, np.where(np.isnan(g), 0, g), np)
        unsure = np.isnan(g[:, own]).any(1)
        if violation_name in table:
            stated = _numbers(table, [violation_name])[:, 0]
            if (stated < 0).any():
                raise InputError(
                    f"initial has a {violation_name} of {stated[stated < 0][0]:g}. Write 0 for a feasible "
                    "design, and more for the others."
                )
            # A table with only some of the function's constraints was made before it had the others.
            listed = {labels[ordered.index(keys[i])] in table for i in own}
            unsure &= np.isnan(stated) | ((stated == 0) & (len(listed) > 1))
            failed = np.isinf(stated)
            # What the table's constraint columns account for has been computed afresh, and may be less now.
            accounted = np.isclose(stated, np.fmax(tabled, 0).sum(1), rtol=1e-5, atol=0)
            known = np.where(np.isinf(violation), 0, violation)
            violation = total_violation(f, np.fmax(np.where(accounted, 0, stated), known)[:, None], np)
        else:
            failed = np.zeros(len(f), bool)
        if not set(_OF_THE_RECORD) <= set(table):
            _warn_of_verdicts(table, [name for name in table if name not in shown], status_name)
        said = _failures(table.get(status_name), len(f))
        failed |= said >= FAILED
        f, violation = np.where(said[:, None] >= FAILED, np.nan, f), np.where(failed, np.inf, violation)
        unsure &= np.isfinite(f).all(1)
        known = (np.isfinite(violation) & ~unsure) | failed
        extra = by_products_in(table, shown)
        status = np.where(failed, np.maximum(said, FAILED), REUSED).astype(np.int8)
        values = (array.astype(problem.dtype) for array in (f, g, violation))
        rows = Rows(self.x, *values, np.zeros(len(f), np.int32), status, extra)  # type: ignore[arg-type, call-arg]
        again = self.x[unsure][best_first(problem, rows[unsure], size)[:size]]
        if len(again):
            warn(
                "initial has objectives, but not all of the function's constraints "
                f"{[labels[ordered.index(keys[i])] for i in own][:8]} for {unsure.sum()} of its rows. Their "
                f"feasibility is not known, so the best {len(again)} are evaluated again. Add those columns."
            )
        return rows[known] if known.any() else None, np.concatenate([again, self.x[~known & ~unsure]])

    def _beside_variables(self, problem: Problem, constraints: Sequence[str]) -> Columns:
        """Return the columns that may hold results, now that the objectives have names."""
        variables, names = problem.variable_names, problem.objective_names
        for name, label in zip(variables, column_names(variables, names, []), strict=False):
            pair = {name, f"{name}_"}
            if label in self.others and label != "seed" and pair & set(self._variables):
                raise InputError(
                    f"initial has the columns {sorted(pair)}, and the variable's is not the first. State "
                    "objective_names= in Problem, so that they can be told apart."
                )
        # One column may serve as a variable and as the objective of that name.
        table = {name: column for name, column in self._variables.items() if name in names} | self.others
        return respelled(table, [*names, *constraints, "violation", "status"], ["generation"])


def _cheap_constraints(problem: Problem, x: np.ndarray) -> dict[ConstraintKey, np.ndarray]:
    """Return the values of `constraints=` and `equalities=`, which may have changed since the table."""
    caller = Caller(problem)
    parts = [caller.cheap("constraints", x), caller.equality_excess(x)]
    columns = [column for part in parts if part is not None for column in np.asarray(part).T]
    return dict(zip(caller.constraint_keys, columns, strict=True))


def _values_of(problem: Problem, given: Solution | Solutions) -> Columns:
    """Return all but the variables of earlier solutions, under the names that their table has."""
    values: list[ArrayLike]
    if isinstance(given, Solution):
        parts = given.objectives, {"": given.violation}, given.constraints or {}, given.extra or {}
        more, values = [*parts[2], *parts[3]], [[value] for part in parts for value in part.values()]
    else:
        extra = given.extra or {}
        more = [*(given.constraint_names or ()), *extra]
        values = [*given.f.T, given.violation, *(() if given.g is None else given.g.T), *extra.values()]
    names = column_names(problem.variable_names, given.objective_names, [*more, *_OF_THE_RECORD])
    columns: Columns = dict(zip(names[problem.n_var : -len(_OF_THE_RECORD)], values, strict=True))
    return columns | ({names[-1]: given.status} if isinstance(given, Evaluations) else {})


def _numbers(columns: Columns, names: Sequence[str]) -> np.ndarray:
    try:
        return numbers([columns[name] for name in names], list(names))
    except InputError as error:
        raise InputError(f"initial: {error} Leave a cell empty where its value is not known.") from None


def _failures(status: ArrayLike, n: int) -> np.ndarray:
    """Return the code of each status that names a failure, and REUSED for any other."""
    return np.array(
        [_FAILURES.get(folded(str(name)), REUSED) for name in ([None] * n if status is None else status)]
    )


def _warn_of_verdicts(table: Columns, others: list[str], status: str) -> None:
    """Name what seems meant to rule rows out, but does not."""
    verdicts = [f"the column {name!r}" for name in others if _VERDICT.fullmatch(folded(name))]
    for word in dict.fromkeys(map(str, table.get(status, ()))):
        if folded(word) not in _FAILURES and not _HARMLESS.fullmatch(folded(word)):
            verdicts.append(f"the status {word!r}")
    if verdicts:
        warn(
            f"In initial, no row is ruled out by {', '.join(verdicts[:6])}. To mark rows, use a column "
            "`violation`: 0 if feasible, more if not, and inf for a failure."
        )


def best_first(problem: Problem, rows: Rows, n: int) -> np.ndarray:
    """Order rows by violation and then Pareto rank; within the rank that holds the `n`-th, by hypervolume."""
    import moocore

    f, rank = rows.f * problem.signs, np.zeros(len(rows))
    feasible = np.flatnonzero(rows.violation <= 0)
    if len(feasible):
        rank[feasible] = moocore.pareto_rank(f[feasible])
        rank += (f > problem.limits).any(1) * (rank.max() + 1)
    if len(feasible) > n:
        last = np.sort(rank[feasible])[n - 1]
        tied, room = feasible[rank[feasible] == last], n - (rank[feasible] < last).sum()
        rank[tied[picking.by_hypervolume(f[tied], room, problem.limits)]] -= 0.5
    return np.lexsort([rank, rows.violation])

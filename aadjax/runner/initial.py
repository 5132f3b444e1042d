"""What `minimize(initial=)` gives a run: designs to evaluate, and results that it need not pay for again."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count, takewhile

import numpy as np

from aadjax._csv import restore
from aadjax._text import folded
from aadjax._types import ArrayLike, PyTree
from aadjax.core.errors import InputError, warn
from aadjax.core.evaluated import FAILED, REUSED, STATUSES, Rows, as_column
from aadjax.core.evaluating import Caller
from aadjax.core.fingerprint import digest_value
from aadjax.core.outputs import OWN, ConstraintKey, constraint_labels, total_violation
from aadjax.core.problem import Problem
from aadjax.core.solutions import Evaluations, Solution, Solutions, column_names
from aadjax.core.spaces.base import numbers
from aadjax.core.spaces.columns import CHOICE
from aadjax.core.spaces.labels import is_pandas
from aadjax.core.warm_start import designs_matrix, rounded_into_space
from aadjax.operators import picking

Columns = dict[str, ArrayLike]

_OF_THE_RECORD = ["generation", "status"]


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
        elif (columns := _table(problem, given)) is None:
            self.x = designs_matrix(problem, given)
        elif not any(map(len, columns.values())):
            return  # a laboratory's table before its first experiment
        else:
            self.x, self._variables, self.others = _designs(problem, columns)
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
            unsure &= np.isnan(stated)
            failed = np.isinf(stated)
            # What the table's constraint columns account for has been computed afresh, and may be less now.
            accounted = np.isclose(stated, np.fmax(tabled, 0).sum(1), rtol=1e-5, atol=0)
            known = np.where(np.isinf(violation), 0, violation)
            violation = total_violation(f, np.fmax(np.where(accounted, 0, stated), known)[:, None], np)
        else:
            failed = np.zeros(len(f), bool)
        unsure &= np.isfinite(f).all(1)
        known = (np.isfinite(violation) & ~unsure) | failed
        extra = _by_products(table, shown)
        status = np.where(failed, _failures(table.get(status_name), len(f)), REUSED).astype(np.int8)
        values = (array.astype(problem.dtype) for array in (f, g, violation))
        rows = Rows(self.x, *values, np.zeros(len(f), np.int32), status, extra)  # type: ignore[arg-type, call-arg]
        again = self.x[unsure][best_first(problem, rows[unsure], size)[:size]]
        if len(again):
            warn(
                "initial has objectives, but neither `violation` nor the function's constraints "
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
        return _respelled(table, [*names, *constraints, "violation"], _OF_THE_RECORD)


def _cheap_constraints(problem: Problem, x: np.ndarray) -> dict[ConstraintKey, np.ndarray]:
    """Return the values of `constraints=` and `equalities=`, which may have changed since the table."""
    caller = Caller(problem)
    parts = [caller.cheap("constraints", x), caller.equality_excess(x)]
    columns = [column for part in parts if part is not None for column in np.asarray(part).T]
    return dict(zip(caller.constraint_keys, columns, strict=True))


def _table(problem: Problem, given: PyTree) -> Columns | None:
    """Return a table's columns by name, or None if `given` only holds designs in the space's structure."""
    if isinstance(given, str | os.PathLike):
        return _file_columns(problem, given)
    names = problem.variable_names
    if is_pandas(given):
        frame = given if given.ndim == 2 else given.to_frame().T
        if frame.columns.has_duplicates:
            raise InputError(
                f"initial has two columns named {frame.columns[frame.columns.duplicated()][0]!r}."
            )
        columns = {str(name): frame[name].to_numpy(object, na_value=None) for name in frame.columns}
        return (
            columns
            if any(name in columns for name in (*names, *map(str, problem.layout.labels or ())))
            and not all(isinstance(c, int) for c in frame.columns)
            else None
        )
    if isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given):
        given = {name: [row.get(name) for row in given] for name in {n: 0 for row in given for n in row}}
    if isinstance(given, Mapping) and set(given) > set(names):
        lone = not np.iterable(given[names[0]]) or isinstance(given[names[0]], str)
        if not lone and sum(map(is_pandas, given.values())) > 1:
            import pandas as pd

            return _table(problem, pd.DataFrame(given))  # which matches the rows by their labels
        return {str(name): [values] if lone else list(values) for name, values in given.items()}
    return None


def _file_columns(problem: Problem, path: str | os.PathLike[str]) -> Columns:
    from aadjax.analysis.reading.sheet import Sheet

    sheet = Sheet(os.path.expanduser(path))
    if not sheet.header:
        raise InputError(f"{path} needs a first row that names the variables, as result.to_csv() writes.")
    # An option may be a word such as "mean" or "none", which elsewhere marks a summary or a gap.
    kinds = zip(problem.variable_names, problem.layout.columns.kind, strict=True)
    of_choices = {folded(name) for name, kind in kinds if kind == CHOICE}
    choices = [i for i, name in enumerate(sheet.header) if folded(restore(name)) in of_choices]
    worded = [i for i in choices if not any(map(str.isdigit, "".join(sheet.cells[i])))]
    sheet.drop_summaries(i for i in range(sheet.width) if i not in worded)
    columns: Columns = {}
    for i, name in enumerate(map(restore, sheet.header)):
        if name in columns:
            raise InputError(f"{path} has two columns named {name!r}. Rename or remove one.")
        if name and i not in worded and sheet.has_numbers(i, all):
            columns[name] = sheet.values(i) if sheet.is_whole(i) else sheet.numbers(i)
        elif name:
            columns[name] = [restore(cell) or None for cell in sheet.cells[i]]
    return columns


def _designs(problem: Problem, columns: Columns) -> tuple[np.ndarray, Columns, Columns]:
    """Return a table's designs, their columns, and its other columns."""
    layout, names = problem.layout, problem.variable_names
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise InputError(f"The columns of initial have different lengths: {sorted(lengths)}.")
    shown = [str(label) for label in layout.labels or ()]
    if len(shown) != len(names) or not set(shown) <= set(columns):
        columns = _respelled(columns, names, problem.objective_names)
        shown = [_column_of(problem, name, list(columns)) for name in names]
    try:
        x = layout.from_table(
            columns
            | {name: columns[label] for name, label in zip(names, shown, strict=True) if label in columns}
        )
    except InputError as error:
        raise InputError(f"initial does not fit the space. {error}") from None
    layout.check(x)
    others = {name: column for name, column in columns.items() if name not in shown}
    return rounded_into_space(problem, x), {name: columns[name] for name in shown}, others


def _column_of(problem: Problem, variable: str, header: list[str]) -> str:
    """In our tables a variable gets an underscore where an objective, the violation or a seed has its name.

    A constraint or a by-product gets one where a variable has its name.
    """
    marked = f"{variable}_"
    if marked not in header or marked in problem.variable_names:
        return variable
    if variable not in header or variable in (*problem.objective_names, "violation"):
        return marked
    if variable == header[0] == "seed" and not header.index(marked) > problem.n_var:
        return marked
    # Objectives may not be named yet, but variables come first.
    return variable if problem.given_names else min(variable, marked, key=header.index)


def _respelled(columns: Columns, wanted: Sequence[str], taken: Sequence[str]) -> Columns:
    """Rename the columns that stand for a `wanted` one but for letter case, spaces or punctuation."""
    lacking = [name for name in wanted if name not in columns and f"{name}_" not in columns]
    free, alike = set(columns) - {*wanted, *taken}, Counter(map(folded, lacking))
    spellings, counts = {folded(name): name for name in free}, Counter(map(folded, free))
    found = {spellings[key]: name for name in lacking if counts[key := folded(name)] == alike[key] == 1}
    if found:
        warn(f"initial: the columns {list(found)[:8]} are taken for {list(found.values())[:8]}.")
    return {found.get(name, name): column for name, column in columns.items()}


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


def _by_products(table: Columns, taken: list[str]) -> dict[str, np.ndarray]:
    """Return the columns that are not `taken` as the record holds them.

    Each has the name that the function gives it, and `a[0]`, `a[1]`, ... are one array again.
    """
    found: dict[str, np.ndarray] = {}
    for name, column in table.items():
        if name not in taken:
            while name.endswith("_") and name[:-1] in taken:
                name = name[:-1]
            found[name] = as_column(list(column))
    for stem in [name.removesuffix("[0]") for name in found if name.endswith("[0]")]:
        names = list(takewhile(found.__contains__, (f"{stem}[{i}]" for i in count())))
        if stem not in found and all(found[name].ndim == 1 and found[name].dtype != object for name in names):
            found[stem] = np.stack([found.pop(name) for name in names], 1)
    return found


def _numbers(columns: Columns, names: Sequence[str]) -> np.ndarray:
    try:
        return numbers([columns[name] for name in names], list(names))
    except InputError as error:
        raise InputError(f"initial: {error} Leave a cell empty where its value is not known.") from None


def _failures(status: ArrayLike, n: int) -> np.ndarray:
    codes = {name: code for code, name in enumerate(STATUSES) if code > FAILED}
    return np.array([codes.get(str(name), FAILED) for name in ([None] * n if status is None else status)])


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

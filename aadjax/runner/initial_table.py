"""A table given as `initial=`: which of its columns hold which variables and by-products."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count, takewhile

import numpy as np

from aadjax._csv import restore
from aadjax._text import folded
from aadjax._types import ArrayLike, PyTree
from aadjax.core.errors import InputError, warn
from aadjax.core.evaluated import as_column
from aadjax.core.problem import Problem
from aadjax.core.spaces import Choice, Named, Space
from aadjax.core.spaces.columns import CHOICE
from aadjax.core.spaces.labels import is_pandas
from aadjax.core.warm_start import rounded_into_space

Columns = dict[str, ArrayLike]

_FLAGS = {"True": True, "False": False, "TRUE": True, "FALSE": False}


def table_columns(problem: Problem, given: PyTree) -> Columns | None:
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

            return table_columns(problem, pd.DataFrame(given))  # which matches the rows by their labels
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
    # And the option "1.10" is not 1.1.
    words = dict(zip(map(folded, problem.variable_names), _words(problem.layout), strict=True))
    worded = [
        i
        for i in choices
        if words[folded(restore(sheet.header[i]))].intersection(sheet.cells[i])
        or not any(map(str.isdigit, "".join(sheet.cells[i])))
    ]
    sheet.drop_summaries(i for i in range(sheet.width) if i not in worded)
    columns: Columns = {}
    for i, name in enumerate(map(restore, sheet.header)):
        if name in columns:
            raise InputError(f"{path} has two columns named {name!r}. Rename or remove one.")
        if name and i not in worded and sheet.has_numbers(i, all):
            columns[name] = sheet.values(i) if sheet.is_whole(i) else sheet.numbers(i)
        elif name and i not in choices and set(sheet.cells[i]) <= {"", *_FLAGS}:
            columns[name] = list(map(_FLAGS.get, sheet.cells[i]))
        elif name:
            columns[name] = [restore(cell) or None for cell in sheet.cells[i]]
    filled = (i for i in range(sheet.width) if i not in worded and sheet.header[i] and all(sheet.cells[i]))
    measured = [i for i in filled if sheet.has_numbers(i, all)]
    variables = [at for at, i in enumerate(measured) if folded(restore(sheet.header[i])) in words]
    # Among variables alone, a corner or the centre is an ordinary design.
    if len(variables) < len(measured):
        sheet.warn_of_totals(np.column_stack([sheet.numbers(i) for i in measured]), variables)
    return columns


def _words(space: Space) -> list[set[str]]:
    """Return for each variable its options that are text."""
    if isinstance(space, Named):
        return [words for part in space.parts.values() for words in _words(part)]
    options = space.options if isinstance(space, Choice) else ()
    return [{option for option in options if isinstance(option, str)}] * len(space.names())


def designs_in(problem: Problem, columns: Columns) -> tuple[np.ndarray, Columns, Columns]:
    """Return a table's designs, their columns, and its other columns."""
    layout, names = problem.layout, problem.variable_names
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise InputError(f"The columns of initial have different lengths: {sorted(lengths)}.")
    shown = [str(label) for label in layout.labels or ()]
    if len(shown) != len(names) or not set(shown) <= set(columns):
        columns = respelled(columns, names, problem.objective_names)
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


def respelled(columns: Columns, wanted: Sequence[str], taken: Sequence[str]) -> Columns:
    """Rename the columns that stand for a `wanted` one but for letter case, spaces or punctuation."""
    lacking = [name for name in wanted if name not in columns and f"{name}_" not in columns]
    free, alike = set(columns) - {*wanted, *taken}, Counter(map(folded, lacking))
    spellings, counts = {folded(name): name for name in free}, Counter(map(folded, free))
    found = {spellings[key]: name for name in lacking if counts[key := folded(name)] == alike[key] == 1}
    if found:
        warn(f"initial: the columns {list(found)[:8]} are taken for {list(found.values())[:8]}.")
    return {found.get(name, name): column for name, column in columns.items()}


def by_products_in(table: Columns, taken: list[str]) -> dict[str, np.ndarray]:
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

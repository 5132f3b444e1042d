"""The designs of a result or a file as named columns, each with the part that it plays."""

import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from aadjax._csv import restore
from aadjax._text import folded
from aadjax.analysis.reading.fronts import SolutionSheet, read_solutions
from aadjax.analysis.reading.number_text import is_number
from aadjax.analysis.reading.sheet import Sheet
from aadjax.core.errors import InputError, unknown_name, warn

if TYPE_CHECKING:
    from aadjax.core.solutions import Solutions

Role = Literal["objective", "run", "variable", "by-product", "constraint", "other"]

_PADDED = re.compile(r"0\d+")


class Column(NamedTuple):
    """A value for each design. `sign` is 1 where lower is better, -1 where higher is, and otherwise 0."""

    name: str
    role: Role
    values: Sequence[object] | np.ndarray
    sign: int = 0


class Designs(NamedTuple):
    """The columns in the order in which they are saved, and what the page says about them."""

    title: str
    columns: list[Column]
    violation: np.ndarray
    signs_are_known: bool = True
    problems: Sequence[str] | None = None
    """The problem of each design, where there may be several. Only designs of one problem compete."""

    @property
    def objectives(self) -> list[Column]:
        return [column for column in self.columns if column.role == "objective"]


def designs_of(solutions: "Solutions") -> Designs:
    """Return the columns of `to_csv`, with the details if the run kept a record."""
    if not len(solutions):
        raise InputError("There are no solutions to explore. If a front is empty, explore the result itself.")
    problem, constraints = solutions.problem, solutions.constraint_names
    table = solutions._columns(details=constraints is not None)
    parts: list[tuple[Role, int]] = [("variable", 0)] * len(problem.variable_names)
    parts += [("objective", int(sign)) for sign in problem.signs]
    parts += [("constraint", 0)] * (1 + len(constraints or ()))
    if constraints is not None:
        parts += [("by-product", 0)] * (len(table) - len(parts) - 2)
        parts += [("other", 0)] * 2  # generation and status
    columns = [
        Column(name, role, values, sign)
        for (name, values), (role, sign) in zip(table.items(), parts, strict=True)
    ]
    return Designs(problem.name or "Designs", columns, solutions.violation)


def designs_in_file(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    n_obj: int | None = None,
    by: Sequence[str] | None = None,
    maximize: Sequence[str] | None = None,
) -> tuple[Designs, str]:
    """Return every column of a file that `read_fronts` can read, and the objectives' columns in words."""
    read = read_solutions(path, columns=columns, n_obj=n_obj, by=by)
    sheet = read.sheet
    if not sheet.lines:
        raise InputError(f"{path} has no rows to explore.")
    higher = {_objective(name, read.names) for name in maximize or ()}
    labels = {name: [""] * len(sheet.lines) for name in read.runs[0][0]}
    for run, rows in read.runs:
        for name, label in run.items():
            for row in rows:
                labels[name][row] = label

    found, absent = [], dict(labels)
    for index, key in enumerate(read.keys):
        if index in read.objectives:
            m = read.objectives.index(index)
            found.append(Column(read.names[m], "objective", read.f[:, m], -1 if m in higher else 1))
            continue
        name = restore(sheet.header[index]) if sheet.header else ""
        if name or not sheet.is_empty(index):
            name = name or f"column {index + 1}"
            is_label = absent.pop(key if key in absent else name, None) is not None
            role = "run" if is_label else _role(read, index)
            found.append(Column(name, role, _values(sheet, index, ours=read.ours)))
    # Runs that only blank lines part have no column of their own.
    found[:0] = [Column(name, "run", values) for name, values in absent.items()]
    designs = Designs(sheet.path.name, found, read.violation, maximize is not None, labels.get("problem"))
    return designs, read.objectives_in_words


def _objective(name: str, names: list[str]) -> int:
    if name in names:
        return names.index(name)
    alike = [m for m, own in enumerate(names) if folded(own) == folded(name)]
    if len(alike) != 1:
        raise unknown_name("objective to maximise", name, names)
    return alike[0]


def _role(read: SolutionSheet, index: int) -> Role:
    if read.keys[index] == "violation":
        return "constraint"
    is_variable = index < min(read.objectives) if read.ours else read.keys[index].startswith("params_")
    return "variable" if is_variable else "other"


def _values(sheet: Sheet, index: int, *, ours: bool) -> Sequence[object] | np.ndarray:
    """Return numbers, or else the text as it stands: "a" and "A" may be two options of a choice."""
    cells = sheet.cells[index]
    # 007 is a name. We leave a gap empty, so in our files "none" is an option.
    is_text = any(_PADDED.fullmatch(cell) or (ours and cell.casefold() == "none") for cell in cells)
    if not is_text and sheet.has_numbers(index, all):
        return list(map(int, cells)) if sheet.is_whole(index) else sheet.numbers(index)
    words = [row for row, cell in enumerate(cells) if cell and not is_number(cell)]
    if words and 2 * len(words) < sum(map(bool, cells)):
        text = f"{cells[words[0]][:60]!r} is not a number, so the page shows the whole column as text."
        warn(str(sheet.error(words[0], index, text)))
    return [restore(cell) or None for cell in cells]

"""Read a file with a row per solution: which columns are objectives, and which rows count."""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from aadjax._csv import restore
from aadjax._text import counted, first_few, folded
from aadjax.analysis.objectives import start_of_details
from aadjax.analysis.reading import grouping
from aadjax.analysis.reading.sheet import OBJECTIVE, Sheet, column_keys
from aadjax.core.errors import InputError, unknown_name, warn

_VARIABLE = re.compile(r"(?:x|var|variable|dec)\d*")
_CONSTRAINT = re.compile(r"(?:g|con|constr|constraint)\d+")
_FEASIBLE = re.compile(r"(is)?feas(ible)?")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MOST_OBJECTIVES = 64
_DIGITS_FIRST = re.compile(r"\W*\d")
_BOOKKEEPING = ("", "id", "index", "n_obj", "violation", *grouping.RUN)
_OPTUNA = re.compile(r"number|state|duration|(?:datetime|params|user_attrs|system_attrs)_.*", re.DOTALL)


class SavedFront(NamedTuple):
    """One run's rows of a file. `run` holds what tells it from the others, such as its algorithm and seed."""

    run: dict[str, str]
    f: np.ndarray
    violation: np.ndarray
    objective_names: list[str]


class SolutionSheet(NamedTuple):
    """A file of solutions, with the columns that are its objectives, and each run's labels and rows."""

    sheet: Sheet
    keys: list[str]
    ours: bool
    objectives: list[int]
    names: list[str]
    f: np.ndarray
    violation: np.ndarray
    runs: list[tuple[dict[str, str], list[int]]]

    @property
    def objectives_in_words(self) -> str:
        return ", ".join(self.names if self.sheet.header else (f"column {i + 1}" for i in self.objectives))


def read_fronts(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    n_obj: int | None = None,
    by: Sequence[str] | None = None,
) -> list[SavedFront]:
    """Return the solutions in a file with a row for each, as one front per run.

    Parameters
    ----------
    path
        A text file with any usual separator, encoding and decimal mark, or a .xlsx, .npy or .mat file.
        It may be compressed with gzip, bzip2 or xz.
    columns
        The objectives: names, positions from 1, or ranges such as "4-6". By default f1, f2, ..., or else the
        columns of numbers that are not variables (x1, ...), constraints (g1, ...), seeds or the violation.
    n_obj
        The number of objectives to expect.
    by
        The columns that tell runs apart, beside the problem, algorithm and seed. By default they are
        inferred, and a warning says how.
    """
    return fronts_and_columns(path, columns=columns, n_obj=n_obj, by=by)[0]


def fronts_and_columns(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None,
    n_obj: int | None,
    by: Sequence[str] | None,
) -> tuple[list[SavedFront], str]:
    """Return what `read_fronts` does, and the objectives' columns in words."""
    read = read_solutions(path, columns=columns, n_obj=n_obj, by=by)
    fronts = [SavedFront(run, read.f[rows], read.violation[rows], read.names) for run, rows in read.runs]
    return fronts, read.objectives_in_words


def read_solutions(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None,
    n_obj: int | None,
    by: Sequence[str] | None,
) -> SolutionSheet:
    """Read a file whole. The arguments are those of `read_fronts`."""
    sheet = Sheet(path)
    _settle_numbered_header(sheet)
    keys, ours = _keys(sheet)
    trials = any(key.startswith("values_") for key in keys) and any(map(_OPTUNA.fullmatch, keys))
    if trials:
        _drop_unfinished_trials(sheet, keys)
    else:  # In our own files "max" may be the value of a variable, but not among numbers.
        sheet.drop_summaries(c for c in range(sheet.width) if not ours or sheet.has_numbers(c))
    named = None if by is None else _chosen_columns(sheet, [by] if isinstance(by, str) else by, "by")
    if columns is not None:
        chosen = _chosen_columns(sheet, [columns] if isinstance(columns, str) else columns, "columns")
    elif trials:
        chosen = [index for index, key in enumerate(keys) if key.startswith("values_")]
        chosen.sort(key=lambda index: int(number) if (number := keys[index][7:]).isdecimal() else 0)
    else:
        chosen = _objective_columns(sheet, keys, n_obj, named, ours=ours)
    if sheet.header and columns is None and not ours and not trials:
        for index in (i for i in range(sheet.width) if i not in chosen and sheet.is_empty(i)):
            warn(f"{path}: column {sheet.header[index]!r} is empty, so it is left out.")
    names = [restore(sheet.header[c]) if sheet.header else f"f{m}" for m, c in enumerate(chosen, start=1)]
    if len(chosen) < 2 or n_obj not in (None, len(chosen)):
        rest = [name for index, name in enumerate(sheet.header or ()) if name and index not in chosen]
        rest.sort(key=lambda name: bool(_VARIABLE.fullmatch(folded(name))))
        too_few = columns is None and len(chosen) < (n_obj or 2)
        why = f" Not taken for objectives: {first_few(rest)}." if rest and too_few else ""
        raise InputError(
            f"{path}: expected {n_obj or '2 or more'} objectives, but found {len(chosen)} "
            f"({', '.join(names) or 'none'}).{why} Give a row per solution, or pick them with --columns."
        )
    if not sheet.lines:
        warn(f"{path} has a header but no rows.")
    for index, name in zip(chosen, names, strict=True):
        if sheet.is_empty(index) and not ours:
            raise InputError(f"{path}: column {name!r} is empty. Fill it in, or pick others with --columns.")
    f = np.column_stack([sheet.numbers(index) for index in chosen])
    sheet.warn_of_totals(f)
    if sheet.is_array and columns is None and n_obj is None and 1 < len(f) <= len(chosen) // 3:
        warn(f"{path} is read as {len(f)} solutions of {len(chosen)} objectives. If it is not, transpose it.")

    others = {index: key for index, key in enumerate(keys) if index not in chosen}
    violation = _violation(sheet, {key: index for index, key in others.items()})
    designs = (_VARIABLE, _CONSTRAINT)
    spare = {
        index: key
        for index, key in others.items()
        if key != "violation" and (key or not sheet.header) and not (trials and _OPTUNA.fullmatch(key))
        if not any(pattern.fullmatch(folded(key)) for pattern in designs)
    }
    runs = grouping.runs_of(sheet, spare, named, f[:, 0], ours=ours)
    return SolutionSheet(sheet, keys, ours, chosen, names, f, violation, runs)


def _keys(sheet: Sheet) -> tuple[list[str], bool]:
    """Return the columns' names as a sweep spells them, and whether the file is laid out as ours are."""
    header = list(sheet.header or [""] * sheet.width)
    plain = list(map(str.casefold, header))
    ours = plain[-1] == "violation"
    if (start := start_of_details(plain)) is not None:
        header[start:], ours = [""] * (len(header) - start), True
    # In our own files, a column such as "method" is one of the user's variables.
    keys = column_keys(header, sheet.path, synonyms=not ours)
    if "n_obj" in keys and not _counts_objectives(sheet, index := keys.index("n_obj")):
        keys[index] = header[index]  # m is also a mass
    return keys, ours


def _counts_objectives(sheet: Sheet, column: int) -> bool:
    values = sheet.values(column)
    return set(values) <= set(range(2, _MOST_OBJECTIVES + 1)) and len(set(values)) <= max(len(values) // 2, 1)


def _drop_unfinished_trials(sheet: Sheet, keys: list[str]) -> None:
    states = sheet.cells[keys.index("state")] if "state" in keys else []
    plain = (unicodedata.normalize("NFKC", state).upper().rstrip(".") for state in states)
    rows = {row for row, state in enumerate(plain) if not state.endswith("COMPLETE")}
    if rows:
        kinds = ", ".join(sorted({states[row] for row in rows}))
        warn(f"{sheet.path}: left out {counted(len(rows), 'trial')} that did not complete ({kinds}).")
        sheet.drop_rows(rows)


def _violation(sheet: Sheet, others: dict[str, int]) -> np.ndarray:
    if "violation" in others:
        violation = sheet.numbers(others["violation"])
        if (violation < 0).any():
            text = "a violation cannot be negative. Write 0 for a feasible solution, and more for the others."
            raise sheet.error(int(np.argmax(violation < 0)), others["violation"], text)
        name = (sheet.header or [])[others["violation"]]
        if violation.any() and "violation" not in folded(name) and name != "CV" and not sheet.is_array:
            warn(
                f"{sheet.path}: column {name!r} is taken for the violation, which makes "
                f"{counted(int((violation != 0).sum()), 'row')} infeasible. If it is not, rename it."
            )
        return violation
    optuna = [column for key, column in others.items() if key.partition(":")[0] == "system_attrs_constraints"]
    if optuna:
        return np.sum([_optuna_violation(sheet, column) for column in optuna], axis=0)
    for column in (column for key, column in others.items() if _FEASIBLE.fullmatch(folded(key))):
        flags = [_FLAGS.get(cell.casefold().removesuffix(".0")) for cell in sheet.cells[column]]
        if None in flags:
            raise sheet.error(flags.index(None), column, "write True or False, or rename the column.")
        return 1 - np.array(flags, float)
    if any(_CONSTRAINT.fullmatch(folded(key)) or "constraint" in key for key in others):
        warn(
            f"{sheet.path}: tools differ on the sign of constraints, so every row counts. Add a 'violation'."
        )
    return np.zeros(len(sheet.lines))


def _optuna_violation(sheet: Sheet, column: int) -> np.ndarray:
    """Optuna writes a column for each named constraint, and one of tuples for others. 0 or less is met."""
    if ":" in (sheet.header or [])[column]:
        return np.maximum(sheet.numbers(column), 0)
    violation = np.zeros(len(sheet.lines))
    for row, cell in enumerate(sheet.cells[column]):
        parts = re.sub(r"np\.\w+|[()\[\],]", " ", cell or "nan").split()
        try:
            violation[row] = np.maximum(np.array(parts, float), 0).sum()
        except ValueError:
            raise sheet.error(row, column, f"{cell[:60]!r} is not a list of numbers.") from None
    return violation


def _settle_numbered_header(sheet: Sheet) -> None:
    """Deal with the header 0, 1, 2, ... that pandas writes for an array, which looks like a solution."""
    if sheet.header or sheet.is_array or len(sheet.lines) < 2:
        return
    first = [column[0] for column in sheet.cells]
    counting = list(map(str, range(sheet.width)))
    if first == ["", *counting[:-1]]:
        sheet.header = ["", *(f"f{m}" for m in range(1, sheet.width))]
        sheet.drop_rows([0])
    elif first == counting and not any(cell.isdigit() for column in sheet.cells for cell in column[1:]):
        raise InputError(
            f"{sheet.path}, line {sheet.lines[0]}: {', '.join(first)} may be a header or a solution. "
            "Start the file with a header such as f1, f2, in its place or above it."
        )


def _objective_columns(
    sheet: Sheet, keys: Sequence[str], n_obj: int | None, by: list[int] | None, *, ours: bool
) -> list[int]:
    plain = [folded(key) for key in keys]
    numbered = {
        index: int(match[1]) for index, key in enumerate(plain) if (match := OBJECTIVE.fullmatch(key))
    }
    if numbered:
        return sorted(numbered, key=numbered.__getitem__)
    if not sheet.header:
        start = sheet.cells[0][0]
        counting = start in ("0", "1") and [str(int(start) + row) for row in range(len(sheet.lines))]
        if n_obj is None and sheet.width > 2 and len(sheet.lines) > 2 and sheet.cells[0] == counting:
            raise InputError(
                f"{sheet.path}: column 1 may be row numbers or an objective. "
                f"Give --columns 2-{sheet.width} or --columns 1-{sheet.width}."
            )
        numbered_sets = by is None and n_obj != sheet.width and grouping.ends_in_set_numbers(sheet)
        if numbered_sets and len(set(sheet.cells[-1])) == 1:
            warn(f"{sheet.path}: column {sheet.width} is all 1, and is taken for the number of the set.")
        return _without_text(sheet, (i for i in range(sheet.width - numbered_sets) if i not in (by or ())))
    # A lone x is a variable only in our own files; elsewhere x, y, z are axes.
    variables = [i for i, key in enumerate(plain) if _VARIABLE.fullmatch(key) and (ours or key != "x")]
    chosen = [
        index
        for index, key in enumerate(keys)
        if key not in _BOOKKEEPING and index not in variables
        if not _CONSTRAINT.fullmatch(plain[index]) and index not in (by or ())
        if ours or not (grouping.is_label(sheet, index, key) or _FEASIBLE.fullmatch(plain[index]))
    ]
    if not ours:
        chosen = _without_text(sheet, chosen)
        if by is None and n_obj is None and len(chosen) > 2:
            grouping.warn_of_settings_among(sheet, chosen)
        return chosen
    chosen = [index for index in chosen if index < keys.index("violation")]
    if n_obj is not None:
        return chosen[-n_obj:]
    if not variables and len(chosen) > 2:
        raise InputError(
            f"{sheet.path} does not show which of {', '.join(sheet.header[index] for index in chosen)} are "
            "variables and which are objectives. Name the objectives with --columns, or give --n-obj."
        )
    return chosen


def _without_text(sheet: Sheet, candidates: Iterable[int]) -> list[int]:
    """Leave out the columns of labels. One that looks like garbled numbers stays, to be refused."""
    return [
        index
        for index in candidates
        if sheet.has_numbers(index) or any(_DIGITS_FIRST.match(cell) for cell in sheet.cells[index])
    ]


def _chosen_columns(sheet: Sheet, columns: Sequence[str], argument: str) -> list[int]:
    names = list(map(restore, sheet.header or []))
    plain = list(map(str.casefold, names))
    chosen: list[int] = []
    for column in map(str, columns):
        if column.casefold() in plain:
            chosen.append(names.index(column) if column in names else plain.index(column.casefold()))
        elif span := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", column):
            low, high = int(span[1]), int(span[2] or span[1])
            if not 1 <= low <= high <= sheet.width:
                raise InputError(f"{argument} has {column!r}, but {sheet.path} has columns 1-{sheet.width}.")
            chosen += range(low - 1, high)
        else:
            raise unknown_name(f"column of {sheet.path}", column, sheet.header or range(1, sheet.width + 1))
    if len(set(chosen)) < len(chosen):
        raise InputError(f"{argument} names a column twice: {','.join(map(str, columns))}. Name each once.")
    return chosen

"""Read tables of runs and fronts from text files, ours or other tools'."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from aadjax._csv import restore
from aadjax._text import folded
from aadjax.analysis.indicators import NAMES, canonical_name
from aadjax.analysis.reading.sheet import OBJECTIVE, Sheet, column_keys
from aadjax.core.errors import InputError, unknown_name, warn

__all__ = ["SavedFront", "read_fronts", "read_results"]

_RUN = ("problem", "algorithm", "seed")
_VARIABLE = re.compile(r"(?:x|var|variable|dec)\d*")
_CONSTRAINT = re.compile(r"(?:g|con|constraint)\d+")
_DIGITS_FIRST = re.compile(r"\W*\d")
_BOOKKEEPING = ("", "id", "index", "n_obj", "violation", *_RUN)
_BENCHMARK = re.compile(r"dtlz|wfg|maf|zdt|water|motsp", re.IGNORECASE)


class SavedFront(NamedTuple):
    """One run's rows of a file. `run` holds its problem, algorithm and seed, as far as the file has them."""

    run: dict[str, str]
    f: np.ndarray
    violation: np.ndarray
    objective_names: list[str]


def read_results(
    path: str | os.PathLike[str], *, columns: Sequence[str] | None = None, indicator: str = "igd"
) -> pd.DataFrame:
    """Return a file with a row per run as a table for `compare`, with column names in lower case.

    Parameters
    ----------
    path
        A text file, with any usual separator, encoding and decimal mark.
    columns
        A name for each column, in place of the file's header.
    indicator
        A column that must hold numbers if it is there. It also names the values of a file with no header.
    """
    sheet = Sheet(path)
    if columns is not None and len(columns) != sheet.width:
        raise InputError(
            f"columns has {len(columns)} names, but {path} has {sheet.width} columns. Name each."
        )
    keys = column_keys(columns or sheet.header or _guessed_header(sheet, indicator), sheet.path)
    if "algorithm" not in keys:
        raise InputError(
            f"{path} has no column 'algorithm', only {', '.join(map(repr, keys))}. It needs a row per run, "
            "such as: problem, n_obj, algorithm, seed, igd. If the columns have other names, give --columns."
        )
    if not sheet.lines:
        raise InputError(f"{path} has a header but no row with a number.")
    table: dict[str, object] = {}
    for index, key in enumerate(keys):
        if key in ("problem", "algorithm"):
            sheet.require_filled(index)
            table[key] = sheet.names(index)
        elif key in (*NAMES, canonical_name(indicator), "indicatorvalue"):
            table[key] = sheet.numbers(index)
        elif key:
            table[key] = sheet.values(index)
    return _one_row_per_run(pd.DataFrame(table), sheet.path)


def _guessed_header(sheet: Sheet, indicator: str) -> list[str]:
    """Name the columns where only one reading is plausible: names, then perhaps seeds, then one value."""
    kinds = "".join("n" if sheet.has_numbers(index) else "t" for index in range(sheet.width))
    layouts = {"tn": "a", "tnn": "as", "ttn": "pa", "ttnn": "pas", "tntnn": "pmas", "ttnnn": "pams"}
    order = layouts.get(kinds, "")
    if "p" in order:
        first, second = (any(map(_BENCHMARK.search, sheet.cells[order.index(role)])) for role in "pa")
        order = "" if first == second else order if first else order.translate(str.maketrans("pa", "ap"))
    counts_fit = all(sheet.is_whole(order.index(role)) for role in "ms" if role in order)
    if not order or not counts_fit or ("m" in order and {"0", "1"} & set(sheet.cells[order.index("m")])):
        raise InputError(
            f"{sheet.path} has no header, and its {sheet.width} columns do not show what they are. Add a "
            "header, or name them in order, as in --columns problem,n_obj,algorithm,seed,igd."
        )
    roles = {"p": "problem", "m": "n_obj", "a": "algorithm", "s": "seed"}
    header = [*(roles[role] for role in order), indicator]
    warn(f"{sheet.path} has no header; read as {','.join(header)}. If that is wrong, give --columns.")
    return header


def _one_row_per_run(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Spread jMetal's summary, which has a row per run and indicator, over a column per indicator."""
    if not {"indicatorname", "indicatorvalue"} <= set(table):
        return table
    table["indicatorname"] = table["indicatorname"].map(canonical_name)
    run = [name for name in table if name not in ("indicatorname", "indicatorvalue")]
    if table.duplicated([*run, "indicatorname"]).any():
        raise InputError(f"{path} gives an indicator twice for one run. Add a column that numbers the runs.")
    wide = table.pivot(index=run, columns="indicatorname", values="indicatorvalue").rename_axis(columns=None)
    return table[run].drop_duplicates().merge(wide.reset_index(), on=run)


def read_fronts(
    path: str | os.PathLike[str], *, columns: Sequence[str] | None = None, n_obj: int | None = None
) -> list[SavedFront]:
    """Return the solutions in a file with a row for each: one front per problem, algorithm and seed.

    Parameters
    ----------
    path
        A text file, with any usual separator, encoding and decimal mark.
    columns
        The objectives: names, positions from 1, or ranges such as "4-6". By default f1, f2, ..., or else the
        columns of numbers that are not variables (x1, ...), constraints (g1, ...), seeds or the violation.
    n_obj
        The number of objectives to expect.
    """
    sheet = Sheet(path)
    _settle_numbered_header(sheet)
    # In our own files, a column such as "method" is one of the user's variables.
    keys = column_keys(sheet.header or [""] * sheet.width, sheet.path, synonyms=not _is_ours(sheet))
    chosen = _objective_columns(sheet, keys, n_obj) if columns is None else _chosen_columns(sheet, columns)
    names = [restore(sheet.header[c]) if sheet.header else f"f{m}" for m, c in enumerate(chosen, start=1)]
    if len(chosen) < 2 or n_obj not in (None, len(chosen)):
        raise InputError(
            f"{path}: expected {n_obj or '2 or more'} objectives, but found {len(chosen)} "
            f"({', '.join(names) or 'none'}). Give a row per solution, or pick them with --columns."
        )
    f = np.column_stack([sheet.numbers(index) for index in chosen])
    others = {key: index for index, key in enumerate(keys) if key and index not in chosen}
    violation = sheet.numbers(others["violation"]) if "violation" in others else np.zeros(len(f))
    if (violation < 0).any():
        text = "a violation cannot be negative. Write 0 for a feasible solution, and more for the others."
        raise sheet.error(int(np.argmax(violation < 0)), others["violation"], text)
    if "violation" not in others and any(_CONSTRAINT.fullmatch(folded(key)) for key in others):
        warn(f"{path}: tools differ on the sign of constraints, so every row counts. Add a 'violation'.")
    labels = {}
    for key in (key for key in _RUN if key in others):
        sheet.require_filled(others[key])
        labels[key] = list(map(str, sheet.values(others[key])))
    runs: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(f)):
        runs.setdefault(tuple(cells[row] for cells in labels.values()), []).append(row)
    return [
        SavedFront(dict(zip(labels, run, strict=False)), f[rows], violation[rows], names)
        for run, rows in (runs or {(): []}).items()
    ]


def _is_ours(sheet: Sheet) -> bool:
    return sheet.header is not None and sheet.header[-1].casefold() == "violation"


def _settle_numbered_header(sheet: Sheet) -> None:
    """Deal with the header 0, 1, 2, ... that pandas writes for an array, which looks like a solution."""
    if sheet.header or len(sheet.lines) < 2:
        return
    first = [column[0] for column in sheet.cells]
    counting = list(map(str, range(sheet.width)))
    if first == ["", *counting[:-1]]:
        sheet.header = ["", *(f"f{m}" for m in range(1, sheet.width))]
        sheet.drop_first_row()
    elif first == counting and not any(cell.isdigit() for column in sheet.cells for cell in column[1:]):
        raise InputError(
            f"{sheet.path}, line {sheet.lines[0]}: {', '.join(first)} may be a header or a solution. "
            "Start the file with a header such as f1, f2, in its place or above it."
        )


def _objective_columns(sheet: Sheet, keys: Sequence[str], n_obj: int | None) -> list[int]:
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
        return _without_text(sheet, range(sheet.width))
    # A lone x is a variable only in our own files; elsewhere x, y, z are axes.
    ours = _is_ours(sheet)
    variables = [i for i, key in enumerate(plain) if _VARIABLE.fullmatch(key) and (ours or key != "x")]
    chosen = [
        index
        for index, key in enumerate(keys)
        if key not in _BOOKKEEPING and index not in variables
        if not _CONSTRAINT.fullmatch(plain[index])
    ]
    if not ours:
        return _without_text(sheet, chosen)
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


def _chosen_columns(sheet: Sheet, columns: Sequence[str]) -> list[int]:
    names = list(map(restore, sheet.header or []))
    plain = list(map(str.casefold, names))
    chosen: list[int] = []
    for column in map(str, columns):
        if column.casefold() in plain:
            chosen.append(names.index(column) if column in names else plain.index(column.casefold()))
        elif span := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", column):
            low, high = int(span[1]), int(span[2] or span[1])
            if not 1 <= low <= high <= sheet.width:
                raise InputError(f"columns has {column!r}, but {sheet.path} has columns 1-{sheet.width}.")
            chosen += range(low - 1, high)
        else:
            raise unknown_name(f"column of {sheet.path}", column, sheet.header or range(1, sheet.width + 1))
    if len(set(chosen)) < len(chosen):
        raise InputError(f"columns names a column twice: {','.join(map(str, columns))}. Name each once.")
    return chosen

"""Part the rows of a file of solutions into runs, and say how where the file does not."""

import re
from collections import Counter
from itertools import groupby, pairwise

import numpy as np

from aadjax._text import folded
from aadjax.analysis.reading.sheet import Sheet
from aadjax.analysis.settings import OPTION, OUTCOME, role_of
from aadjax.core.errors import warn

RUN = ("problem", "algorithm", "seed")

_SET = re.compile(r"sets?(id|no|number)?|group")
_STAGE = re.compile(r"n?gen(eration)?|iter(ation)?|epoch|nfe|n?evals|nevaluations|neval")


def is_label(sheet: Sheet, column: int, key: str) -> bool:
    """Tell whether a column's name and values are those of a set, a generation or a setting."""
    name, cells = folded(key), sheet.cells[column]
    if _SET.fullmatch(name):
        return True
    if _STAGE.fullmatch(name):  # Whole numbers, since a plant's generation may be an objective.
        return sheet.has_numbers(column, all) and all(str(v).isdigit() for v in sheet.values(column))
    return bool(OPTION.fullmatch(name)) and 2 * len(set(cells)) <= len(cells)


def ends_in_set_numbers(sheet: Sheet) -> bool:
    """Tell whether the last column counts the sets from 1, as in the arrays of moocore and eaf, or from 0."""
    last = sheet.width - 1
    if last < 2 or not sheet.has_numbers(last, all):
        return False
    numbers = [number for number, _ in groupby(sheet.values(last))]
    # A lone set is told from an objective that is constant only by its 1.
    starts = (1,) if len(numbers) == 1 else (0, 1)
    counts = any(numbers == list(range(start, start + len(numbers))) for start in starts)
    return counts and 2 * len(numbers) <= len(sheet.lines)


def warn_of_settings_among(sheet: Sheet, objectives: list[int]) -> None:
    """Name the columns that are taken for objectives although their values come in blocks."""
    for column, name in enumerate(sheet.header or ()):
        if column in objectives and _is_in_blocks(sheet.cells[column]):
            warn(
                f"{sheet.path}: {name!r} is taken for an objective, although it changes in blocks as a "
                "setting does. Name it with --by if it tells runs apart, or else give --columns."
            )


def runs_of(
    sheet: Sheet, spare: dict[int, str], by: list[int] | None, first_objective: np.ndarray, *, ours: bool
) -> list[tuple[dict[str, str], list[int]]]:
    """Return each run's labels and rows. `spare` has the keys of the columns that may label them."""
    labels: dict[str, list[str]] = {}

    def add(column: int) -> None:
        name = spare.get(column) or (sheet.header[column] if sheet.header else f"column {column + 1}")
        labels[name] = ["" if value is None else str(value) for value in sheet.values(column)]

    for column in (column for key in RUN for column in spare if spare[column] == key):
        sheet.require_filled(column)
        add(column)
    for column in by or ():
        add(column)
    if by is None:
        inferred, pooled = [], []
        for column, key in spare.items():
            if key not in RUN and _parts_runs(sheet, column, key, labels, ours=ours):
                if _SET.fullmatch(folded(key)):
                    sheet.require_filled(column)
                add(column)
                inferred += [] if _SET.fullmatch(folded(key)) else [list(labels)[-1]]
            elif key not in RUN and _might_part_runs(sheet, column, key, labels, first_objective, ours=ours):
                pooled.append(key)
        if pooled:
            warn(
                f"{sheet.path}: rows that differ in {', '.join(map(repr, pooled))} are taken for one front. "
                "If such a column tells runs apart, name it with --by; --by '' says that none does."
            )
        if inferred:
            warn(
                f"{sheet.path}: found {len(_grouped(labels, sheet))} runs, told apart by "
                f"{', '.join(map(repr, inferred))}. If that is wrong, name the columns with --by, or give "
                "--by '' for none."
            )
        if not labels and (not sheet.header or sheet.header_is_comment):
            labels = _blocks(sheet)
        elif not labels and sheet.header_repeats:
            warn(f"{sheet.path} repeats its header, but is read as one front. To part runs, add a 'seed'.")
    return [(dict(zip(labels, run, strict=True)), rows) for run, rows in _grouped(labels, sheet).items()]


def _grouped(labels: dict[str, list[str]], sheet: Sheet) -> dict[tuple[str, ...], list[int]]:
    runs: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(sheet.lines)):
        runs.setdefault(tuple(cells[row] for cells in labels.values()), []).append(row)
    return runs or {("",) * len(labels): []}


def _is_in_blocks(cells: list) -> bool:
    """Whether each of several values fills one stretch of two rows or more."""
    counts = Counter(cells)
    return len(counts) > 1 and min(counts.values()) > 1 and len(list(groupby(cells))) == len(counts)


def _parts_runs(sheet: Sheet, column: int, key: str, labels: dict[str, list[str]], *, ours: bool) -> bool:
    cells, name = sheet.cells[column], folded(key)
    runs = _grouped(labels, sheet).values()
    split = [own for rows in runs if len(set(own := [cells[row] for row in rows])) > 1]
    if not split or (OUTCOME.fullmatch(name) and not role_of(key)):
        return False
    in_blocks = all(map(_is_in_blocks, split))
    if ours:  # Any column may be a variable, so both its name and its values must speak against that.
        return in_blocks and bool(role_of(key) or is_label(sheet, column, key))
    if is_label(sheet, column, key):
        return bool(_SET.fullmatch(name)) or 2 * len(set(cells)) <= len(cells)
    return in_blocks or (not sheet.header and column == sheet.width - 1 and ends_in_set_numbers(sheet))


def _might_part_runs(
    sheet: Sheet, column: int, key: str, labels: dict[str, list[str]], f: np.ndarray, *, ours: bool
) -> bool:
    """Whether a named column has a few values within a run, as a setting would."""

    def is_like_setting(rows: list[int]) -> bool:
        own = [sheet.cells[column][row] for row in rows]
        n = len(set(own))
        few, in_stretches = 3 * n <= len(own), len(list(groupby(own))) == n and 3 * n <= 2 * len(own)
        # A variable too has few values, and stretches of them where the rows follow the front.
        steps = np.diff(f[rows])
        in_stretches &= not ((steps >= 0).all() or (steps <= 0).all())
        return few and in_stretches if ours else few or in_stretches

    if ours and folded((sheet.header or [])[-1]) != "violation":  # it has details, so it is one run
        return False
    runs = _grouped(labels, sheet).values()
    split = [rows for rows in runs if len({sheet.cells[column][row] for row in rows}) > 1]
    return bool(key and split) and all(map(is_like_setting, split)) and not OUTCOME.fullmatch(folded(key))


def _blocks(sheet: Sheet) -> dict[str, list[str]]:
    """Number the blocks that blank lines or comments part. A file may have such a line after every row."""
    gaps = [after - before for before, after in pairwise(sheet.lines)]
    numbers, usual = [1], min(gaps, default=1)
    for gap in gaps:
        numbers.append(numbers[-1] + (gap > usual))
    if numbers[-1] == 1:
        return {}
    warn(
        f"{sheet.path}: found {numbers[-1]} runs, parted by blank lines or comments. If it is one front, "
        "give --by '' or add a header."
    )
    return {"set": list(map(str, numbers))}

"""The result files of the MOEA Framework, whose comments say what each number is."""

import re
from pathlib import Path

from aadjax.analysis.reading.delimited import Row, Table
from aadjax.analysis.reading.number_text import is_number
from aadjax.core.errors import InputError, warn

# Version 5 writes "# NumberOfObjectives=2", and earlier ones "# Objectives = 2".
_COUNT = re.compile(r"(?mi)^\s*# *(NumberOf)?(Variables|Objectives|Constraints) *= *(\d{1,6})\s*$")
_MAXIMISED = re.compile(r"(?m)^# *Objective\.(\d+)\.Definition *=.*Maximize")
_HEAD = 100_000


def read_result_file(text: str, path: Path) -> Table | None:
    """Return the solutions with a column `set` that numbers the entries, or None for another kind of file."""
    stated = _COUNT.findall(text[:_HEAD])
    counts = {kind.casefold(): int(count) for _, kind, count in stated}
    if "objectives" not in counts:
        return None
    n_var, n_obj, n_con = (counts.get(kind, 0) for kind in ("variables", "objectives", "constraints"))
    rows: list[Row] = []
    entry, is_open = 1, False
    for line, content in enumerate(map(str.strip, text.split("\n")), start=1):
        if content.startswith("#"):
            entry, is_open = entry + is_open, False
        elif content.startswith("//"):
            # Properties come before their solutions, and an entry may have none of those.
            entry, is_open = entry + bool(is_open and rows and rows[-1].cells[-1] == str(entry)), True
        elif cells := content.split():
            start = {n_obj: 0, n_var + n_obj: n_var, n_var + n_obj + n_con: n_var}.get(len(cells))
            if start is None or not (rows or is_number(cells[start])):
                if not rows and not any(prefix for prefix, _, _ in stated):
                    return None  # An ordinary table under such a comment
                raise InputError(
                    f"{path}, line {line}: not the {n_var} variables, {n_obj} objectives and {n_con} "
                    "constraints that the file's header states. Complete the row or remove it."
                )
            values = cells[start:] + ["0"] * n_con
            rows.append(Row(line, [*values[: n_obj + n_con], str(entry)]))
            is_open = True
    if maximised := _MAXIMISED.findall(text[:_HEAD]):
        warn(f"{path} maximises objective {', '.join(maximised)}. The values are read as they are written.")
    if is_open and entry > 1:
        warn(f"{path}: the last entry does not end in a line '#', so it may be cut short.")
    if entry > 2 or (entry == 2 and is_open):
        warn(f"{path}: found {entry - (not is_open)} entries of the MOEA Framework, each a front.")
    header = [*(f"f{m + 1}" for m in range(n_obj)), *(f"g{k + 1}" for k in range(n_con)), "set"]
    return Table(header, rows)

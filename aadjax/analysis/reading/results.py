"""Read a file with a row per run."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from aadjax.analysis.indicators import NAMES, canonical_name
from aadjax.analysis.reading.sheet import Sheet, column_keys
from aadjax.analysis.settings import BENCHMARK
from aadjax.core.errors import InputError, warn


def read_results(
    path: str | os.PathLike[str], *, columns: Sequence[str] | None = None, indicator: str = "igd"
) -> pd.DataFrame:
    """Return a file with a row per run as a table for `compare`, with column names in lower case.

    Parameters
    ----------
    path
        A workbook, or a text file with any usual separator, encoding and decimal mark.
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
    header = sheet.header or []
    # In a sweep's own table "mean" may be a label or a setting, but never a seed.
    sheet.drop_summaries([header.index("seed")] if {"seed", "n_invalid"} <= {*header} else range(sheet.width))
    keys = column_keys(columns or sheet.header or _guessed_header(sheet, indicator), sheet.path)
    if "algorithm" not in keys:
        raise InputError(
            f"{path} has no column 'algorithm', only {', '.join(map(repr, keys))}. It needs a row per run, "
            "such as: problem, n_obj, algorithm, seed, igd. If the columns have other names, give --columns."
        )
    if not sheet.lines:
        raise InputError(f"{path} has a header but no rows.")
    table: dict[str, object] = {}
    for index, key in enumerate(keys):
        if key and key not in ("problem", "algorithm") and sheet.is_empty(index):
            warn(f"{path}: column {key!r} is empty.")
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
        first, second = (any(map(BENCHMARK.search, sheet.cells[order.index(role)])) for role in "pa")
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

"""Check a table of runs, and label its indicators, instances and settings, which are never pooled."""

from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd

from aadjax.analysis.indicators import HIGHER_IS_BETTER, NAMES, canonical_name
from aadjax.core.errors import InputError, unknown_name

_SPELLING = {"igd": "IGD", "igd_plus": "IGD+", "gd": "GD", "hv": "HV"}
INSTANCE = ["problem", "n_obj"]
IDENTIFIERS = (*INSTANCE, "algorithm", "seed")


def indicator_label(indicator: str) -> str:
    """Return an indicator's name as papers print it."""
    return _SPELLING.get(indicator, indicator)


def require_columns(table: pd.DataFrame, names: Iterable[str], kind: str = "column") -> None:
    """Refuse a table that lacks any of the columns."""
    for name in names:
        if name not in table:
            raise unknown_name(kind, name, table.columns)


def scored_columns(table: pd.DataFrame) -> list[str]:
    """Return the indicators of which the table has a value."""
    return [name for name in NAMES if name in table and table[name].notna().any()]


def require_numbers(table: pd.DataFrame, argument: str, column: str, *, complete: bool = True) -> None:
    """Refuse a column that holds anything but numbers, or gaps if it must be `complete`."""
    values = table[column]
    wrong = pd.to_numeric(values, errors="coerce").isna() & (values.notna() | complete)
    if wrong.any():
        raise InputError(
            f"Column {column!r} of {argument} must hold numbers, but has {values[wrong].iloc[0]!r}. "
            "Correct or drop such rows."
        )


def indicator_column(table: pd.DataFrame, argument: str, indicator: str, needed: Iterable[str]) -> str:
    """Check a table of runs, and return an indicator as its column spells it ("IGD+" finds igd_plus)."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{argument} must be a pandas frame, such as a sweep's .{argument}; got {type(table).__name__}. "
            "For a file, use aadjax.analysis.reading.read_results(path)."
        )
    if table.empty:
        raise InputError(f"{argument} has no rows. Check the sweep or your selection.")
    if len(twice := table.columns[table.columns.duplicated()]):
        raise InputError(f"{argument} has two columns {twice[0]!r}. Drop one.")
    spellings = (name for name in (indicator, *table.columns) if name in table.columns)
    column = next(
        (name for name in spellings if canonical_name(name) == canonical_name(indicator)), indicator
    )
    require_columns(table, [*needed, column], f"column of {argument}")
    require_numbers(table, argument, column, complete=False)
    if not np.isfinite(pd.to_numeric(table[column]).to_numpy(float, na_value=np.nan)).any():
        raise InputError(
            f"Column {column!r} of {argument} holds no value: no run was feasible, or the problems "
            "lack the reference front or point that it needs. Choose another indicator."
        )
    return column


def value_text(value: object) -> str:
    """Return a setting as people write it: 3 for 3.0, and no digit lost."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return str(value).removesuffix(".0")
    return str(value)


def variants(table: pd.DataFrame, columns: Iterable[str]) -> pd.Series:
    """Return a label for each run: its algorithm, and those settings in `columns` that vary for it.

    Examples
    --------
    >>> import pandas as pd
    >>> runs = pd.DataFrame({"algorithm": ["AAD", "AAD", "RVEA"], "seed": 0, "delta": [3, 5, None]})
    >>> variants(runs, ["delta"]).tolist()
    ['AAD (delta=3)', 'AAD (delta=5)', 'RVEA']
    """
    algorithms = table["algorithm"].map(value_text).tolist()
    settings: list[list[str]] = [[] for _ in algorithms]
    for name in columns:
        values = [
            None if absent else value_text(v)
            for v, absent in zip(table[name], table[name].isna(), strict=True)
        ]
        n_values = (
            pd.Series(values, dtype=object).groupby(pd.Series(algorithms)).nunique(dropna=False).to_dict()
        )
        for parts, algorithm, value in zip(settings, algorithms, values, strict=True):
            if value is not None and n_values[algorithm] > 1:
                parts.append(f"{name}={value}")
    labels = [
        f"{algorithm} ({', '.join(parts)})" if parts else algorithm
        for algorithm, parts in zip(algorithms, settings, strict=True)
    ]
    return pd.Series(labels, index=table.index, name="algorithm", dtype=object)


def instance_label(problem: object, n_obj: object) -> str:
    """Name a problem instance."""
    return str(problem) if pd.isna(n_obj) else f"{problem}, M = {value_text(n_obj)}"


def higher_is_better(indicator: str) -> bool:
    """Tell which way an indicator points; one of the user's own is taken as better low."""
    return HIGHER_IS_BETTER.get(canonical_name(indicator), False)

"""Check a table of runs, and label its indicators, instances and settings, which are never pooled."""

from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from aadjax.analysis.indicators import HIGHER_IS_BETTER, NAMES, canonical_name
from aadjax.core.errors import InputError, unknown_name

_SPELLING = {"igd": "IGD", "igd_plus": "IGD+", "gd": "GD", "hv": "HV"}
INSTANCE = ["problem", "n_obj"]
IDENTIFIERS = (*INSTANCE, "algorithm", "seed")
# What tools record about a run, as opposed to what was set before it.
_OUTCOMES = frozenset(
    {"time", "seconds", "runtime", "elapsed", "duration", "date", "timestamp", "error", "status"}
    | {"n_invalid", "n_feasible", "n_front", "id", "index", "run", "file", "path", *NAMES}
)
# These follow from the settings, and matter only when nothing else explains a repeated seed.
_CONSEQUENCES = frozenset({"n_evals", "evals", "evaluations", "generations"})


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


def setting_columns(table: pd.DataFrame, *, ignore: Iterable[str] = ()) -> list[str]:
    """Return the columns that split one algorithm's runs on one problem into different settings.

    A measurement such as the time taken also varies between runs. With seeds, a setting is what tells
    apart the rows that share a seed, or what several seeds share; without, it is a column in which values
    repeat throughout.
    """
    skipped = {*IDENTIFIERS, *ignore}
    cell = [name for name in IDENTIFIERS[:3] if name in table]
    keys = [name for name in IDENTIFIERS if name in table]
    names = [name for name in table if name not in skipped and canonical_name(name) not in _OUTCOMES]
    text = table[keys + names].astype(object).map(value_text).assign(**{"": 0})

    def n_groups(columns: list[str]) -> int:
        return len(text[["", *columns]].drop_duplicates())

    def is_shared(name: str) -> bool:
        """Whether each value of the column has two runs or more, and equally many within a factor of two."""
        sizes = text.groupby(["", *cell, name]).size().groupby(level=["", *cell]).agg(["min", "max", "size"])
        split = sizes[sizes["size"] > 1]
        return bool(((split["min"] >= 2) & (2 * split["min"] >= split["max"])).all())

    varying = [name for name in names if n_groups([*cell, name]) > n_groups(cell)]
    chosen = [name for name in varying if canonical_name(name) not in _CONSEQUENCES and is_shared(name)]
    if "seed" in table:
        # Fewest values first: a measurement would tell any rows apart. With one seed it looks just like a
        # setting, except that a setting's values are short.
        for name in sorted(varying, key=lambda name: (text[name].nunique(), name in _CONSEQUENCES)):
            tells_apart = n_groups([*keys, *chosen, name]) > n_groups([*keys, *chosen])
            if tells_apart and 2 * n_groups([*cell, name]) <= len(text) + n_groups(cell):
                chosen.append(name)
        if n_groups([*cell, "seed"]) == n_groups(cell):
            for name in varying:
                if n_groups([*keys, *chosen, name]) > n_groups([*keys, *chosen]):
                    chosen.append(name)
    return [name for name in names if name in chosen]


def variants(
    table: pd.DataFrame, *, by: Iterable[str] | None = None, ignore: Iterable[str] = ()
) -> pd.Series:
    """Return a label for each run: its algorithm, and the settings that vary for that algorithm.

    Parameters
    ----------
    table : DataFrame
        A row per run, with a column "algorithm".
    by : column names, optional
        The settings. By default they are found from the table.
    ignore : column names
        Columns that are not to be taken for settings, such as the one along a plot's axis.

    Examples
    --------
    >>> import pandas as pd
    >>> runs = pd.DataFrame({"algorithm": ["AAD", "AAD", "RVEA"], "seed": 0, "delta": [3, 5, None]})
    >>> variants(runs).tolist()
    ['AAD (delta=3)', 'AAD (delta=5)', 'RVEA']
    """
    columns = (
        setting_columns(table, ignore=ignore) if by is None else [by] if isinstance(by, str) else list(by)
    )
    require_columns(table, ["algorithm", *columns])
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


def series_labels(rows: pd.DataFrame, without: Sequence[str]) -> pd.Series:
    """Label each row by its algorithm and settings, apart from the columns on the axes."""
    settings = rows.drop(columns=[*NAMES, *without], errors="ignore").reset_index(drop=True)
    # Curves repeat each run many times, and settings are found from a row per run.
    keys = [column.astype(str) if column.dtype == object else column for _, column in settings.items()]
    run = settings.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    first = np.unique(run, return_index=True)[1]
    return pd.Series(variants(settings.iloc[first].reset_index(drop=True)).to_numpy()[run])

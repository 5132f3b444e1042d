"""Which columns of a table of runs name the problem, and which hold an algorithm's settings.

A sweep's table says so itself. For any other the answer is inferred, and a warning states it.
"""

import re
from collections.abc import Iterable

import pandas as pd

from aadjax._text import folded
from aadjax.analysis.indicators import NAMES, canonical_name
from aadjax.analysis.labels import IDENTIFIERS, require_columns, value_text
from aadjax.core.errors import warn

GRID_KEYS = "grid_keys"
"""The entry of a frame's `attrs` in which a sweep lists its grid keys."""

BENCHMARK = re.compile(r"dtlz|wfg|maf|zdt|water|motsp", re.IGNORECASE)
# These match whole names, once folded.
_SYNONYMS = {
    "problem": r"problem(name)?|instance|benchmark|testproblem",
    "n_obj": r"n(um)?obj(s|ectives)?|m|objectives",
    "algorithm": r"algorithm(name)?|algo?|method|optimi[sz]er|solver",
    "seed": r"seed|run(id|no|number)?|executionid|trial|rep(licate|etition)?",
    "violation": r"(constraint)?violation|cv",
}
_PROBLEM_PART = re.compile(
    r"(test)?(problem|instance|benchmark|fun(c(tion)?)?|case)(name|id)?|fid|task|dataset|scenario"
    r"|suite|n(um)?var(s|iables)?|variables|d|dim(s|ensions?)?"
)
OPTION = re.compile(
    r"delta|theta|phi|kappa|alpha|eta[cm]?|p[cm]|pop(ulation)?(size)?|mating|budget|max(evals|fe)"
    r"|(variation|mutation|crossover).*|setting|config(uration)?|variant"
)
OUTCOME = re.compile(
    r".*(time|seconds|elapsed|duration|frontsize|archivesize|nondominated|feasible|solutions).*"
    r"|date|error|status|state|success|converged|n(front|points)|rank|front|crowding(distance)?"
    r"|notes?|comments?|id|index"
)
_BOOKKEEPING = re.compile(r"id|index|unnamed:\d+|run|date|timestamp|ninvalid")
# These follow from the settings, and matter only when nothing else explains a repeated seed.
_CONSEQUENCE = re.compile(r"n?evals|evaluations|n?fe|generations|iterations")


def role_of(name: object) -> str | None:
    """Return what a sweep calls a column that other tools may call `name`."""
    return next((role for role, words in _SYNONYMS.items() if re.fullmatch(words, folded(str(name)))), None)


def grid_keys(table: pd.DataFrame) -> list[str] | None:
    """Return the grid keys of a sweep's table, or None for another table.

    They are listed in `attrs`. A file loses those, and so does joining tables with different grids, but the
    order of the columns remains: the keys stand between `seed` and the first measured column.
    """
    if GRID_KEYS in table.attrs:
        return [key for key in table.attrs[GRID_KEYS] if key in table]
    return _after_seed(table) if {"n_evals", "n_invalid"} <= set(table) else None


def with_settings(
    table: pd.DataFrame, by: Iterable[str] | None = None, ignore: Iterable[str] = (), axis: str | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table with its problem named as in a sweep, and the columns that hold settings.

    Parameters
    ----------
    table
        A row per run, or per run and point of its curve.
    by
        The settings, if the user named them.
    ignore
        Columns that are measured, or that run along a curve.
    axis
        A setting that a plot has on its axis. It is not among those returned.
    """
    given = None if by is None else [by] if isinstance(by, str) else list(by)
    # After set_index, a groupby or a concat with keys, the problem or a setting may be in the index.
    levels = [name for name in table.index.names if isinstance(name, str) and name not in table]
    table = table.assign(**{name: table.index.get_level_values(name) for name in levels})
    require_columns(table, ["algorithm", *(given or ())])
    own = grid_keys(table)
    known = [key for key in (own or [] if given is None else given) if key not in (*IDENTIFIERS, *ignore)]
    known = list(dict.fromkeys([*known, *([] if axis is None else [axis])]))
    table, said = _with_synonyms(table.reset_index(drop=True), [*known, *ignore])
    unknown = [
        name
        for name in table
        if name not in (*IDENTIFIERS, *known, *ignore) and canonical_name(name) not in NAMES
        if not _is_like(_BOOKKEEPING, name)
    ]
    runs = _Runs(table, [*known, *unknown], curves="n_evals" in ignore)

    parts = [name for name in unknown if runs.names_problem(name)]
    joined = [name for name in unknown if _is_joined_key(table, name)]
    found, pooled = runs.infer([name for name in unknown if name not in parts], known + parts, joined)
    if "problem" not in table and not parts:
        parts = [name for name in found if runs.is_crossed(name) and not _is_like(OPTION, name)][:1]
    found = [name for name in found if name not in parts] if given is None else []

    if given is None:  # A value that only changes from problem to problem pools nothing.
        known = [name for name in known if runs.count(*runs.cell, name) > runs.count(*runs.cell)]

    if parts:
        said.append(f"{_listed(['problem'] * ('problem' in table) + parts)} for the problem")
    if guessed := [name for name in found if name not in joined]:
        said.append(f"{_listed(guessed)} for settings")
    if pooled and given is None:
        said.append(f"{_listed(pooled)} for outcomes, so that runs with different values are pooled")
    if said:
        if not parts and "problem" not in table:
            said.append("all rows for one problem")
        warn(
            f"Of the table's columns, took {'; '.join(said)}. If that is wrong, name the settings with by= "
            "(on the command line, --by), and call the problem's column 'problem'."
        )
    return _with_problem(table, parts), [name for name in known + found if name != axis]


class _Runs:
    """The labels of each run as text, and what their pattern shows."""

    def __init__(self, table: pd.DataFrame, names: list[str], *, curves: bool) -> None:
        self.cell = ["", *(name for name in IDENTIFIERS[:3] if name in table)]
        self.seed = ["seed"] * ("seed" in table)
        labels = table[[*self.cell[1:], *self.seed, *names]]
        if curves:  # They repeat each run many times.
            labels = labels[~labels.astype(str).duplicated()]
        self.text = labels.astype(object).map(value_text).assign(**{"": 0})

    def count(self, *columns: str) -> int:
        return len(self.text[list(dict.fromkeys(columns))].drop_duplicates())

    def names_problem(self, name: str) -> bool:
        instance = [column for column in self.cell if column != "algorithm"]
        if self.count(*instance, name) == self.count(*instance):
            return False
        if "problem" not in self.cell and self.text[name].map(BENCHMARK.match).notna().all():
            return True
        return _is_like(_PROBLEM_PART, name) and self.is_crossed(name)

    def is_crossed(self, name: str) -> bool:
        """Whether several algorithms were run at each of several values, as they are on problems."""
        filled = self.text[~self.text[name].isin(["nan", "None", "<NA>"])]
        sharing = filled.groupby(name)["algorithm"].nunique()
        return bool((sharing >= min(2, self.count("algorithm"))).sum() > 1)

    def infer(self, names: list[str], known: list[str], likely: list[str]) -> tuple[list[str], list[str]]:
        """Return the columns that are taken for settings, and those that are not but might be."""
        cell, found, pooled = [*self.cell, *known], list[str](), list[str]()
        measured = {n for n in names if _is_like(_CONSEQUENCE, n) or _is_like(OUTCOME, n)}
        one_seed = self.count(*cell, *self.seed) == self.count(*cell)
        # Fewest values first, since a measurement would tell any rows apart.
        order = {n: (n in measured, not _is_like(OPTION, n), self.count(n)) for n in names}
        for name in sorted(names, key=order.__getitem__):
            group = [*cell, *found]
            repeats = 2 * self.count(*cell, name) <= len(self.text) + self.count(*cell)
            if name in likely and repeats and self.count(*self.cell, name) > self.count(*self.cell):
                found.append(name)
                continue
            if self.count(*group, name) == self.count(*group):
                continue
            sizes = self.text.groupby([*group, name]).size().groupby(level=group).agg(["min", "max", "size"])
            split = sizes[sizes["size"] > 1]
            if self.seed and self.count(*group, "seed", name) > self.count(*group, "seed"):
                is_setting = repeats or (one_seed and not _is_like(OUTCOME, name))
            else:
                # No seed is repeated, so only the name or groups of equal size speak for a setting.
                even = (split["min"] >= 2) & (split["min"] * (1 if self.seed else 2) >= split["max"])
                is_setting = _is_like(OPTION, name) or even.all()
                is_setting &= name not in measured
            if is_setting:
                found.append(name)
            elif repeats:
                pooled.append(name)
        return [name for name in names if name in found], pooled


def _is_like(pattern: re.Pattern[str], name: object) -> bool:
    return bool(pattern.fullmatch(folded(str(name))))


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))


def _after_seed(table: pd.DataFrame) -> list[str] | None:
    columns = list(table)
    start = columns.index("problem") if "problem" in columns else 0
    if tuple(columns[start : start + len(IDENTIFIERS)]) != IDENTIFIERS or "n_evals" not in columns:
        return None
    rest = columns[start + len(IDENTIFIERS) :]
    return rest[: next((i for i, name in enumerate(rest) if name in (*NAMES, "n_evals")), 0)]


def _is_joined_key(table: pd.DataFrame, name: str) -> bool:
    """Whether a column stands where joining sweeps' tables or curves puts a grid key.

    The keys that the first table lacks come last, and are empty in its rows.
    """
    first = None if GRID_KEYS in table.attrs else _after_seed(table)
    if first is None or name == "n_evals" or _is_like(OUTCOME, name):
        return False
    return name in first or bool(table[name].isna().any())


def _with_synonyms(table: pd.DataFrame, kept: list[str]) -> tuple[pd.DataFrame, list[str]]:
    renamed = {
        role: name
        for name in reversed(table.columns)
        if (role := role_of(name)) in IDENTIFIERS and role not in table and name not in kept
    }
    said = [f"{name!r} for {role}" for role, name in renamed.items() if folded(name) != folded(str(role))]
    return table.rename(columns={name: role for role, name in renamed.items()}), said


def _with_problem(table: pd.DataFrame, parts: list[str]) -> pd.DataFrame:
    """Fold the columns that tell problems apart into the column `problem`."""
    if not parts:
        return table
    columns = ["problem"] * ("problem" in table) + parts

    def label(row: tuple[object, ...]) -> str:
        texts = (
            value if isinstance(value, str) else f"{name}={value_text(value)}"
            for name, value in zip(columns, row, strict=True)
            if not pd.isna(value)
        )
        return ", ".join(texts)

    labels = list(map(label, table[columns].itertuples(index=False, name=None)))
    return table.drop(columns=parts).assign(problem=labels)

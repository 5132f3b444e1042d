"""The report of a study: its tables, plots, failures and settings on one page."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aadjax._text import counted
from aadjax.analysis.comparison import compare
from aadjax.analysis.indicators import NAMES
from aadjax.analysis.labels import (
    IDENTIFIERS,
    INSTANCE,
    higher_is_better,
    indicator_label,
    instance_label,
    require_columns,
    scored_columns,
    variants,
)
from aadjax.analysis.objectives import labels_of
from aadjax.analysis.plots.bands import Kind, band_panels
from aadjax.analysis.plots.scene import objective_names, points_of
from aadjax.analysis.plots.style import Look, looks_for
from aadjax.analysis.report.page import Block, Captioned, Folded, Gallery, Heading, Section, write_page
from aadjax.analysis.report.thumbnails import thumbnail
from aadjax.analysis.settings import with_settings
from aadjax.core.errors import InputError

__all__ = ["Captioned", "Folded", "Gallery", "Heading", "Section", "study_report", "write_page"]

Fronts = Callable[[int], tuple[object, np.ndarray | None]]

_PANELS_PER_FIGURE = 8
_OPEN_GALLERIES = 6
_OPEN_ROWS = 30
_BANDS = (
    "Lines are medians over seeds, and bands run between the quartiles. "
    "A run with no value counts as the worst, so a band reaches the edge where over a quarter have none."
)


def study_report(
    path: str | os.PathLike[str],
    table: pd.DataFrame,
    *,
    curves: pd.DataFrame | None = None,
    fronts: Fronts | None = None,
    failures: Sequence[Any] = (),
    settings: Mapping[str, Sequence[Mapping[str, object]]] | None = None,
    title: str = "Study report",
    control: str | None = None,
    by: Iterable[str] | None = None,
) -> Path:
    """Write a study as one self-contained HTML file, and return its path.

    Every indicator gets a table. Plots show, for each problem, the first of IGD, IGD+, GD and HV that it has.

    Parameters
    ----------
    path
        The file to write. Missing folders are made.
    table
        A row per run: ``problem``, ``n_obj``, ``algorithm``, ``seed``, grid keys and indicators.
    curves
        The same columns and ``n_evals``, with a row per run and recorded point.
    fronts
        Takes a row's position in `table` and returns its result and the reference front or None.
        It is called only for the runs that are drawn.
    failures
        Objects with ``problem``, ``n_obj``, ``algorithm``, ``seeds`` and ``error``.
    settings
        Tables by heading, each a list of flat dicts.
    title
        The heading of the page.
    control
        The algorithm that the others are tested against, as for `compare`.
    by
        The columns that hold settings, as for `compare`.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"table must be a pandas frame with a row per run, got {type(table).__name__}.")
    sections = [Section("Summary", ["No run has finished."])]
    if len(table):
        table, keys = with_settings(table, by)
        require_columns(table, IDENTIFIERS, "column of table")
        sections = _result_sections(table, keys, curves, fronts, control, len(failures))
    if len(failures):
        sections.append(Section("Failed cells", failure_blocks(failures)))
    if settings:
        sections.append(Section("Settings", _settings(settings)))
    return write_page(path, title, sections)


def _result_sections(
    table: pd.DataFrame,
    keys: list[str],
    curves: pd.DataFrame | None,
    fronts: Fronts | None,
    control: str | None,
    n_failed: int,
) -> list[Section]:
    labels = variants(table, keys)
    looks = looks_for(labels)
    sections = [Section("Summary", _summary(table, labels, n_failed))]
    for name in scored_columns(table):
        sections.append(Section(indicator_label(name), [compare(table, name, control, by=keys)]))

    def plot(heading: str, rows: pd.DataFrame, names: pd.Series, x: str, kind: Kind, own: Mapping) -> None:
        if scored_columns(rows):
            sections.append(Section(heading, _figures(rows, names, x, kind, own)))

    several = table.groupby("problem", dropna=False)["n_obj"].transform("nunique") > 1
    plot("Against the number of objectives", table[several], labels[several], "n_obj", "objectives", looks)
    cells = table.groupby([*INSTANCE, "algorithm"], dropna=False)
    for parameter in (key for key in keys if cells[key].nunique(dropna=False).max() > 1):
        others = variants(table, [key for key in keys if key != parameter])
        plot(f"Against {parameter}", table, others, parameter, "parameter", looks_for(others))
    if curves is not None and len(curves):
        curves, shared = with_settings(curves, [key for key in keys if key in curves], ["n_evals"])
        require_columns(curves, [*IDENTIFIERS, "n_evals"], "column of curves")
        names = variants(curves, shared)
        together = looks_for([*looks, *names.unique()])
        plot("Convergence", curves, names, "n_evals", "evaluations", together)
    if fronts is not None:
        sections.append(Section("Fronts", _galleries(table, labels, looks, fronts)))
    return sections


def _summary(table: pd.DataFrame, labels: pd.Series, n_failed: int) -> Iterator[Block]:
    instances = table.groupby(INSTANCE, sort=False, dropna=False)
    yield (
        f"{counted(len(table), 'run')} of {counted(labels.nunique(), 'algorithm')} on "
        f"{counted(instances.ngroups, 'problem instance')}, with {counted(table['seed'].nunique(), 'seed')}."
        + (f" {counted(n_failed, 'cell')} failed; see Failed cells." if n_failed else "")
    )
    columns = {"Runs": labels.groupby(labels, sort=False).size()}
    for name in scored_columns(table):
        lacking = table[name].isna() & (instances[name].transform("count") > 0)
        if lacking.any():
            columns[f"Runs without {indicator_label(name)}"] = lacking.groupby(labels, sort=False).sum()
    yield pd.DataFrame(columns).rename_axis("Algorithm")
    if not scored_columns(table):
        yield "No run has the value of an indicator, so there is nothing to compare."
        return
    for name in (name for name in NAMES if name in table.columns):
        blank = [instance_label(*key) for key, count in instances[name].count().items() if count == 0]
        if blank:
            where = "any instance" if len(blank) == instances.ngroups else "; ".join(blank)
            yield f"No {indicator_label(name)} for {where}: nothing was feasible, or there is no reference."


def _figures(
    rows: pd.DataFrame, labels: pd.Series, x: str, kind: Kind, looks: Mapping[str, Look]
) -> Iterator[Block]:
    """Yield figures of a few panels each, keeping a problem's instances together where they fit."""
    yield _BANDS + (" Runs that lack the parameter are level lines." if kind == "parameter" else "")
    batches: dict[str, list[list[pd.Index]]] = {}
    for _, problem in rows.groupby("problem", sort=False, dropna=False):
        by_indicator: dict[str, list[pd.Index]] = {}
        parts = [("", problem)] if kind == "objectives" else problem.groupby("n_obj", dropna=False)
        for _, panel in parts:
            if scored := scored_columns(panel):
                by_indicator.setdefault(scored[0], []).append(panel.index)
        for indicator, panels in by_indicator.items():
            figures = batches.setdefault(indicator, [])
            for start in range(0, len(panels), _PANELS_PER_FIGURE):
                group = panels[start : start + _PANELS_PER_FIGURE]
                if figures and len(figures[-1]) + len(group) <= _PANELS_PER_FIGURE:
                    figures[-1] += group
                else:
                    figures.append(group)
    for indicator, figures in batches.items():
        for panels in figures:
            index = np.concatenate(panels)
            shown = rows.loc[index]
            figure = band_panels(shown, labels.loc[index], x, indicator, kind, looks=looks)
            problems = ", ".join(map(str, shown["problem"].unique()))
            better = "higher" if higher_is_better(indicator) else "lower"
            yield Captioned(figure, f"{indicator_label(indicator)} ({better} is better) on {problems}.")


def _galleries(
    table: pd.DataFrame, labels: pd.Series, looks: Mapping[str, Look], fronts: Fronts
) -> Iterator[Block]:
    yield (
        "For each algorithm, the run nearest its median, or its first run where there is no indicator. "
        "The reference front is grey. With more than two objectives, each is scaled so that the reference "
        "front runs from 0 to 1; without a reference, so that the fronts shown together do."
    )
    instances = table.groupby(INSTANCE, sort=False, dropna=False)
    for key, runs in instances:
        gallery = Gallery(_thumbnails(runs, labels.loc[runs.index], looks, fronts))
        if instances.ngroups > _OPEN_GALLERIES:
            yield Folded(instance_label(*key), [gallery])
        else:
            yield from (Heading(instance_label(*key)), gallery)


def _median_run(runs: pd.DataFrame, indicator: str | None) -> int:
    """Return the row in the middle by `indicator`, the better of two; a run with no value is the worst."""
    if indicator is not None:
        runs = runs.sort_values(indicator, ascending=not higher_is_better(indicator), kind="stable")
    return int(runs.index[0 if indicator is None else (len(runs) - 1) // 2])


def _thumbnails(
    runs: pd.DataFrame, labels: pd.Series, looks: Mapping[str, Look], fronts: Fronts
) -> Iterator[Captioned]:
    indicator = next(iter(scored_columns(runs)), None)
    rows = {str(label): _median_run(own, indicator) for label, own in runs.groupby(labels, sort=False)}
    results, references = zip(*map(fronts, rows.values()), strict=True)
    points = [points_of(result, "front", labels_of(result)) for result in results]
    n_obj = max(front.shape[1] for front in points)
    reference = next((points_of(r, "reference") for r in references if r is not None), np.empty((0, n_obj)))
    span = (
        reference
        if len(reference)
        else np.concatenate([front.reshape(len(front), n_obj) for front in points])
    )
    names = objective_names(None, results, n_obj)
    for (label, row), front in zip(rows.items(), points, strict=True):
        caption = f"{label}\nseed {runs.at[row, 'seed']}"
        if indicator is not None and pd.notna(value := runs.at[row, indicator]):
            caption += f", {indicator_label(indicator)} {value:.4g}"
        if len(front):
            low, high = span.min(axis=0), span.max(axis=0)
            yield Captioned(thumbnail(front, reference, (low, high), names, looks[label]), caption)
        else:
            yield Captioned(None, f"{caption}\nno feasible solution")


def failure_blocks(failures: Sequence[Any]) -> Iterator[Block]:
    """Yield the table of the runs that failed."""
    yield "These runs are missing from the tables and plots."
    yield pd.DataFrame(
        {
            "Problem": instance_label(failure.problem, failure.n_obj),
            "Algorithm": failure.algorithm,
            "Seeds": ", ".join(map(str, failure.seeds)),
            "Error": str(failure.error),
        }
        for failure in failures
    )


def _settings(settings: Mapping[str, Sequence[Mapping[str, object]]]) -> Iterator[Block]:
    for heading, rows in settings.items():
        # As text, because None is a setting too and must not look like a gap.
        frame = pd.DataFrame([{key: str(value) for key, value in row.items()} for row in rows])
        if len(frame) > _OPEN_ROWS:
            yield Folded(f"{heading} ({counted(len(frame), 'row')})", [frame])
        elif len(frame):
            yield from (Heading(heading), frame)

"""Plots of a study: an indicator against evaluations, objectives or a parameter, and θ over a run."""

import numbers
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aadjax.analysis.labels import (
    IDENTIFIERS,
    indicator_column,
    require_columns,
    require_numbers,
    variants,
)
from aadjax.analysis.plots import style
from aadjax.analysis.plots.bands import band_panels, mark_evaluations
from aadjax.analysis.settings import with_settings
from aadjax.core.errors import InputError

if TYPE_CHECKING:
    from aadjax.core.algorithm import Algorithm
    from aadjax.core.result import Result

_RUN_COLUMNS = IDENTIFIERS[:3]


def convergence(
    curves: "pd.DataFrame | Result",
    indicator: str = "igd",
    *,
    by: Iterable[str] | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw an indicator against evaluations, in a panel per problem instance.

    A line is the median over seeds and its band runs between the quartiles. A run with no value counts as
    the worst, so a line starts once most runs are feasible. Values that span decades get a log axis.

    Parameters
    ----------
    curves
        A row per run and recorded point: ``problem``, ``n_obj``, ``algorithm``, ``seed``, ``n_evals``,
        any grid keys, and the indicator. Or one run's result, whose `improvement` is drawn.
    indicator
        The column to draw.
    by
        The columns that hold settings, as for `compare`.
    title
        Drawn as written, like every name: ``$`` starts no formula.
    ax
        Axes to draw on, if the rows need only one panel.
    """
    if not isinstance(curves, pd.DataFrame) and (hasattr(curves, "f") or hasattr(curves, "improvement")):
        return _improvement(curves, title, ax)
    indicator = indicator_column(curves, "curves", indicator, ["algorithm", "n_evals"])
    curves, settings = with_settings(curves, by, ["n_evals", indicator])
    require_columns(curves, IDENTIFIERS, "column of curves")
    require_numbers(curves, "curves", "n_evals")
    labels = variants(curves, settings)
    return band_panels(curves, labels, "n_evals", indicator, "evaluations", title=title, ax=ax)


def _improvement(result: object, title: str | None, ax: Axes | None) -> Figure:
    """Draw one run's hypervolume against evaluations."""
    improvement = getattr(result, "improvement", None)
    if improvement is None or not len(improvement.n_evals):
        raise InputError(
            "curves is a result with no record of its evaluations. Run minimize with record=True, or pass "
            "the .curves of a sweep with curves=20."
        )
    target = style.single_axes(ax, (5.6, 3.8))
    style.tidy(target)
    colour = style.look(0).color
    target.plot(improvement.n_evals, improvement.hypervolume, color=colour, drawstyle="steps-post")
    mark_evaluations(target)
    target.set_xlabel("Evaluations", **style.literal(9.5))
    target.set_ylabel("Hypervolume, as a share of its final value", **style.literal(9.5))
    return style.finish(target, [], title, own=ax is None)


def versus_objectives(
    table: pd.DataFrame,
    indicator: str = "igd",
    *,
    by: Iterable[str] | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw an indicator against the number of objectives, in a panel per problem.

    `table` has a row per run, as a sweep returns it. The rest is as in `convergence`.
    """
    indicator = indicator_column(table, "table", indicator, ["algorithm"])
    table, settings = with_settings(table, by, [indicator])
    require_columns(table, _RUN_COLUMNS, "column of table")
    require_numbers(table, "table", "n_obj")
    labels = variants(table, settings)
    return band_panels(table, labels, "n_obj", indicator, "objectives", title=title, ax=ax)


def versus_parameter(
    table: pd.DataFrame,
    parameter: str,
    indicator: str = "igd",
    *,
    by: Iterable[str] | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw an indicator against a swept parameter, in a panel per problem instance.

    `table` has a row per run and `parameter` names one of its columns, of numbers or of words. Runs that
    lack the parameter are drawn as a level line. The rest is as in `convergence`.
    """
    indicator = indicator_column(table, "table", indicator, ["algorithm", parameter])
    if parameter in IDENTIFIERS or table[parameter].isna().all():
        raise InputError(f"Column {parameter!r} holds no swept parameter. Name a key of the sweep's grid.")
    table, settings = with_settings(table, by, [indicator], axis=parameter)
    require_columns(table, _RUN_COLUMNS, "column of table")
    labels = variants(table, settings)
    return band_panels(table, labels, parameter, indicator, "parameter", title=title, ax=ax)


def theta(
    algorithm: "Algorithm",
    n_obj: int | Sequence[int],
    *,
    max_evals: int = 40_000,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the penalty θ against evaluations: its mean and its range over the reference lines.

    Parameters
    ----------
    algorithm
        An algorithm whose θ follows a schedule, such as ``AAD()``. Nothing is run.
    n_obj
        A number of objectives, or several for a curve each.
    max_evals
        The budget of the run.
    title, ax
        As in `convergence`.
    """
    if isinstance(algorithm, type) or not hasattr(algorithm, "theta_curve"):
        raise InputError(f"algorithm must have a schedule for θ, as AAD() does; got {algorithm!r}.")
    counts = list(n_obj) if isinstance(n_obj, Iterable) else [n_obj]
    if not counts or not all(isinstance(count, numbers.Integral) and count >= 2 for count in counts):
        raise InputError(f"n_obj must be a whole number from 2 up, or a list of them; got {n_obj!r}.")
    schedules = [algorithm.theta_curve(int(count), max_evals) for count in counts]
    target = style.single_axes(ax, (5.6, 3.8))
    style.tidy(target)
    style.scale_y(target, np.concatenate([np.ravel(values) for _, values in schedules]).astype(float))
    entries: list[tuple[str, Artist]] = []
    for index, (count, (n_evals, values)) in enumerate(zip(counts, schedules, strict=True)):
        look = style.look(index)
        target.fill_between(
            n_evals, values.min(axis=1), values.max(axis=1), color=look.color, alpha=0.13, lw=0
        )
        marks = max(1, len(n_evals) // 8)
        (line,) = target.plot(n_evals, values.mean(axis=1), markevery=marks, markersize=4, **look._asdict())
        entries.append((f"M = {count}", line))
    mark_evaluations(target)
    target.set_xlabel("Evaluations", **style.literal(9.5))
    target.set_ylabel("θ", **style.literal())
    return style.finish(target, entries, title, own=ax is None)

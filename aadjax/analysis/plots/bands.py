"""Panels of medians with a band between the quartiles: the drawing behind every plot of a study."""

import numbers
from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from aadjax.analysis.labels import higher_is_better, indicator_label, instance_label, value_text
from aadjax.analysis.plots import style

Kind = Literal["evaluations", "objectives", "parameter"]

_X_LABELS = {"evaluations": "Evaluations", "objectives": "Number of objectives"}
_MAX_TICKS = 12


def band_panels(
    rows: pd.DataFrame,
    labels: pd.Series,
    x: str,
    indicator: str,
    kind: Kind,
    *,
    looks: Mapping[str, style.Look] | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw column `indicator` against column `x`, a series per label.

    `looks` lets several figures agree; `labels` has one entry per row.
    """
    looks = looks or style.looks_for(labels)
    data = pd.DataFrame(
        {"series": labels.to_numpy(), "value": rows[indicator].to_numpy(float, na_value=np.nan)}
    )
    data["x"], ticks = _positions(rows[x], kind)
    if kind == "evaluations":
        data["seed"] = rows["seed"].to_numpy()
    keys = ["problem"] if kind == "objectives" else ["problem", "n_obj"]
    panels = data.groupby([rows[key].reset_index(drop=True) for key in keys], sort=False, dropna=False)
    axes = style.panel_axes(panels.ngroups, ax)
    worst = -np.inf if higher_is_better(indicator) else np.inf
    for target, (key, panel) in zip(axes, panels, strict=True):
        style.tidy(target)
        _draw_panel(target, panel, looks, worst, kind)
        _mark_x(target, panel["x"].dropna().unique(), ticks, kind)
        name = str(key[0]) if kind == "objectives" else instance_label(*key)
        target.set_title(style.wrapped(name, 32), y=1.0, **style.literal())
        target.set_xlabel(_X_LABELS.get(kind, style.wrapped(x, 32)), **style.literal(9.5))
        place = target.get_subplotspec()
        if ax is not None or place is None or place.is_first_col():
            target.set_ylabel(indicator_label(indicator), **style.literal(9.5))
    shown = set(data["series"])
    entries: list[tuple[str, Artist]] = [
        (label, Line2D([], [], markersize=4.5, linewidth=1.3, **look._asdict()))
        for label, look in looks.items()
        if label in shown
    ]
    return style.finish(axes[0], entries, title, own=ax is None)


def mark_evaluations(ax: Axes) -> None:
    """Write the x axis as 10k, 20k, ..."""
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    ax.xaxis.set_major_formatter(EngFormatter(sep="", usetex=False, useMathText=False))
    ax.set_xlim(left=0)


def _positions(column: pd.Series, kind: Kind) -> tuple[np.ndarray, list[str] | None]:
    """Place each row on the x axis. Values other than numbers stand at 0, 1, ... under the names returned."""
    if kind != "parameter":
        return column.to_numpy(float, na_value=np.nan), None
    present = column.dropna()
    if all(isinstance(value, numbers.Real) and not isinstance(value, bool) for value in present):
        values = column.to_numpy(float, na_value=np.nan)
        if not np.isinf(values).any():
            return values, None
    codes, names = pd.factorize(column.astype(object).map(value_text).where(column.notna()))
    return np.where(codes < 0, np.nan, codes), list(names)


def _quartiles(values: np.ndarray, worst: float) -> np.ndarray:
    """Return the three quartiles along the last axis, where a missing value is the `worst` infinity.

    Leaving such runs out would flatter the algorithm that fails most. NumPy's quantile gives NaN next to
    an infinity even where that has no weight, so the interpolation is written out.
    """
    ordered = np.sort(np.where(np.isfinite(values), values, worst), axis=-1)
    place = np.array([0.25, 0.5, 0.75]) * (values.shape[-1] - 1)
    below, above = ordered[..., np.floor(place).astype(int)], ordered[..., np.ceil(place).astype(int)]
    with np.errstate(invalid="ignore"):
        between = below + (place % 1) * (above - below)
    return np.where(np.isfinite(between), between, worst)


def _latest_values(series: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Return the recorded budgets and each run's latest value at them: runs may record at different ones."""
    x, value, seed = (series[column].to_numpy() for column in ("x", "value", "seed"))
    run = pd.factorize(seed, use_na_sentinel=False)[0]
    members = [np.flatnonzero(run == index) for index in range(run.max() + 1)]
    members = [rows[np.argsort(x[rows])] for rows in members]
    budgets = np.unique(x[x >= max(x[rows[0]] for rows in members)])
    latest = [value[rows][np.searchsorted(x[rows], budgets, side="right") - 1] for rows in members]
    return budgets, np.stack(latest, axis=-1)


def _summarise(series: pd.DataFrame, worst: float, kind: Kind) -> tuple[np.ndarray, np.ndarray]:
    """Return the places (X,) and the quartiles (X, 3). Rows that have no x come last, at NaN."""
    if kind == "evaluations":
        budgets, values = _latest_values(series)
        return budgets, _quartiles(values, worst)
    places, index = np.unique(series["x"].to_numpy(), return_inverse=True)
    values = series["value"].to_numpy()
    return places, np.array([_quartiles(values[index == place], worst) for place in range(len(places))])


def _draw_panel(
    ax: Axes, panel: pd.DataFrame, looks: Mapping[str, style.Look], worst: float, kind: Kind
) -> None:
    summaries = {label: _summarise(rows, worst, kind) for label, rows in panel.groupby("series", sort=False)}
    drawn = np.concatenate([quartiles[np.isfinite(quartiles[:, 1])] for _, quartiles in summaries.values()])
    drawn = drawn[np.isfinite(drawn)]
    if not drawn.size:
        centred: style.Properties = {"transform": ax.transAxes, "ha": "center", "va": "center"}
        ax.text(0.5, 0.5, "no value for most runs", color="#555555", **centred, **style.literal(9))
        ax.set_yticks([])
        return
    style.scale_y(ax, drawn)
    band: style.Properties = {"alpha": min(0.2, 0.9 / len(summaries)), "linewidth": 0, "zorder": 1}
    for order, (label, (x, quartiles)) in enumerate(summaries.items()):
        look = looks[str(label)]
        line: style.Properties = {"markersize": 4, "linewidth": 1.3, **look._asdict()}
        known = np.isfinite(quartiles[:, 1:2])
        low, median, high = np.where(known, np.clip(quartiles, drawn.min(), drawn.max()), np.nan).T
        if np.isnan(x[-1]):
            if known[-1, 0]:
                ax.axhspan(low[-1], high[-1], color=look.color, **{**band, "alpha": band["alpha"] / 2})
                across = np.array([0, (order + 1) / (len(summaries) + 1), 1])
                ax.plot(across, [median[-1]] * 3, transform=ax.get_yaxis_transform(), markevery=[1], **line)
            x, low, median, high = x[:-1], low[:-1], median[:-1], high[:-1]
        if len(x) > _MAX_TICKS:  # Staggered, so that the markers of equal curves do not hide each other.
            stride = len(x) // 5
            line["markevery"] = [*range(stride * order // len(summaries), len(x) - 1, stride), len(x) - 1]
        if len(x) == 1:
            ax.vlines(x, low, high, color=look.color, linewidth=5, alpha=0.25)
        if len(x):
            ax.fill_between(x, low, high, color=look.color, **band)
            ax.plot(x, median, **line)


def _mark_x(ax: Axes, places: np.ndarray, names: list[str] | None, kind: Kind) -> None:
    if kind == "evaluations":
        mark_evaluations(ax)
        return
    places = np.sort(places)
    if names is not None:
        labels = [style.wrapped(names[int(place)], 14) for place in places]
    else:
        labels = [f"{place:g}" for place in places]
        if kind == "parameter" and style.spans_decades(places):
            ax.set_xscale("log")
            ax.minorticks_off()
    ax.update_datalim(np.column_stack([places, places]), updatey=False)
    if names is None and len(places) > 1:
        # A value too near the last one labelled keeps its point but loses its tick.
        along = ax.xaxis.get_transform().transform(places)
        kept = [0]
        for index in range(1, len(places)):
            room = 0.018 * (len(labels[index]) + len(labels[kept[-1]]) + 1) * np.ptp(along)
            if along[index] - along[kept[-1]] >= room:
                kept.append(index)
        places, labels = places[kept], [labels[index] for index in kept]
    crowded = names is not None and sum(map(len, labels)) > 32
    ax.set_xticks(places, labels, rotation=90 * crowded, **style.literal(8.5))

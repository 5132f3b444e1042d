"""What all plots share: the figure, the look of a series, literal text, legends and scales."""

import functools
import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import matplotlib
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.typing import LineStyleType

from aadjax.core.errors import InputError

MAX_PANELS = 120
REFERENCE_GREY = "#c8c8c8"

# Okabe and Ito's colours without the yellow, which is lost on white, and Tol's wine and olive.
# The three lengths share no factor, so a look comes round again only after 495 series.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255", "#999933")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", "p", ">", "*")
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (2.5, 1.5)))
_CJK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "WenQuanYi Micro Hei")
_LOG_RATIO = 30


Properties: TypeAlias = dict[str, Any]
"""Keyword arguments for one of matplotlib's artists."""


class Look(NamedTuple):
    """How one series is drawn, named as matplotlib's line properties."""

    color: str
    marker: str
    linestyle: LineStyleType


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook, which matplotlib's does only once pyplot has drawn."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def look(index: int) -> Look:
    """Return the look of the series in place `index`."""
    return Look(*(options[index % len(options)] for options in (_COLOURS, _MARKERS, _DASHES)))  # type: ignore[arg-type]


def looks_for(labels: Iterable[str]) -> dict[str, Look]:
    """Give each label a look, in order of first appearance."""
    return {label: look(index) for index, label in enumerate(dict.fromkeys(labels))}


@functools.cache
def _fallback_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _CJK_FONTS if name in installed][:1]


def literal(size: float = 10) -> Properties:
    """Return the text properties under which a user's words are drawn as written."""
    family = [*matplotlib.rcParams["font.family"], *_fallback_fonts()]
    return {"parse_math": False, "usetex": False, "fontsize": size, "fontfamily": family}


def wrapped(text: object, width: int) -> str:
    """Break a name into at most three lines, so that a long one cannot squeeze out the plot."""
    return textwrap.fill(str(text), width, max_lines=3, placeholder="…")


def tidy(ax: Axes) -> None:
    """Give flat axes the common frame, ticks and grid."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8.5, length=3)
    ax.grid(color="#e9e9e9", linewidth=0.6)
    ax.set_axisbelow(True)


def single_axes(ax: Axes | None, size: tuple[float, float], *, three_d: bool = False) -> Axes:
    """Return the user's axes, or those of a new figure of `size` inches."""
    if ax is None:
        return NotebookFigure(size, layout="constrained").add_subplot(projection="3d" if three_d else None)
    if not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, got {type(ax).__name__}. Pick one, or leave it out."
        )
    if (ax.name == "3d") != three_d:
        remedy = "with projection='3d', or use parallel()" if three_d else "without a projection"
        raise InputError(f"ax is {ax.name!r}, which does not suit this plot. Make it {remedy}.")
    return ax


def panel_axes(count: int, ax: Axes | None) -> list[Axes]:
    """Return `count` axes in rows of up to four; the user's `ax` can stand for a single one."""
    if count == 1:
        return [single_axes(ax, (5.6, 3.8))]
    if ax is not None:
        raise InputError(
            f"ax holds one panel, but the rows need {count}. Select one problem, or leave ax out."
        )
    if count > MAX_PANELS:
        raise InputError(
            f"The rows need {count} panels and a figure holds {MAX_PANELS}. Select fewer problems."
        )
    rows = math.ceil(count / 4)
    columns = math.ceil(count / rows)
    figure = NotebookFigure((3.0 * columns + 0.3, 2.5 * rows + 0.1), layout="constrained")
    grid = figure.add_gridspec(rows, columns, hspace=0.06, wspace=0.04)
    return [figure.add_subplot(grid[divmod(index, columns)]) for index in range(count)]


def finish(ax: Axes, entries: Sequence[tuple[str, Artist]], title: str | None, *, own: bool) -> Figure:
    """Add the title and the legend: around a figure of our `own`, otherwise on the user's axes."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    width, height = figure.get_size_inches()
    if title is not None and own:
        figure.suptitle(wrapped(title, int(10 * width)), **literal(11.5))
    elif title is not None:
        ax.set_title(str(title), **literal())
    if not entries:
        return figure
    labels = [wrapped(label, 60) for label, _ in entries]
    # The labels are set afterwards because a legend may skip those that start with an underscore.
    content = ([handle for _, handle in entries], ["-"] * len(entries))
    if own:
        entry_width = 0.7 + 0.075 * min(60, max(map(len, labels)))
        rows = math.ceil(len(labels) / max(1, int(width / entry_width)))
        legend = figure.legend(
            *content,
            loc="outside lower center",
            ncols=math.ceil(len(labels) / rows),
            frameon=False,
            fontsize=9,
            handlelength=3,
            columnspacing=1.2,
        )
        lines = 1 + max(label.count("\n") for label in labels)
        figure.set_size_inches(width, height + 0.1 + 0.19 * rows * lines)
    else:
        legend = ax.legend(*content, fontsize=8, handlelength=3, framealpha=0.9, edgecolor="none")
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **literal(9 if own else 8))
    return figure


def spans_decades(values: np.ndarray) -> bool:
    """Tell whether the finite `values` are better read on a logarithmic axis."""
    finite = values[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() >= _LOG_RATIO * finite.min())


def scale_y(ax: Axes, values: np.ndarray) -> None:
    """Make the y axis logarithmic if `values` span decades."""
    if not spans_decades(values):
        ax.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        return
    ax.set_yscale("log")
    few_decades = np.nanmax(values) < 1000 * np.nanmin(values)
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 3) if few_decades else (1,), numticks=8))
    # Plain labels: the default ones go through mathtext, whose one parser is not safe in threads.
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(_power_label))
    ax.yaxis.set_minor_locator(ticker.NullLocator())


def _power_label(value: float, _position: int | None = None) -> str:
    if 1e-3 <= value < 1e4:
        return f"{value:g}"
    digit, exponent = f"{value:.0e}".split("e")
    power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return power if digit == "1" else f"{digit}×{power}"


def number_label(value: float, span: float) -> str:
    """Write a value briefly, to about a hundredth of the `span` of its axis."""
    value = float(value)
    value = round(value, 2 - math.floor(math.log10(span))) if span > 0 else float(f"{value:.4g}")
    value += 0.0  # Drops the sign of -0.0.
    short = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
    plain = np.format_float_positional(value, trim="-")
    return (plain if len(plain) <= max(6, len(short)) else short).replace("-", "−")


def few_ticks(ax: Axes) -> None:
    """Give a small panel few ticks, each written in full: a shared factor would run into the axis label."""
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(3, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(functools.partial(_tick_label, axis))


def _tick_label(axis: Axis, value: float, _position: int | None = None) -> str:
    return number_label(value, np.ptp(axis.get_view_interval()))

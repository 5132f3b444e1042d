"""Small pictures of single fronts, cheap enough for a report to hold hundreds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aadjax.analysis.plots import style
from aadjax.analysis.plots.fronts import draw_lines
from aadjax.analysis.plots.scene import thinned, to_unit

# Seen from azimuth 45° and elevation 25°, as in `front`: a row per objective, giving (right, up).
_VIEW = np.array([[-0.707, -0.299], [0.707, -0.299], [0.0, 0.906]])


def thumbnail(
    points: np.ndarray,
    reference: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
    names: list[str],
    look: style.Look,
) -> Figure:
    """Draw a front that is not empty. Above 2 objectives, `limits` are drawn as 0 and 1.

    The layout is fixed and ticks are few, because those two are what matplotlib spends its time on.
    """
    figure = Figure((2.5, 1.9))
    if len(names) == 2:
        _flat(figure.add_axes((0.24, 0.21, 0.71, 0.71)), points, reference, names, look)
        return figure
    points, reference = to_unit(points, *limits), to_unit(reference, *limits)
    ax = figure.add_axes((0.02, 0.02, 0.96, 0.96) if len(names) == 3 else (0.14, 0.12, 0.84, 0.85))
    ax.set_axis_off()
    (_projected if len(names) == 3 else _lines)(ax, points, reference, names, look)
    return figure


def _dots(ax: Axes, points: np.ndarray, reference: np.ndarray, look: style.Look) -> None:
    ax.plot(*thinned(reference, 2000).T, "o", color=style.REFERENCE_GREY, markersize=1.6, markeredgewidth=0)
    ax.plot(*points.T, look.marker, color=look.color, markersize=3, markeredgewidth=0)


def _flat(ax: Axes, points: np.ndarray, reference: np.ndarray, names: list[str], look: style.Look) -> None:
    _dots(ax, points, reference, look)
    ax.spines[["top", "right"]].set_visible(False)
    style.few_ticks(ax)
    ax.tick_params(labelsize=7, length=2, pad=2)
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        axis.set_label_text(_cut(name, 24), **style.literal(7.5))
        axis.labelpad = 2


def _projected(
    ax: Axes, points: np.ndarray, reference: np.ndarray, names: list[str], look: style.Look
) -> None:
    reach = np.maximum(points.max(axis=0), 1)
    for tip, name, length in zip(1.1 * _VIEW, names, reach, strict=True):
        ax.plot([0, tip[0]], [0, tip[1]], color="#777777", linewidth=0.6)
        label = _cut(name, 12) + (f" to {length:.3g}" if length >= 1.05 else "")
        height = tip[1] + (0.08 if tip[1] > 0 else -0.14)
        ax.text(0.9 * tip[0], height, label, ha="center", va="center", **style.literal(7))
    _dots(ax, points / reach @ _VIEW, reference / reach @ _VIEW, look)
    ax.update_datalim([(-1.05, -0.6), (1.05, 1.1)])


def _lines(ax: Axes, points: np.ndarray, reference: np.ndarray, names: list[str], look: style.Look) -> None:
    n_obj = len(names)
    low, high = min(points.min(), 0), max(points.max(), 1)
    # A band stands for the reference front: its lines would double the size of the picture.
    if len(reference):
        ax.fill_between(
            range(n_obj), reference.min(axis=0), reference.max(axis=0), color="#e6e6e6", linewidth=0
        )
    ax.vlines(range(n_obj), low, high, color="#999999", linewidth=0.5)
    draw_lines(
        ax, points, color=look.color, linewidth=0.5, alpha=float(np.clip(6 / len(points) ** 0.5, 0.1, 1))
    )
    if n_obj == 1:
        ax.plot(np.zeros(len(points)), points[:, 0], look.marker, color=look.color)
    span = high - low
    for level in {low, high, *(level for level in (0, 1) if min(level - low, high - level) > 0.1 * span)}:
        ax.text(
            -0.02 * n_obj, level, f"{round(level, 1) + 0.0:.3g}", ha="right", va="center", **style.literal(7)
        )
    for x in range(0, n_obj, -(-n_obj // 6)):
        ax.text(x, low - 0.04 * span, _cut(names[x], 6), ha="center", va="top", **style.literal(7))
    ax.set(xlim=(-0.01 * n_obj, n_obj - 1 + 0.06 * n_obj), ylim=(low - 0.01 * span, high + 0.02 * span))


def _cut(name: str, length: int) -> str:
    name = " ".join(name.split())
    return name if len(name) <= length else name[: length - 1] + "…"

"""Plots of solutions in objective space."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D

from aadjax.analysis.plots import style
from aadjax.analysis.plots.scene import Scene, read_scene, thinned, to_unit
from aadjax.core.errors import InputError

MAX_MATRIX_OBJECTIVES = 15

_CHOSEN: style.Properties = {"color": "black", "marker": "*", "markersize": 14, "markerfacecolor": "#F0E442"}
_REFERENCE: style.Properties = {"color": style.REFERENCE_GREY, "marker": "o", "markeredgewidth": 0}


def front(
    f: object,
    reference: object = None,
    *,
    names: Sequence[str] | None = None,
    highlight: object = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw solutions over the reference front: points for 2 or 3 objectives, `parallel` for more.

    Parameters
    ----------
    f
        An array (solutions, objectives), a data frame, a result (its front is drawn), a front, or a
        dict of these by label.
    reference
        The true front, drawn in grey and thinned if it is dense.
    names
        A name per objective. By default those of the result or the frame, whose own names select and
        order its columns. Everything that has labels is matched by them.
    highlight
        A solution to mark with a star: its objective vector, or an object with ``.f``.
    title
        Drawn as written, like every name: ``$`` starts no formula.
    ax
        Axes to draw on, with ``projection="3d"`` for 3 objectives. By default a new figure is made.

    Examples
    --------
    >>> figure = aad.plots.front([[0, 1], [0.4, 0.4], [1, 0]], names=["cost", "mass"])
    >>> figure.axes[0].get_ylabel()
    'mass'
    """
    scene = read_scene(f, reference, names, highlight)
    n_obj = len(scene.names)
    if n_obj > 3:
        return _parallel(scene, title, ax)
    target = style.single_axes(ax, (5.2, 4.2) if n_obj == 2 else (5.6, 4.9), three_d=n_obj == 3)
    if n_obj == 2:
        style.tidy(target)
    else:
        _tidy_3d(target)
    _draw_points(target, scene, list(range(n_obj)), size=4.5 if n_obj == 2 else 4, n_reference=4000)
    for letter, name in zip("xyz", scene.names, strict=False):
        getattr(target, f"set_{letter}label")(style.wrapped(name, 40), **style.literal())
    if n_obj == 3 and scene.signs is not None:
        # The view is from the worst corner. With a maximised objective, that would show the front edge on.
        for letter, sign in zip("xyz", scene.signs, strict=True):
            getattr(target, f"{letter}axis").set_inverted(bool(sign < 0))
    return style.finish(target, _legend(scene, lines=False), title, own=ax is None)


def parallel(
    f: object,
    reference: object = None,
    *,
    names: Sequence[str] | None = None,
    highlight: object = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw parallel coordinates: an upright axis per objective and a line per solution.

    Each axis has its own scale, from the least value drawn to the greatest, and both are written on it.
    The arguments are those of `front`.
    """
    return _parallel(read_scene(f, reference, names, highlight), title, ax)


def scatter_matrix(
    f: object,
    reference: object = None,
    *,
    names: Sequence[str] | None = None,
    highlight: object = None,
    title: str | None = None,
) -> Figure:
    """Draw a panel for each pair of objectives, of which there may be up to 15.

    The arguments are those of `front`.
    """
    scene = read_scene(f, reference, names, highlight)
    side = len(scene.names) - 1
    if side >= MAX_MATRIX_OBJECTIVES:
        raise InputError(
            f"f has {side + 1} objectives and a scatter matrix shows up to {MAX_MATRIX_OBJECTIVES}. "
            "Select some columns, or use parallel()."
        )
    inches = max(4.6, min(1.7 * side, 7 + 0.6 * side))
    figure = style.NotebookFigure((inches, inches), layout="constrained")
    grid = figure.add_gridspec(side, side)
    for row, column in np.argwhere(np.tri(side)).tolist():
        ax = figure.add_subplot(grid[row, column])
        style.tidy(ax)
        style.few_ticks(ax)
        ax.tick_params(labelbottom=bool(row == side - 1), labelleft=bool(column == 0))
        _draw_points(ax, scene, [column, row + 1], size=3, n_reference=1500)
        if row == side - 1:
            ax.set_xlabel(style.wrapped(scene.names[column], 18), **style.literal())
        if column == 0:
            ax.set_ylabel(style.wrapped(scene.names[row + 1], 18), **style.literal())
    figure.align_labels()
    return style.finish(ax, _legend(scene, lines=False), title, own=True)


def draw_lines(ax: Axes, heights: np.ndarray, **properties: Any) -> None:
    """Draw a line through each row of `heights`, at x = 0, 1, ..."""
    x = np.broadcast_to(np.arange(heights.shape[1]), heights.shape)
    ax.add_collection(LineCollection(list(np.stack([x, heights], axis=-1)), **properties))


def _draw_points(ax: Axes, scene: Scene, objectives: list[int], *, size: float, n_reference: int) -> None:
    def draw(points: np.ndarray, **properties: Any) -> None:
        if len(points):
            ax.plot(*points[:, objectives].T, linestyle="none", **properties)

    draw(thinned(scene.reference, n_reference), markersize=0.55 * size, **_REFERENCE)
    for index, points in enumerate(scene.fronts.values()):
        colour, marker, _ = style.look(index)
        draw(points, color=colour, marker=marker, markersize=size, markeredgewidth=0, alpha=0.85)
    draw(scene.highlight, **_CHOSEN)


def _tidy_3d(ax: Axes3D) -> None:
    ax.view_init(elev=25, azim=45)
    ax.set_box_aspect(None, zoom=0.88)  # Leaves room for the z label, which the layout does not see.
    ax.tick_params(labelsize=8.5, pad=1)
    ax.grid(False)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_pane_color("#f3f3f3")
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    ax.zaxis.set_rotate_label(False)
    ax.zaxis.label.set_rotation(90)


def _parallel(scene: Scene, title: str | None, given: Axes | None) -> Figure:
    n_obj = len(scene.names)
    ax = style.single_axes(given, (min(max(5.6, 0.8 * n_obj), 16), 3.9))
    low, high = scene.limits()
    reference = to_unit(thinned(scene.reference, 600), low, high)
    draw_lines(ax, reference, color=style.REFERENCE_GREY, linewidth=0.6, alpha=0.55)
    opacity = float(np.clip(6 / np.sqrt(sum(map(len, scene.fronts.values()))), 0.12, 0.9))
    for index, points in enumerate(scene.fronts.values()):
        colour, _, dashes = style.look(index)
        draw_lines(
            ax, to_unit(points, low, high), color=colour, linestyle=dashes, linewidth=0.9, alpha=opacity
        )
    ax.vlines(range(n_obj), 0, 1, color="#333333", linewidth=0.8)
    for heights in to_unit(scene.highlight, low, high):
        ax.plot(heights, color="white", linewidth=4.5)
        ax.plot(heights, linewidth=2, **{**_CHOSEN, "markersize": 11})

    # How many characters fit between two axes decides whether labels lie or stand.
    room = int(14 * ax.bbox.width / ax.figure.dpi / n_obj)
    ends = [[style.number_label(end, np.ptp(pair)) for end in pair] for pair in zip(low, high, strict=True)]
    longest = max(len(label) for pair in ends for label in pair)
    upright = longest > room + 1
    text: style.Properties = {
        "ha": "center",
        "color": "#333333",
        "rotation": 90 * upright,
        **style.literal(8),
    }
    for x, (least, greatest) in enumerate(ends):
        ax.annotate(least, (x, 0), (0, -6), textcoords="offset points", va="top", **text)
        ax.annotate(greatest, (x, 1), (0, 6), textcoords="offset points", va="bottom", **text)
    names_fit = all(len(word) <= room for name in scene.names for word in name.split())
    names = [style.wrapped(name, max(room, 1) if names_fit else 24) for name in scene.names]
    ax.set_xticks(range(n_obj), names, rotation=0 if names_fit else 90, **style.literal(9.5))
    margin = 0.03 + (0.025 * longest if upright else 0.06)
    ax.set(xlim=(-0.35, n_obj - 0.65), ylim=(-margin, 1 + margin), yticks=[])
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    return style.finish(ax, _legend(scene, lines=True), title, own=given is None)


def _legend(scene: Scene, *, lines: bool) -> list[tuple[str, Artist]]:
    def handle(**properties: Any) -> Line2D:
        return Line2D([], [], **{**properties, "marker" if lines else "linestyle": "none"})

    entries: list[tuple[str, Artist]] = [
        (label if len(points) else f"{label} (empty)", handle(**style.look(index)._asdict()))
        for index, (label, points) in enumerate(scene.fronts.items())
    ]
    if len(scene.reference):
        entries.append(("Reference front", handle(**_REFERENCE)))
    if len(scene.highlight):
        entries.append(("Chosen", Line2D([], [], linestyle="-" if lines else "none", **_CHOSEN)))
    return entries if scene.labelled or len(entries) > 1 else []

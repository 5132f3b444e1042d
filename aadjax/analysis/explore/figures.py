"""Bokeh's two plots, still empty. The scripts find their parts by name and fill them.

Both draw on a plain canvas, so the page needs no WebGL. No text of the user's is among their properties,
where Bokeh would read it as HTML or TeX.
"""

from typing import Any

from bokeh.embed import json_item
from bokeh.models import (
    BasicTicker,
    BoxSelectTool,
    BoxZoomTool,
    ColumnDataSource,
    CustomJSTickFormatter,
    HoverTool,
    LassoSelectTool,
    PanTool,
    Range1d,
    ResetTool,
    SaveTool,
)
from bokeh.palettes import Viridis256
from bokeh.plotting import figure
from bokeh.resources import Resources

_GREY = "#d3d7dc"
_MARK = "#d5004f"


def library() -> list[str]:
    """Return the source of BokehJS, from the installed package."""
    return Resources(mode="inline", components=["bokeh"], minified=True, log_level="warn").js_raw


def figures() -> dict[str, Any]:
    """Return what the scripts know as `figures`."""
    # The palette ends before its palest yellows, which are lost on white.
    return {"lines": json_item(_lines()), "points": json_item(_points()), "palette": Viridis256[:232:4]}


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _plot(**options: Any) -> figure:
    ranges: dict[str, Any] = {"x_range": Range1d(), "y_range": Range1d()}
    return figure(sizing_mode="stretch_both", name="plot", tools=[], **ranges, **options)


def _lines() -> figure:
    plot = _plot(toolbar_location=None, min_border=0, outline_line_color=None)
    plot.axis.visible = plot.grid.visible = False
    plot.multi_line("xs", "ys", source=_source("rest", "xs", "ys"), color=_GREY, name="rest glyphs")
    chosen = _source("chosen", "xs", "ys", "colour")
    plot.multi_line("xs", "ys", source=chosen, color="colour", name="chosen glyphs")
    return plot


def _points() -> figure:
    plot = _plot(toolbar_location="right", outline_line_color=_GREY, min_border_top=8)
    everything = plot.scatter("x", "y", source=_source("all", "x", "y"), color=_GREY, line_color=None, size=5)
    everything.selection_glyph = everything.nonselection_glyph = None
    source = _source("chosen", "x", "y", "colour")
    chosen = plot.scatter(
        "x", "y", source=source, color="colour", line_color=None, alpha=0.85, size=6, name="chosen glyphs"
    )
    marked = _source("marked", "x", "y")
    plot.scatter(
        "x", "y", source=marked, size=14, fill_color=None, color=_MARK, line_width=2, level="overlay"
    )
    box = BoxSelectTool(renderers=[everything], description="Select a box")
    lasso = LassoSelectTool(renderers=[everything], continuous=False, description="Select with a lasso")
    hover = HoverTool(renderers=[chosen], tooltips=None, visible=False)
    plot.add_tools(box, lasso, BoxZoomTool(), PanTool(), ResetTool(), SaveTool(), hover)
    plot.toolbar.update(logo=None, active_drag=box)
    plot.grid.grid_line_color = "#eef0f2"
    for name, axis in (("x", plot.xaxis[0]), ("y", plot.yaxis[0])):
        axis.update(
            name=f"{name} axis",
            ticker=BasicTicker(num_minor_ticks=0),
            formatter=CustomJSTickFormatter(code=f"return window.tickLabel?.('{name}', tick, ticks) ?? ''"),
            axis_line_color=None,
            major_tick_line_color=_GREY,
        )
    return plot

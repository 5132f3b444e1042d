"""Join the designs, the plots and the scripts into one HTML file."""

import html
import json
from importlib import resources, util
from string import Template

from aadjax._text import one_line
from aadjax.analysis.explore.designs import Designs
from aadjax.analysis.explore.payload import payload
from aadjax.core.errors import InputError

_SCRIPTS = ("elements", "column", "selection", "parallel", "scatter", "table", "controls", "start")


def require_bokeh() -> None:
    """Refuse to go on without the extra."""
    if util.find_spec("bokeh") is None:
        raise InputError('Exploring needs Bokeh, which is not installed: pip install "aadjax[explore]".')


def page_of(designs: Designs, title: str | None = None) -> str:
    """Return the page as HTML."""
    require_bokeh()
    from aadjax.analysis.explore import figures

    if title is not None:
        designs = designs._replace(title=str(title))
    return Template(_asset("page.html")).substitute(
        title=html.escape(one_line(designs.title)),
        style=_asset("page.css"),
        data=_inert_json(payload(designs)),
        figures=_inert_json(figures.figures()),
        library="\n".join(figures.library()),
        scripts="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _inert_json(value: object) -> str:
    """Without "<", no text can end the element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")

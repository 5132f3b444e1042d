"""A self-contained web page on which to narrow designs down: parallel coordinates, a scatter plot, a table.

`designs` gathers the columns from a result or a file, `payload` encodes them, `figures` sets up Bokeh's
plots, and `page` joins these with the scripts in `assets`.
"""

from aadjax.analysis.explore.designs import Designs, designs_in_file, designs_of
from aadjax.analysis.explore.page import page_of, require_bokeh

__all__ = ["Designs", "designs_in_file", "designs_of", "page_of", "require_bokeh"]

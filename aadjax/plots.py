"""A short name for `aadjax.analysis.plots`."""

import sys

from aadjax.analysis import plots
from aadjax.analysis.plots import *  # noqa: F403  (for type checkers)

# The module itself, not a copy: fingerprints know a module that the user's code holds by its name.
sys.modules[__name__] = plots

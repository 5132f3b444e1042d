"""A short name for `aadjax.analysis.indicators`."""

import sys

from aadjax.analysis import indicators
from aadjax.analysis.indicators import *  # noqa: F403  (for type checkers)

# The module itself, not a copy: fingerprints know a module that the user's code holds by its name.
sys.modules[__name__] = indicators

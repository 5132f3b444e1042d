"""Functions on plain arrays, from which algorithms are built. All can be jitted and vmapped.

The exceptions are `directions` and `picking`, which work in NumPy, before and after a run.

A *direction* is a row of weights that sum to 1, and its *line* is the same row scaled to length 1.
In shapes, n counts members, m objectives, d variables and k lines. Arguments whose shapes disagree raise
a ValueError while the function is traced.
"""

# ruff: noqa: F403
from . import (
    association,
    clustering,
    directions,
    draws,
    genetic,
    isolation,
    niching,
    normalisation,
    numerics,
    picking,
    ranking,
)
from .association import *
from .clustering import *
from .genetic import *
from .isolation import *
from .niching import *
from .normalisation import *
from .numerics import *
from .ranking import *

__all__ = ["directions", "draws", "picking"]
__all__ += association.__all__ + clustering.__all__ + genetic.__all__ + isolation.__all__
__all__ += niching.__all__ + normalisation.__all__ + numerics.__all__ + ranking.__all__

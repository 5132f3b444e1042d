"""Functions on plain arrays, from which algorithms are built. All can be jitted and vmapped.

The exceptions are `directions` and `picking` (with `greedy_volume`), which work in NumPy.

A *direction* is a row of weights that sum to 1, and its *line* is the same row scaled to length 1.
In shapes, n counts members, m objectives, d variables and k lines. Arguments whose shapes disagree raise
a ValueError while the function is traced.
"""

# `__all__` below is the one list of public names.
# ruff: noqa: F403, F405
from . import directions, draws, picking
from .association import *
from .clustering import *
from .fronts import *
from .genetic import *
from .isolation import *
from .neighbourhood import *
from .niching import *
from .normalisation import *
from .numerics import *
from .ranking import *
from .sorting import *
from .thinning import *

__all__ = [
    "TINY_RANGE",
    "UNRANKED",
    "Association",
    "Fronts",
    "ObjectiveRange",
    "adaptive_penalty",
    "associate",
    "associate_by_aggregation",
    "axis_points",
    "best",
    "cluster_aims",
    "comparable",
    "count",
    "critical_front",
    "crowding_distance",
    "directions",
    "dominance",
    "dominates",
    "draw_neighbours",
    "draws",
    "either",
    "exclusive_volume",
    "extent",
    "extreme_members",
    "farthest_first",
    "fill_niches",
    "first_least",
    "heights",
    "hyperplane_intercepts",
    "indices",
    "insertion_mutation",
    "intercepts",
    "kept_first",
    "least",
    "least_distance",
    "nearest_by_angle",
    "nearest_point",
    "nearest_then_random",
    "niche_counts",
    "nonzero_range",
    "order_crossover",
    "ordered",
    "peel",
    "pick_isolated",
    "picking",
    "places",
    "polynomial_mutation",
    "relation",
    "repeat",
    "repeat_while",
    "repeated_rows",
    "rows",
    "sbx",
    "scan_fronts",
    "select_and_delete",
    "squared_distances",
    "stored",
    "sum_of_least",
    "thin_by_epsilon",
    "thin_by_volume",
    "tournament",
    "undominated",
    "uniform_crossover",
    "unit_range",
    "unit_vectors",
    "update_ideal",
    "update_range",
    "when",
    "worth_sorting",
]

"""Functions on plain arrays, from which algorithms are built. All can be jitted and vmapped.

The exceptions are `directions` and `picking`, which work in NumPy, before and after a run.
"""

from aadjax.operators import directions, draws, picking
from aadjax.operators.association import (
    Association,
    adaptive_penalty,
    associate,
    associate_by_aggregation,
    nearest_by_angle,
    squared_distances,
    unit_vectors,
)
from aadjax.operators.clustering import cluster_aims
from aadjax.operators.genetic import (
    insertion_mutation,
    order_crossover,
    polynomial_mutation,
    repeated_rows,
    sbx,
    tournament,
    uniform_crossover,
)
from aadjax.operators.isolation import farthest_first, pick_isolated, sum_of_least
from aadjax.operators.niching import (
    best,
    crowding_distance,
    fill_niches,
    kept_first,
    nearest_then_random,
    niche_counts,
    places,
    select_and_delete,
)
from aadjax.operators.normalisation import (
    axis_points,
    heights,
    hyperplane_intercepts,
    intercepts,
    unit_range,
    update_range,
)
from aadjax.operators.numerics import count, extent
from aadjax.operators.ranking import (
    UNRANKED,
    critical_front,
    dominance,
    extreme_members,
    peel,
    relation,
    scan_fronts,
    undominated,
)

__all__ = [
    "UNRANKED",
    "Association",
    "adaptive_penalty",
    "associate",
    "associate_by_aggregation",
    "axis_points",
    "best",
    "cluster_aims",
    "count",
    "critical_front",
    "crowding_distance",
    "directions",
    "dominance",
    "draws",
    "extent",
    "extreme_members",
    "farthest_first",
    "fill_niches",
    "heights",
    "hyperplane_intercepts",
    "insertion_mutation",
    "intercepts",
    "kept_first",
    "nearest_by_angle",
    "nearest_then_random",
    "niche_counts",
    "order_crossover",
    "peel",
    "pick_isolated",
    "picking",
    "places",
    "polynomial_mutation",
    "relation",
    "repeated_rows",
    "sbx",
    "scan_fronts",
    "select_and_delete",
    "squared_distances",
    "sum_of_least",
    "tournament",
    "undominated",
    "uniform_crossover",
    "unit_range",
    "unit_vectors",
    "update_range",
]

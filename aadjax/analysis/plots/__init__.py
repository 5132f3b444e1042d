"""Plots of fronts and of studies. Each function returns a matplotlib figure.

Nothing here touches pyplot, the backend or ``rcParams``, so the plots work without a screen and in threads.
"""

from aadjax.analysis.plots.fronts import front, parallel, scatter_matrix
from aadjax.analysis.plots.trends import convergence, theta, versus_objectives, versus_parameter

__all__ = [
    "convergence",
    "front",
    "parallel",
    "scatter_matrix",
    "theta",
    "versus_objectives",
    "versus_parameter",
]

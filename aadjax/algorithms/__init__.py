"""The algorithms, one file each."""

from aadjax.algorithms.aad import AAD
from aadjax.algorithms.adaptive import AdaptiveAAD
from aadjax.algorithms.ar_nsga3 import ARNSGA3
from aadjax.algorithms.ibea import IBEA
from aadjax.algorithms.moead import MOEAD
from aadjax.algorithms.multigpo import MultiGPO
from aadjax.algorithms.nsga2 import NSGA2
from aadjax.algorithms.nsga3 import NSGA3
from aadjax.algorithms.rpd_nsga2 import RPDNSGA2
from aadjax.algorithms.rvea import RVEA
from aadjax.algorithms.sms_emoa import SMSEMOA
from aadjax.algorithms.theta_dea import ThetaDEA
from aadjax.core.algorithm import Algorithm

__all__ = [
    "AAD",
    "ALGORITHMS",
    "ARNSGA3",
    "IBEA",
    "MOEAD",
    "NSGA2",
    "NSGA3",
    "RPDNSGA2",
    "RVEA",
    "SMSEMOA",
    "AdaptiveAAD",
    "MultiGPO",
    "ThetaDEA",
]

ALGORITHMS: dict[str, type[Algorithm]] = {
    kind.__name__: kind
    for kind in (
        AAD,
        NSGA2,
        NSGA3,
        ThetaDEA,
        RVEA,
        RPDNSGA2,
        MultiGPO,
        ARNSGA3,
        AdaptiveAAD,
        MOEAD,
        IBEA,
        SMSEMOA,
    )
}
"""Every algorithm, by the name that tables and commands use."""

"""Water resources planning: a storm drainage system (Ray, Tai and Seow, 2001; CRE51 of the RE suite)."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from aadjax.core.problem import Evaluation, Problem
from aadjax.core.spaces import Box
from aadjax.problems.benchmark import Benchmark, built_in, whole_option
from aadjax.problems.shapes import like

_OBJECTIVES = ("drainage_cost", "storage_cost", "treatment_cost", "flood_damage", "economic_loss")
_HYPERVOLUME_UPPER_END = (73450.511, 1350.0, 2853469.0, 6620032.0, 25000.0)

# A row per constraint: a/u + b·u + c·overflow + d <= limit, where u = storage · treatment.
# The sixth multiplies by u, as in PlatEMO and the RE suite; dividing gives the same feasible set.
_CONSTRAINTS = (
    (0.00139, 0, 4.94, -0.08, 1),
    (0.000306, 0, 1.082, -0.0986, 1),
    (12.307, 0, 49408.24, 4051.02, 50000),
    (2.098, 0, 8046.33, -696.71, 16000),
    (2.138, 0, 7883.39, -705.04, 10000),
    (0, 0.417, 1721.26, -136.54, 2000),
    (0.164, 0, 631.13, -54.48, 550),
)


def water(x: Array) -> Evaluation:
    storage, treatment, overflow = x
    u = storage * treatment
    f = [
        106780.37 * (treatment + overflow) + 61704.67,
        3000 * storage,
        305700 * 2289 / (0.06 * 2289) ** 0.65 * treatment,
        250 * 2289 * jnp.exp(-39.75 * treatment + 9.9 * overflow + 2.74),
        25 * (1.39 / u + 4940 * overflow - 80),
    ]
    a, b, c, d, limit = like(x, np.array(_CONSTRAINTS).T)
    return Evaluation(jnp.stack(f), a / u + b * u + c * overflow + (d - limit))


def _build(name: str, n_obj: object, n_var: object) -> Problem:
    whole_option(name, "n_var", n_var, 3, 3, 3)
    return built_in(
        name,
        water,
        Box(np.full(3, 0.01), np.array([0.45, 0.1, 0.1])),
        n_obj=whole_option(name, "n_obj", n_obj, 5, 5, 5),
        ref_point=np.array(_HYPERVOLUME_UPPER_END),
        objective_names=_OBJECTIVES,
    )


ENTRIES = {"Water": Benchmark("Storm drainage planning; 5 objectives, 7 constraints, front unknown", _build)}

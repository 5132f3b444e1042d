"""A round trip that trades distance against climbing and tolls. Solutions are permutations.

python examples/tsp.py [--quick]
"""

import sys

import jax.numpy as jnp
import numpy as np

import aadjax as aad

n_towns, max_evals = (10, 1000) if "--quick" in sys.argv else (30, 100_000)
rng = np.random.default_rng(0)
place, height = rng.uniform(0, 100, (n_towns, 2)), rng.uniform(0, 800, n_towns)
toll = np.triu(rng.integers(0, 10, (n_towns, n_towns)), 1)
legs = {
    "kilometres": np.linalg.norm(place[:, None] - place, axis=-1),
    "metres climbed": np.maximum(height - height[:, None], 0),
    "tolls": toll + toll.T,
}


def totals(tour):
    return {name: jnp.asarray(cost)[tour, jnp.roll(tour, -1)].sum() for name, cost in legs.items()}


problem = aad.Problem(totals, aad.Permutation(n_towns))
front = aad.minimize(problem, max_evals=max_evals, seed=0).front
compromise = front.pick()

choices = {f"fewest {name}": front[front.f[:, i].argmin()] for i, name in enumerate(legs)}
choices["knee"] = compromise
print(f"{len(front)} tours on the front\n{'':22}" + "".join(f"{name:>16}" for name in legs))
for label, tour in choices.items():
    print(f"{label:22}" + "".join(f"{value:16.0f}" for value in tour.f))
print("The knee's tour:", *compromise.x)
aad.plots.front(front, highlight=compromise).savefig("tsp.png")
print("Wrote tsp.png")

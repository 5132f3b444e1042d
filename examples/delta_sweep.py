"""A sweep of MOEA-AAD's δ over several seeds, as one `vmap` of whole runs.

python examples/delta_sweep.py [--quick]
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np

import aadjax as aad

n_seeds, max_evals = (2, 1000) if "--quick" in sys.argv else (5, 20_000)
problem = aad.problems.get("DTLZ2", n_obj=3)
reference = problem.reference_front()
deltas = jnp.array([0.1, 0.5, 1.0, 5.0, 20.0])


def final_igd(delta, seed):
    state = aad.run(problem, aad.AAD(delta=delta), jax.random.key(seed), max_evals=max_evals)
    return aad.indicators.igd(state.f, reference, mask=state.valid)


every_delta, every_seed = jnp.meshgrid(deltas, jnp.arange(n_seeds), indexing="ij")
all_runs = jax.jit(jax.vmap(final_igd), compiler_options=aad.compiler_options())
igd = all_runs(every_delta.ravel(), every_seed.ravel())

print(f"IGD on DTLZ2 after {max_evals} evaluations, {n_seeds} seeds\ndelta  median   least  greatest")
for delta, values in zip(deltas.tolist(), np.asarray(igd).reshape(len(deltas), n_seeds), strict=True):
    print(f"{delta:5.1f}  {np.median(values):.4f}  {values.min():.4f}  {values.max():.4f}")

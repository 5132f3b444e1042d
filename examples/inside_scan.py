"""A generation as one line of your own `lax.scan`, which records whatever you like as it goes.

python examples/inside_scan.py [--quick]
"""

import sys

import jax
from jax import lax

import aadjax as aad

n_generations = 10 if "--quick" in sys.argv else 200
problem, algorithm = aad.problems.get("DTLZ2", n_obj=3), aad.AAD(pop_size=91)
reference = problem.reference_front()


def one_generation(state, _):
    state = aad.step(problem, algorithm, state)
    return state, (state.n_evals, aad.indicators.igd(state.f, reference, mask=state.valid))


def traced_run(key):
    # The budget sets the pace of the algorithm's schedules, so it matches the length of the scan.
    state = aad.init(problem, algorithm, key, max_evals=91 * n_generations)
    return lax.scan(one_generation, state, length=n_generations)


state, (n_evals, igd) = jax.jit(traced_run, compiler_options=aad.compiler_options())(jax.random.key(0))

print("evaluations     IGD")
every = n_generations // 10
for spent, value in zip(n_evals[every - 1 :: every].tolist(), igd[every - 1 :: every].tolist(), strict=True):
    print(f"{spent:11}  {value:.4f}")
print(f"{len(aad.Result.from_state(problem, state).front)} solutions on the final front")

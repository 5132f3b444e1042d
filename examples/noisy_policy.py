"""Tune a small policy through a noisy rollout against three objectives, with several seeds under vmap.

A cart starts at a random place, is pushed by gusts, and should come to rest at 0. `--quick` makes a small
run.
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np

import aadjax as aad


def rollout(policy, key):
    """Return the objectives of one episode. Every call gets a key of its own."""
    start_key, gust_key = jax.random.split(key)

    def tick(state, gust):
        push = policy["output"] @ jnp.tanh(policy["hidden"] @ state)
        return state + 0.1 * jnp.array([state[1], push + gust]), (state[0], state[1], push)

    gusts = 0.5 * jax.random.normal(gust_key, (50,))
    position, speed, push = jax.lax.scan(tick, jax.random.normal(start_key, (2,)), gusts)[1]
    return {"error": jnp.abs(position).mean(), "effort": jnp.abs(push).mean(), "speed": jnp.abs(speed).mean()}


space = {"hidden": aad.Box(np.full((3, 2), -2), 2), "output": aad.Box(np.full(3, -1), 1)}
problem = aad.Problem(rollout, space, stochastic=True)
algorithm = aad.NSGA2(pop_size=32)
max_evals, n_seeds = (2000, 2) if "--quick" in sys.argv else (60_000, 8)

keys = jax.random.split(jax.random.key(0), n_seeds)
states = jax.jit(jax.vmap(lambda key: aad.run(problem, algorithm, key, max_evals=max_evals)))(keys)

# The reported values are means of fresh episodes, so a thousand more should agree with them.
replay = jax.jit(jax.vmap(problem.evaluate, (None, 0)))
for seed in range(n_seeds):
    front = aad.Result.from_state(problem, jax.tree.map(lambda leaf, seed=seed: leaf[seed], states)).front
    true = np.asarray(replay(front.x, jax.random.split(jax.random.key(1), 1000)).f.mean(0))
    print(f"Seed {seed}: {len(front)} policies, with means of {problem.objective_names}")
    print(f"  reported {front.f.mean(0).round(2)}, true {true.mean(0).round(2)}")

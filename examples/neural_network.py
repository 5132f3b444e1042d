"""The trade-off front of a small neural network between three losses, against a sweep of weighted sums.

One hidden layer of six units serves three regression tasks, and is too small to fit them all.
Both methods get the same budget, in which a value-and-gradient call counts as one evaluation.

    python examples/neural_network.py [--quick] [--seeds N]
"""

import argparse
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax

import aadjax as aad

HIDDEN, LIMIT = 6, 3.0
INPUTS = np.random.default_rng(0).uniform(-1, 1, (64, 4))
TARGETS = np.column_stack(
    [
        np.sin(3 * INPUTS[:, 0]) * INPUTS[:, 1],
        np.cos(3 * INPUTS[:, 2]) + INPUTS[:, 3] ** 2,
        np.abs(INPUTS[:, 0] + INPUTS[:, 3]) - np.abs(INPUTS[:, 1] - INPUTS[:, 2]),
    ]
)
TARGETS = (TARGETS - TARGETS.mean(0)) / TARGETS.std(0)
WORST = [1.0, 1.0, 1.0]  # the losses of a network that always predicts the mean
LARGEST_WEIGHTS = {
    "hidden": {"w": np.full((4, HIDDEN), LIMIT), "b": np.full(HIDDEN, LIMIT)},
    "output": {"w": np.full((HIDDEN, 3), LIMIT), "b": np.full(3, LIMIT)},
}


def losses(weights):
    hidden = jnp.tanh(INPUTS @ weights["hidden"]["w"] + weights["hidden"]["b"][None])
    return jnp.mean((hidden @ weights["output"]["w"] + weights["output"]["b"][None] - TARGETS) ** 2, axis=0)


problem = aad.Problem(losses, aad.Box(-LIMIT, LARGEST_WEIGHTS), objective_names=["wave", "bowl", "ridges"])


def fresh_networks(seed, n):
    """Small random weights, as is usual for training. Both methods start from these."""
    rng = np.random.default_rng(seed)
    return jax.tree.map(lambda like: rng.normal(0, 0.4, (n, *like.shape)), LARGEST_WEIGHTS)


def with_walkers(seed, budget, rate):
    # Crossing two networks seldom helps, so more of the budget than usual goes to gradient steps.
    variation = aad.Gradient(optax.adam, learning_rate=rate, share=0.5, steps=10)
    algorithm = aad.AAD(pop_size=91, variation=variation)
    return aad.minimize(problem, algorithm, max_evals=budget, seed=seed, initial=fresh_networks(seed, 91)).f


@partial(jax.jit, static_argnames="n_steps")
def train(networks, mixes, rate, n_steps):
    # The same decay, and the same step in the weights' own units, as Gradient makes at this rate.
    optimiser = optax.adam(lambda step: 2 * LIMIT * rate * jnp.cos(jnp.pi / 2 * step / n_steps))

    def train_one(weights, mix):
        def one_step(carry, _):
            weights, state = carry
            updates, state = optimiser.update(jax.grad(lambda w: mix @ losses(w))(weights), state)
            moved = optax.apply_updates(weights, updates)
            return (jax.tree.map(lambda w: jnp.clip(w, -LIMIT, LIMIT), moved), state), None

        return losses(lax.scan(one_step, (weights, optimiser.init(weights)), length=n_steps)[0][0])

    return jax.vmap(train_one)(networks, mixes)


def with_weighted_sums(seed, budget, rate, n_sums):
    mixes = aad.operators.directions.for_population(n_sums, 3)
    return np.asarray(train(fresh_networks(seed, n_sums), mixes, rate, budget // n_sums - 1))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a small budget and one setting of each method")
    parser.add_argument("--seeds", type=int, default=1, help="how many seeds to report the median of")
    arguments = parser.parse_args()
    budget, rates, counts = (4000, [0.03], [15]) if arguments.quick else (40_000, [0.01, 0.03], [15, 45, 91])
    methods = {f"Gradient, rate {rate}": partial(with_walkers, rate=rate) for rate in rates} | {
        f"{n} weighted sums, rate {rate}": partial(with_weighted_sums, rate=rate, n_sums=n)
        for n in counts
        for rate in rates
    }
    print(f"{problem.n_var} weights, {budget} evaluations. Hypervolume: median (least to greatest)")
    fronts, medians = {}, {}
    for label, method in methods.items():
        found = [method(seed, budget) for seed in range(10, 10 + max(arguments.seeds, 1))]
        volumes = [aad.indicators.hv(f, WORST) for f in found]
        fronts[label], medians[label] = found[0], np.median(volumes)
        print(f"{label:30} {medians[label]:.3f} ({min(volumes):.3f} to {max(volumes):.3f})")
    ours, theirs = (max((m for m in methods if kind in m), key=medians.get) for kind in ("Gradient", "sums"))
    print(
        "Gradient",
        "beats" if medians[ours] > medians[theirs] else "does not beat",
        "the best weighted sums in this table.",
    )
    shown = {label: fronts[label][(fronts[label] < WORST).all(1)] for label in (ours, theirs)}
    aad.plots.front(shown, names=problem.objective_names).savefig("neural_network.png")
    print("Wrote neural_network.png")


if __name__ == "__main__":
    main()

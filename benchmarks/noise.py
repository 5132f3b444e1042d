"""Reproduce the tables of noise in docs/stating.md: runs with and without `stochastic=True`.

python -m benchmarks.noise [--quick]
"""

import sys
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import aadjax as aad
from benchmarks.tables import table

NOISE = 0.1
Objectives = Callable[[np.ndarray], np.ndarray]


def line(x: np.ndarray) -> np.ndarray:
    return np.c_[x[:, 0], 1 - x[:, 0] + x[:, 1]]


def convex(x: np.ndarray) -> np.ndarray:
    return np.c_[x[:, 0], 1 - np.sqrt(x[:, 0])] + 2 * ((x[:, 1:] - 0.3) ** 2).sum(1, keepdims=True)


def sphere(x: np.ndarray) -> np.ndarray:
    a, b = np.pi / 2 * x[:, :2].T
    return np.c_[np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)] * (
        1 + ((x[:, 2:] - 0.5) ** 2).sum(1, keepdims=True)
    )


# Objectives, variables, budget, population. The schedule was chosen on the first two, with seeds from 100.
CASES = {
    "A line, 2 variables": (line, 2, 2000, 20),
    "A convex front, 8 variables": (convex, 8, 6000, 30),
    "DTLZ2, 7 variables": (sphere, 7, 10_000, 45),
}


def outcome(
    true: Objectives, n_var: int, algorithm: Any, max_evals: int, seed: int, stochastic: bool
) -> tuple[float, float]:
    """Return the front's mean of reported less true values, and its true hypervolume up to 1.2."""

    def noisy(x: np.ndarray, rng: np.random.Generator = np.random.default_rng(seed)) -> np.ndarray:  # noqa: B008
        return (f := true(x)) + rng.normal(0, NOISE, f.shape)

    problem = aad.Problem(
        noisy, aad.Box(np.zeros(n_var), 1), jit=False, vectorized=True, stochastic=stochastic
    )
    front = aad.minimize(problem, algorithm, max_evals=max_evals, seed=seed).front
    return float((front.f - true(front.x)).mean()), float(
        aad.indicators.hv(true(front.x), [1.2] * front.f.shape[1])
    )


def rollout(policy: jax.Array, key: jax.Array) -> jax.Array:
    """Return the squared error and the effort of a linear policy that steers a cart through gusts."""
    start_key, gust_key = jax.random.split(key)

    def tick(state: jax.Array, gust: jax.Array) -> tuple[jax.Array, jax.Array]:
        push = jnp.tanh(policy @ state)
        return state + 0.1 * jnp.stack([state[1], push + gust]), jnp.stack([state[0], push]) ** 2

    return jax.lax.scan(tick, jax.random.normal(start_key, (2,)), jax.random.normal(gust_key, (50,)))[1].mean(
        0
    )


def rollout_table(seeds: range) -> str:
    problem, rows = aad.Problem(rollout, aad.Box([-3, -3], 3), stochastic=True), []
    keys = jax.random.split(jax.random.key(1), 4096)
    true_error = jax.jit(lambda policy: jax.vmap(rollout, (None, 0))(policy, keys)[:, 0].mean())
    choices: dict[str, Any] = {"`AAD`": aad.AAD(pop_size=20), '"auto"': "auto"}
    for label, algorithm in choices.items():
        for budget in (4000, 40_000):
            results = [aad.minimize(problem, algorithm, max_evals=budget, seed=seed) for seed in seeds]
            shares = (
                np.mean([part.f[:, 0].mean() / np.mean(list(map(true_error, part.x))) for part in parts])
                for parts in ([result.front for result in results], results)
            )
            rows.append([label, str(budget), *(f"{share:.2f}" for share in shares)])
    caption = f"The mean reported error as a share of the true one, over {len(seeds)} seeds."
    return table(["Rollout", "Budget", "The front", "All members"], rows, caption)


def main() -> None:
    seeds, rows = range(1 if "--quick" in sys.argv else 10), []
    for name, (true, n_var, budget, size) in CASES.items():
        for label, algorithm in {"`AAD`": aad.AAD(pop_size=size), '"auto"': "auto"}.items():
            once, again = (
                np.mean([outcome(true, n_var, algorithm, budget, seed, flag) for seed in seeds], axis=0)
                for flag in (False, True)
            )
            rows.append(
                [name, str(budget), label, *(f"{pair[i]:.3f}" for i in range(2) for pair in (once, again))]
            )
    header = [
        "Problem",
        "Budget",
        "Algorithm",
        "Bias, plain",
        "Bias, stochastic",
        "True hypervolume, plain",
        "True hypervolume, stochastic",
    ]
    print(table(header, rows, f"Means over {len(seeds)} seeds, with noise of standard deviation {NOISE}."))
    print(f"\n{rollout_table(seeds)}")


if __name__ == "__main__":
    main()

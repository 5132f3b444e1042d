"""aadjax, called as its users call it."""

import jax
import numpy as np

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from benchmarks.workers.clock import Clock, Row
from benchmarks.workers.shared import CheapFunction, population


def device(clock: Clock) -> Row:
    """Name the version of JAX and the devices that it computes on."""
    kind = jax.devices()[0].device_kind
    return {
        "jax": jax.__version__,
        "backend": jax.default_backend(),
        "device": f"{jax.device_count()} × {kind}",
    }


def _device_memory() -> dict[str, int]:
    peaks = ((each.memory_stats() or {}).get("peak_bytes_in_use", 0) for each in jax.local_devices())
    return {"device_memory": sum(peaks)}


def runs(
    clock: Clock,
    *,
    n_obj: int,
    seeds: list[int],
    max_evals: int,
    repeats: int,
    algorithm: str = "AAD",
    problem: str = "DTLZ2",
    options: Row | None = None,
    scored: bool = True,
) -> Row:
    """Time a sweep. A sweep of two generations compiles it first: the budget is not part of the program."""
    instance = aad.problems.get(problem, n_obj=n_obj, **(options or {}))
    method, sweep = ALGORITHMS[algorithm](pop_size=population(n_obj)), aad.sweep

    def study(budget: int) -> list[np.ndarray]:
        # No peer scores its runs while it is timed, and so neither does this.
        done = sweep(instance, method, seeds=seeds, max_evals=budget, indicators=())
        if len(done.failures):
            raise RuntimeError(f"Some runs failed: {done.failures}")
        return [done[i].f for i in range(len(done))]

    with clock.warm_up():
        study(2 * population(n_obj))
    for _ in range(repeats):
        with clock.lap():
            fronts = study(max_evals)
    kept = {"fronts": [f.tolist() for f in fronts]} if scored else {}
    return kept | _device_memory()


def in_own_jit(
    clock: Clock, *, n_obj: int, seeds: list[int], max_evals: int, repeats: int, algorithm: str, problem: str
) -> Row:
    """Time all the runs under a user's own `jax.jit(jax.vmap(...))`, which has no compiler options."""
    instance, method = (
        aad.problems.get(problem, n_obj=n_obj),
        ALGORITHMS[algorithm](pop_size=population(n_obj)),
    )
    keys = jax.vmap(jax.random.key)(np.array(seeds))
    with clock.warm_up():
        study = jax.jit(jax.vmap(lambda key: aad.run(instance, method, key, max_evals=max_evals)))
        compiled = study.lower(keys).compile()
    for _ in range(repeats):
        with clock.lap():
            fronts = np.asarray(compiled(keys).f)
    return {"fronts": fronts.tolist()} | _device_memory()


def first_generations(
    clock: Clock, *, algorithm: str, n_obj: int, size: int, generations: int, limit: int
) -> Row:
    """Time each of the generations that follow the first population."""
    problem, method = aad.problems.get("DTLZ2", n_obj=n_obj), ALGORITHMS[algorithm](pop_size=size)
    state = aad.init(problem, method, 0, max_evals=100 * size)
    with clock.splits(limit) as split:
        for _ in range(1 + generations):  # the first step also compiles
            state = jax.block_until_ready(aad.step(problem, method, state))
            split()
    return _device_memory()


def python_function(clock: Clock, *, vectorized: bool, generations: int, repeats: int) -> Row:
    """Time `minimize` on a Python function, and the function itself."""
    function, inside = CheapFunction(), []
    box, size = aad.Box(np.zeros(function.n_var), np.ones(function.n_var)), population(function.n_obj)
    problem, minimize = aad.Problem(function, box, jit=False, vectorized=vectorized), aad.minimize
    with clock.warm_up():
        minimize(problem, max_evals=3 * size)
    function.take_seconds()
    for seed in range(repeats):
        with clock.lap():
            minimize(problem, max_evals=generations * size, seed=seed)
        inside.append(function.take_seconds())
    return {"inside": inside}

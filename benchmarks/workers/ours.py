"""aadjax, called as its users call it."""

import jax
import jax.numpy as jnp
import numpy as np

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from aadjax.core import generation
from benchmarks.workers.clock import Clock, Row
from benchmarks.workers.shared import CheapFunction, n_variables, population


def device(clock: Clock) -> Row:
    """Name the devices that JAX computes on."""
    kind = jax.devices()[0].device_kind
    return {"backend": jax.default_backend(), "device": f"{jax.device_count()} × {kind}"}


def _device_memory() -> dict[str, int]:
    peaks = ((each.memory_stats() or {}).get("peak_bytes_in_use", 0) for each in jax.local_devices())
    return {"device_memory": sum(peaks)}


def _watch_compilations() -> list[float]:
    """Return a list that gains an entry whenever XLA is asked for a program."""
    durations: list[float] = []

    def note(event: str, duration_secs: float, **_: object) -> None:
        if event.endswith("/backend_compile_duration"):
            durations.append(duration_secs)

    jax.monitoring.register_event_duration_secs_listener(note)
    return durations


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
    batching: str = "auto",
    grid: dict[str, list[float]] | None = None,
    scored: bool = True,
) -> Row:
    """Time a sweep. A sweep of two generations compiles it first: the budget is not part of the program."""
    compilations = _watch_compilations()
    instance = aad.problems.get(problem, n_obj=n_obj, **(options or {}))
    method, sweep = ALGORITHMS[algorithm](pop_size=population(n_obj)), aad.sweep

    def study(budget: int) -> list[np.ndarray]:
        # No peer scores its runs while it is timed, and so neither does this.
        done = sweep(
            instance, method, seeds=seeds, grid=grid, max_evals=budget, indicators=(), batching=batching
        )
        if len(done.failures):
            raise RuntimeError(f"Some runs failed: {done.failures}")
        return [done[i].f for i in range(len(done))]

    with clock.warm_up():
        study(2 * population(n_obj))
    for _ in range(repeats):
        with clock.lap():
            fronts = study(max_evals)
    kept = {"fronts": [f.tolist() for f in fronts]} if scored else {}
    return {"programs": len(compilations)} | kept | _device_memory()


def _chain(x: jax.Array) -> jax.Array:
    """Equal objectives, so that any two members are comparable and each is a front of its own."""
    return jnp.full(3, x.mean())


def first_generations(
    clock: Clock,
    *,
    n_obj: int,
    size: int,
    generations: int,
    repeats: int,
    algorithm: str = "AAD",
    chain: bool = False,
) -> Row:
    """Time the generations that follow the first population."""
    box = aad.Box(np.zeros(n_variables(n_obj)), np.ones(n_variables(n_obj)))
    problem = aad.Problem(_chain, box) if chain else aad.problems.get("DTLZ2", n_obj=n_obj)
    method, advance = (
        ALGORITHMS[algorithm](pop_size=size),
        jax.jit(generation.advance, compiler_options=aad.compiler_options()),
    )
    with clock.warm_up():
        state = aad.init(problem, method, 0, max_evals=100 * size)
        state = jax.block_until_ready(advance(problem.essentials(), method, state, np.int32(1)))
    for _ in range(repeats):
        with clock.lap():
            jax.block_until_ready(advance(problem.essentials(), method, state, np.int32(generations)))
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

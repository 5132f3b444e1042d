"""Counting the turns that an accelerator would make of the loops whose length depends on the data."""

import sys
from collections.abc import Callable
from unittest.mock import patch

import jax
import numpy as np
from jax import lax

import aadjax as aad
from aadjax._types import PyTree
from aadjax.algorithms import ALGORITHMS
from aadjax.core import generation
from aadjax.operators import numerics
from benchmarks.workers.clock import Clock, Row


class TurnCounter:
    """Stands in for `repeat_while`. Each loop in the program gets a list of the turns it has made."""

    def __init__(self) -> None:
        self.loops: list[list[int]] = []

    def __call__(
        self,
        unfinished: Callable[[PyTree], PyTree],
        one_round: Callable[[PyTree], PyTree],
        start: PyTree,
        *,
        per_turn: int,
    ) -> PyTree:
        turns: list[int] = []
        self.loops.append(turns)
        rounds, end = lax.while_loop(
            lambda carry: unfinished(carry[1]), lambda carry: (carry[0] + 1, one_round(carry[1])), (0, start)
        )
        jax.debug.callback(lambda made: turns.append(-(-int(made) // per_turn)), rounds)
        return end

    def take(self) -> tuple[float, int]:
        """Return the turns since the last call: the mean over a batch, and those of the batch as a whole."""
        jax.effects_barrier()
        made = [turns for turns in self.loops if turns]
        mean, slowest = sum(float(np.mean(turns)) for turns in made), sum(max(turns) for turns in made)
        for turns in made:
            turns.clear()
        return mean, slowest


def count(clock: Clock, *, algorithm: str, n_obj: int, seeds: list[int], max_evals: int) -> Row:
    """Count turns in each generation of a batch under `vmap`. The change to aadjax ends with this process."""
    problem, method = aad.problems.get("DTLZ2", n_obj=n_obj), ALGORITHMS[algorithm]()
    keys = jax.vmap(jax.random.key)(np.array(seeds))
    states = jax.jit(jax.vmap(lambda key: aad.init(problem, method, key, max_evals=max_evals)))(keys)
    counter, original = TurnCounter(), numerics.repeat_while
    for name, module in list(sys.modules.items()):
        if name.startswith("aadjax.") and vars(module).get("repeat_while") is original:
            patch.object(module, "repeat_while", counter).start()

    traced = jax.jit(jax.vmap(lambda state: generation.one_generation(problem, method, state))).trace(states)
    if str(traced.jaxpr).count("while[") > len(counter.loops):
        raise RuntimeError(f"{algorithm} has a data-dependent loop that does not go through repeat_while.")
    step, turns = traced.lower().compile(), []
    for _ in range(max_evals // method.size(n_obj)):
        states = jax.block_until_ready(step(states))
        turns.append(counter.take())
    alone, batched = np.array(turns, float).T
    return {
        "loops": len(counter.loops),
        "alone": alone.mean(),
        "batch": batched.mean(),
        "most": batched.max(),
    }

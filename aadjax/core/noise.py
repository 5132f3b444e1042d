"""Noisy objectives: which generations measure the members again, and the means that come of it.

While the run searches, every second generation evaluates the members themselves, so that a lucky draw does
not last. The last fifth of the run only measures, and starts its means afresh: no draw behind a reported
value has helped to select its design.
"""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from aadjax.core.population import Population, Progress
from aadjax.core.state import Draws, State

_PERIOD = 2
_FINAL_SHARE = 5
_MOST_FINAL_DRAWS = 64
# Selection sees a mean this many standard errors worse than it is, so a newcomer must win by a margin.
_CAUTION = 0.5
_NEW_ESTIMATE = 0.2


def no_draws(size: int, n_obj: int, dtype: np.dtype) -> Draws:
    """Return the draws of a run that has not begun."""
    return Draws(jnp.zeros(size, np.int32), jnp.zeros(size, dtype), jnp.zeros(n_obj, dtype))


def measuring(state: State) -> Bool[Array, ""]:
    """Return whether the generation at hand evaluates the members in place of children."""
    due = (state.generation % _PERIOD == _PERIOD - 1) | (state.generation >= _n_searching(state))
    return due & state.valid[0]


def search_progress(state: State) -> Progress:
    """Return the progress as the algorithm sees it, which counts only the generations that select."""
    last = _n_searching(state) - _n_searching(state) // _PERIOD
    return Progress(jnp.minimum(state.generation - state.generation // _PERIOD, last - 1), last)


def margins(g: Float[Array, "n k"] | None, violation: Float[Array, " n"]) -> Float[Array, " n"]:
    """Return the violation, continued below 0 by the tightest constraint, so that draws can be averaged."""
    if g is None:
        return violation
    slack = jnp.where(jnp.isfinite(g), g, -np.inf).max(1).astype(violation.dtype)
    return jnp.where((violation > 0) | jnp.isinf(slack), violation, slack)


def cautious(f: Float[Array, "n m"], n_draws: Array, spread: Float[Array, " m"]) -> Float[Array, "n m"]:
    """Return means as selection sees them."""
    return f + _CAUTION * spread[None] / jnp.sqrt(jnp.maximum(n_draws, 1).astype(f.dtype))[:, None]


def measured_again(state: State, f: Array, margin: Array, usable: Bool[Array, " n"]) -> State:
    """Return the state with one more draw in the means of each member whose evaluation was `usable`."""
    assert state.draws is not None
    usable &= state.valid & jnp.isfinite(f).all(1)
    known = jnp.isfinite(state.f).all(1)
    n_before = jnp.where((state.generation == _n_searching(state)) | ~known, 0, state.draws.n)
    weight = 1 / (n_before + 1).astype(f.dtype)

    def mean(old: Array, new: Array, weight: Array) -> Array:
        return jnp.where(weight == 1, new, old + weight * (new - old))

    margin = jnp.where(usable, mean(state.draws.margin, margin, weight), state.draws.margin)
    pairs = (usable & known)[:, None]
    gap = jnp.where(pairs, jnp.abs(f - state.f), 0).sum(0) / jnp.maximum(pairs.sum(), 1).astype(f.dtype)
    spread = jnp.where(state.draws.spread > 0, mean(state.draws.spread, gap, jnp.asarray(_NEW_ESTIMATE)), gap)
    return replace(
        state,
        f=jnp.where(usable[:, None], mean(state.f, f, weight[:, None]), state.f),
        violation=jnp.where(state.valid, jnp.maximum(margin, 0), np.inf),
        draws=Draws(n_before + usable.astype(np.int32), margin, spread),
    )


def carried(draws: Draws, pool: Population, survivors: Population, margin: Array) -> Draws:
    """Return the survivors' draws. `margin` is the children's, which have one draw each."""
    same = (survivors.raw_f[:, None] == pool.raw_f[None]).all(2) & pool.valid[None]
    origin, found = same.argmax(1), same.any(1)
    n = jnp.concatenate([draws.n, jnp.ones_like(draws.n)])[origin]
    slack = jnp.where(found, jnp.minimum(jnp.concatenate([draws.margin, margin])[origin], 0), 0)
    return Draws(
        jnp.where(found, n, 1), jnp.where(survivors.violation > 0, survivors.violation, slack), draws.spread
    )


def _n_searching(state: State) -> Array:
    last = state.n_generations
    return jnp.maximum(last - jnp.minimum(-(-last // _FINAL_SHARE), _MOST_FINAL_DRAWS), 1)

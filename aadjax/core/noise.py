"""Noisy objectives: which generations measure the members again, and the means that come of it.

While the run searches, every second generation evaluates the members themselves, so that a lucky draw does
not last. The last fifth of the run only measures, and starts its means afresh: no draw behind a reported
value has helped to select its design. A lucky mean can still put a member on the front, so most of these last
draws go to the members that are on it at the time.
"""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from aadjax.core.population import Population, Progress
from aadjax.core.state import Draws, State
from aadjax.operators.genetic import row_hashes
from aadjax.operators.niching import kept_first
from aadjax.operators.numerics import count, either, indices, rows
from aadjax.operators.ranking import dominance, undominated

_PERIOD = 2
_FINAL_SHARE = 5
_MOST_FINAL_DRAWS = 64
_EVEN_SHARE = 4  # the first quarter of the final draws goes to all members alike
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


def measured_slots(state: State) -> Int[Array, " n"]:
    """Return the member that each row measures, in a generation that does."""
    slots, start = indices(len(state.x)), _n_searching(state)

    def of_the_front() -> Array:
        f = jnp.where(jnp.isfinite(state.f), state.f, 0)
        front = undominated(dominance(f, jnp.where(state.valid, state.violation, 0)), state.valid)
        return rows(kept_first(front, len(slots)), (slots + state.generation) % jnp.maximum(count(front), 1))

    n_even = -(-(state.n_generations - start) // _EVEN_SHARE)
    return either(state.generation >= start + jnp.maximum(n_even, 1), of_the_front, lambda: slots)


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
    """Return the state with the `usable` rows as more draws in the means of the members with their design."""
    assert state.draws is not None
    usable &= jnp.isfinite(f).all(1)
    own = row_hashes(state.x)[:, None] == row_hashes(state.offspring)[None]
    own &= usable[None] & state.valid[:, None]
    n_new, known = count(own), jnp.isfinite(state.f).all(1)
    n_before = jnp.where((state.generation == _n_searching(state)) | ~known, 0, state.draws.n)
    weight = n_new.astype(f.dtype) / jnp.maximum(n_before + n_new, 1).astype(f.dtype)

    def new_means(values: Array) -> Array:
        shares = values[None] / jnp.maximum(n_new, 1).astype(f.dtype)[:, None, None]
        return jnp.where(own[..., None], shares, 0).sum(1)

    def mean(old: Array, new: Array, weight: Array) -> Array:
        return jnp.where(weight == 1, new, old + weight * (new - old))

    f, margin, usable = new_means(f), new_means(margin[:, None])[:, 0], n_new > 0
    margin = jnp.where(usable, mean(state.draws.margin, margin, weight), state.draws.margin)
    pairs = (usable & known)[:, None]
    gap = jnp.where(pairs, jnp.abs(f - state.f), 0).sum(0) / jnp.maximum(pairs.sum(), 1).astype(f.dtype)
    spread = jnp.where(state.draws.spread > 0, mean(state.draws.spread, gap, jnp.asarray(_NEW_ESTIMATE)), gap)
    return replace(
        state,
        f=jnp.where(usable[:, None], mean(state.f, f, weight[:, None]), state.f),
        violation=jnp.where(state.valid, jnp.maximum(margin, 0), np.inf),
        draws=Draws(n_before + n_new, margin, spread),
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

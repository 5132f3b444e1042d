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
    none = jnp.zeros(size, np.int32)
    return Draws(none, jnp.zeros(size, dtype), none, jnp.zeros(n_obj, dtype))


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
    # What is asked past the budget may become children, if the budget grows.
    due = (state.generation >= start + jnp.maximum(n_even, 1)) & ~state.finished
    return either(due, of_the_front, lambda: slots)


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
    own = _same_rows(state.x, state.offspring) & usable[None] & state.valid[:, None]
    afresh, known, draws = state.generation == _n_searching(state), jnp.isfinite(state.f).all(1), state.draws
    # An infeasible draw may have no objectives, and still counts for the constraints.
    margin, n_margins = _with_draws(
        draws.margin[:, None], jnp.where(afresh, 0, draws.n_margins), margin[:, None], own
    )
    own &= jnp.isfinite(f).all(1)[None]
    means, n = _with_draws(state.f, jnp.where(afresh | ~known, 0, draws.n), f, own)
    pairs = (own.any(1) & known)[:, None]
    gaps = jnp.where(pairs, jnp.abs(rows(f, own.argmax(1)) - state.f), 0)
    gap = gaps.sum(0) / jnp.maximum(pairs.sum(), 1).astype(f.dtype)
    spread = jnp.where(draws.spread > 0, draws.spread + _NEW_ESTIMATE * (gap - draws.spread), gap)
    return replace(
        state,
        f=means,
        violation=jnp.where(state.valid, jnp.maximum(margin[:, 0], 0), np.inf),
        draws=Draws(n, margin[:, 0], n_margins, spread),
    )


def _same_rows(a: Array, b: Array) -> Bool[Array, "n n"]:
    """Comparing whole rows would take n²d steps, and one 32-bit hash can collide among thousands of rows."""
    forwards, backwards = (row_hashes(a[:, ::s])[:, None] == row_hashes(b[:, ::s])[None] for s in (1, -1))
    return forwards & backwards


def _with_draws(means: Array, n: Array, values: Array, own: Bool[Array, "n n"]) -> tuple[Array, Array]:
    """Return the means of `n` draws after those `values` that are each one's `own`, and their new counts."""
    n_new = count(own)
    shares = values[None] / jnp.maximum(n_new, 1).astype(means.dtype)[:, None, None]
    new = jnp.where(own[..., None], shares, 0).sum(1)
    weight = (n_new.astype(means.dtype) / jnp.maximum(n + n_new, 1).astype(means.dtype))[:, None]
    blended = jnp.where(weight == 1, new, means + weight * (new - means))
    return jnp.where(weight == 0, means, blended), n + n_new


def carried(draws: Draws, pool: Population, survivors: Population, margin: Array) -> Draws:
    """Return the survivors' draws. `margin` is the children's, which have one draw each."""
    same = (survivors.raw_f[:, None] == pool.raw_f[None]).all(2) & pool.valid[None]
    origin, found = same.argmax(1), same.any(1)
    n, n_margins = (
        jnp.where(found, jnp.concatenate([counts, jnp.ones_like(counts)])[origin], 1)
        for counts in (draws.n, draws.n_margins)
    )
    slack = jnp.where(found, jnp.minimum(jnp.concatenate([draws.margin, margin])[origin], 0), 0)
    return Draws(n, jnp.where(survivors.violation > 0, survivors.violation, slack), n_margins, draws.spread)


def _n_searching(state: State) -> Array:
    last = state.n_generations
    return jnp.maximum(last - jnp.minimum(-(-last // _FINAL_SHARE), _MOST_FINAL_DRAWS), 1)

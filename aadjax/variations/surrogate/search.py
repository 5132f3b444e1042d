"""Finding the designs that a model expects to add the most hypervolume.

Hypervolume is estimated along random rays from the reference point: a ray reaches as far as some design
dominates it, and the volume is the mean of the reaches to the power of the number of objectives.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from aadjax.core.problem import Problem
from aadjax.operators import draws, repeat
from aadjax.variations.surrogate.experience import non_dominated
from aadjax.variations.surrogate.model import squared_distances

N_CANDIDATES = 96

_N_RAYS = 1024
_MARGIN = 0.2
_ETA = 10.0


class Candidates(NamedTuple):
    """Designs with optimistic objectives, an expected violation, and their log probability of feasibility."""

    x: Float[Array, "n d"]
    f: Float[Array, "n m"]
    violation: Float[Array, " n"]
    log_chance: Float[Array, " n"]

    def joined(self, other: "Candidates") -> "Candidates":
        """Return these rows followed by `other`'s."""
        return jax.tree.map(lambda *parts: jnp.concatenate(parts), self, other)


def evolved(
    key: PRNGKeyArray,
    problem: Problem,
    judge: Callable[[Array], Candidates],
    known: Candidates,
    n_generations: int,
) -> Candidates:
    """Evolve the known designs, keeping the best along each ray. Return the last parents and children."""
    columns, limits = problem.layout.columns, problem.limits
    ray_key, sample_key, loop_key = draws.split(key, 3)
    rays = _inverse_rays(ray_key, N_CANDIDATES, known.f.shape[1], known.f.dtype, power=2)
    fresh = columns.sample(sample_key, N_CANDIDATES, known.x.dtype)

    def best_of(pool: Candidates, sides: Array) -> Candidates:
        # The small sum keeps a weakly dominated row from winning a tie.
        merit = _reaches(sides, rays) + 1e-3 * sides.sum(1, keepdims=True)
        least = pool.violation.min()
        return jax.tree.map(
            lambda part: part[jnp.where((pool.violation <= least)[:, None], merit, -np.inf).argmax(0)], pool
        )

    def generation(i: Array, carry: tuple[Candidates, Candidates]) -> tuple[Candidates, Candidates]:
        pool = carry[0].joined(carry[1])
        parents = best_of(pool, _sides(pool.f, *_box(pool, limits)))
        children = _children(draws.fold_in(loop_key, i), problem, parents.x, carry[1].x)
        return parents, judge(jnp.where(i == 0, fresh, children))

    first = best_of(known, _sides(known.f, *_box(known, limits)))
    return Candidates.joined(*repeat(np.int32(n_generations), generation, (first, first)))


def picked(
    key: PRNGKeyArray,
    problem: Problem,
    pool: Candidates,
    known: Candidates,
    filled: Bool[Array, " c"],
    n: int,
) -> tuple[Float[Array, "n d"], Bool[Array, " n"]]:
    """Return `n` candidates, each the one that adds most to the known designs and to those before it.

    Where none adds anything, it is the furthest from them all. The mask marks repeats, for want of others.
    """
    columns, n_obj = problem.layout.columns, pool.f.shape[1]
    box = _box(known.joined(pool), problem.limits)
    rays = _inverse_rays(key, _N_RAYS, n_obj, pool.f.dtype)
    volumes, covered = (
        jnp.maximum(_reaches(_sides(part.f, *box), rays), 0) ** n_obj for part in (pool, known)
    )
    covered = jnp.where((known.violation <= 0)[:, None], covered, 0).max(0)
    places = columns.features(pool.x)
    gaps = jnp.where(filled[None], squared_distances(places, columns.features(known.x)), 1e6).min(1)
    gaps = jnp.where(((pool.x[:, None] == known.x[None]).all(2) & filled[None]).any(1), 0, gaps + 1e-12)

    def pick(carry: tuple[Array, Array], i: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        covered, gaps = carry
        gain = jnp.maximum(volumes - covered[None], 0).mean(1)
        merit = jnp.log(gain + 1e-12 * gaps) + pool.log_chance
        none_left = ~(gaps > 0).any()
        best = jnp.where(
            none_left, i % len(gaps), jnp.where(gaps > 0, merit, -np.inf).argmax().astype(i.dtype)
        )
        apart = ((places - places[best][None]) ** 2).sum(1)
        return (jnp.maximum(covered, volumes[best]), jnp.minimum(gaps, apart)), (best, none_left)

    chosen, repeats = lax.scan(pick, (covered, gaps), jnp.arange(n, dtype=np.int32))[1]
    return pool.x[chosen], repeats


def _children(key: PRNGKeyArray, problem: Problem, x: Array, others: Array) -> Array:
    """Cross half of the rows, and move the rest along differences. `others` keep a narrow set moving."""
    columns = problem.layout.columns
    mate_key, cross_key, step_key, mutate_key = draws.split(key, 4)
    a, b = draws.below(mate_key, (2, len(x)), len(x))
    mates, half = jnp.where((x[a] == x).all(1, keepdims=True), others[a], x[a]), len(x) // 2
    crossed = columns.cross(cross_key, x[:half], mates[:half], _ETA, 1.0)[:half]
    scale = draws.uniform(step_key, (half, 1), x.dtype) ** 2
    step = jnp.where(columns.ordered[None], scale * (mates - x[b])[half:], 0)
    moved = jnp.concatenate([crossed, columns.snap(x[half:] + step)])
    return columns.mutate(mutate_key, moved, _ETA, 1 / max(columns.n_free, 2))


def _box(pool: Candidates, limits: np.ndarray) -> tuple[Array, Array]:
    """Return the reference point and the objectives' ranges, from the front of the least violating rows."""
    front = non_dominated(pool.f, pool.violation <= pool.violation.min())[:, None]
    low, high = jnp.where(front, pool.f, np.inf).min(0), jnp.where(front, pool.f, -np.inf).max(0)
    whole = jnp.where(jnp.isfinite(pool.violation)[:, None], pool.f, -np.inf).max(0) - low
    span = jnp.where(high > low, high - low, jnp.where(whole > 0, whole, 1))
    point = high + _MARGIN * span
    if np.isfinite(limits).any():
        # Thresholds that nothing meets are moved back until the nearest designs do.
        limits = np.minimum(limits, np.finfo(span.dtype).max).astype(span.dtype)
        miss = jnp.where(front[:, 0], ((pool.f - limits[None]) / span[None]).max(1), np.inf).min()
        point = jnp.minimum(point, limits + jnp.where(miss < 0, 0, miss + _MARGIN) * span)
    return point, jnp.maximum(point - low, 1e-6 * span)


def _sides(f: Array, point: Array, span: Array) -> Array:
    return jnp.clip((point[None] - f) / span[None], -1e6, 2)


def _reaches(sides: Float[Array, "n m"], inverse_rays: Float[Array, "m r"]) -> Float[Array, "n r"]:
    reach = sides[:, :1] * inverse_rays[:1]
    for j in range(1, sides.shape[1]):
        reach = jnp.minimum(reach, sides[:, j : j + 1] * inverse_rays[j : j + 1])
    return reach


def _inverse_rays(
    key: PRNGKeyArray, n: int, n_obj: int, dtype: np.dtype, power: int = 1
) -> Float[Array, "m n"]:
    """Rays through the faces of the unit box, evenly by area. A higher power favours the front's edges."""
    rays = draws.uniform(key, (n_obj, n), dtype) ** power
    return rays.max(0, keepdims=True) / rays

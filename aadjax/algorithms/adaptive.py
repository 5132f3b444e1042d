"""MOEA-AAD for fronts of unknown shape: its lines are placed where the front turns out to be."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from aadjax import operators as op
from aadjax._types import Scalar
from aadjax.core.algorithm import Algorithm
from aadjax.core.checks import check_number
from aadjax.core.population import Population, Progress
from aadjax.core.problem import Problem
from aadjax.core.pytree import pytree
from aadjax.operators import count, rows

_ARCHIVE_MEMBERS = 4500
_ARCHIVE_GENERATIONS = 50
_ARCHIVE_VALUES = 20_000_000
_SAMPLES_PER_LINE = 6
_SAMPLE_SYMMETRY = 0.6
_LEAST_WEIGHT = 0.02
_NARROW_CONE = 0.002
_FARTHEST = 1e9
_CONVERGE_FROM = 0.25
_MIX_FROM = 0.5


class Memory(NamedTuple):
    """The scale, the lines, the survivors' scores for mating, and the latest generations' children."""

    ideal: Float[Array, " m"]
    span: Float[Array, " m"]
    lines: Float[Array, "n m"]
    scores: Float[Array, "2 n"]
    archive: Population


@pytree
class AdaptiveAAD(Algorithm):
    """MOEA-AAD's aggregation distance on lines that follow the front, be it inverted, in pieces or a curve.

    The run first explores without lines, keeping the members that add most to the others. Then it
    clusters its recent non-dominated children and draws a line to each cluster, and does so again halfway
    through the rest. Its last generation returns the recent children nearest the clusters' targets.

        y = (f - ideal) / span                  span reaches the worst of the last survivors
        z = y·max(span / largest span, 0.02)
        x precedes x' if z + c·Σz dominates     c = cone·max(M - 2, ½), or 0.002 once there are lines
        target = centre + pull·(least z of the cluster - centre)

    Whole fronts survive. In the front that does not fit, each line with no earlier member keeps its member of
    least d1 + δ·d2, and `operators.farthest_first` on z fills the places that are left.

    Parameters
    ----------
    delta
        The penalty on distance from a line.
    explore
        The share of the run before the first lines are drawn.
    cone
        How far dominance is widened while exploring and in the archive, for each objective past the second.
        It removes members that gain next to nothing in one objective at a great cost in others.
    pull
        From 0 to 1, how far a cluster's target lies from its centre towards its best values. More reaches the
        front's edges and raises hypervolume; less covers the front more evenly and lowers IGD.

    Notes
    -----
    Source: this package's own design, with no paper. The distance is `AAD`'s, and the spreading uses Li, Yang
    and Liu's shifted distance (2014).

    Departures: unlike `AAD`, it has a constant penalty, no RP-dominance and no deleting from crowded lines,
    and it mates by tournaments of four.

    Examples
    --------
    >>> problem = aad.problems.get("DTLZ2", n_obj=3)
    >>> result = aad.minimize(problem, aad.AdaptiveAAD(pop_size=15), max_evals=1500, seed=0)
    >>> bool(np.median(np.linalg.norm(result.f, axis=1)) < 1.1)  # the true front is the unit sphere
    True
    """

    delta: Scalar = 3.0
    explore: Scalar = 0.4
    cone: Scalar = 0.0025
    pull: Scalar = 0.3

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number(self, "delta")
        for name in ("explore", "cone", "pull"):
            check_number(self, name, 0, 1)

    def init_memory(self, problem: Problem, population: Population) -> Memory:
        size, f = len(population), population.f
        depth = min(_ARCHIVE_MEMBERS // size, _ARCHIVE_GENERATIONS, _ARCHIVE_VALUES // population.x.size)
        archive = jax.tree.map(lambda slots: jnp.concatenate([slots] * max(depth, 1)), population)
        unknown = jnp.full(population.n_obj, np.inf, f.dtype)
        return Memory(unknown, unknown, jnp.zeros_like(f), jnp.zeros((2, size), f.dtype), archive)

    def mate(self, key: PRNGKeyArray, population: Population, memory: Memory, n: int) -> Int[Array, " n"]:
        """Each parent is the best of four: by violation, and then by the score for its side of the pair."""
        sides = zip(op.draws.split(key), memory.scores, strict=True)
        return jnp.concatenate(
            [op.tournament(k, n // 2, population.violation, score, entrants=4) for k, score in sides]
        )

    def select(
        self, key: PRNGKeyArray, pool: Population, memory: Memory, progress: Progress
    ) -> tuple[Population, Memory]:
        size, made, last = len(pool) // 2, progress.generation + 1, progress.n_generations
        first_lines = jnp.maximum(jnp.ceil(self.explore * last.astype(float)).astype(np.int32), 1)
        has_lines = made > first_lines
        best_ever = op.update_ideal(pool.f, pool.feasible, memory.ideal)
        low, high = op.extent(pool.f, pool.anchors)
        ideal = jnp.where(jnp.isfinite(best_ever), best_ever, low)
        span = jnp.where(jnp.isfinite(memory.span), memory.span, op.nonzero_range(high - ideal))

        keep, pick = self._choose(pool, ideal, span, memory.lines, has_lines)
        survivors, origin = pool.survivors(keep, size)
        span = jnp.where(
            count(keep) > 0, op.nonzero_range(op.extent(pool.f, keep & pool.anchors)[1] - ideal), np.inf
        )
        scores = _mating_scores(
            _normalised(survivors, ideal, span), survivors.valid, rows(pick, origin), made / last
        )

        at = progress.generation % (len(memory.archive) // size) * size
        archive = jax.tree.map(
            lambda kept, new: lax.dynamic_update_slice_in_dim(kept, new[size:], at, 0),
            memory.archive,
            replace(pool, constrained=memory.archive.constrained),
        )

        def redraw(current: tuple[Population, Array]) -> tuple[Population, Array]:
            recent = current[0].joined(replace(archive, constrained=pool.constrained))
            chosen, lines = self._represent(recent, ideal, span, size)
            replaces = (made == last) & (count(chosen) == size)
            both = (recent.survivors(chosen, size)[0], current[0])
            return jax.tree.map(lambda new, old: jnp.where(replaces, new, old), *both), lines

        due = (made == first_lines) | (made == (first_lines + last) // 2) | (made == last)
        survivors, lines = op.when(due, redraw, (survivors, memory.lines))
        return survivors, Memory(best_ever, span, lines, scores, archive)

    def _choose(
        self, pool: Population, ideal: Array, span: Array, lines: Array, has_lines: Array
    ) -> tuple[Bool[Array, " r"], Int[Array, " r"]]:
        """Keep whole fronts, each empty line's best, then those that add most. Also return their turns."""
        size, y = len(pool) // 2, _normalised(pool, ideal, span)
        z = op.stored(y * _weights(span))
        cone = jnp.where(has_lines, _NARROW_CONE, self._wide_cone(pool))
        earlier, critical, n_select = op.critical_front(
            op.peel(_widened(pool, z, cone), pool.valid, size), size
        )

        def line_leaders() -> Array:
            line, along, away = op.associate(y, lines)
            distance = jnp.where(earlier, -np.inf, along + self.delta * away)
            leads = critical & (op.places(distance, jnp.where(earlier | critical, line, -1)) == 0)
            return op.best(y.sum(1), leads, n_select)

        def lowest() -> Array:
            return critical & (op.indices(len(pool)) == op.first_least(y.sum(1), critical))

        leaders = op.either(has_lines, line_leaders, lowest)
        pick = op.farthest_first(z, critical & ~leaders, n_select - count(leaders), chosen=earlier | leaders)
        return earlier | leaders | (pick >= 0), pick

    def _represent(
        self, recent: Population, ideal: Array, span: Array, size: int
    ) -> tuple[Bool[Array, " a"], Float[Array, "n m"]]:
        """Return up to `size` non-dominated members that stand for the rest, and a line for each cluster."""
        z = op.stored(_normalised(recent, ideal, span) * _weights(span))
        front = op.undominated(_widened(recent, z, self._wide_cone(recent)), recent.valid)
        # Children crowd round their parents. An even sample keeps the clusters from doing the same.
        n_samples = min(_SAMPLES_PER_LINE * size, len(recent))
        pick = op.farthest_first(z, front, jnp.minimum(count(front), n_samples), symmetry=_SAMPLE_SYMMETRY)
        sample, first = op.kept_first(pick >= 0, n_samples), op.kept_first((pick >= 0) & (pick < size), size)
        # The earliest picks are the front's extremes.
        pinned = rows(pick, first) < recent.n_obj
        aims = op.cluster_aims(rows(z, sample), rows(pick, sample) >= 0, rows(z, first), pinned, self.pull)
        nearest = jnp.zeros(len(recent), bool).at[op.nearest_point(aims, z, front)].set(True)
        chosen = op.best(jnp.where(nearest, -1, pick), front & (nearest | (pick >= 0)), size)
        return chosen, op.unit_vectors(aims / _weights(span))

    def _wide_cone(self, population: Population) -> Scalar:
        return self.cone * max(population.n_obj - 2, 0.5)


def _mating_scores(y: Array, valid: Array, pick: Array, spent: Array) -> Float[Array, "2 n"]:
    """Favour the most distinct members; later the best converged; at last, pair those with anyone."""
    score = op.either(spent > _CONVERGE_FROM, lambda: op.heights(y, valid), lambda: pick.astype(y.dtype))
    return jnp.stack([score, jnp.where(spent > _MIX_FROM, 0, score)])


def _normalised(population: Population, ideal: Array, span: Array) -> Array:
    y = jnp.clip((population.f - ideal[None]) / span[None], -_FARTHEST, _FARTHEST)
    return op.stored(jnp.where(population.valid[:, None], y, 0))


def _weights(span: Array) -> Float[Array, "1 m"]:
    """An objective that spreads less counts less: at full size, a collapsed one would rule the search."""
    return jnp.where(jnp.isfinite(span), jnp.maximum(span / span.max(), _LEAST_WEIGHT), 1)[None]


def _widened(population: Population, z: Array, cone: Scalar) -> Array:
    return op.dominance(z + cone * z.sum(1, keepdims=True), population.finite_violation)

"""IBEA, SMS-EMOA and MOEA/D against plain loops. They draw no lots, but rounding may break ties."""

from collections import Counter

import jax
import moocore
import numpy as np
import pytest

import aadjax as aad
from aadjax.operators import exclusive_volume
from tests.algorithms import selecting
from tests.algorithms.plain import ibea, moead, shared, sms_emoa
from tests.algorithms.populations import DIRECTIONS, N_OBJ, POOL, SIZE, pools
from tests.algorithms.selecting import ACCELERATED, GENERAL, PLAIN
from tests.operators.support import assert_drawn_from, near_sphere


def selections(algorithm, build, n_obj=N_OBJ):
    """Yield the valid members of each pool, those that survive, and the memory."""
    select = selecting.selector(algorithm, build, n_draws=1)
    memory = selecting.first_memory(algorithm, SIZE, n_obj, build)
    for pool in pools(build.constrained):
        f, slots = pool.f[:, :n_obj], np.flatnonzero(pool.valid)
        found = select(selecting.population(f, pool.violation, pool.valid, build), memory, 1)
        yield (
            pool.kind,
            f[slots],
            pool.violation[slots],
            np.searchsorted(slots, found.slots).tolist(),
            found.memory,
        )


@pytest.mark.parametrize(
    ("build", "options"),
    [
        (PLAIN, (0.05, False, False, 0)),
        (ACCELERATED, (0.2, False, True, 0)),
        (GENERAL, (0.03, True, True, 0)),
        (GENERAL, (0.03, True, True, 0.07)),
    ],
)
def test_ibea(build, options):
    algorithm = aad.IBEA(
        pop_size=SIZE,
        **dict(zip(("kappa", "fronts_first", "protect_extremes", "cone"), options, strict=True)),
    )
    n_parents = (pool.valid[:SIZE].sum() for pool in pools(build.constrained))
    for n, (kind, f, violation, kept, memory) in zip(n_parents, selections(algorithm, build), strict=True):
        if kind.startswith("identical"):
            assert len(kept) == min(SIZE, len(f))
            continue
        allowed = ibea.select(f, violation, SIZE, *options, n)
        assert frozenset(kept) in allowed, kind
        losses = [allowed[frozenset(kept)][i] for i in kept]
        np.testing.assert_allclose(memory.loss[: len(kept)], losses, rtol=1e-3, err_msg=kind)


def test_a_cone_without_fronts_is_refused():
    with pytest.raises(aad.InputError, match="needs fronts_first"):
        aad.IBEA(cone=0.01)


@pytest.mark.parametrize(
    ("build", "n_obj", "slack"), [(PLAIN, 2, 1.0001), (ACCELERATED, 2, 1.0001), (PLAIN, 3, 1.15)]
)
def test_sms_emoa_is_exact_for_two_objectives_and_close_for_three(build, n_obj, slack):
    for kind, f, violation, kept, _ in selections(aad.SMSEMOA(pop_size=SIZE, margin=0.5), build, n_obj):
        assert len(kept) == min(SIZE, len(f)), kind
        assert kind.startswith("identical") or frozenset(kept) in sms_emoa.select(
            f, violation, SIZE, 0.5, slack
        ), kind


@pytest.mark.parametrize(("n_obj", "error"), [(2, 1e-4), (3, 0.05), (5, 0.25)])
def test_exclusive_volumes_agree_with_moocore(n_obj, error):
    y, ref = near_sphere(np.random.default_rng(0), 60, n_obj, depth=0), np.full(n_obj, 1.1)
    measure = jax.vmap(exclusive_volume, (None, None, 0, None))
    found = np.exp(jax.jit(measure)(np.float32(y), np.ones(60, bool), np.arange(60), np.float32(ref)))
    assert np.median(abs(found / moocore.hv_contributions(y, ref=ref) - 1)) < error


@pytest.mark.parametrize(("build", "theta"), [(PLAIN, 5), (GENERAL, 0.5), (GENERAL, None)])
def test_moead(build, theta):
    options = {"decomposition": "tchebycheff"} if theta is None else {"theta": theta}
    algorithm = aad.MOEAD(directions=DIRECTIONS, neighbours=3, **options)
    select, memory = jax.jit(algorithm.select), selecting.first_memory(algorithm, SIZE, N_OBJ, build)
    for pool in pools(build.constrained):
        n_parents = pool.valid[:SIZE].sum()
        valid = np.where(np.arange(POOL) < SIZE, np.arange(POOL) < n_parents, pool.valid)
        f, violation = pool.f[valid], pool.violation[valid]
        ideal = shared.feasible_ideal(f, violation, pool.ideal)
        with jax.enable_x64(build.dtype is np.float64):
            members = selecting.population(pool.f, pool.violation, valid, build)
            survivors, after = jax.device_get(
                select(None, members, selecting.recalling(memory, ideal=pool.ideal), None)
            )
        rows = np.flatnonzero(valid)
        expected = rows[moead.select(f - ideal, violation, n_parents, rows - SIZE, DIRECTIONS, 3, theta)]
        assert survivors.raw_f[survivors.valid, 0].tolist() == expected.tolist(), pool.kind
        np.testing.assert_allclose(after.ideal, ideal)


def test_moead_improves_the_slots_of_lines_that_miss_the_front():
    line = aad.Problem(lambda x: (x[0], 1 - x[0], x[0]), aad.Box([0, 0], 1), constraints=lambda x: x[1] - 0.3)
    result = aad.minimize(line, aad.MOEAD(pop_size=45, neighbours=4), max_evals=900)
    assert not result.violation.any()


def test_moead_mates_two_neighbours_of_one_slot():
    algorithm = aad.MOEAD(directions=DIRECTIONS, neighbours=3, local_mating=0.75)
    population = selecting.population(DIRECTIONS, 0, np.ones(SIZE, bool), PLAIN)
    parents = np.asarray(algorithm.mate(jax.random.key(0), population, None, 60_000)).reshape(2, -1)
    chances = Counter({(a, b): 0.25 / SIZE**2 for a in range(SIZE) for b in range(SIZE)})
    for near in moead.neighbourhoods(DIRECTIONS, 3):
        chances.update({(a, b): 0.75 / SIZE / 6 for a in near for b in near if a != b})
    assert_drawn_from(list(zip(*parents.tolist(), strict=True)), chances)

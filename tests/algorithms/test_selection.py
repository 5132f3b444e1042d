"""Each algorithm's `select` against the plain loops: the same survivors, with the same probabilities."""

from dataclasses import replace

import numpy as np
import pytest

import aadjax as aad
from tests.algorithms import selecting
from tests.algorithms.plain import aad as plain_aad
from tests.algorithms.plain import ar_nsga3, multigpo, nsga2, nsga3, rpd_nsga2, rvea, shared, theta_dea
from tests.algorithms.populations import DIRECTIONS, N_GENERATIONS, N_OBJ, POOL, SIZE, one_front, pools
from tests.algorithms.selecting import ACCELERATED, GENERAL, PLAIN, slow_but
from tests.operators.support import assert_drawn_from, near_sphere

# Each function takes a pool of valid members. It returns the distribution of survivors, what the algorithm
# should remember about the run, and what it should remember about each member that survives.


def by_aad(algorithm, pool, size, directions):
    names = ["delta", "dominance", "rank_penalty", "protect_extremes", "schedule", "association", "niching"]
    options = {name: getattr(algorithm, name) for name in names}
    ideal = shared.feasible_ideal(pool.f, pool.violation, pool.ideal)
    origin = ideal if np.isfinite(ideal).all() else pool.f.min(0)
    chances, rank = plain_aad.select(
        pool.f, pool.violation, size, directions, origin, pool.generation, N_GENERATIONS, **options
    )
    return chances, {"ideal": ideal}, {"rank": rank}


def by_nsga2(algorithm, pool, size, directions):
    chances, rank, crowding = nsga2.select(pool.f, pool.violation, size)
    return chances, {}, {"rank": rank, "crowding": crowding}


def by_nsga3(algorithm, pool, size, directions):
    ideal = shared.feasible_ideal(pool.f, pool.violation, pool.ideal)
    origin, guarded = np.where(np.isfinite(ideal), ideal, 1), algorithm.normalisation == "guarded"
    return nsga3.select(pool.f, pool.violation, size, directions, origin, guarded)[0], {"ideal": ideal}, {}


def by_theta_dea(algorithm, pool, size, directions):
    chances, ideal, nadir = theta_dea.select(
        pool.f, pool.violation, size, directions, pool.ideal, pool.nadir, algorithm.theta
    )
    return chances, {"ideal": ideal, "nadir": nadir}, {}


def by_rvea(algorithm, pool, size, directions):
    made, vectors = pool.generation + 1, directions / np.linalg.norm(directions, axis=1, keepdims=True)
    kept = list(rvea.select(pool.f, pool.violation, vectors, made / N_GENERATIONS, algorithm.alpha).values())
    vectors = rvea.adapt(vectors, directions, pool.f[kept], made, N_GENERATIONS, algorithm.adapt_every)
    gaps = [sorted(rvea.angle(vector, other) for other in vectors)[1] for vector in vectors]
    return shared.certainly(kept), {"vectors": vectors, "gaps": gaps}, {}


def by_rpd_nsga2(algorithm, pool, size, directions):
    chances, rank, away = rpd_nsga2.select(
        pool.f, pool.violation, size, directions, algorithm.relation == "published", algorithm.penalty
    )
    return chances, {}, {"rank": rank, "away": away}


def by_multigpo(algorithm, pool, size, directions):
    chances, ideal, nadir = multigpo.select(
        pool.f, pool.violation, size, pool.ideal, pool.nadir, algorithm.phi, algorithm.corners == "published"
    )
    return chances, {"ideal": ideal, "nadir": nadir}, {}


PLAIN_LOOPS = {
    "AAD": by_aad,
    "NSGA2": by_nsga2,
    "NSGA3": by_nsga3,
    "ThetaDEA": by_theta_dea,
    "RVEA": by_rvea,
    "RPDNSGA2": by_rpd_nsga2,
    "MultiGPO": by_multigpo,
    "ARNSGA3": by_nsga3,
}
OTHER_NUMBERS = {
    "AAD": {"delta": 0.2},
    "ThetaDEA": {"theta": 0.3},
    "RVEA": {"alpha": 0.5, "adapt_every": 0.2},
    "RPDNSGA2": {"penalty": 0.3},
    "MultiGPO": {"phi": 40},
}
SWITCHES = [
    ("AAD", {"rank_penalty": 0.1}),
    ("AAD", {"dominance": "printed"}),
    ("AAD", {"dominance": "pareto"}),
    ("AAD", {"protect_extremes": False}),
    ("AAD", {"schedule": "printed"}),
    ("AAD", {"schedule": "constant"}),
    ("AAD", {"association": "aad"}),
    ("AAD", {"niching": "select"}),
    ("NSGA3", {"normalisation": "platemo"}),
    ("ARNSGA3", {"normalisation": "platemo"}),
    ("RPDNSGA2", {"relation": "published"}),
    ("MultiGPO", {"corners": "published"}),
]


def make(name, directions=DIRECTIONS, **options):
    kind = getattr(aad, name)
    sizes = (
        {"directions": directions} if issubclass(kind, aad.LineAlgorithm) else {"pop_size": len(directions)}
    )
    return kind(**sizes, **options)


def check(algorithm, select, memory, pool, build, directions=DIRECTIONS):
    """Compare one selection with the plain loops, and return their distribution."""
    size, slots = len(pool.f) // 2, np.flatnonzero(pool.valid)
    if "nadir" not in memory._fields and (pool.generation % 2 or pool.violation.all()):
        pool = pool._replace(ideal=np.full_like(pool.ideal, np.inf))  # nobody feasible so far
    members = pool._replace(f=pool.f[slots], violation=pool.violation[slots])
    chances, of_run, of_members = PLAIN_LOOPS[algorithm.name](algorithm, members, size, directions)
    found = select(
        selecting.population(pool.f, pool.violation, pool.valid, build),
        selecting.recalling(memory, ideal=pool.ideal, nadir=pool.nadir),
        pool.generation,
        algorithm,
    )
    if algorithm.name != "RVEA":
        assert {len(kept) for kept in found.outcomes} == {min(size, len(slots))}, pool.kind
    by_slot = {frozenset(slots[list(kept)].tolist()): chance for kept, chance in chances.items()}
    assert_drawn_from(found.outcomes, by_slot, pool.kind)
    tolerance = 1e-3 if build.dtype is np.float32 else 1e-8
    kept = np.searchsorted(slots, found.slots)
    for name, expected in (of_run | {name: np.array(v)[kept] for name, v in of_members.items()}).items():
        remembered = getattr(found.memory, name)[: len(expected)]
        np.testing.assert_allclose(
            remembered, expected, tolerance, tolerance / 100, err_msg=f"{name}, {pool.kind}"
        )
    return chances


def check_every_pool(algorithms, build):
    """The algorithms differ only in numbers, so they share a program."""
    select = selecting.selector(algorithms[0], build)
    memory = selecting.first_memory(algorithms[0], SIZE, N_OBJ, build)
    return [
        [check(each, select, memory, pool, build) for pool in pools(build.constrained)] for each in algorithms
    ]


@pytest.mark.parametrize("name", PLAIN_LOOPS)
def test_defaults_and_other_numbers(name):
    others = [make(name, **OTHER_NUMBERS[name])] if name in OTHER_NUMBERS else []
    default, *changed = check_every_pool([make(name), *others], PLAIN)
    assert default not in changed, "the pools must be able to tell the numbers apart"


@slow_but(["AAD", "NSGA2", "NSGA3", "RVEA"], PLAIN_LOOPS)
def test_constraints_in_float64_with_the_loops_of_an_accelerator(name):
    check_every_pool([make(name)], ACCELERATED)


@pytest.mark.parametrize(("name", "options"), SWITCHES, ids=str)
def test_switches(name, options):
    # At the default δ the distance from a line outweighs the rest under any schedule.
    numbers = OTHER_NUMBERS[name] if "schedule" in options else {}
    build = GENERAL if {"dominance", "relation"} & set(options) else PLAIN
    check_every_pool([make(name, **numbers, **options)], build)


def test_aad_as_printed():
    algorithm = aad.AAD.as_printed(directions=DIRECTIONS)
    switches = {"dominance": "printed", "schedule": "printed", "association": "aad", "mating": "random"}
    assert algorithm == make("AAD", protect_extremes=False, **switches)
    check_every_pool([algorithm], GENERAL)


def test_the_pools_include_one_to_select_and_none_to_delete():
    seen = set()
    for pool in (pool for pool in pools(constrained=False) if pool.valid.all()):
        earlier, critical = shared.split(
            plain_aad.rp_ranks(pool.f, pool.violation, DIRECTIONS, 5, "pbi", True), SIZE
        )
        seen |= {f"K = {SIZE - len(earlier)}", f"Y = {len(earlier) + len(critical) - SIZE}"}
    assert {"K = 1", "K = 4", "Y = 0", "Y = 1", "Y = 4"} <= seen


@pytest.mark.parametrize("name", ["AAD", "NSGA2", "RVEA", "RPDNSGA2"])
def test_a_pool_of_several_words_with_more_objectives(name):
    rng, size, n_obj = np.random.default_rng(1), 35, 6
    # Few lines keep the number of possible outcomes small.
    directions = rng.dirichlet(np.ones(n_obj), 5 if name == "AAD" else size)
    algorithm = replace(make(name, directions), pop_size=size)
    select, memory = (
        selecting.selector(algorithm, PLAIN),
        selecting.first_memory(algorithm, size, n_obj, PLAIN),
    )
    for pool in list(pools(constrained=False))[:6]:
        f = near_sphere(rng, 2 * size, n_obj, depth=1).astype(np.float32).astype(float)
        valid = rng.random(2 * size) < 0.95
        pool = pool._replace(f=f, violation=np.zeros(2 * size), valid=valid, ideal=np.zeros(n_obj))
        check(algorithm, select, memory, pool, PLAIN, directions)


def test_the_papers_figure_1_has_both_its_outcomes():
    """Line 1 holds 5 earlier members and a, b, c; line 2 holds 6 and d, e, f. Two places are left."""
    first = [[1 - i / 100, i / 100] for i in range(5)] + [[i / 100, 1 - i / 100] for i in range(6)]
    last = [[1.2, 0.2], [1.3, 0.1], [1.1, 0.3], [0.2, 1.2], [0.1, 1.3], [0.3, 1.1]]
    a, b, _, _, e, _ = range(11, 17)
    f = np.array(first + last + [[9, 9]] * 9)
    algorithm = aad.AAD(pop_size=13, directions=np.eye(2), dominance="pareto")
    pool = selecting.population(f, 0, np.ones(26, bool), PLAIN)
    found = selecting.selector(algorithm, PLAIN)(pool, selecting.first_memory(algorithm, 13, 2, PLAIN), 1)
    assert_drawn_from(found.outcomes, {frozenset([*range(11), b, other]): 0.5 for other in (e, a)})


def test_ar_nsga3_cuts_its_lines_when_and_where_the_plain_loop_does():
    rng, algorithm = np.random.default_rng(0), aad.ARNSGA3(pop_size=SIZE, calm_share=0.12)
    select, cuts = selecting.selector(algorithm, GENERAL, n_draws=1), set()
    for _ in range(5):
        memory, ideal = selecting.first_memory(algorithm, SIZE, N_OBJ, GENERAL), np.full(N_OBJ, np.inf)
        for generation in range(N_GENERATIONS):
            f, x = one_front(rng), 0.5 + rng.uniform(-0.5, 0.5, (POOL, N_OBJ)) * 0.8**generation
            valid = np.arange(POOL) >= (0 if generation else SIZE)
            found = select(selecting.population(f, 0, valid, GENERAL, x), memory, generation)
            memory, ideal = found.memory, np.minimum(ideal, f[valid].min(0))
            if generation == 0:
                lines = ar_nsga3.Lines(x[valid], np.ones(N_OBJ), N_OBJ, patience=3)
                continue
            chances, line = nsga3.select(f, np.zeros(POOL), SIZE, lines.directions[lines.active], ideal)
            assert set(found.outcomes) <= set(chances)
            n_before = len(lines.active)
            lines.after_selection(x[found.slots], [line[i] for i in found.slots])
            assert np.flatnonzero(memory.active).tolist() == lines.active
            if n_before > SIZE:
                assert (memory.usage.tolist(), memory.n_calm) == (lines.usage, lines.quiet)
                assert memory.entropy == pytest.approx(lines.entropy)
            if len(lines.active) < n_before:
                cuts.add(generation)
    assert len(cuts) > 1 and max(cuts) < N_GENERATIONS - 1


@pytest.mark.parametrize(
    ("n_obj", "size", "n_lines"), [(3, 100, 120), (3, 91, 120), (5, 210, 330), (8, 156, 330), (12, 364, 1365)]
)
def test_ar_nsga3_starts_with_a_fifth_more_lines(n_obj, size, n_lines):
    assert aad.ARNSGA3(pop_size=size).simplex_points(n_obj).shape == (n_lines, n_obj)


@pytest.mark.parametrize("kind", [aad.NSGA3, aad.ARNSGA3])
def test_narrow_directions_are_followed_because_the_extremes_are_remembered(kind):
    goal, problem = np.array([0.3, 0.954]), aad.problems.get("DTLZ2", 2, 4)
    lines = 0.1 * aad.operators.directions.lattice(19, 2) + 0.9 * goal / goal.sum()
    for seed in range(3):
        f = np.asarray(aad.run(problem, kind(directions=lines), seed, max_evals=1000).f)
        assert (np.linalg.norm(f - goal, axis=1) < 0.15).sum() >= 16
    for plain in (kind(), replace(kind(directions=lines), normalisation="platemo")):
        assert aad.init(problem, plain, 0, max_evals=1000).memory.extremes is None

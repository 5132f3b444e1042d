"""`Differential` and `Ensemble`: their steps, their shares, and every space and algorithm."""

from dataclasses import replace

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad
from aadjax import operators as op
from aadjax.algorithms import ALGORITHMS
from aadjax.core.fingerprint import describe_algorithm
from tests.operators.support import assert_drawn_from, keys

NUMBERS = {
    "real": aad.Box([0, 2], [1, 2]),
    "log": aad.Box(1e-3, 10, log=True),
    "stepped": aad.Box(0, 1, step=0.25),
    "whole": aad.Integer(1, 64, log=True),
    "shares": aad.Simplex(4, upper=0.5),
}
UNORDERED = {"kind": aad.Choice([3, 1, 2]), "team": aad.Subset(7, 3), "tour": aad.Permutation(4)}
PROGRESS = aad.Progress(np.int32(1), np.int32(9))


def on_box(n_var, width=1.0):
    return aad.Problem(lambda x: x[:2], aad.Box(np.full(n_var, -width), width))


def children_of(variation, x, n_draws=300):
    """Return children of member 0 alone, among members whose objectives are their first two variables."""
    x, size = np.float32(x), len(x)
    population = aad.Population(x=x, f=x[:, :2], violation=np.zeros(size), valid=np.ones(size, bool), raw_f=x)
    problem, parents = on_box(x.shape[1], 100), np.zeros(size, np.int32)
    vary = jax.vmap(lambda key: variation.vary(key, problem, population, parents, None, PROGRESS)[0])
    return np.asarray(jax.jit(vary)(keys(n_draws))).reshape(-1, x.shape[1])


def test_neighbours_are_drawn_as_the_nearest_of_several():
    y, valid = np.float32([[0], [5], [1], [3], [0.1]]), np.arange(5) < 4
    drawn = op.draw_neighbours(jax.random.key(0), y, valid, np.zeros(20_000, np.int32), 2)
    assert_drawn_from(drawn.tolist(), {2: 5 / 9, 3: 3 / 9, 1: 1 / 9})


def test_a_child_is_its_parent_and_a_scaled_difference():
    x = np.vstack([np.zeros(4), np.diag([1.0, 2, 3, 4])[:3]])
    steps = children_of(aad.Differential(scale=0.5, dither=0.25, mutation_share=0), x)[:, :3] / [1, 2, 3]
    moved = steps[np.isclose(steps.sum(1), 0, atol=1e-6) & steps.any(1)]
    assert len(moved) / len(steps) == pytest.approx(2 / 3, abs=0.05), "a third of the pairs are one member"
    assert ((moved != 0).sum(1) == 2).all()
    np.testing.assert_allclose(np.quantile(moved.max(1), [0, 0.5, 1]), [0.25, 0.5, 0.75], atol=0.03)


def test_several_pairs_keep_the_covariance_and_the_crossover_rate_sets_how_many_move():
    x = np.random.default_rng(0).normal(size=(40, 5)) @ np.triu(np.ones((5, 5)))
    plain = aad.Differential(scale=1, dither=0, mutation_share=0, pairs=4)
    expected = 2 * np.cov(x[1:].T, bias=True)
    np.testing.assert_allclose(np.cov(children_of(plain, x).T), expected, atol=0.05 * expected.max())
    n_moved = (children_of(replace(plain, crossover_rate=0.25), x) != np.float32(x[0])).sum(1)
    assert n_moved.min() == 1 and n_moved.mean() == pytest.approx(1 + 4 * 0.25, abs=0.05)


@aad.pytree
class Stamp(aad.Variation):
    """Makes children whose first two variables are about `level`, and counts those that it sees survive."""

    level: float

    def init_memory(self, problem, population):
        return jnp.zeros((), np.int32)

    def vary(self, key, problem, population, parents, memory, progress):
        fresh = op.draws.uniform(key, population.x.shape, population.x.dtype) / 100
        return fresh + self.level - progress.generation.astype(fresh.dtype) / 300, memory

    def observe(self, memory, x, f, g, survived):
        return memory + op.count(survived)


def test_shares_follow_survival_down_to_the_floor_and_members_observe():
    mix = aad.Ensemble([Stamp(level=9.0), Stamp(level=-1.0)], floor=0.2, decay=0.5)
    problem, algorithm = on_box(2, 10), aad.NSGA2(pop_size=20, variation=mix)
    state = aad.init(problem, algorithm, 0, max_evals=1000, initial=np.linspace(0, 1, 40).reshape(20, 2))
    made, credit, n_survivors = np.zeros(2), np.zeros(2), 0
    for generation in range(12):
        x, state = aad.ask(problem, algorithm, state)
        old = np.asarray(state.f, float)
        state, x = aad.tell(problem, algorithm, state, x), np.asarray(x)
        kept, good = np.isin(x[:, 0], np.asarray(state.x)[:, 0]), x[:, 0] < 5
        n_survivors += kept.sum()
        if generation:
            made = made / 2 + [(~good).sum(), good.sum()]
            leads = [max(min((rival - child) / np.ptp(old, axis=0)) for rival in old) for child in x]
            worth = kept * np.clip(leads, 0, 1) ** 2
            credit = credit / 2 + [worth[~good].sum(), worth[good].sum()]
            assert generation > 1 or good.sum() == 10
    tally = state.variation_memory
    np.testing.assert_allclose([tally.made, tally.credit], [made, credit], rtol=1e-4)
    assert [int(seen) for seen in tally.memories] == [n_survivors] * 2
    assert mix.shares(tally)[0] == pytest.approx(0.1) and good.sum() == 18


def test_the_usual_four_are_credited_with_their_own_children_inside_another_ensemble():
    """Without mutation, a crossed child keeps some variables of its parent, and a moved one keeps none."""
    plain = aad.Genetic(mutation_rate=0)
    inner = aad.Ensemble(genetic=plain, differential=aad.Differential(genetic=plain), decay=0)
    problem = aad.Problem(None, aad.Box(np.full(30, -9), 9), n_obj=2)
    algorithm = aad.NSGA2(pop_size=40, variation=aad.Ensemble([Stamp(level=5.0), inner]))
    first = np.random.default_rng(0).random((40, 30))
    x, state = aad.ask(problem, algorithm, aad.init(problem, algorithm, 0, max_evals=400, initial=first))
    x, state = aad.ask(problem, algorithm, aad.tell(problem, algorithm, state, x[:, :2]))
    crossed, moved = np.isin(x, first).any(1), ~np.isin(x, first).any(1) & (x[:, 0] < 4)
    assert 7 <= crossed.sum() <= 13 and crossed.sum() + moved.sum() == 20
    for winners, credited in ((crossed, slice(0, 2)), (moved, slice(2, 4))):
        told = aad.tell(problem, algorithm, state, np.where(winners[:, None], x[:, :2] - 20, 20))
        credit = told.variation_memory.memories[1].credit
        assert credit[credited].min() > 0 and credit[credited].sum() == credit.sum()


def mixed_objectives(x):
    total = sum(
        (leaf.astype(np.float32).ravel() * np.arange(1.0, leaf.size + 1, dtype="f")).sum()
        for leaf in x.values()
    )
    return jnp.stack([jnp.sin(total), jnp.cos(3 * total)])


@pytest.mark.parametrize(
    ("variation", "space"),
    [
        pytest.param(aad.Ensemble(), NUMBERS | UNORDERED, id="mixed"),
        pytest.param(aad.Differential(), NUMBERS | UNORDERED, id="Differential", marks=pytest.mark.slow),
        pytest.param(aad.Ensemble(), UNORDERED, id="unordered", marks=pytest.mark.slow),
    ],
)
def test_every_child_lies_in_the_space_and_every_free_column_moves(variation, space):
    problem, algorithm = aad.Problem(mixed_objectives, space), aad.NSGA2(pop_size=9, variation=variation)

    def one(state, _):
        state = aad.step(problem, algorithm, state)
        return state, state.offspring

    x = np.asarray(jax.lax.scan(one, aad.init(problem, algorithm, 0, max_evals=270), length=30)[1])
    problem.layout.check(x.reshape(-1, problem.n_var))
    columns = problem.layout.columns
    np.testing.assert_array_equal(np.ptp(x[10:], axis=(0, 1)) > 0, columns.low < columns.high)
    assert not columns.discrete or all(len(np.unique(rows, axis=0)) == 9 for rows in x)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_state_keeps_its_types_with_every_algorithm(name):
    x64 = len(name) % 2 == 0
    mix = aad.Ensemble([aad.Genetic(nearest_of=2), aad.Differential()])
    with jax.enable_x64(x64):
        problem, algorithm = on_box(2), ALGORITHMS[name](pop_size=5, variation=mix)
        state = jax.eval_shape(lambda: aad.init(problem, algorithm, 0, max_evals=50))
        chex.assert_trees_all_equal_shapes_and_dtypes(
            replace(jax.eval_shape(aad.step, problem, algorithm, state), key=None), replace(state, key=None)
        )


@pytest.mark.slow
def test_numbers_are_batched_and_the_mix_solves_a_rotated_problem_that_crossover_does_not():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0] * np.geomspace(1, 30, 6)[:, None]

    def valley(x):
        z = jnp.asarray(turn, np.float32) @ x
        return jnp.stack([z[0] ** 2, (z[0] - 1) ** 2]) + (z[1:] ** 2).sum()

    problem = aad.Problem(valley, aad.Box(np.full(6, -2), 2))

    def gap(variation, key):
        f = aad.run(problem, aad.IBEA(pop_size=30, variation=variation), key, max_evals=4500).f
        return jnp.median(jnp.sqrt(f).sum(1)) - 1

    def with_scale(scale, key):
        return gap(
            aad.Ensemble(differential=aad.Differential(scale=scale, dither=scale / 2, mutation_share=0)), key
        )

    mixed = jax.vmap(with_scale)(np.float32([0.55, 0.55, 0.55, 0, 0, 0]), keys(6))
    assert np.median(mixed[:3]) < np.median(mixed[3:]) / 5


def test_a_grid_reaches_the_numbers_and_fingerprints_tell_them_apart():
    mixes = [
        aad.Ensemble(),
        aad.Ensemble(floor=0.5),
        aad.Ensemble([aad.Genetic()]),
        aad.Ensemble([aad.Genetic(eta_c=3)]),
        aad.Ensemble([aad.Differential()]),
    ]
    assert len({str(describe_algorithm(mix)) for mix in mixes}) == len(mixes)
    assert describe_algorithm(aad.Ensemble([aad.Genetic(eta_c=3.0)])) == describe_algorithm(mixes[3])
    assert describe_algorithm(mixes[0]) == {"name": "Ensemble"}
    assert aad.Ensemble([aad.Genetic(), aad.Gradient()]).cost(100) == aad.Gradient().cost(100)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: aad.Ensemble([]), "list of 1 to 32"),
        (lambda: aad.Ensemble(aad.Genetic()), "must be a list"),
        (lambda: aad.Ensemble([aad.Genetic]), r"variations\[0\] must be a variation"),
        (lambda: aad.Ensemble(floor=2), "floor must be"),
        (lambda: aad.Ensemble(genetic=aad.Differential()), "genetic must be aad.Genetic"),
        (lambda: aad.Differential(scale=-1), "scale must be"),
        (lambda: aad.Differential(pairs=0), "pairs must be"),
        (lambda: aad.Genetic(nearest_of=0), "nearest_of must be"),
        (lambda: start(aad.Differential(), UNORDERED), "Differential moves numbers"),
        (lambda: start(aad.Ensemble([aad.Differential()]), UNORDERED), "Differential moves numbers"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(aad.InputError, match=message):
        make()


def start(variation, space):
    return aad.init(aad.Problem(mixed_objectives, space), aad.NSGA2(variation=variation), 0, max_evals=100)

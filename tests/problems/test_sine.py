import jax
import numpy as np

from aadjax.problems.sine import sin_pi


def test_single_precision_is_within_two_units_in_the_last_place():
    rng = np.random.default_rng(0)
    near_zeros = rng.integers(-3, 4, 10_000) + rng.choice([-1, 1], 10_000) * 10 ** rng.uniform(-6, -1, 10_000)
    x = np.concatenate([rng.uniform(-40, 40, 100_000), near_zeros, np.logspace(-30, 0, 100)]).astype(
        np.float32
    )
    x = x[x != np.round(x)]
    expected = np.sin(np.pi * x.astype(float))
    assert (abs(np.asarray(sin_pi(x)) - expected) <= 2 * np.spacing(abs(expected).astype(np.float32))).all()


def test_multiples_of_a_half_are_exact_and_nothing_exceeds_one():
    assert sin_pi(np.arange(-4, 5, dtype=np.float32) / 2).tolist() == [0, 1, 0, -1, 0, 1, 0, -1, 0]
    assert sin_pi(np.linspace(0.49, 0.51, 9, dtype=np.float32)).max() == 1


def test_what_is_not_finite_gives_nan():
    assert np.isnan(sin_pi(np.array([np.nan, np.inf, -np.inf], np.float32))).all()


def test_the_derivative_is_the_cosine():
    x = np.linspace(-2, 2, 401, dtype=np.float32)
    np.testing.assert_allclose(
        jax.vmap(jax.grad(sin_pi))(x), np.pi * np.cos(np.pi * x.astype(float)), atol=1e-6
    )

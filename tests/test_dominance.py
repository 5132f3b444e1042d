import moocore
import numpy as np
import pytest

from aadjax._dominance import non_dominated


@pytest.mark.parametrize("keep_weakly", [False, True])
@pytest.mark.parametrize(("n", "m", "levels"), [(5000, 5, 4), (6000, 6, 30), (4097, 12, 1e9), (3000, 5, 0)])
def test_large_sets_with_ties_and_repeats_agree_with_moocore(n, m, levels, keep_weakly):
    rng = np.random.default_rng(0)
    f = np.round(rng.dirichlet(np.ones(m), n) * rng.uniform(1, 1.5, (n, 1)) * levels) * rng.choice([-1, 1], m)
    f[-50:] = f[:50]
    expected = moocore.is_nondominated(f, keep_weakly=keep_weakly)
    np.testing.assert_array_equal(non_dominated(f, keep_weakly=keep_weakly), expected)

"""The problems of benchmarks/real_problems.py, each with the way that a front of it is scored."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib import import_module, resources

import moocore
import numpy as np

import aadjax as aad
from aadjax.core.spaces import Space
from benchmarks import spaces

RE = ("RE21", "RE31", "RE32", "RE33", "RE34", "RE37", "RE41", "RE42", "RE61")
# The hypervolume of 100 points taken greedily, by exact gains, from each published front.
_RE_VOLUMES = (0.883999, 1.330998, 1.330527, 1.311514, 1.044417, 0.888038, 0.850276, 0.845108, 1.525281)
RWA = tuple(f"RWA{number}" for number in range(1, 11))
BBOB = (1, 3, 5, 8, 11, 14, 20, 22, 28, 31, 35, 38, 41, 46, 53)
_N_ASSETS = 20


@dataclass(frozen=True, eq=False)
class Case:
    """A function of a matrix of designs, in a box or in `space`, scored on a scale from `best` to `worst`.

    A score is the hypervolume up to `reach` on that scale, divided by `full`.
    """

    name: str
    fn: Callable[[np.ndarray], np.ndarray]
    low: np.ndarray
    high: np.ndarray
    best: np.ndarray
    worst: np.ndarray
    reach: float = 1.1
    full: float = 1.0
    sums_to_one: bool = False
    space: Space | None = None

    @cached_property
    def problem(self) -> aad.Problem:
        """The case as aadjax takes it."""
        return aad.Problem(
            self.fn,
            self.space or aad.Box(self.low, self.high),
            n_obj=len(self.best),
            repair=_normalised if self.sums_to_one else None,
            jit=False,
            vectorized=True,
        )

    def score(self, f: np.ndarray) -> float:
        """Return the share that the rows of `f` reach."""
        y = (f - self.best) / (self.worst - self.best)
        return float(aad.indicators.hv(y, np.full(y.shape[1], self.reach))) / self.full


def _normalised(x: np.ndarray, key: object) -> np.ndarray:
    return x / x.sum()


@cache
def engineering(name: str) -> Case:
    """Return a problem of the RE suite (Tanabe and Ishibuchi, 2020) or of RWA (Zapotecas et al., 2023)."""
    family = "tanabe_ishibuchi" if name in RE else "zapotecas_rwa"
    theirs = getattr(import_module(f"vamos.foundation.problem.real_world.{family}"), f"{name}Problem")()
    text = (resources.files("vamos") / "resources" / "reference_fronts" / f"{name.lower()}.csv").read_text()
    front = np.loadtxt(text.replace(",", " ").splitlines())

    def objectives(x: np.ndarray) -> np.ndarray:
        out = {"F": np.empty((len(x), theirs.n_obj))}
        theirs.evaluate(np.asarray(x, float), out)
        return out["F"]

    low, high = (np.broadcast_to(bound, theirs.n_var).astype(float) for bound in (theirs.xl, theirs.xu))
    full = _RE_VOLUMES[RE.index(name)] if name in RE else 1.0
    return Case(name, objectives, low, high, front.min(0), front.max(0), full=full)


@cache
def rotated(number: int) -> Case:
    """Return a function of bbob-biobj with 10 variables, instance 1, scored up to COCO's nadir point."""
    import cocoex

    suite = cocoex.Suite("bbob-biobj", "instances: 1", f"dimensions: 10 function_indices: {number}")
    theirs = suite.get_problem(0)
    nadir = np.array(theirs.largest_fvalues_of_interest)

    def objectives(x: np.ndarray, _owner: object = suite) -> np.ndarray:
        return np.array([theirs(row) for row in np.asarray(x, float)])

    # Shares of these are ratios of volumes, so the unit does not matter.
    return Case(f"f{number}", objectives, np.full(10, -5.0), np.full(10, 5.0), nadir - 1, nadir, reach=1.0)


@cache
def portfolio(on_simplex: bool = False) -> Case:
    """Return risk against return for 20 assets, whose weights sum to 1 by a repair or on a `Simplex`."""
    space = aad.Simplex(_N_ASSETS) if on_simplex else None
    name = "Portfolio, on a Simplex" if on_simplex else "Portfolio, by repair"
    return replace(
        _against_exact(name, *spaces.portfolio(0, n=_N_ASSETS), _N_ASSETS, space), sums_to_one=not space
    )


@cache
def team() -> Case:
    """Return two summed costs of 5 items out of 30."""
    return _against_exact("5 of 30", *spaces.team(1), 5, aad.Subset(30, 5))


def _against_exact(
    name: str, fn: spaces.Objectives, exact: np.ndarray, n_var: int, space: Space | None
) -> Case:
    best, worst = exact.min(0), exact.max(0)
    full = moocore.hypervolume((exact - best) / (worst - best), ref=[1.1, 1.1])
    return Case(name, fn, np.zeros(n_var), np.ones(n_var), best, worst, full=full, space=space)

"""The paper's experiments as data: which variants of which algorithms run on which instances."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from aadjax.algorithms import AAD, ARNSGA3, RVEA, MultiGPO, ThetaDEA
from aadjax.core.algorithm import Algorithm
from aadjax.core.errors import unknown_name
from aadjax.core.variation import Genetic
from aadjax.paper import published


class Instance(NamedTuple):
    """A problem at one number of objectives, with the paper's budget, population and indicator."""

    problem: str
    n_obj: int
    max_evals: int
    pop_size: int
    indicator: str = "igd"


class Case(NamedTuple):
    """The runs of one of `VARIANTS` on one instance."""

    instance: Instance
    algorithm: str


class Scope(NamedTuple):
    """The cases of each part to be run. A case may belong to several parts."""

    parts: dict[str, list[Case]]
    seeds: int
    quick: bool

    @property
    def n_runs(self) -> int:
        """The number of distinct runs."""
        return self.seeds * len({case for cases in self.parts.values() for case in cases})


TABLE1 = [
    Instance(problem, n_obj, published.TABLE1_EVALS, published.POPULATIONS[n_obj])
    for problem, n_obj in dict.fromkeys(key[:2] for key in published.table1())
]
MAF = [
    Instance(f"MaF{number}", n_obj, max_evals, published.POPULATIONS[n_obj])
    for number in (1, 2, 3, 4, 5, 6, 7, 9, 10, 11)
    for n_obj, max_evals in {5: 80_000, 8: 80_000, 10: 140_000, 12: 200_000}.items()
]
MOTSP = [
    Instance("MOTSP", n_obj, 50_000, pop_size, "hv")
    for n_obj, pop_size in {3: 120, 5: 105, 8: 128, 10: 110, 12: 90}.items()
]
WATER = [Instance("Water", 5, 50_000, 105, "hv")]


def instances(problem: str, *n_objs: int) -> list[Instance]:
    """Return the paper's instances of a problem: all, or those with the given numbers of objectives."""
    every = [instance for instance in TABLE1 + MAF + MOTSP + WATER if instance.problem == problem]
    return [instance for instance in every if instance.n_obj in n_objs or not n_objs]


def delta_labels(fixed_penalty: bool) -> dict[str, float]:
    """Return δ by variant of Fig. 5. At the paper's δ both readings are plain AAD."""
    penalty = f" rank_penalty={published.DELTA:g}" * fixed_penalty
    return {"AAD" if delta == published.DELTA else f"AAD delta={delta:g}{penalty}": delta for delta in DELTAS}


# PlatEMO keeps a child that repeats a member, so no retries.
_GENETIC = Genetic(eta_m=published.ETA_M, retries=0)
_AAD = AAD(delta=published.DELTA, variation=_GENETIC)

DELTAS = (1, 3, 5, 8, 12, 15)
CONTENDERS: dict[str, Algorithm] = {
    "ARNSGA3": ARNSGA3(variation=_GENETIC),
    "MultiGPO": MultiGPO(phi=published.PHI, variation=_GENETIC),
    "RVEA": RVEA(variation=_GENETIC),
    "ThetaDEA": ThetaDEA(variation=_GENETIC),
    "AAD": _AAD,
}
READINGS: dict[str, Algorithm] = {
    "AAD eta_m=20": replace(_AAD, variation=replace(_GENETIC, eta_m=20)),
    "AAD as printed": AAD.as_printed(variation=_GENETIC),
    "MultiGPO phi=20": MultiGPO(phi=20, variation=_GENETIC),
}
_SWITCHES: list[tuple[str, Any, str]] = [
    ("dominance", "pareto", "without RP-dominance"),
    ("schedule", "constant", "without the growing θ"),
    ("niching", "select", "without deleting"),
    ("dominance", "printed", "the relation as printed"),
    ("schedule", "printed", "θ as printed"),
    ("protect_extremes", False, "extremes unprotected"),
    ("association", "aad", "niches by aggregation distance"),
    ("mating", "random", "parents at random"),
]
ABLATIONS = {f"AAD {switch}={value}": meaning for switch, value, meaning in _SWITCHES}
_FIG5: dict[str, Algorithm] = {
    label: replace(_AAD, delta=delta, rank_penalty=published.DELTA if fixed else None)
    for fixed in (False, True)
    for label, delta in delta_labels(fixed).items()
    if delta != published.DELTA
}
VARIANTS: dict[str, Algorithm] = {
    **CONTENDERS,
    **READINGS,
    **{f"AAD {switch}={value}": replace(_AAD, **{switch: value}) for switch, value, _ in _SWITCHES},
    **_FIG5,
}


def _cases(instances: Iterable[Instance], algorithms: Iterable[str]) -> list[Case]:
    return [Case(instance, algorithm) for instance in instances for algorithm in algorithms]


def contest(problem: str, *n_objs: int) -> list[Case]:
    """Return the cases of the five algorithms that the paper compares, on `instances` of a problem."""
    return _cases(instances(problem, *n_objs), CONTENDERS)


FIG2 = _cases(instances("DTLZ3"), ["AAD"])
FIG3_OBJECTIVES = contest("WFG3") + contest("MaF11")
FIG3_CURVES = contest("DTLZ5", 10) + contest("MaF10", 10)
FIG4 = contest("DTLZ7", 5) + contest("WFG1", 10)

PARTS = {
    "table1": _cases(TABLE1, CONTENDERS | READINGS),
    "maf": _cases(MAF, CONTENDERS),
    "figures": FIG2 + FIG3_OBJECTIVES + FIG3_CURVES + FIG4,
    "delta": _cases(instances("WFG6") + instances("MaF2"), ["AAD", *_FIG5]),
    "motsp": _cases(MOTSP, CONTENDERS),
    "water": _cases(WATER, CONTENDERS),
    "ablation": _cases(TABLE1, ["AAD", *ABLATIONS]),
}

# The small version is a subset, so the full one can go on from its store. It has few instances because
# each pair of instance and algorithm is a program to compile.
_QUICK_SEEDS = 5
_QUICK = {
    *_cases(instances("WFG6", 3), [*CONTENDERS, *READINGS, *_FIG5, *list(ABLATIONS)[:3]]),
    *_cases(instances("DTLZ3", 3) + instances("DTLZ7", 5), ["AAD"]),
    *_cases(instances("MaF11", 5) + instances("MOTSP", 3) + WATER, ["ThetaDEA", "AAD"]),
}


def curve_points(case: Case) -> int:
    """Return the points of a case's convergence curve: the same in every part, so that runs are shared."""
    return 40 if case in FIG2 or case in FIG3_CURVES else 0


def make_scope(parts: Iterable[str] = (), quick: bool = False) -> Scope:
    """Return the scope for some parts, or for all if none is named."""
    wanted = [part.casefold() for part in parts] or list(PARTS)
    for part in wanted:
        if part not in PARTS:
            raise unknown_name("part", part, PARTS)
    cases = {
        part: [case for case in cases if case in _QUICK or not quick]
        for part, cases in PARTS.items()
        if part in wanted
    }
    return Scope(cases, _QUICK_SEEDS if quick else published.SEEDS, quick)

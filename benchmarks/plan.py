"""How much is measured."""

from dataclasses import dataclass

from benchmarks.tables import whole


@dataclass(frozen=True)
class Plan:
    """The sizes of every section. Only `full` gives the slow peers all their seeds."""

    name: str = "standard"
    n_objs: tuple[int, ...] = (3, 5, 10)
    seeds: int = 20
    max_evals: int = 40_000
    repeats: int = 3
    headline: tuple[tuple[str, int], ...] = (("DTLZ2", 3), ("DTLZ2", 5), ("WFG4", 5))
    # Objectives and a population: a number of evenly spaced directions, which genoxide's MOEA/D needs.
    large: tuple[tuple[int, int], ...] = ((3, 9_870), (5, 10_626))
    quality_n_objs: tuple[int, ...] = (3, 5)

    @property
    def full(self) -> bool:
        """Whether no short cut is taken."""
        return self.name == "full"

    @property
    def middle_n_obj(self) -> int:
        """The number of objectives of a section that has only one."""
        return self.n_objs[len(self.n_objs) // 2]

    @property
    def workload(self) -> str:
        """The main workload, in words."""
        return f"{self.seeds} seeds of {whole(self.max_evals)} evaluations"


PLANS = {
    "standard": Plan(),
    "full": Plan("full"),
    "quick": Plan(
        "quick",
        n_objs=(3,),
        seeds=4,
        max_evals=2_000,
        repeats=1,
        headline=(("WFG4", 3),),
        large=((3, 91),),
        quality_n_objs=(3,),
    ),
}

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
    large_n_objs: tuple[int, ...] = (3, 10)
    large_sizes: tuple[int, int] = (1_000, 10_000)
    chain_sizes: tuple[int, ...] = (1_000, 2_500, 5_000, 10_000)
    batch_seeds: tuple[int, ...] = (200, 1_000)
    quality_n_objs: tuple[int, ...] = (3, 5)

    @property
    def full(self) -> bool:
        """Whether no short cut is taken."""
        return self.name == "full"

    @property
    def slow_repeats(self) -> int:
        """The repeats of a measurement that takes long."""
        return self.repeats if self.full else 1

    @property
    def workload(self) -> str:
        """The main workload, in words."""
        return f"DTLZ2, {self.seeds} seeds of {whole(self.max_evals)} evaluations"


PLANS = {
    "standard": Plan(),
    "full": Plan("full"),
    "quick": Plan(
        "quick",
        n_objs=(3,),
        seeds=4,
        max_evals=2_000,
        repeats=1,
        large_n_objs=(3,),
        large_sizes=(91, 210),
        chain_sizes=(91, 210),
        batch_seeds=(8,),
        quality_n_objs=(3,),
    ),
}

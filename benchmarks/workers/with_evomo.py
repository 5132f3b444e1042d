"""evomo's NSGA-III on PyTorch, called through its public interface in an environment of its own."""

from importlib.metadata import version

import torch
from evomo.algorithms import NSGA3
from evomo.problems.numerical import DTLZ2
from evomo.workflows import UnifiedWorkflow

from benchmarks.workers.clock import Clock, Row
from benchmarks.workers.shared import n_variables, population

_DEVICE = "cuda" if torch.cuda.is_available() else "cpu"


class _Runner:
    """One workflow, restarted for each seed so that its step is compiled once."""

    def __init__(self, clock: Clock, n_obj: int, size: int, compiled: bool) -> None:
        if _DEVICE != "cpu":  # Setting any default device slows every eager operation.
            torch.set_default_device(_DEVICE)
        torch.set_grad_enabled(False)
        n_var = n_variables(n_obj)
        algorithm = NSGA3(pop_size=size, n_objs=n_obj, lb=torch.zeros(n_var), ub=torch.ones(n_var))
        self.workflow = UnifiedWorkflow(algorithm, DTLZ2(d=n_var, m=n_obj))
        self.step = torch.compile(self.workflow.step) if compiled else self.workflow.step
        if compiled:
            self.restart(0)
            with clock.warm_up():
                self.advance(2)

    def restart(self, seed: int) -> None:
        torch.manual_seed(seed)
        self.workflow.algorithm.pop = torch.rand_like(self.workflow.algorithm.pop)
        self.workflow.init_step()

    def advance(self, generations: int) -> torch.Tensor:
        for _ in range(generations):
            self.step()
        return self.workflow.algorithm.fit.cpu().clone()


def _about() -> Row:
    return {"software": f"evomo {version('evomo')} with torch {torch.__version__} on {_DEVICE}"}


def runs(clock: Clock, *, n_obj: int, seeds: list[int], max_evals: int, repeats: int, compiled: bool) -> Row:
    """Time a run for each seed."""
    size = population(n_obj)
    runner = _Runner(clock, n_obj, size, compiled)

    def run(seed: int, generations: int) -> torch.Tensor:
        runner.restart(seed)
        return runner.advance(generations - 1)

    run(0, 2)
    for _ in range(repeats):
        with clock.lap():
            fronts = [run(seed, max_evals // size) for seed in seeds]
    return {"fronts": [f.tolist() for f in fronts]} | _about()

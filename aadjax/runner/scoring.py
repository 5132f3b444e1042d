"""Scoring a problem's populations, under names that change when its reference does."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace

import numpy as np

from aadjax._types import Json
from aadjax.analysis import indicators
from aadjax.core.errors import InputError
from aadjax.core.problem import Problem


class Scorer:
    """A problem and its reference. A user's front is computed once, however many runs are scored."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.description: dict[str, Json] = {}  # What a store knows the problem by.

    def learn(self, objective_names: Sequence[str]) -> None:
        """Note the objectives that the first evaluations of a problem that is not compiled showed."""
        if self.problem.n_obj is None:
            self.problem = self.problem.with_objectives(len(objective_names), objective_names)

    def refusal(self, indicator: str) -> InputError | None:
        """Return why the problem cannot be scored with the indicator, or None if it can."""
        try:
            indicators.check(self.problem, indicator)
        except InputError as error:
            return error
        return None

    def front(self) -> np.ndarray | None:
        """Return the reference front, if there is one."""
        if not self.problem.has_reference_front:
            return None
        # The catalogue keeps its recent fronts, so a long study need not hold them all.
        return self.problem.reference_front() if self.problem.built_in else self._own_front

    @cached_property
    def _own_front(self) -> np.ndarray:
        return self.problem.reference_front()

    @cached_property
    def reference_key(self) -> str:
        """A short digest of the reference front and point."""
        found = hashlib.sha256(repr(self.problem.ref_point).encode())
        if self.problem.has_reference_front and not self.problem.built_in:
            found.update(self._own_front.astype("<f8").tobytes())
        return found.hexdigest()[:12]

    def score(self, indicator: str, f: np.ndarray, violation: np.ndarray) -> float:
        """Return an indicator of a population whose `f` is minimised, as in a state."""
        problem = self.problem
        view = SimpleNamespace(
            name=problem.name,
            n_obj=problem.n_obj,
            signs=problem.signs,
            ref_point=problem.ref_point,
            has_reference_front=problem.has_reference_front,
            reference_front=self.front,
        )
        return indicators.score(view, f * view.signs, indicator, violation=violation)

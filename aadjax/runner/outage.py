"""Telling an outage, such as a lost licence, from a function that fails often."""

from dataclasses import dataclass, replace

import numpy as np

from aadjax.core.evaluated import FAILED

_FEWEST_GENERATIONS = 3
_BY_CHANCE = 1e-6
_MOST_IDLE = 10


@dataclass
class Failures:
    """Counts of calls and of generations: before the present streak of failed generations, and within it."""

    n_calls: int = 0
    n_failed_calls: int = 0
    n_generations: int = 0
    n_failed_generations: int = 0
    streak_calls: int = 0
    streak_generations: int = 0
    idle_generations: int = 0

    def add(self, status: np.ndarray) -> None:
        """Count a generation, from the status of each of its real calls."""
        self.idle_generations = 0 if len(status) else self.idle_generations + 1
        if self.idle_generations >= _MOST_IDLE:  # nothing is left to call, so the doubt would never end
            self.accept_streak()
        if (status >= FAILED).all():
            self.streak_calls += len(status)
            self.streak_generations += bool(len(status))
            return
        self.accept_streak()
        self.n_calls += len(status)
        self.n_failed_calls += int((status >= FAILED).sum())
        self.n_generations += 1

    def accept_streak(self) -> None:
        """End the streak, which was no outage."""
        self.n_calls += self.streak_calls
        self.n_failed_calls += self.streak_calls
        self.n_generations += self.streak_generations
        self.n_failed_generations += self.streak_generations
        self.streak_calls = self.streak_generations = 0

    def is_outage(self, *, at_end: bool) -> bool:
        """Return whether the streak is too long for the rates before it to explain."""
        calls = (self.n_failed_calls + 1) / (self.n_calls + 2)
        # Calls need not fail one by one: a vectorized function loses whole batches.
        generations = self.n_failed_generations / max(self.n_generations, 1)
        chance = max(calls**self.streak_calls, generations**self.streak_generations)
        return self.streak_generations >= _FEWEST_GENERATIONS - at_end and chance < _BY_CHANCE

    def is_at_stake(self, n_calls: int, *, at_end: bool) -> bool:
        """Return whether one more failed generation of this many calls would make an outage."""
        longer = replace(
            self, streak_calls=self.streak_calls + n_calls, streak_generations=self.streak_generations + 1
        )
        return longer.is_outage(at_end=at_end)

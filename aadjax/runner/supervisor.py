"""The loop of `minimize`, and all that watches it. None of it changes a bit of the state."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from jax.errors import JaxRuntimeError

from aadjax._text import counted
from aadjax._types import ArrayLike
from aadjax.core.improvement import Gains
from aadjax.core.result import Result
from aadjax.runner.history import History
from aadjax.runner.progress import Bar
from aadjax.runner.run_files import RunFiles
from aadjax.runner.stepping import Pace, Steps

# A compiled call cannot be interrupted, so each is kept about this short.
_SECONDS_PER_CALL = 0.1
_SECONDS_BETWEEN_SAVES = 1.0
_SHARE_FOR_SAVING = 0.05
_SHOWN_UPDATES = 10
_SECONDS_BETWEEN_UPDATES = 0.25


@dataclass
class Supervisor:
    """`every` is the spacing of the history, or 0 for none. `saved` is the generation in the checkpoint."""

    steps: Steps
    callback: Callable[[Result], object] | None
    deadline: float
    every: int
    patience: int | None
    tolerance: float
    files: RunFiles | None = None
    history: History | None = None
    saved: int = -1

    def finish(self, bar: Bar) -> str:
        """Make generations until something stops the run, and return what did."""
        self._next_save, self._next_note, self._followed = -math.inf, -math.inf, -1
        self._gains = Gains(self.steps.problem, self.patience or _SHOWN_UPDATES)
        self._marks: list[int] = []
        try:
            return self._loop(bar)
        except KeyboardInterrupt:
            return "interrupt"
        except (JaxRuntimeError, ValueError) as error:
            # Ctrl-C during a call from compiled code back to Python arrives as that call's failure.
            if "KeyboardInterrupt" not in str(error):
                raise
            return "interrupt"
        finally:
            self._save()

    def past_results(self) -> list[Result]:
        """Return the history, whose states are rebuilt when they are asked for."""
        results, steps = [], self.steps
        for i, (_, n_calls) in enumerate(self.history.counts if self.history else ()):
            assert self.history is not None
            past = Result(
                steps.problem,
                self.history.state(i),
                algorithm=steps.algorithm,
                record=steps.record,
                n_calls=n_calls,
            )
            past.state = partial(self.history.state, i)
            results.append(past)
        return results

    def _loop(self, bar: Bar) -> str:
        steps, pace = self.steps, Pace(_SECONDS_PER_CALL)
        # A resumed run's callback has already seen the saved generation.
        stop = self._follow(bar) if steps.generation == self.saved else self._watch(bar)
        while n_left := steps.n_left:
            if stop or (left := self.deadline - time.monotonic()) <= 0:
                return stop or "max_time"
            pace.seconds = min(_SECONDS_PER_CALL, left / 2)
            unwatched = (
                1
                if self.callback or self.patience
                else self.every - steps.generation % self.every
                if self.every
                else n_left
            )
            with pace.call(min(n_left, unwatched, steps.most_at_once)) as n:
                steps.advance(n)
            if steps.stopped_by:
                return steps.stopped_by
            stop = self._watch(bar)
        bar.show(int(np.asarray(steps.state.max_evals)))
        return "budget"

    def _watch(self, bar: Bar) -> str | None:
        """Record, save and call back, as each is due. Return why the run should stop, if it should."""
        steps = self.steps
        if self.every and steps.generation % self.every == 0:
            self.history = self.history or History(steps.snapshot())
            self.history.add(steps.snapshot(), steps.n_calls)
        if time.monotonic() >= self._next_save and not steps.in_doubt:
            self._save()
        converged = self._follow(bar)
        answer: ArrayLike = self.callback(steps.result()) if self.callback else None
        # Only True stops a run, not whatever a last `file.write(...)` happened to return.
        asked = answer is True or (getattr(answer, "dtype", None) == np.bool_ and bool(np.all(answer)))
        return "callback" if asked else converged

    def _follow(self, bar: Bar) -> str | None:
        """Show how the run gets on, and return "converged" if it no longer does."""
        steps = self.steps
        if not (self.patience or (bar.enabled and time.monotonic() >= self._next_note)):
            bar.show(int(np.asarray(steps.state.n_evals)) if bar.enabled else 0)
            return None
        if self.patience and steps.record is not None:
            for rows in steps.record.since(self._followed):
                for number in np.unique(rows.generation[rows.generation > self._followed]).tolist():
                    start, end = np.searchsorted(rows.generation, [number, number + 1])
                    self._gains.add(rows.f[start:end], rows.violation[start:end])
                    self._marks.append(number)
        else:
            members = steps.result()
            self._gains.add(members.f, members.violation)
            self._marks.append(steps.generation)
        self._followed, self._next_note = steps.generation, time.monotonic() + _SECONDS_BETWEEN_UPDATES
        del self._marks[: -1 - (self.patience or _SHOWN_UPDATES)]
        gain = self._gains.relative(whole_span=False)
        span = self._marks[-1] - self._marks[0]
        note = (
            f"hypervolume +{gain:.2%} in {counted(span, 'generation')}" if gain is not None and span else ""
        )
        bar.show(int(np.asarray(steps.state.n_evals)), note)
        gain = self._gains.relative() if self.patience and not steps.in_doubt else None
        return "converged" if gain is not None and gain < self.tolerance else None

    def _save(self) -> None:
        began, generation = time.monotonic(), self.steps.generation
        if self.history is not None:
            self.history.rewind(generation)
        if self.files is None:
            self._next_save = math.inf
            return
        if (generation != self.saved or self.steps.stopped_by) and self.files.save(self.steps, self.history):
            self.saved = generation
        now = time.monotonic()
        self._next_save = now + max(_SECONDS_BETWEEN_SAVES, (now - began) / _SHARE_FOR_SAVING)

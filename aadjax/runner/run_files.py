"""The checkpoint and the journal of one call of `minimize`."""

from dataclasses import replace

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from aadjax.core.errors import warn
from aadjax.core.fingerprint import digest
from aadjax.core.problem import Problem
from aadjax.runner.history import History
from aadjax.runner.initial import Initial
from aadjax.runner.python_steps import PythonSteps
from aadjax.runner.stepping import Choice, Steps
from aadjax.runner.storage.checkpoint import Checkpoint, within
from aadjax.runner.storage.journal import Journal


class RunFiles:
    """Refuses a place that cannot be written to as soon as it is made."""

    def __init__(
        self, path: object, problem: Problem, algorithm: Choice, key: PRNGKeyArray, initial: Initial
    ) -> None:
        self._file = Checkpoint(path, problem, None if isinstance(algorithm, str) else algorithm)
        self._key, self._initial = np.asarray(jax.random.key_data(key)), initial.digest()
        self._file.check_writable()
        self._journal = Journal(self._file.path, digest([self._file.identity["problem"], self._key.tolist()]))

    def resume(self, steps: Steps, max_evals: int) -> tuple[bool, History | None]:
        """Give `steps` whatever the files hold. Return whether that is a state, and the history."""
        resumed, history = self._file.path.exists(), None
        if resumed:
            file, saved = self._file, self._file.read()
            if not np.array_equal(jax.random.key_data(saved.state.key), self._key):
                raise file.refusal("was made with another seed")
            if saved.run.get("initial", self._initial) != self._initial:
                raise file.refusal("was made with other initial designs")
            if max_evals < (before := int(saved.state.max_evals)):
                raise file.refusal(
                    f"was made with max_evals={before}, which may grow but not shrink to {max_evals}"
                )
            state = replace(saved.state, max_evals=np.asarray(max_evals, np.int32))  # type: ignore[arg-type]
            try:
                steps.resume(saved._replace(state=state))
                history = (
                    History.from_arrays(state, arrays)
                    if (arrays := within(saved.arrays, "history"))
                    else None
                )
            except KeyError as error:
                raise file.refusal(f"lacks {error}") from None
        if isinstance(steps, PythonSteps):
            steps.follow(self._journal, steps.generation if resumed else 0)
        return resumed, history

    def save(self, steps: Steps, history: History | None) -> bool:
        """Write the checkpoint, and return whether that worked. If not, the run goes on, with a warning."""
        notes, arrays = steps.to_save()
        arrays |= {f"history.{name}": array for name, array in (history.arrays() if history else {}).items()}
        try:
            self._file.write(
                steps.problem, steps.algorithm, steps.snapshot(), {"initial": self._initial, **notes}, arrays
            )
        except OSError as error:
            warn(f"Cannot write {self._file.path}: {error.strerror}. The run goes on, and tries again.")
            return False
        self._journal.keep(lambda number: number >= steps.generation, steps.generation)
        return True

    def close(self) -> None:
        """Close the journal."""
        self._journal.close()

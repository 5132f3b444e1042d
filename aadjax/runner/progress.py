"""A progress bar on the error stream, with the time left."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress


class Bar:
    """Any thread may move it. Without `progress` it shows nothing."""

    def __init__(self, progress: "Progress | None") -> None:
        self._progress, self.enabled = progress, progress is not None

    def advance(self, n: float) -> None:
        """Add to the work that is done."""
        if self._progress is not None:
            self._progress.advance(self._progress.task_ids[0], n)

    def show(self, done: float, note: str | None = None) -> None:
        """Set the work that is done, and perhaps the words beside the bar."""
        if self._progress is not None:
            fields: dict[str, Any] = {} if note is None else {"note": note}
            self._progress.update(self._progress.task_ids[0], completed=done, **fields)


@contextmanager
def progress_bar(total: float, label: str, enabled: bool) -> Iterator[Bar]:
    """Show a bar of `total` units while the block runs."""
    if not enabled:
        yield Bar(None)
        return

    # Imported here: a quiet run should not pay for rich.
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("left"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        refresh_per_second=4,
        speed_estimate_period=600,  # Work comes in batches, minutes apart in a large study.
        redirect_stdout=False,  # What a callback prints belongs on the output stream.
    )
    with bar:
        bar.add_task(label, total=total, note="")
        yield Bar(bar)

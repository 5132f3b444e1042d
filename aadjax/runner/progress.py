"""A progress bar on the error stream, with the time left."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: float, label: str, enabled: bool) -> Iterator[Callable[[float], None]]:
    """Show a bar of `total` units while the block runs, and give `advance(n)`, which any thread may call."""
    if not enabled:
        yield lambda _: None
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
        console=Console(stderr=True),
        refresh_per_second=4,
        speed_estimate_period=600,  # Work comes in batches, minutes apart in a large study.
        redirect_stdout=False,  # What a callback prints belongs on the output stream.
    )
    with bar:
        task = bar.add_task(label, total=total)
        yield lambda n: bar.advance(task, n)

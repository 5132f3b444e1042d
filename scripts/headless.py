"""A headless Chromium that makes no connection of its own, for screenshots and for tests."""

import contextlib
import shutil
from collections.abc import Iterator

from playwright.sync_api import Browser, sync_playwright

_FLAGS = (
    "--disable-gpu --disable-3d-apis --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def find_chromium() -> str | None:
    """Return the Chromium or Chrome on PATH."""
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    """Start the browser, without WebGL."""
    if (program := find_chromium()) is None:
        raise FileNotFoundError("This needs chromium or google-chrome on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS.split())

import os
import shlex
import sys
from typing import NamedTuple
from unittest import mock

import pytest

from aadjax.cli import execute


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def aadjax(tmp_path, monkeypatch, capsys):
    """Run a command line in this process, in an empty folder, and leave no trace in the environment."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    with mock.patch.dict(os.environ, XDG_CACHE_HOME=str(tmp_path / "cache")):
        yield lambda line: Outcome(execute(shlex.split(line)), *capsys.readouterr())

"""What only a real process shows: its imports, its cache and Ctrl-C."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from aadjax.cli.common import set_up_cache

COMMAND = [sys.executable, "-X", "importtime", "-m", "aadjax"]


@pytest.fixture
def environment(tmp_path):
    kept = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    return kept | {"XDG_CACHE_HOME": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[2])}


def packages_imported(arguments, environment):
    done = subprocess.run([*COMMAND, *arguments.split()], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}


def test_help_needs_neither_jax_nor_unicode(environment):
    packages = packages_imported("sweep --help", environment | {"PYTHONIOENCODING": "koi8-r"})
    assert "typer" in packages and not packages & {"jax", "numpy"}


def test_run_imports_nothing_heavy_and_fills_the_cache(environment, tmp_path):
    packages = packages_imported(f"run DTLZ2 --seeds 1 --max-evals 182 --out {tmp_path}", environment)
    assert "jax" in packages and not packages & {"pandas", "scipy", "matplotlib", "optax"}
    assert any((tmp_path / "aadjax").iterdir())


@pytest.mark.parametrize("case", ["own folder", "turned off", "no room"])
def test_the_cache_gives_way(environment, tmp_path, monkeypatch, case):
    monkeypatch.setattr(os, "environ", environment)
    if case == "own folder":
        environment["JAX_COMPILATION_CACHE_DIR"] = "mine"
    if case == "no room":
        (tmp_path / "aadjax").touch()
    set_up_cache(no_cache=case == "turned off")
    assert environment.get("JAX_COMPILATION_CACHE_DIR") == ("mine" if case == "own folder" else None)
    assert ("JAX_ENABLE_COMPILATION_CACHE" in environment) == (case == "turned off")
    assert not (tmp_path / "aadjax").is_dir()


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_waits_for_nothing(environment, tmp_path):
    (tmp_path / "stubborn.py").write_text(
        "import time\n"
        "try:\n    print('busy', flush=True)\n    time.sleep(600)\n"
        "except KeyboardInterrupt:\n    time.sleep(600)\n"
    )
    # Tests run in the background inherit an ignored SIGINT.
    start = "from signal import *; signal(SIGINT, default_int_handler); from aadjax.cli import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", start, "run", str(tmp_path / "stubborn.py")],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            assert process.stdout.readline() == "busy\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[1].endswith("Interrupted.\n")
        finally:
            process.kill()
    assert process.returncode == 130

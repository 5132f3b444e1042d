"""The optional environments. They need versions, or have licences, that stay out of ours."""

import subprocess
import sys
import tomllib
from pathlib import Path

from benchmarks.processes import ROOT

DEFAULT_FOLDER = ROOT / ".venv-peers"
NEWEST_JAX = "jax-newest"

_FINISHED = "installed"


def python_of(folder: Path, name: str) -> Path | None:
    """Return the interpreter of an environment, or None if it has not been installed."""
    return folder / name / "bin" / "python" if (folder / name / _FINISHED).exists() else None


def install(folder: Path, cuda: bool, newest_python: str) -> None:
    """Make each environment that is not yet complete. `newest_python` decides how new the newest JAX is."""
    ours = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = {
        NEWEST_JAX: ours["dependencies"] + (ours["optional-dependencies"]["cuda"] if cuda else []),
        "evomo": ["evomo==0.3.1", "torch==2.13.0"],
        "evox": ["evox==0.9.0", "jax[cuda12]==0.4.38" if cuda else "jax==0.4.38"],
    }
    for name, packages in requirements.items():
        if python_of(folder, name):
            continue
        print(f"Installing {name} in {folder / name}", file=sys.stderr)
        python = newest_python if name == NEWEST_JAX else sys.executable
        try:
            subprocess.run([python, "-m", "venv", folder / name], check=True)
            pip = [str(folder / name / "bin" / "python"), "-m", "pip", "install", "--quiet"]
            subprocess.run([*pip, *packages], check=True)
        except (OSError, subprocess.CalledProcessError) as failure:
            print(f"{name} could not be installed, and will be left out: {failure}", file=sys.stderr)
        else:
            (folder / name / _FINISHED).touch()

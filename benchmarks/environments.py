"""The optional peers' environments. They need versions, and have licences, that stay out of ours."""

import subprocess
import sys
import venv
from pathlib import Path

from benchmarks.processes import ROOT

DEFAULT_FOLDER = ROOT / ".venv-peers"

_FINISHED = "installed"


def python_of(folder: Path, name: str) -> Path | None:
    """Return the interpreter of a peer's environment, or None if it has not been installed."""
    return folder / name / "bin" / "python" if (folder / name / _FINISHED).exists() else None


def install(folder: Path, cuda: bool) -> None:
    """Make each environment that is not yet complete."""
    requirements = {
        "evomo": ["evomo==0.3.1", "torch==2.13.0"],
        "evox": ["evox==0.9.0", "jax[cuda12]==0.4.38" if cuda else "jax==0.4.38"],
    }
    for name, packages in requirements.items():
        if python_of(folder, name):
            continue
        print(f"Installing {', '.join(packages)} in {folder / name}", file=sys.stderr)
        venv.create(folder / name, with_pip=True, symlinks=True)
        pip = [str(folder / name / "bin" / "python"), "-m", "pip", "install", "--quiet"]
        if subprocess.run([*pip, *packages], check=False).returncode:
            print(f"{name} could not be installed, and will be left out.", file=sys.stderr)
        else:
            (folder / name / _FINISHED).touch()

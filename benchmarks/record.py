"""The JSON file of results, and the description of the machine that they belong to."""

import json
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import psutil

from aadjax._files import write_file
from benchmarks.processes import n_cores
from benchmarks.workers.clock import Row

_PARTS = ("machine", "sections", "measurements")
_PACKAGES = ("aadjax", "jax", "numpy", "genoxide", "pygmo", "pymoo")


class Record:
    """`measurements` holds each one as soon as it is made; `sections` holds the rows of finished sections."""

    def __init__(self, path: Path) -> None:
        self.path = path
        saved = self._read()
        self.machine: dict[str, str] = saved["machine"]
        self.measurements: dict[str, Row] = saved["measurements"]
        self.sections: dict[str, Row] = saved["sections"]

    def add(self, part: Literal["measurements", "sections"], name: str, entry: Row) -> None:
        """Merge an entry into the file as it now is, and replace the file in one move."""
        saved: Row = self._read() | {"machine": self.machine}
        getattr(self, part)[name] = entry
        saved[part][name] = entry
        write_file(self.path, json.dumps(saved, indent=1))

    def _read(self) -> Row:
        if not self.path.exists():
            return {part: {} for part in _PARTS}
        try:
            saved = json.loads(self.path.read_text())
            return {part: saved[part] for part in _PARTS}
        except (OSError, ValueError, KeyError, TypeError):
            raise SystemExit(
                f"{self.path} holds no benchmark results. Name another with --results."
            ) from None


def describe_machine(backend: str, device: str) -> dict[str, str]:
    """Return what figures depend on, given JAX's backend and devices."""
    cpuinfo = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    return {
        "Processor": f"{models[0] if models else platform.processor()}, {n_cores()} cores",
        "Memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "JAX device": "CPU" if backend == "cpu" else f"{device} ({backend})",
        "System": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "Versions": ", ".join(f"{name} {version(name)}" for name in _PACKAGES),
    }

"""The JSON file of results, and the description of the machine that they belong to."""

import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import psutil

from benchmarks.processes import n_cores

_PARTS = ("machine", "sections", "measurements")
_PACKAGES = ("aadjax", "jax", "numpy", "pygmo", "pymoo")


class Record:
    """`measurements` holds each one as soon as it is made; `sections` holds the rows of finished sections."""

    def __init__(self, path: Path) -> None:
        self.path = path
        saved = self._read()
        self.machine: dict[str, str] = saved["machine"]
        self.measurements: dict[str, Any] = saved["measurements"]
        self.sections: dict[str, Any] = saved["sections"]

    def add(self, part: Literal["measurements", "sections"], name: str, entry: Any) -> None:
        """Merge an entry into the file as it now is, and replace the file in one move."""
        saved = self._read() | {"machine": self.machine}
        saved[part][name] = getattr(self, part)[name] = entry
        self.path.parent.mkdir(parents=True, exist_ok=True)
        partial = self.path.with_name(f"{self.path.name}.{os.getpid()}")
        partial.write_text(json.dumps(saved, indent=1))
        partial.replace(self.path)

    def _read(self) -> dict[str, Any]:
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

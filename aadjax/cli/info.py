"""`aadjax info`: what is installed, and where runs would be made."""

import os
import platform
import shutil
from collections import Counter
from importlib.metadata import version

import typer

from aadjax import __version__
from aadjax._text import aligned, counted
from aadjax.core.errors import InputError, warn

_PACKAGES = ("jax", "jaxlib", "numpy", "scipy", "pandas", "matplotlib", "optax", "moocore")
_DRIVER_FILES = ("/proc/driver/nvidia/version", "/dev/nvidiactl")


def info() -> None:
    """Show the versions, the devices and the batching that a sweep would use."""
    import jax

    from aadjax.runner.sweep.threads import devices, n_cores

    versions = [("aadjax", __version__), ("Python", f"{platform.python_version()} on {platform.platform()}")]
    versions += [(name, version(name)) for name in _PACKAGES]
    typer.echo(f"Versions\n{aligned(versions, '  ')}\n")
    try:
        found = devices()
    except (RuntimeError, AssertionError) as error:  # JAX only asserts when told to use CUDA without a GPU.
        cause = str(error) or "None of the kind in JAX_PLATFORMS is visible. Unset it to use the CPU."
        raise InputError(f"JAX finds no device: {cause}") from error
    on_cpu, kinds = found[0].platform == "cpu", Counter(device.device_kind for device in found)
    batching = (
        f"auto: one run at a time in each of {counted(n_cores(), 'thread')}"
        if on_cpu
        else f"vmap: runs side by side, in chunks over {counted(len(found), 'device')}"
    )
    rows = [
        ("Backend", found[0].platform),
        ("Devices", ", ".join(f"{n} x {kind}" for kind, n in kinds.items())),
        ("Cores", str(n_cores())),
        ("Precision", str(jax.dtypes.canonicalize_dtype(float))),
        ("Batching", batching),
    ]
    typer.echo(f"Runs\n{aligned(rows, '  ')}")
    if on_cpu and (shutil.which("nvidia-smi") or any(map(os.path.exists, _DRIVER_FILES))):
        hidden = [name for name in ("JAX_PLATFORMS", "CUDA_VISIBLE_DEVICES") if name in os.environ]
        check = "".join(f" Check {name}={os.environ[name]!r}." for name in hidden)
        warn(
            f"An NVIDIA driver is present, but JAX is on the CPU.{check} "
            'To use the GPU, pip install "jax[cuda13]", or "jax[cuda12]" for an older driver.'
        )

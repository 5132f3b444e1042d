"""Compile every algorithm and variation for an A100 with XLA's GPU compiler.

    pip install --no-deps --target .cuda jax-cuda13-pjrt==X jax-cuda13-plugin==X    # X is jaxlib's version
    PYTHONPATH=.cuda python scripts/compile_for_gpu.py [NAME ...]

No GPU is needed, and nothing runs. `ptxas` and `libdevice` come from a CUDA toolkit. The exit status is 1 if
anything does not compile.
"""

import argparse
import os
import re
import sys
from collections import Counter
from unittest import mock

os.environ["JAX_PLATFORMS"] = "cpu"  # The plugin serves as a compiler only.

import jax
import numpy as np
from jax.experimental import topologies

import aadjax as aad
from aadjax.algorithms import ALGORITHMS

A100 = """
platform_name: "CUDA"  device_description_str: "NVIDIA A100-SXM4-40GB"
dnn_version_info { major: 9 minor: 10 }
gpu_device_info {
  cuda_compute_capability { major: 8 }  core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  device_memory_size: 42331013120  memory_bandwidth: 1555200000000  l2_cache_size: 41943040
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912  shared_memory_per_core: 167936
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  thread_dim_limit_x: 1024  thread_dim_limit_y: 1024  thread_dim_limit_z: 64
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
}
"""
KERNELS = {"fusion", "copy", "sort", "custom-call", "scatter", "reduce", "dot", "transpose", "reduce-window"}
HEADINGS = ("Name", "Memory, MB", "Kernels", "Host waits", "Kernels a turn")


def algorithms(size: int) -> dict[str, aad.Algorithm]:
    """Return every algorithm, and MOEA-AAD with every other variation."""
    found = {name: kind(pop_size=size) for name, kind in ALGORITHMS.items()}
    for name in dir(aad):
        kind = getattr(aad, name) if name[0].isupper() and name not in ("Variation", "Genetic") else None
        if isinstance(kind, type) and issubclass(kind, aad.Variation):
            found[name] = aad.AAD(pop_size=size, variation=kind())
    return found


def generation_counts(text: str) -> Counter[str]:
    """Count what a generation starts, in a compiled run's HLO.

    A loop of known length counts that many times. One whose length depends on the data, and a branch, wait
    for the host at least once. The kernels of such a loop count apart, for one turn.
    """
    bodies = {m[1]: m[2] for m in re.finditer(r"^(?:ENTRY )?%(\S+) \([^\n]*\{\n(.*?)^\}", text, re.S | re.M)}

    def counts(name: str) -> Counter[str]:
        found = Counter[str]()
        for operation, rest in re.findall(r"[\]})] ([a-z-]+)\((.*)", bodies[name]):
            called = [callee for callee in re.findall(r"%([\w.-]+)", rest) if callee in bodies]
            if operation in KERNELS:
                found["kernels"] += 1
            elif operation in ("while", "conditional", "call"):
                inner = sum(map(counts, called), Counter[str]())
                trips = re.search(r'known_trip_count":\{"n":"(\d+)', rest)
                if operation == "while" and not trips:
                    inner["a turn"] += inner.pop("kernels", 0)
                found["waits"] += operation != "call" and not trips
                found += Counter({what: n * (int(trips[1]) if trips else 1) for what, n in inner.items()})
        return found

    entry = bodies[re.findall(r"^ENTRY %(\S+)", text, re.M)[0]]
    return max(map(counts, re.findall(r"body=%([\w.-]+)", entry)), key=lambda found: found["kernels"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help="algorithms and variations; all by default")
    parser.add_argument("--problem", default="DTLZ2")
    for flag, default in (("--n-obj", 5), ("--pop-size", 210), ("--runs", 20)):
        parser.add_argument(flag, type=int, default=default, help="default: %(default)s")
    given = parser.parse_args()
    problem, known = aad.problems.get(given.problem, given.n_obj), algorithms(given.pop_size)
    if unknown := set(given.names) - set(known):
        parser.error(f"unknown: {', '.join(unknown)}. Choose from {', '.join(known)}.")
    try:
        gpu = topologies.get_topology_desc("a100", "cuda", target_config=A100, topology="1x1x1").devices[0]
    except (RuntimeError, NotImplementedError) as error:
        parser.error(f"JAX's CUDA plugin cannot be used ({error}). See --help.")
    on_gpu = jax.NamedSharding(jax.sharding.Mesh([gpu], ("gpu",)), jax.P())
    seeds, status = jax.ShapeDtypeStruct((given.runs,), np.uint32, sharding=on_gpu), 0
    print(f"| {' | '.join(HEADINGS)} |\n|---|{'---:|' * (len(HEADINGS) - 1)}")
    for name in given.names or known:
        run = jax.vmap(
            lambda seed, name=name: aad.run(problem, known[name], seed, max_evals=200 * given.pop_size)
        )
        try:
            with mock.patch.object(jax, "default_backend", return_value="gpu"):  # It decides the loops' form.
                compiled = jax.jit(run).lower(seeds).compile()
        except Exception as error:
            print(f"{name} does not compile: {error}", file=sys.stderr)
            status = 1
            continue
        memory, found = compiled.memory_analysis(), generation_counts(compiled.as_text())
        megabytes = (memory.temp_size_in_bytes + memory.output_size_in_bytes) / 1e6
        print(
            f"| {name} | {megabytes:.1f} | {found['kernels']} | {found['waits']} | {found['a turn']} |",
            flush=True,
        )
    return status


if __name__ == "__main__":
    sys.exit(main())

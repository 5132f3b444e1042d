"""Run one worker: its name is the argument, its keywords arrive on stdin and its result leaves on stdout."""

import json
import os
import re
import resource
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.workers.clock import Clock


def peak_bytes() -> int:
    """Return this process's largest resident size."""
    if sys.platform == "linux":
        # Here getrusage would also count the memory of the process that started this one.
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    # Whatever a library prints goes to stderr, clear of the result.
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    module, function = sys.argv[1].split(".")
    worker = getattr(import_module(f"benchmarks.workers.{module}"), function)
    clock = Clock(channel)
    result = worker(clock, **json.loads(sys.stdin.readline()))
    timing = {"laps": clock.laps, "compile": clock.warm_up_seconds, "memory": peak_bytes()}
    print(json.dumps(result | timing), file=channel, flush=True)


if __name__ == "__main__":
    main()

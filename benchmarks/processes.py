"""Starting fresh processes and timing them together."""

import json
import os
import signal
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import IO

from benchmarks.workers.clock import READY, Row

ROOT = Path(__file__).resolve().parent.parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ProcessError(Exception):
    """A measured process ended in an error. The message is the end of what it printed."""


class TooSlowError(ProcessError):
    """A measured process passed the time limit that it had set itself."""


def n_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_team(python: Path, task: str, shares: list[Row], variables: dict[str, str]) -> Row:
    """Run a worker in a process for each set of arguments in `shares`, all at once, and merge the results.

    A lap takes as long as its slowest process, `seconds` is the median lap, and memory is the sum of peaks.
    """
    start = perf_counter()
    with ExitStack() as stack:
        team = [_Member(stack, python, task, share, variables) for share in shares]
        while (lines := [member.read() for member in team])[0] == READY:
            for member in team:
                member.send("go")
        for member in team:
            member.process.wait()
    elapsed, results = perf_counter() - start, [json.loads(line) for line in lines]
    laps = [max(times) for times in zip(*(result["laps"] for result in results), strict=True)]
    return results[0] | {
        "laps": laps,
        "seconds": median(laps) if laps else None,
        "whole_process": elapsed,
        "compile": max(result["compile"] for result in results),
        "memory": sum(result["memory"] for result in results),
        "fronts": [front for result in results for front in result.get("fronts", [])],
    }


def time_command(command: list[str], variables: dict[str, str]) -> float:
    """Return the seconds from a command's start to its exit."""
    start = perf_counter()
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise ProcessError(_ending(done.stderr, done.returncode))
    return perf_counter() - start


class _Member:
    def __init__(
        self, stack: ExitStack, python: Path, task: str, arguments: Row, variables: dict[str, str]
    ) -> None:
        self.log: IO[str] = stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))  # noqa: SIM115
        self.process = subprocess.Popen(
            [python, "-m", "benchmarks.workers", task],
            cwd=ROOT,
            env=os.environ | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            text=True,
        )
        stack.callback(self.process.communicate)
        stack.callback(self.process.kill)
        self.send(json.dumps(arguments))

    def send(self, line: str) -> None:
        # If the process has died, the next read says why.
        with suppress(BrokenPipeError):
            print(line, file=self.process.stdin, flush=True)

    def read(self) -> str:
        assert self.process.stdout is not None
        if line := self.process.stdout.readline():
            return line
        code = self.process.wait()
        self.log.seek(0)
        raise (TooSlowError if code == -signal.SIGALRM else ProcessError)(_ending(self.log.read(), code))


def _ending(output: str, code: int) -> str:
    return "\n".join([*output.strip().splitlines()[-12:], f"(exit status {code})"])

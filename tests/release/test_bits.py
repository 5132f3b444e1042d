"""The promises of equal bits, under the compiler that users get. Other tests turn its optimiser off."""

import os
import subprocess
import sys
from pathlib import Path

import aadjax as aad
from tests.core.models import same

ROOT = Path(__file__).parents[2]


def check_promises(checkpoint):
    problem, algorithm, max_evals = aad.problems.get("DTLZ2"), aad.AAD(pop_size=20), 800

    def run(seed=1, **options):
        return aad.minimize(problem, algorithm, max_evals=max_evals, seed=seed, **options)

    first, other = run(), run(seed=2)
    assert not same(first, other)
    assert same(run(), first), "the same seed"
    assert same(run(callback=lambda result: None), first), "a generation a call"
    assert same(run(history=7), first), "seven generations a call"
    assert run(checkpoint=checkpoint, callback=lambda result: result.generation == 9).generation == 9
    assert same(run(checkpoint=checkpoint), first), "a resumed run"
    runs = aad.sweep(problem, algorithm, seeds=[1, 2], max_evals=max_evals, curves=3)
    assert same(runs[0], first) and same(runs[1], other), "a sweep"


def test_seeds_calls_checkpoints_and_sweeps_keep_every_bit(tmp_path):
    variables = {name: value for name, value in os.environ.items() if name != "XLA_FLAGS"}
    variables |= {"PYTHONPATH": str(ROOT), "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, __file__, tmp_path / "run.npz"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    check_promises(sys.argv[1])

"""The shapes and types in the signatures of operators, algorithms and variations are true."""

import subprocess
import sys
from pathlib import Path

from aadjax.algorithms import ALGORITHMS


def test_every_algorithm_keeps_to_the_annotations_and_a_wrong_shape_fails():
    command = [sys.executable, "-m", "tests.algorithms.trace_with_types"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr[-4000:]
    traced = [f"{name}: traced" for name in (*ALGORITHMS, "as printed", "published", "Gradient", "Surrogate")]
    assert done.stdout.splitlines() == [*traced, "operator: refused", "algorithm: refused", "memory: refused"]

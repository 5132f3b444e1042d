"""Each example runs small, and ends in the result that it promises."""

import re
import runpy
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "examples"

# What each prints, and the files that it leaves.
OUTCOMES = {
    "controller": (r"knee( +\d+\.\d+){4}", ["controller.png"]),
    "delta_sweep": (r"20\.0( +0\.\d+){3}", []),
    "inside_scan": (r"910 +0\.\d+\n\d+ solutions", []),
    "neural_network": (r"Gradient, rate 0\.03 +0\.\d+", ["neural_network.png"]),
    "new_algorithm": (r"Queues +IGD 0\.\d+", []),
    "noisy_policy": (r"Seed 1: \d+ policies.*\n.*true.*", []),
    "outside_program": (r"stress \d+ MPa, files in .*runs", ["bracket.csv", "bracket.npz", "runs"]),
    "simulator": (r"Comfort first: <Solution jolt=\d", ["suspension.csv", "suspension.npz"]),
    "tsp": (r"The knee's tour:( \d){10}\n", ["tsp.png"]),
    "water": (r"Build storage 0\.\d+", ["water.csv", "water.png"]),
}


@pytest.mark.filterwarnings(
    "ignore:The (first error|design)"
)  # The simulators fail now and then, on purpose.
@pytest.mark.parametrize("example", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_runs(example, tmp_path, monkeypatch, capsys, request):
    if example.stem == "neural_network":  # it trains with optax.adam, which needs implicit promotion
        request.getfixturevalue("usual_promotion")
    printed, files = OUTCOMES[example.stem]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(example), "--quick"])
    runpy.run_path(str(example), run_name="__main__")
    assert re.search(printed, capsys.readouterr().out)
    assert sorted(path.name for path in tmp_path.iterdir() if path.stat().st_size) == files

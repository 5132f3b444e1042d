"""Size a bracket with an outside program, driven through files, with workers, a timeout and a checkpoint.

Stop it at any time, even with kill -9, and start it again: no finished evaluation is repeated. Each one has a
folder under runs/. `--quick` makes a small run.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import aadjax as aad

# It stands for your solver: it reads input.json, writes output.json, and hangs on very slender sections.
SOLVER = """
import json, time
design = json.load(open("input.json"))
width, height = design["width_mm"], design["height_mm"]
if height > 14 * width:
    time.sleep(3600)
inertia = width * height**3 / 12
result = {"mass": 7.85e-6 * 400 * width * height, "sag": 2000 * 400**3 / (3 * 210e3 * inertia)}
json.dump(result | {"stress": 2000 * 400 * height / 2 / inertia}, open("output.json", "w"))
"""
RUNS = Path("runs")


def bracket(design):
    RUNS.mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(dir=RUNS))
    (folder / "input.json").write_text(json.dumps({name: float(value) for name, value in design.items()}))
    subprocess.run([sys.executable, "-c", SOLVER], cwd=folder, check=True)
    found = json.loads((folder / "output.json").read_text())
    return aad.Evaluation(
        {"mass": found["mass"], "sag": found["sag"]},
        {"yield": found["stress"] / 250 - 1},
        extra={"stress": found["stress"], "folder": str(folder)},
    )


space = {"width_mm": aad.Box(5, 40, step=0.5), "height_mm": aad.Box(20, 80, step=0.5)}
# A version stands for the solver, whose changes aadjax cannot see.
problem = aad.Problem(bracket, space, jit=False, name="Bracket", version="solver 1")

max_evals = 24 if "--quick" in sys.argv else 200
result = aad.minimize(
    problem, "auto", max_evals=max_evals, workers=2, timeout=2, checkpoint="bracket.npz", progress=True
)
result.evaluations.to_csv("bracket.csv")
print(result.evaluations)
chosen = result.best(20).pick()
print(chosen)
print(f"stress {chosen.extra['stress']:.0f} MPa, files in {chosen.extra['folder']}")

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aadjax as aad
from aadjax.algorithms import ALGORITHMS
from aadjax.cli import building, common

MODEL = """
import aadjax as aad

def costs(x):
    if BROKEN:
        raise RuntimeError("no licence")
    return {"=cost": x["seed"], "mass": -x["seed"]}

BROKEN = %s
beam = aad.Problem(costs, {"seed": aad.Box(1.0, 2.0)}, jit=False)
"""


def test_the_summary_and_the_fronts_are_those_of_minimize(aadjax):
    status, out, _ = aadjax("run dtlz2 --seeds 3,7 --max-evals 910 --delta 3 --eta-m 30 --out deep/er")
    problem = aad.problems.get("DTLZ2")
    algorithm = aad.AAD(delta=3, variation=aad.Genetic(eta_m=30))
    results = [aad.minimize(problem, algorithm, max_evals=910, seed=seed) for seed in (3, 7)]
    mean = np.mean([aad.indicators.score(problem, result.f) for result in results])
    assert status == 0
    assert f"IGD: mean {mean:#.5g}" in out
    assert f"Table 1: mean 0.056505, deviation 0.000540. Our mean is {mean / 0.056505:.3f} times" in out
    assert "The paper has --max-evals 40000 (here 910), --delta 5 (here 3), --seeds 20 (here 2).\n" in out
    fronts = pd.read_csv("deep/er/fronts.csv")
    written = fronts.query("seed == 7")[["f1", "f2", "f3"]]
    np.testing.assert_allclose(written, results[1].front.f, rtol=1e-9, atol=1e-15)
    assert aadjax("score deep/er/fronts.csv --problem DTLZ2").status == 0


def test_a_problem_in_the_users_file(aadjax):
    Path("beam_model.py").write_text(MODEL % False)
    status, out, err = aadjax("run beam_model.py:beam -a nsga-ii --pop-size 8 --max-evals 32 -o f.csv")
    assert (status, err) == (0, "")
    assert "NSGA2 on beam_model:beam: 2 objectives" in out and "1 run of 32" in out and "paper" not in out
    fronts = pd.read_csv("f.csv")
    assert list(fronts) == ["seed", "seed_", "'=cost", "mass", "violation"]
    assert len(fronts) and (fronts["mass"] == -fronts["seed_"]).all()


def test_a_checkpoint_resumes_a_run_without_paying_again(aadjax):
    Path("saved_model.py").write_text(
        MODEL.replace("    if BROKEN", "    with open('calls', 'a') as log: log.write('.')\n    if BROKEN")
        % False
    )
    command = "run saved_model.py -a NSGA2 --pop-size 8 --seeds 3, --best 5 --max-evals"
    assert aadjax(f"{command} 32 --checkpoint run.npz").status == 0
    assert aadjax(f"{command} 48 --checkpoint run.npz -o resumed").status == 0
    assert len(Path("calls").read_text()) == 48
    assert aadjax(f"{command} 48 -o unbroken").status == 0
    for name in ("fronts.csv", "evaluations.csv"):
        assert Path("resumed", name).read_text() == Path("unbroken", name).read_text()


@pytest.mark.parametrize("flags", ["", "--best 3", "--checkpoint run.npz"])
def test_nothing_feasible_names_the_constraint_once(aadjax, flags):
    Path("tight_model.py").write_text(
        "import aadjax as aad\n"
        "tight = lambda x: aad.Evaluation(x, {'buckling': x[0] + 1})\n"
        "problem = aad.Problem(tight, aad.Box([0, 0], 1), jit=False, ref_point=[2, 2])\n"
    )
    _, out, err = aadjax(f"run tight_model.py -a NSGA2 --pop-size 8 --max-evals 32 {flags}")
    assert "breaks buckling" in err and err.count("Warning") == 1 and "nothing was feasible" in out


def test_a_failing_objective_is_named_with_status_1(aadjax):
    Path("broken_model.py").write_text(MODEL % True)
    status, _, err = aadjax("run broken_model.py -a NSGA2 --pop-size 8 --max-evals 16")
    assert status == 1 and "no licence" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run DTLZ2 --seeds 2 --checkpoint run.npz", "A checkpoint holds one run"),
        ("run DTZL2", "Did you mean 'DTLZ2'"),
        ("run DTLZ2 -a ThetaDAE", "Did you mean 'ThetaDEA'"),
        ("run DTLZ2 -a RVEA --delta 3", "RVEA option 'delta'"),
        ("run DTLZ2 --delta nan", "delta must be a finite number"),
        ("run DTLZ2 --n-obj 1", "n_obj"),
        ("run DTLZ2 --seeds 0", "seeds"),
        ("run DTLZ2 --seeds 9-3", "--seeds must be"),
        ("run DTLZ2 --seeds 0-99999999999", "--seeds must be"),
        ("run DTLZ2 --max-evals 5", "max_evals"),
        ("run DTLZ2 --max-evals many", "--max-evals"),
        ("run DTLZ2 --out empty.py/f.csv", "Cannot write empty.py/f.csv"),
        ("run absent.py:problem", "There is no file"),
        ("run empty.py:problem", "has no aadjax Problem called 'problem'"),
        ("run empty.py:problem --n-obj 3", "leave out n_obj"),
        ("run raises.py", "raises.py, line 2: ZeroDivisionError"),
        ("run unclosed.py", "SyntaxError"),
        ("list problem", "Did you mean 'problems'"),
        ("paper tabel1 --out out", "Did you mean 'table1'"),
        ("report .", "is not a store"),
        ("compare absent.csv", "absent.csv"),
    ],
)
def test_a_mistake_gets_a_message(aadjax, line, message):
    for name, text in {"empty.py": "", "raises.py": "\n1 / 0", "unclosed.py": "("}.items():
        Path(name).write_text(text)
    status, _, err = aadjax(line)
    assert status == 2 and message in err


@pytest.mark.parametrize(("text", "seeds"), [("20", 20), ("7,", [7]), ("3, 8-10", [3, 8, 9, 10])])
def test_seeds(text, seeds):
    assert common.read_seeds(text) == seeds


@pytest.mark.parametrize(
    ("written", "name"), [("MOEA-AAD", "AAD"), ("AR-NSGA-III", "ARNSGA3"), ("θ-DEA", "ThetaDEA")]
)
def test_algorithms_by_the_names_in_papers(written, name):
    assert building.build_algorithm(written, {}).name == name


def test_list_names_everything(aadjax):
    names = {line.split()[0] for line in aadjax("list").out.splitlines() if line.startswith(" ")}
    assert names == {*aad.problems.names(), *ALGORITHMS, *aad.indicators.NAMES}
    assert "DTLZ2" not in aadjax("list algorithms").out


def test_auto_and_every_evaluation_with_its_by_products(aadjax):
    Path("recorded_model.py").write_text(
        "import aadjax as aad\n"
        "fn = lambda x: aad.Evaluation([x[0], 1 - x[0] + x[1]], extra={'twice': 2 * x[0]})\n"
        "problem = aad.Problem(fn, aad.Box([0, 0], 1), jit=False)"
    )
    status, out, _ = aadjax("run recorded_model.py -a auto --max-evals 3001 --seeds 2 --best 4 --out out")
    assert status == 0 and "auto, which chose" in out and "best 4" in out
    table = pd.read_csv("out/evaluations.csv")
    assert table.groupby("seed").size().tolist() == [3001] * 2
    np.testing.assert_allclose(table.twice, 2 * table.x1)
    assert len(pd.read_csv("out/fronts.csv")) == 8

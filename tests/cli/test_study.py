from pathlib import Path

import pandas as pd
import pytest

import aadjax as aad
from aadjax.cli.study_file import read_study, sweep_arguments
from aadjax.paper import experiments

STUDY = """
problems = ["DTLZ2", {name = "WFG4", label = "näher", n_obj = 4, k = 6, max_evals = 500, pop_size = 20}]
n_obj = [3, 5]
algorithms = ["AAD", {name = "MultiGPO", label = "wide", phi = 30, variation.eta_m = 30}]
max_evals = 910

[grid]
delta = [1, 2.5]
variation.eta_c = [10, 20]
"""


def test_a_study_file_becomes_the_arguments_of_sweep(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    arguments = sweep_arguments(read_study(tmp_path / "study.toml"), tmp_path)
    budget, size = arguments["max_evals"], arguments["pop_size"]
    assert [(p.name, p.n_obj, p.n_var, budget(p), size(p)) for p in arguments["problems"]] == [
        ("DTLZ2", 3, 12, 910, None),
        ("DTLZ2", 5, 14, 910, None),
        ("näher", 4, 16, 500, 20),
    ]
    wide = aad.MultiGPO(phi=30, variation=aad.Genetic(eta_m=30))
    assert arguments["algorithms"] == {"AAD": aad.AAD(), "wide": wide}
    assert arguments["grid"] == {"delta": [1, 2.5], "variation.eta_c": [10, 20]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "clean.toml").write_text(STUDY, encoding="utf-8")
    (tmp_path / "other.toml").write_text(STUDY, encoding=encoding, newline="\r\n")
    assert read_study(tmp_path / "other.toml") == read_study(tmp_path / "clean.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 3", "Did you mean 'seeds'"),
        ("[grid]\ndetla = [1]", "Did you mean 'delta'"),
        ("[grid]\nseeds = 3", "Move it above"),
        ("grid = 3", "grid must be a table"),
        ("algorithms = [{name = 'AAD', detla = 1}]", "Did you mean 'delta'"),
        ("algorithms = [{name = 'AAD', eta_m = 1}]", "variation.eta_m"),
        ("algorithms = [{name = 'AAD', variation.etam = 1}]", "Did you mean 'eta_m'"),
        ("algorithms = [{delta = 1}]", "must be a name"),
        ("algorithms = ['AAD', {name = 'RVEA', label = 'AAD'}]", "Two algorithms"),
        ("[[problems]]\nname = 'DTLZ2'\nmaxevals = 1", "Did you mean 'max_evals'"),
        ("problems = []", "Name a problem"),
        ("n_obj = []", "n_obj is empty"),
        ("max_evals = 'many'", "max_evals must be"),
        ("indicators = 'idg'", "Did you mean 'igd'"),
        ("seeds = 1,5", "'seeds = 1,5'"),
        ("# é", "line 2: not UTF-8"),
    ],
)
def test_a_faulty_study_is_refused_before_anything_is_written(aadjax, text, message):
    start = "" if "problems" in text else "problems = ['DTLZ2']\n"
    Path("study.toml").write_text(start + text, encoding="cp1252")
    status, _, err = aadjax("sweep study.toml --out out")
    assert status == 2 and message in err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("DTLZ2", "--problem DTLZ2"),
        ("-p DTLZ2 --grid mating", "--grid takes"),
        ("-p DTLZ2 --delta 1,x", "delta must be"),
        ("-p DTLZ2 --process-id 0", "together"),
    ],
)
def test_faulty_flags(aadjax, flags, message):
    status, _, err = aadjax(f"sweep {flags}")
    assert status == 2 and message in err


def test_flags_replace_the_file_and_the_store_can_be_reported(aadjax):
    Path("study.toml").write_text("problems = 'DTLZ2'\nseeds = 50\nmax_evals = 910\n[grid]\ndelta = [9]")
    status, out, _ = aadjax("sweep study.toml --seeds 2 --delta 1,3 --out out")
    assert status == 0 and "4 runs finished" in out and "AAD (delta=3)" in out
    expected = aad.sweep("DTLZ2", seeds=2, grid={"delta": [1, 3]}, max_evals=910).table
    pd.testing.assert_frame_equal(pd.read_csv("out/results.csv"), expected)
    assert "<img" in Path("out/report.html").read_text(encoding="utf-8")
    assert aadjax("report out --out page.html --title 'a < b'").status == 0
    assert "<h1>a &lt; b</h1>" in Path("page.html").read_text(encoding="utf-8")


def test_the_paper_makes_shared_runs_once_and_resumes(aadjax, monkeypatch):
    shared = experiments.Case(experiments.Instance("DTLZ2", 3, 910, 91), "AAD")
    parts = {"table1": [shared], "delta": [shared, shared._replace(algorithm="AAD delta=3")]}
    monkeypatch.setattr(experiments, "make_scope", lambda *_: experiments.Scope(parts, 2, quick=True))
    monkeypatch.setitem(experiments.PARTS, "table1", parts["table1"])
    monkeypatch.setitem(experiments.PARTS, "delta", parts["delta"])
    status, out, _ = aadjax("paper --quick --out out --summaries docs")
    assert status == 0 and out.startswith("4 runs in table1, delta") and "small version" in out
    algorithm = aad.AAD(delta=3, variation=aad.Genetic(eta_m=30, retries=0))
    expected = aad.sweep("DTLZ2", algorithm, seeds=2, max_evals=910).table["igd"].mean()
    cells = pd.read_csv("docs/delta.csv").set_index("algorithm")
    assert cells.loc["AAD delta=3", "mean"] == pytest.approx(expected, rel=1e-5)
    assert len(aad.load("out")) == 4

    def kept():
        return {path: path.read_bytes() for path in [*Path("out").rglob("*.npz"), *Path("docs").iterdir()]}

    before = kept()
    assert aadjax("paper --quick --out out --summaries docs").status == 0
    assert kept() == before

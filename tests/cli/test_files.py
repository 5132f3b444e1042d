import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from matplotlib.figure import Figure
from typer.testing import CliRunner

from aadjax._csv import write_csv
from aadjax.analysis.comparison import compare
from aadjax.cli import files
from aadjax.core.errors import AadjaxWarning, InputError
from tests.analysis.synthetic_study import study

DTLZ2 = json.loads((Path(__file__).parents[1] / "reference" / "indicators.json").read_text())[0]
TABLE = study(problems="PQ", deltas=(1, 3))

app = typer.Typer()
for command in (files.compare, files.score, files.plot):
    app.command()(command)


def run(line):
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("results.csv", index=False)
    np.savetxt("front.txt", DTLZ2["f"])
    rows = [*([7, 0.5, *f, 0] for f in DTLZ2["f"]), [7, 0.5, 0, 0, 0, 1], [8, 0.5, 0, 0, 0, 1]]
    write_csv("own.csv", ["seed", "x1", "f1", "f2", "f3", "violation"], rows)
    Path("named.csv").write_text("width,cost,mass,violation\n9,1,2,0\n9,2,1,0\n9,0,0,3\n")


@pytest.fixture
def figures(monkeypatch):
    """The figures that were saved, without the cost of drawing them."""
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))
    return saved


def test_compare_prints_what_the_library_does():
    assert run("compare results.csv") == f"{compare(TABLE)}\n"
    TABLE.rename(columns=str.upper).to_csv("other.csv", sep=";", decimal=",", encoding="utf-16")
    expected = compare(TABLE, "hv", "RVEA", summary="median", correction="holm", alpha=0.1)
    options = "--indicator HV --control rvea --summary median --holm --alpha 0.1 --by DELTA"
    assert run(f"compare other.csv {options} --format markdown") == expected.to_markdown()
    run(f"compare other.csv {options} --out new/table.tex")
    assert Path("new/table.tex").read_text() == expected.to_latex()


def test_compare_takes_an_indicator_of_ones_own():
    Path("own.csv").write_text("A,0.5\nB,0.25\n")
    options = "--columns algorithm,Spread --indicator Spread --format csv"
    for flag, best in [("--lower-is-better", "B"), ("--higher-is-better", "A")]:
        run(f"compare own.csv {options} {flag} -o cells.csv")
        assert pd.read_csv("cells.csv").query("best").algorithm.tolist() == [best]


def test_the_commands_load_nothing_heavy_and_compare_needs_no_jax():
    code = (
        "import sys, pathlib; from aadjax.cli import files;"
        "assert not {'jax', 'numpy', 'pandas', 'matplotlib'} & set(sys.modules);"
        "files.compare(pathlib.Path('results.csv'));"
        "assert not {'jax', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_score_gives_platemos_values():
    names = ["igd", "igd_plus", "gd", "hv"]
    title, header, values = run("score front.txt --problem dtlz2").splitlines()
    assert (title, header.split()) == ("DTLZ2, M = 3", ["IGD", "IGD+", "GD", "HV"])
    assert list(map(float, values.split())) == pytest.approx([DTLZ2[name] for name in names], rel=1e-5)


def test_score_takes_each_seed_and_its_feasible_rows():
    assert "no solution is feasible" in run("score own.csv --problem DTLZ2 --indicator HV -o scores.csv")
    scores = pd.read_csv("scores.csv")
    assert list(scores) == ["problem", "n_obj", "seed", "hv"]
    np.testing.assert_allclose(scores[["seed", "hv"]], [[7, DTLZ2["hv"]], [8, np.nan]])


def test_score_says_when_rows_do_not_count():
    Path("gaps.csv").write_text("1,0,0\n0,,1\n")
    with pytest.warns(AadjaxWarning, match="1 of its rows"):
        run("score gaps.csv --problem DTLZ2 --indicator gd")


def test_score_names_the_objectives_and_scores_each_setting(aadjax):
    Path("grid.csv").write_text("cost,mass,delta\n1,0,3\n0,1,3\n2,0,5\n0,2,5\n")
    status, out, err = aadjax("score grid.csv --problem DTLZ2 --indicator gd --by delta")
    assert (status, err) == (0, "Objectives: cost, mass\n")
    assert [line.split()[0] for line in out.splitlines()[1:]] == ["delta", "3", "5"]
    Path("none.csv").write_text("algorithm,seed,f1,f2\n")
    assert "Error: none.csv has no rows" in aadjax("score none.csv --problem DTLZ2").err


def test_wildcards_are_expanded_and_files_matched_by_their_names(figures):
    Path("run1.csv").write_text("cost,mass\n1,2\n")
    Path("run2.csv").write_text("Mass,Cost\n4,3\n")
    run("plot run?.csv")
    assert [line.get_xydata().tolist() for line in figures[0].axes[0].lines] == [[[1, 2]], [[3, 4]]]
    assert run("compare res*.csv") == run("compare results.csv")


@pytest.mark.parametrize("command", ["compare results.csv", "score front.txt --problem DTLZ2"])
def test_a_full_disk_is_named_and_spares_the_old_file(aadjax, monkeypatch, command):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    before = Path("named.csv").read_text()
    status, _, err = aadjax(f"{command} --out named.csv")
    assert (status, Path("named.csv").read_text()) == (2, before)
    assert "Cannot write named.csv" in err and "Make room" in err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_output_to_a_full_disk_ends_in_one_message():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "aadjax", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, f"Error: {os.strerror(errno.ENOSPC)}.\n")


def test_plot_writes_an_image():
    assert run("plot named.csv --columns cost,mass") == "Wrote named.png\n"
    assert Path("named.png").read_bytes().startswith(b"\x89PNG")
    run("plot named.csv --n-obj 2 --kind parallel -o new/lines.PDF")
    assert Path("new/lines.PDF").read_bytes().startswith(b"%PDF")


def test_plot_draws_the_feasible_rows_under_their_names(figures):
    run("plot named.csv --columns mass,cost")
    run("plot front.txt own.csv --problem DTLZ2 --kind matrix")
    (ax,) = figures[0].axes
    assert (ax.get_xlabel(), ax.lines[0].get_xydata().tolist()) == ("mass", [[2, 1], [1, 2]])
    labels = [text.get_text() for text in figures[1].legends[0].get_texts()]
    assert labels == ["front", "own, seed 7", "own, seed 8 (empty)", "Reference front"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare absent.csv", "Cannot read absent.csv"),
        ("compare results.csv --out results.csv", "file being read"),
        ("compare results.csv --out table.doc", "--format"),
        ("compare results.csv --out front.txt/table.md", "Cannot write"),
        ("compare results.csv --indicator igb", "Did you mean 'igd'"),
        ("compare results.csv --columns algorithm,igd", "2 names"),
        ("score front.txt --problem DTLZ22", "Did you mean 'DTLZ2'"),
        ("score front.txt --problem DTLZ2 --n-obj 5", "expected 5 objectives, but found 3"),
        ("score front.txt --problem DTLZ2 --columns 2-9", "columns 1-3"),
        ("score results.csv --problem DTLZ2 --columns igd,hv", "rows are of 'P'"),
        ("plot named.csv", "--columns"),
        ("plot *.dat", "No file matches"),
        ("compare *.csv", "takes one"),
        ("plot named.csv --columns cost,mas", "Did you mean 'mass'"),
        ("plot front.txt --out front.doc", ".png"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(InputError, match=message):
        run(line)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import tables
from benchmarks.processes import ROOT, ProcessError, run_team


def test_a_table_is_aligned_and_shows_a_dash_for_what_was_not_measured():
    rows = [{"name": "a", "seconds": 1234.5}, {"name": "b", "error": "failed"}]
    body = [[name, tables.number(tables.figure(rows, "seconds", name=name))] for name in "ab"]
    assert tables.table(["", "Seconds"], body, "Caption.").splitlines() == [
        "|     | Seconds |",
        "| --- | ------: |",
        "| a   |   1 234 |",
        "| b   |       – |",
        "",
        "Caption.",
    ]


def test_a_time_is_written_with_half_the_range_of_its_laps():
    assert tables.with_spread({"seconds": 0.2, "laps": [0.19, 0.2, 0.23]}, 1e3) == "200 ±10%"
    assert tables.with_spread({"seconds": 0.2, "laps": [0.2]}) == "0.200"
    assert tables.with_spread({"error": "failed"}) == "–"


def test_splicing_replaces_only_what_stands_between_the_markers(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("θ <!-- begin a -->old<!-- end a --> after", encoding="utf-8")
    tables.splice(page, {"a": r"\1"})
    with pytest.raises(SystemExit, match="begin b"):
        tables.splice(page, {"a": "lost", "b": ""})
    assert page.read_text(encoding="utf-8") == "θ <!-- begin a -->\n\n\\1\n\n<!-- end a --> after"


def test_a_worker_is_timed_in_its_own_process():
    arguments = {"n_obj": 3, "seeds": [0], "max_evals": 182, "repeats": 2, "algorithm": "NSGA2"}
    row = run_team(Path(sys.executable), "ours.runs", [arguments], {})
    assert len(row["laps"]) == 2
    assert 0 < row["seconds"] < row["whole_process"]
    assert [(len(f), len(f[0])) for f in row["fronts"]] == [(91, 3)]


def test_a_failed_worker_says_why():
    with pytest.raises(ProcessError, match=r"benchmarks\.workers\.absent"):
        run_team(Path(sys.executable), "absent.runs", [{}], {})


@pytest.mark.slow
def test_every_section_runs_at_the_quick_size(tmp_path):
    for peer in ("psutil", "genoxide", "pygmo", "pymoo"):
        pytest.importorskip(peer)
    from benchmarks.sections import SECTIONS

    results = tmp_path / "results.json"
    command = [sys.executable, "-m", "benchmarks", "--quick", "--results", results, "--peers", tmp_path]
    done = subprocess.run([*command, *SECTIONS], cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    sections = json.loads(results.read_text())["sections"]
    assert list(sections) == list(SECTIONS)
    assert all(math.isfinite(row["igd"]) for row in sections["peers"]["rows"])
    # A peer that was given another problem would be scored on the wrong front.
    scores = [row["igd"] for row in sections["headline"]["rows"] if "igd" in row]
    assert len(scores) == 3 and max(scores) < 1.5 * min(scores)

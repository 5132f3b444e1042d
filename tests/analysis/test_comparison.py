import csv
import io
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from rich.console import Console
from scipy import stats

from aadjax._csv import restore
from aadjax.analysis.comparison import compare
from aadjax.analysis.comparison.latex_text import latex_text
from aadjax.analysis.comparison.statistics import holm
from aadjax.core.errors import AadjaxWarning, InputError
from tests.analysis.synthetic_study import HOSTILE, study

NAMES = [*HOSTILE, "[bold]a|b", "*θ-DEA*", 'é ß 中 ~^#"`', "a--b"]
NAN = np.nan


def runs(indicator="igd", problem="P", **samples):
    rows = [(problem, 3, name, *run) for name, values in samples.items() for run in enumerate(values)]
    return pd.DataFrame(rows, columns=["problem", "n_obj", "algorithm", "seed", indicator])


def hostile():
    return compare(study(problems=NAMES, algorithms=NAMES, seeds=2), control=NAMES[-1])


class Cells(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("indicator", ["igd", "hv"])
def test_signs_and_p_values_agree_with_scipy_with_ties_and_unequal_counts(indicator):
    rng = np.random.default_rng(0)
    pairs = [
        [rng.normal(rng.normal(0, 0.5), 1, rng.integers(20, 30)).round(rng.choice([0, 9])) for _ in range(2)]
        for _ in range(40)
    ]
    table = pd.concat(runs(indicator, index, B=b, A=a) for index, (a, b) in enumerate(pairs))
    comparison = compare(table, indicator, "B")
    expected = []
    for (a, b), cell in zip(pairs, comparison.cells.query("algorithm == 'A'").itertuples(), strict=True):
        p_value = stats.mannwhitneyu(a, b).pvalue
        better = stats.mannwhitneyu(a, b, alternative="greater" if indicator == "hv" else "less").pvalue < 0.5
        expected.append("=" if p_value >= 0.05 else "+" if better else "-")
        assert (cell.p_value, cell.sign) == (pytest.approx(p_value), expected[-1])
        assert (cell.mean, cell.std, cell.median, cell.iqr) == pytest.approx(
            (a.mean(), stats.tstd(a), np.median(a), stats.iqr(a))
        )
    assert set(expected) == set("+-=")
    assert comparison.tallies.loc["A"].tolist() == [expected.count(sign) for sign in "+-="]


def test_holm_steps_down_and_skips_tests_not_made():
    adjusted = holm(np.array([0.01, NAN, 0.04, 0.03, 0.005, 0.9]))
    np.testing.assert_allclose(adjusted, [0.04, NAN, 0.09, 0.09, 0.025, 0.9])
    table = pd.concat(runs(problem=name, A=[1, 2, 3, 4], B=[5, 6, 7, 8]) for name in "PQ")
    assert compare(table).tallies.loc["B"].tolist() == [0, 2, 0]
    assert compare(table, correction="holm").tallies.loc["B"].tolist() == [0, 0, 2]


@pytest.mark.parametrize("summary", ["mean", "median"])
def test_friedman_ranks_agree_with_scipy(summary):
    table = study(problems="PQRSTUVWXY", n_objs=(3, 5), algorithms=["B", "C", "AAD"])
    centres = table.pivot_table("hv", ["problem", "n_obj"], "algorithm", summary)[["B", "C", "AAD"]]
    comparison = compare(table, "HV", summary=summary)
    np.testing.assert_allclose(comparison.ranks["rank"], centres.rank(axis=1, ascending=False).mean())
    assert comparison.friedman_p == pytest.approx(stats.friedmanchisquare(*centres.to_numpy().T).pvalue)
    assert comparison.cells.query("best")["algorithm"].tolist() == centres.idxmax(axis=1).tolist()


@pytest.mark.parametrize(("indicator", "lucky"), [("igd", 0), ("hv", 99)])
def test_runs_without_a_value_are_the_worst(indicator, lucky):
    table = runs(indicator, A=range(1, 11), lucky=[lucky, np.inf, *[NAN] * 8], none=[NAN] * 10)
    comparison = compare(table, indicator)
    cells = comparison.cells.set_index("algorithm")
    assert cells["sign"].to_dict() == {"lucky": "-", "none": "-", "A": ""}
    assert cells["rank"].tolist() == [2, 3, 1]
    assert cells.loc["lucky", "mean"] == lucky
    assert all(text in str(comparison) for text in ("[1/10] -", "no value [0/10] -", "nothing feasible"))


def test_instances_that_cannot_be_compared_are_left_out_of_tallies_and_ranks():
    parts = [runs(A=[1, 2], B=[2, 1]), runs(problem="Q", A=[NAN], B=[NAN]), runs(problem="R", B=[1])]
    comparison = compare(pd.concat(parts))
    assert comparison.tallies.loc["B"].tolist() == [0, 0, 1]
    assert comparison.ranks.to_numpy().tolist() == [[1.5, 1], [1.5, 1]]
    assert all(text in str(comparison) for text in ("not run", "1 of 3 instances", "too few runs"))


def test_settings_are_columns_of_their_own():
    table = study(deltas=(1, 3))
    comparison = compare(table, control="aad")
    assert list(comparison.ranks.index) == ["AAD (delta=3)", "RVEA", "AAD (delta=1)"]
    assert set(comparison.cells["runs"]) == {5}
    assert "AAD (delta=1), the first of its 2 settings" in str(comparison)
    assert compare(table, control="AAD(delta=3)").control == "AAD (delta=3)"


def test_repeated_runs_draw_a_warning():
    with pytest.warns(AadjaxWarning, match="10 rows repeat a run"):
        compare(pd.concat([study(), study()]))


def test_the_table_in_each_form(tmp_path):
    comparison = compare(runs(AAD=[0.01, 0.02, 0.03, 0.04], B=[10, 20, 30, 40]))
    rival, best = "2.5000e+1 (1.29e+1)", "2.5000e-2 (1.29e-2)"
    forms = {
        comparison.to_markdown: f"| {rival} - | **{best}** |",
        comparison.to_latex: rf"P & 3 & {rival} $-$ & \textbf{{{best}}} \\",
        comparison.to_html: f"<td>{rival} &#8722;</td><td><b>{best}</b></td>",
        comparison.to_csv: "P,3,B,4,0,25.0,",
    }
    for write, expected in forms.items():
        assert expected in write(tmp_path / "new" / "table")
        assert (tmp_path / "new" / "table").read_text(encoding="utf-8") == write()
    assert f"{rival} -  {best}*" in str(comparison)
    assert comparison._repr_html_() == comparison.to_html()


def test_names_stay_text():
    comparison = hostile()
    markdown = MarkdownIt("commonmark").enable("table").render(comparison.to_markdown())
    for page in map(Cells, (comparison.to_html(), markdown)):
        assert set(NAMES) <= set(page.texts)
        assert not page.tags & {"script", "em", "code", "a"}
    rows = list(csv.reader(io.StringIO(comparison.to_csv())))
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert {restore(row[2]) for row in rows[1:]} == set(NAMES)
    assert latex_text("a_b & 50% θ é--") == r"a\_b \& 50\% $\theta$ \'{e}-{}-"
    assert "\x1b" not in str(compare(study(algorithms=["\x1b[2J", "B"])))


def test_a_narrow_terminal_cuts_no_number():
    comparison, console = hostile(), Console(file=io.StringIO(), width=80)
    console.print(comparison)
    shown = console.file.getvalue()
    assert all(name in shown for name in NAMES)
    assert all(f"{mean:.4e}".replace("e-0", "e-") in shown for mean in comparison.cells["mean"])
    assert max(map(len, shown.splitlines())) <= 80


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("preamble", ["", r"\usepackage{graphicx}"])
def test_latex_compiles(tmp_path, preamble):
    tables = hostile().to_latex() + compare(study(problems=range(50), seeds=2)).to_latex()
    document = rf"\documentclass{{article}}{preamble}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Float too large" not in done.stdout
    assert not preamble or "Overfull" not in done.stdout


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([], {}, "pandas frame"),
        (study()[:0], {}, "no rows"),
        (study().drop(columns="algorithm"), {}, "'algorithm'"),
        (study().assign(algorithm=None), {}, "empty cells"),
        (study().assign(igd="low"), {}, "must hold numbers"),
        (study().assign(igd=NAN), {}, "holds no value"),
        (study().rename(columns={"hv": "igd"}), {}, "two columns"),
        (study().assign(r2=1), {"indicator": "r2"}, "higher_is_better"),
        (study(), {"indicator": "idg"}, "Did you mean 'igd'"),
        (study(), {"control": "RVAE"}, "Did you mean 'RVEA'"),
        (study(), {"summary": "medain"}, "Did you mean 'median'"),
        (study(), {"correction": "bonferroni"}, "holm"),
        (study(), {"alpha": 5}, "between 0 and 1"),
        (study(), {"by": ["detla"]}, "Unknown column"),
    ],
)
def test_bad_input_is_named(table, options, message):
    with pytest.raises(InputError, match=message):
        compare(table, **options)

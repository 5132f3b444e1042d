from pathlib import Path

import pytest

from tests.analysis.explored import COST, GAIN, Page, awkward_result


@pytest.fixture
def explored(aadjax):
    def explore(text, flags=""):
        Path("in.csv").write_text(text, encoding="utf-8")
        outcome = aadjax(f"explore in.csv {flags}")
        assert outcome.status == 0, outcome.err
        return Page(Path("in.html")), outcome.err

    return explore


def test_our_own_file_gives_the_page_of_its_result(explored):
    evaluations = awkward_result().evaluations
    page, said = explored(evaluations.to_csv(), f"-m 2 --maximize '{GAIN.upper()}'")
    evaluations.explore("direct.html")
    assert page.csv() == evaluations.to_csv()
    assert page.data["standing"] == Page(Path("direct.html")).data["standing"]
    assert said == f"Objectives: {GAIN}, {COST}\nMaximised: {GAIN}\n"
    assert not page.data["notes"]


def test_an_assumed_direction_is_stated_and_hides_no_design(explored):
    page, said = explored("cost,mass\n1,2\n2,3\n")
    assert "--maximize" in said and "minimised" in page.data["notes"][0]
    assert (page.data["standing"], page.data["leastStanding"]) == ([2, 1], 1)
    assert explored("cost,mass\n1,2\n2,3\n", "--maximize ''")[0].data["leastStanding"] == 2


def test_another_tools_file_keeps_its_other_columns(explored):
    page, _ = explored("part;Size;f1;f2\n007;M10;1,5;inf\n12;M8;;2\n13;=A1;3;1\n")
    assert page.csv() == "part,Size,f1,f2\n007,M10,1.5,inf\n12,M8,,2.0\n13,'=A1,3.0,1.0\n"
    assert page.columns["Size"]["labels"] == ["=A1", "M8", "M10"]
    assert page.data["standing"] == [0, 0, 2]


def test_a_word_among_numbers_is_named_unless_it_marks_a_gap(explored):
    page, said = explored("a,b,f1,f2,violation\n1,1,1,2,0\nn/a,#DIV/0!,2,1,0\n3,3,3,0,0\n")
    assert "line 3, column 'b': '#DIV/0!' is not a number" in said and "'a'" not in said
    assert page.columns["a"]["numbers"] == "1.0,,3.0"
    assert page.columns["b"]["labels"] == ["1", "3", "#DIV/0!"]


def test_runs_are_columns_and_only_one_problems_designs_compete(explored):
    page, _ = explored("Problem,Method,f1,f2\nA,x,1,1\nA,y,2,2\nB,x,3,3\n")
    assert (page.roles("run"), page.data["standing"]) == (["Problem", "Method"], [2, 1, 2])
    page, _ = explored("1 2\n2 1\n\n3 4\n4 3\n")
    assert page.csv() == "set,f1,f2\n1,1.0,2.0\n1,2.0,1.0\n2,3.0,4.0\n2,4.0,3.0\n"


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("cost,mass\n1,2\n", "--maximize mas", "Did you mean 'mass'?"),
        ("cost,mass\n1,2\n", "--out page.csv", "must end in .html"),
        ("f1,f2\n", "", "no rows to explore"),
        ("a,cost,mass,violation\n1,2,3,0\n", "", "--columns"),
    ],
)
def test_unusable_input_is_named(aadjax, text, flags, cause):
    Path("in.csv").write_text(text)
    outcome = aadjax(f"explore in.csv {flags}")
    assert outcome.status == 2 and cause in outcome.err
    assert not list(Path().glob("*.html"))

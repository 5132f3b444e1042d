"""What the page of `explore` holds. `test_explore_in_browser.py` tests what it does."""

import sys

import numpy as np
import pytest

import aadjax as aad
from tests.analysis.explored import COST, GAIN, OPTIONS, Page, awkward_result


@pytest.fixture
def explored(tmp_path):
    def explore(solutions, **options):
        solutions.explore(tmp_path / "new" / "page.html", **options)
        return Page(tmp_path / "new" / "page.html")

    return explore


@pytest.mark.parametrize(
    "part", [lambda r: r, lambda r: r.front, lambda r: r.best(1), lambda r: r.evaluations]
)
def test_the_page_holds_the_table_of_to_csv(explored, part):
    solutions = part(awkward_result())
    page = explored(solutions)
    assert page.csv() == solutions.to_csv(details=True)
    assert page.roles("variable") == ["size", "@kind", "lid"]
    assert page.roles("by-product") == ["stress", "id"]
    assert page.roles("constraint") == ["violation", "room"]
    assert [page.columns[name]["sign"] for name in page.roles("objective")] == [-1, 1]


def test_a_run_without_a_record_has_variables_and_objectives(explored):
    result = awkward_result()
    bare = aad.Result(result.problem, result.state)
    assert explored(bare).csv() == bare.to_csv()


def test_the_page_starts_with_the_front(explored):
    evaluations = awkward_result().evaluations
    page = explored(evaluations)
    standing = np.array(page.data["standing"])
    assert {*standing} == {0, 1, 2}
    assert evaluations[standing >= page.data["leastStanding"]].to_csv() == evaluations.front.to_csv()
    assert ((standing == 0) == (evaluations.violation > 0)).all()


def test_a_repeated_design_is_on_the_front_once(explored):
    assert explored(awkward_result().front[[0, 1, 0]]).data["standing"] == [2, 2, 1]


def test_infeasible_designs_are_shown_if_there_are_no_others(explored):
    evaluations = awkward_result().evaluations
    infeasible = evaluations[evaluations.violation > 0]
    page = explored(infeasible)
    assert page.data["leastStanding"] == 0
    assert "No design is feasible" in page.data["notes"][0]
    with pytest.raises(aad.InputError, match="no solutions to explore"):
        explored(infeasible.front)


def test_text_stays_text_and_nothing_is_fetched(explored):
    result = awkward_result()
    page = explored(result.evaluations)
    assert page.texts["title"] == page.texts["h1"] == result.problem.name
    assert page.roles("objective") == [GAIN, COST]
    assert sorted(page.columns["@kind"]["labels"]) == sorted(OPTIONS)
    tags = [tag for tag, _ in page.tags]
    assert "b" not in tags and tags.count("script") == 4
    assert not any({"src", "href"} & {*attributes} for _, attributes in page.tags)
    assert explored(result, title="A & B").texts["h1"] == "A & B"


def test_a_missing_extra_is_named(explored, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(aad.InputError, match=r"aadjax\[explore\]"):
        explored(awkward_result())
    assert not list(tmp_path.iterdir())

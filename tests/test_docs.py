"""The Python in the README and the manual runs and gives what they show, and their links lead somewhere."""

import json
import re

import pytest

import aadjax
from scripts.manual_pages import IMAGES, ROOT, Page, all_pages

PAGES = all_pages()


def name_of(page):
    return page.name


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if page.has_code or page.pictures], ids=name_of)
def test_the_code_of_a_page_runs_and_gives_what_the_page_shows(page, tmp_path):
    remedy = f"Run: python scripts/make_manual.py {page.short_name}"
    for output in page.run(tmp_path):
        assert output.comparable(output.shown) == output.comparable(output.printed), remedy
    for picture in page.pictures:
        assert page.source_of(picture, tmp_path) and picture.exists(), remedy


@pytest.mark.parametrize("page", [page for page in PAGES if page.notebook_path], ids=name_of)
def test_a_notebook_is_its_page_and_runs(page, tmp_path, monkeypatch):
    text = page.notebook_path.read_text(encoding="utf-8")
    assert text == page.as_notebook(), f"Run: python scripts/make_manual.py {page.short_name}"
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for cell in json.loads(text)["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), namespace)
    assert all(page.source_of(picture, tmp_path) for picture in page.pictures)


def test_the_contents_list_every_page_in_the_order_of_the_site():
    listed = re.findall(r"\]\((\S+\.md)\)", Page(ROOT / "docs/index.md").text)
    assert ["index.md", *listed] == re.findall(r"(\S+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert {f"docs/{name}" for name in ("index.md", *listed)} == {p.name for p in PAGES if "/" in p.name}


def test_every_picture_is_shown_by_the_page_that_makes_it():
    assert {*IMAGES.rglob("*.png")} == {picture for page in PAGES for picture in page.pictures}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.prose):
        target = (page.path.parent / path).resolve() if path else page.path
        assert target.exists(), path
        assert not anchor or anchor in anchors(Page(target)), f"{path}#{anchor}"


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: \S*\.(\w+)$", Page(ROOT / "docs/reference.md").text, re.MULTILINE)
    assert set(aadjax.__all__) <= set(listed)

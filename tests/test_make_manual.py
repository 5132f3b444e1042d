"""The script that makes the manual's output and pictures, on pages of the test's own."""

import pytest
from PIL import Image

from scripts.make_manual import remake
from scripts.manual_pages import Output, Page, PageError

SAVING = "from PIL import Image\nImage.new('RGBA', (3, 2)).save('dot.png')"


def code(text):
    return f"```python\n{text}\n```\n"


def printed(text):
    return f"<!-- printed -->\n```text\n{text}```\n"


@pytest.fixture
def page_with(tmp_path):
    def write(text):
        (tmp_path / "docs").mkdir(exist_ok=True)
        (tmp_path / "docs/guide.md").write_text(text, encoding="utf-8")
        return Page(tmp_path / "docs/guide.md", tmp_path)

    return write


def test_each_marked_block_gets_what_the_code_before_it_printed(page_with):
    def text(first, second):
        parts = [code("x = 2\nprint('unseen')"), code("print(x, 'θ ')"), "So:\n", printed(first)]
        return "".join([*parts, "```text\nmine\n```\n", code(r"print(x + 1, '\\1')"), printed(second)])

    page = page_with(text("", "old\nlines\n"))
    remake(page)
    assert page.path.read_text(encoding="utf-8") == text("2 θ\n", "3 \\1\n")


def test_pictures_are_saved_with_a_palette_and_unshown_ones_go(page_with):
    page = page_with(code(SAVING) + "![A dot](images/guide/dot.png) ![Another's](images/other/x.png)\n")
    page.image_folder.mkdir(parents=True)
    (page.image_folder / "old.png").touch()
    remake(page)
    assert [path.name for path in page.image_folder.iterdir()] == ["dot.png"]
    with Image.open(page.image_folder / "dot.png") as image:
        assert (image.mode, image.size) == ("P", (3, 2))
        assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (code("x = 1") + printed(""), "line 5: the block before this one prints nothing"),
        (code("print(1)") + "<!-- printed -->\n\n```text\n```\n", "a mark without"),
        ("- item\n  ```python\n  x = 1\n  ```\n", "indented"),
        (code(SAVING) + "![A line](images/guide/line.png)\n", "shows line.png"),
    ],
)
def test_a_mistake_in_a_page_is_named(page_with, text, cause):
    with pytest.raises(PageError, match=cause):
        remake(page_with(text))


@pytest.mark.parametrize(
    ("now", "varies", "is_same"),
    [
        ("f1  -2e-05 of 1,200\nsteel nan", False, True),
        ("f2 0.5 of 900\nsteel 3", False, False),
        ("f1 0.5 of 900\nsteel", False, False),
        ("f1 0.5 of 900\ncarbon 3", False, False),
        ("f1 0.5 of 900\ncarbon 3", True, True),
        ("f1 0.5 in 900\nsteel 3", True, False),
    ],
)
def test_output_is_stale_when_more_than_its_numbers_change(now, varies, is_same):
    output = Output((0, 0), "f1 0.5 of 900\nsteel 3", now, varies)
    assert (output.comparable(output.shown) == output.comparable(output.printed)) == is_same

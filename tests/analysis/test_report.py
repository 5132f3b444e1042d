import base64
import io
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

from aadjax.analysis.comparison import compare
from aadjax.analysis.report import Captioned, Section, study_report, write_page
from aadjax.core.errors import InputError
from tests.analysis.synthetic_study import HOSTILE, curves_of, result, sphere, study


class Page(HTMLParser):
    """A written page as a parser sees it: its elements, and the texts directly inside each kind."""

    def __init__(self, path):
        super().__init__()
        self.elements, self.texts = [], {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.elements[-1][0], []).append(data)

    def images(self):
        sources = [attrs["src"] for tag, attrs in self.elements if tag == "img"]
        encoded = [source.removeprefix("data:image/png;base64,") for source in sources]
        return [Image.open(io.BytesIO(base64.b64decode(text, validate=True))) for text in encoded]


def test_a_page_holds_each_kind_of_block(tmp_path):
    figure = Figure((1, 1))
    figure.add_axes((0.5, 0, 0.5, 1), facecolor="#0072B2", xticks=[], yticks=[])
    frame = pd.DataFrame({"<i>": [1_234_567, np.nan], "b": [1 / 3, "<b>"]}, index=["first", "second"])
    comparison = compare(study(), indicator="igd")
    blocks = ["one <b>\n\ntwo", figure, Captioned(figure, '"><b>'), frame, comparison]
    page = Page(write_page(tmp_path / "new" / "page.html", "θ & </title>", [Section("<h>", blocks)]))
    assert page.texts["title"] == page.texts["h1"] == ["θ & </title>"]
    assert page.texts["h2"] == ["<h>"]
    assert page.texts["p"][:2] == ["one <b>", "two"]
    assert page.texts["figcaption"] == ['"><b>']
    assert page.texts["td"][:5] == ["first", "1234567", "0.333333", "second", "<b>"]
    assert page.texts["pre"] == [comparison.to_latex()]
    image, _ = (image.convert("RGB") for image in page.images())
    assert (image.getpixel((20, 60)), image.getpixel((100, 60))) == ((255, 255, 255), (0x00, 0x72, 0xB2))


def test_a_failed_page_leaves_the_old_one(tmp_path):
    path = write_page(tmp_path / "page.html", "Old", [Section("A", "text alone")])
    with pytest.raises(InputError, match="got int"):
        write_page(path, "New", [Section("A", [3])])
    with pytest.raises(InputError, match="is a folder"):
        write_page(tmp_path, "New", [])
    assert (Page(path).texts["h1"], Page(path).texts["p"]) == (["Old"], ["text alone"])
    assert list(tmp_path.iterdir()) == [path]


def test_a_whole_study_keeps_names_as_text_and_needs_nothing_else(tmp_path):
    script = HOSTILE[0]
    table = study(problems=[script], n_objs=(2, 4), algorithms=HOSTILE[-2:], deltas=(1, 3), seeds=3)
    table = table.rename(columns={"delta": "<u>"})
    path = study_report(
        tmp_path / "report.html",
        table,
        curves=curves_of(table.query("n_obj == 2")),
        fronts=lambda row: (result(sphere(5, table.n_obj[row]), HOSTILE[-table.n_obj[row] :]), None),
        failures=[SimpleNamespace(problem=script, n_obj=3, algorithm=script, seeds=[4, 7], error=script)],
        settings={script: [{"name": name, "option": None} for name in HOSTILE]},
        title=script,
    )
    page = Page(path)
    assert page.texts["h2"] == [
        *("Summary", "IGD", "HV", "Against the number of objectives", "Against <u>"),
        *("Convergence", "Fronts", "Failed cells", "Settings"),
    ]
    assert {*HOSTILE, "4, 7", "None"} <= set(page.texts["td"])
    assert not {tag for tag, _ in page.elements} & {"script", "u", "link", "iframe"}
    assert all(attrs["href"].startswith("#") for _, attrs in page.elements if "href" in attrs)
    assert len(page.images()) == 3 + 2 * 3
    assert list(tmp_path.iterdir()) == [path]


def test_only_the_median_run_is_fetched_by_its_position(tmp_path):
    table = study(problems="PQ", algorithms=["A"]).set_axis(range(50, 0, -5))
    table["igd"] = [5, 1, np.nan, 4, 2, *[np.nan] * 5]
    table["hv"] = [*[0.5] * 5, 0.1, 0.9, np.nan, 0.8, 0.7]
    fetched = []

    def fronts(row):
        fetched.append(row)
        return result(sphere(5, 3)), sphere(20, 3)

    page = Page(study_report(tmp_path / "report.html", table, fronts=fronts))
    assert fetched == [3, 9]
    assert page.texts["figcaption"] == ["A\nseed 3, IGD 4", "A\nseed 4, HV 0.7"]
    assert any(text.startswith("No IGD for Q, M = 3") for text in page.texts["p"])


@pytest.mark.parametrize(
    ("table", "headings"),
    [
        (study(algorithms=["A"], seeds=1), ["Summary", "IGD", "HV", "Fronts"]),
        (study().drop(columns=["igd", "hv"]), ["Summary", "Fronts"]),
        (study(n_objs=(2, 3)).assign(igd=np.nan, hv=np.nan), ["Summary", "Fronts"]),
        (pd.DataFrame(), ["Summary"]),
    ],
)
def test_a_meagre_study_still_gets_a_report(tmp_path, table, headings):
    def nothing_feasible(row):
        return result(np.empty((0, table.n_obj[row]))), None

    page = Page(study_report(tmp_path / "report.html", table, curves=table[:0], fronts=nothing_feasible))
    assert page.texts["h2"] == headings
    assert all(caption.endswith("no feasible solution") for caption in page.texts.get("figcaption", []))


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(InputError, match="'seed'"):
        study_report(tmp_path / "report.html", study().drop(columns="seed"))

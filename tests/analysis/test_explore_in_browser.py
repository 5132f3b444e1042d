"""Use the page of `explore` in Chromium, offline and without WebGL."""

import io

import numpy as np
import pandas as pd
import pytest

from aadjax.analysis.explore import designs_in_file, page_of
from scripts.headless import chromium, find_chromium
from tests.analysis.explored import COST, GAIN, OPTIONS, awkward_result

pytestmark = pytest.mark.slow

DRAWN = """id => {
    const holder = Bokeh.index.roots.find((view) => view.el.closest(`#${id}`));
    const { data } = holder.model.document.get_model_by_name("chosen");
    return Array.from(data.x ?? data.ys);
}"""


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        pytest.skip("no Chromium on PATH")
    with chromium() as started:
        yield started


@pytest.fixture
def opened(browser, tmp_path):
    """Open the page of some solutions or of a frame. It must raise no error and fetch nothing."""
    context = browser.new_context(offline=True, viewport={"width": 1440, "height": 900})
    page, path, faults = context.new_page(), tmp_path / "page.html", []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))

    def open_page(source):
        if isinstance(source, pd.DataFrame):
            source.to_csv(tmp_path / "in.csv", index=False)
            path.write_text(page_of(designs_in_file(tmp_path / "in.csv")[0]), encoding="utf-8")
        else:
            source.explore(path)
        page.goto(path.as_uri())
        page.wait_for_selector(".track")
        return page

    yield open_page
    context.close()
    assert not faults


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def within(locator, across, down):
    box = locator.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def brush(page, axis, start, end):
    """Drag along an axis, between shares of its length from the top, and return the limits shown."""
    track = page.locator(".track").nth(axis)
    drag(page, within(track, 0.5, start), within(track, 0.5, end))
    return [float(field.input_value()) for field in page.locator(".limit").last.locator("input").all()]


def saved(page):
    with page.expect_download() as download:
        page.click("#save")
    return download.value.path().read_bytes().decode()


def saved_frame(page):
    return pd.read_csv(io.StringIO(saved(page)), dtype=str).map(float)


def listed(page):
    return [int(text) for text in page.locator("tr[data-design] td:first-child").all_inner_texts()]


def test_a_brush_reaches_every_view_and_the_saved_file(opened):
    evaluations = awkward_result().evaluations
    page = opened(evaluations)
    assert saved(page) == evaluations.front.to_csv(details=True)
    page.select_option("#scope", "0")
    gain = evaluations.f[:, 0]
    low, high = brush(page, 0, 0.02, 0.5)
    assert high > gain.max() and abs((low - gain.min()) / np.ptp(gain) - 0.5) < 0.1
    rows = np.flatnonzero(gain >= low)
    assert page.inner_text("#count") == f"{len(rows)} of 100 designs selected"
    assert page.evaluate(DRAWN, "points") == gain[rows].tolist()
    heights = [line[0] for line in page.evaluate(DRAWN, "lines")]
    np.testing.assert_allclose(heights, (gain[rows] - gain.min()) / np.ptp(gain), atol=1e-6)
    assert listed(page)[:8] == rows[:8].tolist()
    assert saved(page) == evaluations[rows].to_csv(details=True)

    page.locator("th button").nth(1).click()  # The best first, which here is the highest.
    rows = rows[np.argsort(-gain[rows], kind="stable")]
    assert listed(page)[:8] == rows[:8].tolist()
    assert saved(page) == evaluations[rows].to_csv(details=True)

    page.select_option("#x", label="stress")
    assert page.evaluate(DRAWN, "points") == evaluations.extra["stress"][np.sort(rows)].tolist()
    page.locator(".track").first.click(position={"x": 5, "y": 180})
    assert page.inner_text("#count") == "100 of 100 designs selected"


def test_names_are_shown_as_written(opened):
    page = opened(awkward_result().evaluations)
    page.select_option("#scope", "0")
    page.select_option("#y", label="@kind")
    assert page.title() == awkward_result().problem.name
    heads = page.locator(".head").all_inner_texts()
    assert heads[:2] == [f"{GAIN}\nhigher is better", f"{COST}\nlower is better"]
    assert {*OPTIONS, "True", "False"} <= {*page.locator(".tick").all_inner_texts()}
    assert page.locator("b").count() == 0


def test_the_scatter_plot_and_the_axes_narrow_5000_designs_together(opened):
    f = np.random.default_rng(0).random((5000, 15))
    page = opened(pd.DataFrame(f, columns=[f"f{m + 1}" for m in range(15)]))
    assert len(page.evaluate(DRAWN, "lines")) == 5000
    points = page.locator("#points")
    drag(page, within(points, 0.3, 0.3), within(points, 0.6, 0.6))
    boxed = saved_frame(page).to_numpy()
    inside = ((boxed[:, :2].min(0) <= f[:, :2]) & (f[:, :2] <= boxed[:, :2].max(0))).all(axis=1)
    assert 300 < inside.sum() < 1500
    np.testing.assert_array_equal(boxed, f[inside])

    brush(page, 14, 0.2, 0.6)
    page.get_by_label("Least f15").fill("0.25")
    page.get_by_label("Greatest f15").fill("0.5")
    page.keyboard.press("Enter")
    rows = np.flatnonzero(inside & (f[:, 14] >= 0.25) & (f[:, 14] <= 0.5))
    np.testing.assert_array_equal(saved_frame(page), f[rows])
    assert len(page.evaluate(DRAWN, "lines")) == len(rows)
    page.locator("#table").evaluate("(table) => table.scrollTo(0, table.scrollHeight)")
    page.wait_for_selector(f"tr[data-design='{rows[-1]}']")
    page.click("#clear")
    assert page.inner_text("#count") == "5,000 of 5,000 designs selected"


def test_pointing_at_a_dot_marks_its_design(opened):
    page = opened(pd.DataFrame({"f1": [0, 1, 2], "f2": [2, 1, 0]}))
    middle = """() => {
        const view = Bokeh.index.roots.find((view) => view.el.closest("#points"));
        const { left, top } = view.el.getBoundingClientRect();
        return [left + view.frame.x_scale.compute(1), top + view.frame.y_scale.compute(1)];
    }"""
    page.mouse.move(*page.evaluate(middle), steps=3)
    page.wait_for_selector("tr.marked[data-design='1']")
    assert page.get_attribute("#trace polyline", "points") == "0,-0.5 1,-0.5"


def test_gaps_can_be_brushed_but_meet_no_typed_limit(opened):
    stress = [100, np.nan, 110, np.inf]
    page = opened(pd.DataFrame({"f1": [1, 2, 3, 4], "f2": 7, "stress": stress}))
    brush(page, 2, 0.99, 0.5)
    assert listed(page) == [0, 1]
    page.get_by_label("Least stress").fill("0")
    page.get_by_label("Greatest stress").fill("1000")
    page.keyboard.press("Enter")
    assert listed(page) == [0, 2]


def test_one_design_with_a_thousand_variables(opened):
    frame = pd.DataFrame([np.arange(1002) / 7], columns=[*(f"x{i + 1}" for i in range(1000)), "f1", "f2"])
    page = opened(frame)
    assert page.locator("th").count() < 100
    page.click("summary")
    page.get_by_label("x1000", exact=True).check()
    assert page.locator(".name").all_inner_texts() == ["f1", "f2", "x1000"]
    assert page.locator("th").last.inner_text() == "x1000"
    pd.testing.assert_frame_equal(saved_frame(page), frame)

"""Make the manual's printed output and pictures again, by running its code.

python scripts/make_manual.py                 # every page that shows either
python scripts/make_manual.py plots README    # only these
"""

import argparse
import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from aadjax._files import write_file
from aadjax.analysis.report.page import with_palette
from scripts.manual_pages import Page, PageError, all_pages


def remake(page: Page) -> None:
    """Fill in a page's output blocks, save its pictures, and delete those that it no longer shows."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = page.run(Path(folder))
        pictures = {path: _picture(page.source_of(path, Path(folder))) for path in page.pictures}
    if page.path.read_text(encoding="utf-8") != page.text:
        raise PageError(f"{page.name} was edited while its code ran. Run this again.")
    text = page.text
    for output in reversed(outputs):
        text = text[: output.span[0]] + output.printed + text[output.span[1] :]
    if text != page.text:
        write_file(page.path, text)
    if page.notebook_path:
        write_file(page.notebook_path, page.as_notebook())
    for path in {*page.image_folder.glob("*.png")} - {*pictures}:
        path.unlink()
    for path, png in pictures.items():
        write_file(path, png)


def _picture(source: Path) -> bytes:
    data = _screenshot(source) if source.suffix == ".html" else source.read_bytes()
    with Image.open(io.BytesIO(data)) as image:
        paper = Image.new("RGBA", image.size, "white")
        return with_palette(Image.alpha_composite(paper, image.convert("RGBA")))


def _screenshot(source: Path) -> bytes:
    from scripts.headless import chromium

    with chromium() as browser:
        tab = browser.new_page(offline=True, viewport={"width": 1200, "height": 800})
        tab.goto(source.as_uri())
        tab.wait_for_timeout(3000)  # for its scripts to draw
        return tab.screenshot()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pages", nargs="*", help="names or paths, such as plots or docs/plots.md")
    names, pages = parser.parse_args().pages, all_pages()
    chosen = [] if names else [page for page in pages if page.pictures or "\n<!-- printed" in page.text]
    for name in names:
        found = [
            page for page in pages if name.lower() == page.short_name or Path(name).resolve() == page.path
        ]
        if not found:
            parser.error(f"no page is called {name}. Known: {', '.join(page.short_name for page in pages)}")
        chosen += found
    for page in chosen:
        print(page.name, flush=True)
        try:
            remake(page)
        except PageError as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()

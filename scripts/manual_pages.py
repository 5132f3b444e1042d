"""Read and run the pages of the manual, for `make_manual.py` and for `tests/test_docs.py`."""

import contextlib
import io
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"

_BLOCK = re.compile(
    r"^(?P<skip><!-- not run -->\n)?```python\n(?P<code>.*?)^```"
    r"|^<!-- printed(?P<varies>, varies)? -->\n```text\n(?P<shown>.*?)^```",
    re.MULTILINE | re.DOTALL,
)
_NUMBER = re.compile(r"(?<!\w)(?:[\d.]+(?:e[+-]?\d+)?|(?:nan|inf)\b)", re.IGNORECASE)


class PageError(Exception):
    """A page is not marked up as CONTRIBUTING.md describes."""


@dataclass(frozen=True)
class Output:
    """A block of output: where it is in the page, what it shows, and what its code has just printed."""

    span: tuple[int, int]
    shown: str
    printed: str
    varies: bool

    def comparable(self, text: str) -> list[str]:
        """Return the words. Numbers, and with them signs and alignment, differ between machines."""
        text = text.partition("\n")[0] if self.varies else text
        return re.findall(r"\w+", _NUMBER.sub("0", re.sub(r"(?<=\d),(?=\d{3})", "", text)))


class Page:
    """A Markdown file under `root`."""

    def __init__(self, path: Path, root: Path = ROOT) -> None:
        self.path, self.name = path, path.relative_to(root).as_posix()
        self.text = path.read_text(encoding="utf-8")
        self.short_name = self.name.removeprefix("docs/").removesuffix(".md").lower()
        self.image_folder = root / IMAGES.relative_to(ROOT) / self.short_name.replace("/", "-")

    @property
    def prose(self) -> str:
        return re.sub(r"^```.*?^```", "", self.text, flags=re.MULTILINE | re.DOTALL)

    @property
    def has_code(self) -> bool:
        return "```python" in self.text

    @property
    def pictures(self) -> list[Path]:
        """The pictures that the page shows from its own folder, and which its code therefore makes."""
        targets = re.findall(r"!\[[^\]]*\]\(([^)\s]+)\)", self.prose)
        paths = (Path(os.path.normpath(self.path.parent / target)) for target in targets)
        return [path for path in paths if path.parent == self.image_folder]

    @property
    def notebook_path(self) -> Path | None:
        """Where the page's notebook is, if it links to one."""
        path = self.path.with_suffix(".ipynb")
        return path if f"]({path.name})" in self.text else None

    def as_notebook(self) -> str:
        """Return the page as a Jupyter notebook. It holds no output, which running it gives."""
        text = re.sub(r"^!\[.*\n| This page is also \[a notebook\]\S*", "", self.text, flags=re.MULTILINE)
        sources, done = [], 0
        for block in _BLOCK.finditer(text):
            sources.append(("markdown", text[done : block.start()].strip()))
            if code := block["code"]:
                sources.append(("code", code + "figure" if "\nfigure = " in f"\n{code}" else code.strip()))
            done = block.end()
        sources.append(("markdown", text[done:].strip()))
        unrun: dict[str, object] = {"execution_count": None, "outputs": []}
        cells = [
            {"cell_type": kind, "metadata": {}, "source": source.splitlines(True)}
            | (unrun if kind == "code" else {})
            for kind, source in sources
            if source
        ]
        kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
        notebook = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}
        return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"

    def source_of(self, picture: Path, folder: Path) -> Path:
        """Return the image or the web page that the code saved in `folder` under a picture's name."""
        for source in (folder / picture.name, folder / f"{picture.stem}.html"):
            if source.exists():
                return source
        raise PageError(f"{self.name} shows {picture.name}, but its code saves neither that nor a .html.")

    def run(self, folder: Path) -> list[Output]:
        """Run the Python blocks in order, in one namespace, with `folder` as the current one."""
        blocks = list(_BLOCK.finditer(self.text))
        marked = len(re.findall(r"```python|^\s*<!-- printed", self.text, re.MULTILINE))
        if len(blocks) != marked:
            raise PageError(f"{self.name} has an indented block, or a mark without ```text on the next line.")
        outputs, printed, namespace = [], "", {"__name__": "__main__"}
        # Tables are fitted to the terminal, which must not matter here.
        with contextlib.chdir(folder), mock.patch.dict(os.environ, COLUMNS="110", LINES="50"):
            for block in blocks:
                before = self.text.count("\n", 0, block.start(block.lastgroup or 0))
                if block["code"] is not None:
                    # The blank lines give a traceback the page's own line numbers.
                    code = compile("\n" * before + block["code"], self.path, "exec")
                    with contextlib.redirect_stdout(io.StringIO()) as stream:
                        if not block["skip"]:
                            exec(code, namespace)
                    printed = "".join(f"{line.rstrip()}\n" for line in stream.getvalue().splitlines())
                elif printed:
                    outputs.append(
                        Output(block.span("shown"), block["shown"], printed, bool(block["varies"]))
                    )
                    printed = ""
                else:
                    raise PageError(f"{self.name}, line {before}: the block before this one prints nothing.")
        return outputs


def all_pages() -> list[Page]:
    """Return the Markdown files at the top of the repository and under docs."""
    return [Page(path) for path in (*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md")))]

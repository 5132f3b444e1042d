"""A small run with awkward names, and a reader of the pages that `explore` writes."""

import functools
import json
from html.parser import HTMLParser

import aadjax as aad

OPTIONS = ["=1+1", "</script><b>x</b>", 'say "a", b', "$$x$$", "none", "É", "é"]
GAIN, COST = "<b>gain</b>", "$x$ </script><!--"


def model(design):
    size, kind = design["size"], OPTIONS.index(design["@kind"])
    objectives = {GAIN: size + design["lid"] - kind / 50, COST: size**2 + 2 * design["lid"] - kind / 40}
    return aad.Evaluation(objectives, {"room": size - 0.6}, extra={"stress": 1 / size, "id": 2**60 + kind})


@functools.cache
def awkward_result():
    space = {"size": aad.Box(0.1, 1), "@kind": aad.Choice(OPTIONS), "lid": aad.Choice([False, True])}
    problem = aad.Problem(model, space, jit=False, maximize=[GAIN], name="</title><b>x</b> $data")
    return aad.minimize(problem, aad.NSGA2(pop_size=20), max_evals=100)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], {}
        self.feed(path.read_text(encoding="utf-8"))
        self.data = json.loads(self.texts["data"])
        self.columns = {column["name"]: column for column in self.data["columns"]}

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.tags:
            tag, attributes = self.tags[-1]
            self.texts.setdefault(attributes.get("id", tag), text)

    def roles(self, role):
        return [name for name, column in self.columns.items() if column["role"] == role]

    def csv(self):
        """The table that the page holds."""

        def cells(column):
            if "numbers" in column:
                return column["numbers"].split(",")
            return ["" if code is None else column["cells"][code] for code in column["codes"]]

        columns = [[column["heading"], *cells(column)] for column in self.data["columns"]]
        return "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))

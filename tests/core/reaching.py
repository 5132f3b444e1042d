"""Small models that reach a constant K by one route each. They are listed in reaching.toml."""

import tomllib
from pathlib import Path

READ, UNREADABLE, LINKS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text()).values()
HELPER = "k = K\nother = 1\ndef scaled(x): return k * x\n"
IMPORTS = (
    "import collections, contextlib, dataclasses, enum, functools, importlib, itertools, operator, re\n"
    "import threading, typing\nimport jax, numpy as np\nimport aadjax as aad\n"
)
PROBLEM = "problem = aad.Problem(lambda x: (outer(x[0]), -x[1]), aad.Box([0, 0], 1), jit=False)"


def written(folder, name, route, k, links=()):
    """Write a model and the module that it imports, and return the model's file."""
    passed_on = [LINKS[link] for link in links]
    text = "\n".join([IMPORTS + (READ | UNREADABLE)[route], "outer = mass", *passed_on, PROBLEM])
    (folder / f"helper_{name}.py").write_text(HELPER.replace("K", str(k)))
    file = folder / f"{name}_{k:.0f}.py"
    file.write_text(text.replace("HELPER", f"helper_{name}").replace("K", str(k)))
    return file

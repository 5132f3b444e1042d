"""What users may rely on is listed in public_interface.txt, so that no change to it is an accident.

After a change that you meant, write the list again and review its diff:

    python tests/test_public_interface.py
"""

import inspect
import re
import subprocess
import sys
from functools import cached_property
from importlib import import_module
from pathlib import Path

import typer

from aadjax.cli.app import app

LIST = Path(__file__).with_name("public_interface.txt")
MODULES = [
    "aadjax",
    "aadjax.problems",
    "aadjax.indicators",
    "aadjax.plots",
    "aadjax.operators",
    "aadjax.operators.directions",
    "aadjax.operators.draws",
    "aadjax.operators.picking",
    "aadjax.analysis.reading",
    "aadjax.analysis.report",
    "aadjax.runner.hosts",
]
# What calls return, and users never make.
RETURNED = {"aadjax.core.result": ["Solution"], "aadjax.analysis.comparison": ["Comparison"]}
# Members of public classes that only the engine calls.
INTERNAL = {
    *("call", "read", "essentials", "evaluate_matrix", "with_objectives", "tree_flatten", "tree_unflatten"),
    *("decode", "encode", "names", "unstack", "Space.table", "Choice.table"),
}


def parameters(function):
    """Spell a signature without its annotations, whose text depends on the version of Python."""
    listed = inspect.signature(function).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in listed if p.name != "self"])
    return re.sub(r"<(?:function |class )?'?([\w.]+)[^>]*>", r"<\1>", str(bare))


def members(cls):
    """Yield the methods and properties that a class has from aadjax, apart from overridden hooks."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("aadjax"):
            found |= {name: base for name in vars(base) if not name.startswith("_") and name not in found}
    for name, base in sorted(found.items()):
        inherited = base is not cls and base.__name__ in ("Algorithm", "LineAlgorithm", "Variation")
        if inherited or {name, f"{base.__name__}.{name}"} & INTERNAL:
            continue
        if isinstance(vars(base)[name], property | cached_property):
            yield f"    .{name}"
        elif inspect.isroutine(member := getattr(cls, name)) and member.__name__ == name:
            yield f"    .{name}{parameters(member)}"


def entries(module, names):
    for name in sorted(names):
        value = getattr(module, name)
        is_error = isinstance(value, type) and issubclass(value, Exception)
        yield name + (parameters(value) if callable(value) and not is_error else "")
        if isinstance(value, type):
            yield from members(value)


def interface():
    lines = []
    for path in MODULES:
        parent, _, name = path.rpartition(".")
        module = getattr(import_module(parent), name) if parent == "aadjax" else import_module(path)
        lines += [f"[{path}]", *entries(module, module.__all__), ""]
    for path, names in RETURNED.items():
        lines += [f"[returned from {path}]", *entries(import_module(path), names), ""]
    for name, command in typer.main.get_command(app).commands.items():
        flags = (" ".join([*flag.opts, *flag.secondary_opts]) for flag in command.params)
        lines += [f"[aadjax {name}]", *flags, ""]
    return "\n".join(lines)


def test_names_signatures_and_flags_are_those_listed():
    assert interface().splitlines() == LIST.read_text(encoding="utf-8").splitlines(), __doc__


IMPORTING = """
import sys
import aadjax

heavy = {"jax", "pandas", "matplotlib"} & sys.modules.keys()
assert not heavy, heavy

import os
import jax
from jax._src import xla_bridge

before = dict(jax.config.values), dict(os.environ)
for name in ("minimize", "sweep", "AAD", "problems", "indicators", "operators"):
    getattr(aadjax, name)
heavy = {"pandas", "matplotlib"} & sys.modules.keys()
assert not heavy, heavy

from aadjax import *

assert (dict(jax.config.values), dict(os.environ)) == before
assert not xla_bridge.backends_are_initialized()
"""


def test_importing_is_light_and_leaves_jax_as_it_was():
    done = subprocess.run([sys.executable, "-c", IMPORTING], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    LIST.write_text(interface(), encoding="utf-8")

"""Today's interface contains that of the first release, which interface.txt lists."""

import ast
import inspect
import re
from functools import cache
from importlib import import_module
from inspect import Parameter
from pathlib import Path

import numpy as np
import pytest
import typer

import aadjax as aad
from aadjax.cli.app import app

HERE = Path(__file__).parent
SECTIONS = dict(
    re.findall(r"^\[(.+)\]\n((?:.+\n)+)", (HERE / "interface.txt").read_text(encoding="utf-8"), re.MULTILINE)
)
COMMANDS = [heading for heading in SECTIONS if " " in heading]
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def parsed(text):
    """Return the parameters of a signature in text, where an object stands for its name."""
    text = re.sub(r"<(?:function |class )?'?([\w.]+)[^>]*>", r"'<\1>'", text)
    function = ast.parse(f"lambda {text[1:-1]}: None", mode="eval")
    return inspect.signature(eval(compile(function, "interface.txt", "eval"))).parameters


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return parsed(str(inspect.Signature([p.replace(annotation=p.empty) for p in listed if p.name != "self"])))


def broken_calls(old, new):
    """Yield each way in which a call that suited the parameters `old` may not suit `new`."""
    for place, (name, before) in enumerate(old.items()):
        if before.kind in VARIADIC:
            if all(p.kind != before.kind for p in new.values()):
                yield f"{before} is gone"
        elif (now := new.get(name)) is None:
            yield f"{name} is gone"
        elif now.kind not in (before.kind, Parameter.POSITIONAL_OR_KEYWORD):
            yield f"{name} is now {now.kind.description}"
        elif before.kind in POSITIONAL and list(new).index(name) != place:
            yield f"{name} has moved"
        elif before.default is not before.empty and now.default != before.default:
            yield f"{before} is now {now}"
    for name, now in new.items():
        if name not in old and now.kind not in VARIADIC and now.default is now.empty:
            yield f"{name} is new and required"


@cache
def instances():
    """Return an object of each class whose attributes only an object has."""
    runs = aad.load(HERE.parent / "fixtures/store_v1")
    spaces = aad.Box(0, 1), aad.Integer(0, 1), aad.Choice(["a", "b"]), aad.Permutation(3)
    problem = aad.Problem(None, spaces[0])
    return {type(one): one for one in (*spaces, problem, runs, runs[0], runs[0][np.arange(2)])}


def losses(module, lines):
    for line in lines:
        indent, name, signature = re.fullmatch(r"(    \.)?(\w+)(.*)", line).groups()
        if not indent:
            owner, label = getattr(module, name, None), name
            if owner is None or name not in getattr(module, "__all__", [name]):
                yield f"{name} is gone, or not in __all__"
            found = owner
        else:
            label, found = f"{getattr(owner, '__name__', '')}.{name}", getattr(owner, name, None)
            is_field = name in getattr(owner, "__dataclass_fields__", ())
            if not (hasattr(owner, name) or is_field or hasattr(instances().get(owner), name)):
                yield f"{label} is gone"
            elif not signature and inspect.isfunction(found) and not is_field:
                yield f"{label} is now a method"
        if signature and callable(found):
            yield from (f"{label}: {fault}" for fault in broken_calls(parsed(signature), parameters(found)))
        elif signature:
            yield f"{label} cannot be called"


@pytest.mark.parametrize("path", [heading for heading in SECTIONS if heading not in COMMANDS])
def test_names_members_and_parameters_remain(path):
    assert not list(losses(import_module(path), SECTIONS[path].splitlines()))


@pytest.mark.parametrize("heading", COMMANDS)
def test_flags_remain(heading):
    flags = typer.main.get_command(app).commands[heading.split()[1]].params
    by_spelling = {spelling: flag for flag in flags for spelling in (*flag.opts, *flag.secondary_opts)}
    listed = [line.partition(" = ") for line in SECTIONS[heading].splitlines()]
    required = set()
    for spellings, _, default in listed:
        (flag,) = {by_spelling[spelling] for spelling in spellings.split()}
        if default:
            assert repr(getattr(flag.default, "value", flag.default)) == default, spellings
        else:
            required.add(flag)
    assert {flag for flag in flags if flag.required} <= required
    arguments = [spellings for spellings, *_ in listed if not spellings.startswith("-")]
    assert [name for name in by_spelling if not name.startswith("-")][: len(arguments)] == arguments


@pytest.mark.parametrize(
    ("now", "n_faults"),
    [
        ("(a, b=1, d=0, *, e=0, c=2, **others)", 0),
        ("(a=0, b=1, c=2, **more)", 0),
        ("(a, *, c=2, **more)", 1),
        ("(a, d=0, b=1, *, c=2, **more)", 1),
        ("(a, *, b=1, c=2, **more)", 1),
        ("(a, b=1, *, c=3, **more)", 1),
        ("(a, b=1, *, c, **more)", 1),
        ("(a, b=1, *, c=2, d, **more)", 1),
        ("(a, b=1, *, c=2)", 1),
    ],
)
def test_the_check_allows_additions_only(now, n_faults):
    assert len(list(broken_calls(parsed("(a, b=1, *, c=2, **more)"), parsed(now)))) == n_faults


def test_the_check_notices_lost_names():
    lines = ["Result", "    .f", "    .lost", "    .pick", "lost"]
    assert len(list(losses(aad, lines))) == 3

"""What a function's code says and which names it uses, alike in every version of Python."""

import ast
import dis
import sys
import sysconfig
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from aadjax._types import Json
from aadjax.core import source

Paths = frozenset[tuple[str, ...]]
"""The chains of attributes that code takes from a value. The empty chain is any other use of it."""

WHOLE: Paths = frozenset({()})

_ALWAYS_LIBRARIES = frozenset({"aadjax", "jax", "jaxlib", "numpy", "optax"})
_STANDARD = (sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"))
_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR")
_TAKES = ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM", "LOAD_CONST")  # a text may go to getattr


class Import(NamedTuple):
    """An import inside a function, which binds `name` to what `attributes` lead to."""

    name: str
    module: str
    level: int
    fromlist: tuple[str, ...]
    attributes: tuple[str, ...]


class Uses(NamedTuple):
    """How a function, and those inside it, use each name; what they import; attributes set and taken."""

    paths: dict[str, Paths]
    imports: list[Import]
    assigned: set[str]
    taken: set[str]


def is_library_module(name: str, homes: tuple[str, ...] = (), location: str | None = None) -> bool:
    """Return whether a module is Python's or an installed one, and not within one of the user's `homes`."""
    package = name.partition(".")[0]
    if package in _ALWAYS_LIBRARIES:
        return True
    if location is None:
        known = getattr(sys.modules.get(package), "__dict__", {})
        location = known.get("__file__") or next(iter(known.get("__path__") or ()), "")
    if "site-packages" in location or "dist-packages" in location:
        return not f"{name}.".startswith(("__main__.", *(f"{home}." for home in homes)))
    # A user's statistics.py hides Python's.
    return package in sys.stdlib_module_names and (
        not location.endswith(".py") or location.startswith(_STANDARD)
    )


def syntax(code: CodeType) -> Json:
    """Return the syntax tree of `code`, or its bytecode if it has no file or the file has changed since."""
    return _syntax(code, code.co_filename)


@lru_cache(maxsize=1024)
def uses(code: CodeType) -> Uses:
    """Return what `code` does with names. It goes by the bytecode, so that it needs no file."""
    paths: dict[str, set[tuple[str, ...]]] = {}
    imports, assigned, taken = list[Import](), set[str](), set[str]()
    for part in source.nested(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for at, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                imports += _imports(steps, at)
            elif step.opname == "STORE_ATTR":
                assigned.add(step.argval)
            elif step.opname in _TAKES and isinstance(step.argval, str):
                taken.add(step.argval)
            elif loaded := _loaded(step, part):
                for name in loaded[:-1]:
                    paths.setdefault(name, set()).add(())
                paths.setdefault(loaded[-1], set()).add(tuple(_attributes(steps, at + 1)))
    return Uses({name: frozenset(found) for name, found in paths.items()}, imports, assigned, taken)


def _loaded(step: dis.Instruction, code: CodeType) -> list[str]:
    if step.opname.startswith(_LOADS):
        return [step.argval]
    if "LOAD_FAST" not in step.opname or "CLEAR" in step.opname:
        return []
    # From Python 3.13, one instruction may stand for two, and this one also fetches cells for a closure.
    names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
    cells = (*code.co_cellvars, *code.co_freevars)
    return [name for name in names[step.opname.startswith("STORE") :] if name not in cells]


def _attributes(steps: list[dis.Instruction], at: int) -> Iterator[str]:
    while steps[at].opname in ("LOAD_ATTR", "LOAD_METHOD"):
        yield steps[at].argval
        at += 1


def _imports(steps: list[dis.Instruction], at: int) -> Iterator[Import]:
    level, fromlist = steps[at - 2].argval, steps[at - 1].argval or ()
    attributes, n_left = list[str](), len(fromlist) or 1
    for step in steps[at + 1 :]:
        if step.opname == "IMPORT_FROM":
            attributes.append(step.argval)
        elif step.opname.startswith("STORE_"):
            name = step.argval[0] if isinstance(step.argval, tuple) else step.argval
            yield Import(name, steps[at].argval, level, fromlist, tuple(attributes))
            attributes, n_left = [], n_left - 1
            if not n_left:
                return


@lru_cache(maxsize=1024)
def _syntax(code: CodeType, filename: str) -> Json:
    node = source.definition(code, filename)
    return source.bytecode(code) if node is None else _spelled(node)


def _spelled(tree: ast.AST) -> str:
    """Spell a tree without its empty fields, since each version of Python adds some."""
    words, waiting = list[str](), list[object]([tree])
    while waiting:  # Not by recursion: a generated formula may nest thousands deep.
        node = waiting.pop()
        if isinstance(node, ast.Constant):
            words.append(ascii(node.value))
        elif isinstance(node, ast.AST):
            fields = {name: value for name, value in ast.iter_fields(node) if value not in (None, [])}
            if isinstance(node, ast.JoinedStr):
                fields = {"values": [part for part in node.values if getattr(part, "value", None) != ""]}
            words.append(f"{type(node).__name__}({','.join(fields)})")
            waiting += reversed(fields.values())
        elif isinstance(node, list):
            items = [item for item in node if not _is_docstring(item)]
            words.append(f"[{len(items)}]")
            waiting += reversed(items)
        else:
            words.append(ascii(node))
    return " ".join(words)


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)

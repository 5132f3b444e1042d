"""What can be known of code: whose it is, its text free of comments and layout, and what it reaches.

The digests of `fingerprint.version_1` rest on what these functions return, so that must not change.
"""

import ast
import copy
import dis
import linecache
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_LIBRARIES = frozenset({"aadjax", "jax", "jaxlib", "numpy", "optax", *sys.stdlib_module_names})


def package_of(value: object) -> str:
    """Return the top-level package that a function, a class or an object's class comes from."""
    return str(getattr(value, "__module__", None) or type(value).__module__).partition(".")[0]


def is_library(value: object, home: str = "") -> bool:
    """Return whether a value is a library's. The package `home` is the user's even if it is installed."""
    package = value.__name__.partition(".")[0] if isinstance(value, ModuleType) else package_of(value)
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    installed = "site-packages" in file or "dist-packages" in file
    return package in _LIBRARIES or (installed and package not in (home, "__main__"))


def written_in(function: FunctionType) -> str:
    """Return the module that holds a function's code. A decorator overwrites `__module__`."""
    return str(function.__globals__.get("__name__", "__main__"))


def closure(function: FunctionType) -> dict[str, object]:
    """Return the values that a function takes from the functions around it, by name."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return values


def code_text(code: CodeType) -> str:
    """Return the source of `code`, or its bytecode if it has no file or the file has changed since."""
    return _code_text(code, code.co_filename)


def names_used(code: CodeType) -> list[str]:
    """Return the global names and the attribute names in `code` and in the functions inside it."""
    return sorted({name for part in nested(code) for name in part.co_names})


def globals_used(code: CodeType) -> set[str]:
    """Return those of `names_used` that are read as globals."""
    instructions = (instruction for part in nested(code) for instruction in dis.get_instructions(part))
    return {step.argval for step in instructions if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def _ordered(constant: object) -> object:
    """A frozenset's order changes from one process to the next."""
    return sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant


def bytecode(code: CodeType, spell: Callable[[object], object] = _ordered) -> str:
    """Return the instructions, names and constants of `code`. They differ between versions of Python."""
    constants = [bytecode(c, spell) if isinstance(c, CodeType) else spell(c) for c in code.co_consts]
    return repr((code.co_code, code.co_names, constants))


@lru_cache(maxsize=1024)
def _code_text(code: CodeType, filename: str) -> str:
    node = definition(code, filename)
    return bytecode(code) if node is None else ast.unparse(node)


def definition(code: CodeType, filename: str) -> ast.AST | None:
    """Return the syntax of `code` without its name, decorators and docstring, if its file still holds it."""
    linecache.checkcache(filename)
    definitions, compiled = _parsed("".join(linecache.getlines(filename)))
    found = [node for node in definitions if _starts(node) == (code.co_name, code.co_firstlineno)]
    if not found or (code.co_firstlineno, bytecode(code)) not in compiled:
        return None
    # Several lambdas may share a line. The walk lists inner ones last, and they should win a tie.
    node = copy.deepcopy(max(reversed(found), key=lambda node: _instructions_inside(code, node)))
    if not isinstance(node, ast.Lambda):
        node.name, node.decorator_list = "f", []
        node.body = node.body[ast.get_docstring(node) is not None :]
    return node


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[list[_Definition], set[tuple[int, str]]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            module = compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return [], set()
    definitions = [node for node in ast.walk(tree) if isinstance(node, _Definition)]
    return definitions, {(code.co_firstlineno, bytecode(code)) for code in nested(module)}


def _starts(node: _Definition) -> tuple[str, int]:
    if isinstance(node, ast.Lambda):
        return "<lambda>", node.lineno
    return node.name, min(part.lineno for part in (node, *node.decorator_list))


def _instructions_inside(code: CodeType, node: _Definition) -> int:
    body: Any = node.body if isinstance(node, ast.Lambda) else node
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans = (span for span in code.co_positions() if None not in span)
    return sum(start <= (line, column) and (last, stop) <= end for line, last, column, stop in spans)


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)

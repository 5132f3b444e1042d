"""The text of a function, free of comments, layout and its place in a file."""

import ast
import copy
import dis
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


def code_text(code: CodeType) -> str:
    """Return the source of `code`, or its bytecode if it has no file or the file has changed since."""
    return _code_text(code, code.co_filename)


def names_used(code: CodeType) -> list[str]:
    """Return the global names and the attribute names in `code` and in the functions inside it."""
    return sorted({name for part in _nested(code) for name in part.co_names})


def globals_used(code: CodeType) -> set[str]:
    """Return those of `names_used` that are read as globals."""
    instructions = (instruction for part in _nested(code) for instruction in dis.get_instructions(part))
    return {step.argval for step in instructions if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


@lru_cache(maxsize=1024)
def _code_text(code: CodeType, filename: str) -> str:
    linecache.checkcache(filename)
    definitions, compiled = _parsed("".join(linecache.getlines(filename)))
    found = [node for node in definitions if _starts(node) == (code.co_name, code.co_firstlineno)]
    if not found or (code.co_firstlineno, _bytecode(code)) not in compiled:
        return _bytecode(code)
    # Several lambdas may share a line. The walk lists inner ones last, and they should win a tie.
    node = copy.deepcopy(max(reversed(found), key=lambda node: _instructions_inside(code, node)))
    if not isinstance(node, ast.Lambda):
        node.name, node.decorator_list = "f", []
        node.body = node.body[ast.get_docstring(node) is not None :]
    return ast.unparse(node)


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[list[_Definition], set[tuple[int, str]]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            module = compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return [], set()
    definitions = [node for node in ast.walk(tree) if isinstance(node, _Definition)]
    return definitions, {(code.co_firstlineno, _bytecode(code)) for code in _nested(module)}


def _starts(node: _Definition) -> tuple[str, int]:
    if isinstance(node, ast.Lambda):
        return "<lambda>", node.lineno
    return node.name, min(part.lineno for part in (node, *node.decorator_list))


def _instructions_inside(code: CodeType, node: _Definition) -> int:
    body: Any = node.body if isinstance(node, ast.Lambda) else node
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans = (span for span in code.co_positions() if None not in span)
    return sum(start <= (line, column) and (last, stop) <= end for line, last, column, stop in spans)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _bytecode(code: CodeType) -> str:
    def text(constant: Any) -> Any:
        if isinstance(constant, frozenset):  # its order changes from one process to the next
            return sorted(map(repr, constant))
        return _bytecode(constant) if isinstance(constant, CodeType) else constant

    return repr((code.co_code, code.co_names, [text(constant) for constant in code.co_consts]))

"""Algorithms and variations use only what a user can, so each is a model for writing another."""

import ast
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

import aadjax as aad

ROOT = Path(aad.__file__).parent
FILES = [
    *(path for folder in ("algorithms", "variations") for path in sorted((ROOT / folder).glob("[!_]*.py"))),
    *sorted((ROOT / "variations").glob("*/*.py")),
    ROOT.parent / "examples" / "new_algorithm.py",
]
PUBLIC_MODULES = (aad, aad.operators, aad.operators.directions, aad.operators.draws, aad.operators.picking)


def is_public(name, value):
    return any(name in module.__all__ and getattr(module, name) is value for module in PUBLIC_MODULES)


def private_parts(source, own_package=None):
    """Return what the source takes from the package, by import or by attribute, that is not public."""
    nodes, imported, found = list(ast.walk(ast.parse(source))), {}, []
    for node in nodes:
        if isinstance(node, ast.Import):
            imported |= {alias.asname or "aadjax": aad for alias in node.names if alias.name == "aadjax"}
            found += [alias.name for alias in node.names if alias.name.startswith("aadjax.")]
        elif isinstance(node, ast.ImportFrom) and node.level:
            found += [alias.name for alias in node.names]
        # The aliases of `_types` serve annotations alone.
        elif (
            isinstance(node, ast.ImportFrom)
            and node.module.startswith("aadjax")
            and node.module != "aadjax._types"
            and not (own_package and node.module.startswith(own_package))
        ):
            for alias in node.names:
                value = imported[alias.asname or alias.name] = getattr(import_module(node.module), alias.name)
                found += [] if is_public(alias.name, value) else [alias.name]

    def value_of(node):
        if isinstance(node, ast.Attribute):
            return getattr(value_of(node.value), node.attr, None)
        return imported.get(getattr(node, "id", None))

    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)} | {"_replace"}
    for node in (node for node in nodes if isinstance(node, ast.Attribute)):
        owner = value_of(node.value)
        unlisted = isinstance(owner, ModuleType) and node.attr not in owner.__all__
        if unlisted or (node.attr.startswith("_") and not node.attr.endswith("__") and node.attr not in own):
            found.append(node.attr)
    return found


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_only_public_parts_are_used(path):
    in_package = path.parents[1].name == "variations"
    own_package = f"aadjax.variations.{path.parent.name}" if in_package else None
    assert private_parts(path.read_text(encoding="utf-8"), own_package) == []


@pytest.mark.parametrize(
    ("source", "part"),
    [
        ("from aadjax.operators.numerics import padded, rows", "padded"),
        ("from aadjax import operators as op; op.numerics", "numerics"),
        ("import aadjax as aad; aad.operators.draws.mix", "mix"),
        ("import aadjax.core.generation", "aadjax.core.generation"),
        ("from .nsga3 import Memory", "Memory"),
        ("problem._secret", "_secret"),
    ],
)
def test_a_private_part_is_noticed(source, part):
    assert private_parts(source) == [part]

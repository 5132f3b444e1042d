"""Encode designs for the page's scripts.

Every cell travels as `write_csv` writes it, so the page saves a selection by joining cells, and has no rules
of its own about digits, quotes or formulas.
"""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from aadjax._csv import write_csv
from aadjax._dominance import non_dominated
from aadjax._text import counted
from aadjax.analysis.explore.designs import Column, Designs

INFEASIBLE, DOMINATED, NON_DOMINATED = range(3)


def payload(designs: Designs) -> dict[str, Any]:
    """Return what the scripts know as `data`."""
    standing = _standing(designs)
    notes = []
    if not designs.signs_are_known:
        notes.append(
            "The file does not say which way is better, so every objective is taken as minimised. "
            "The flag --maximize names any that are not."
        )
    if (standing == INFEASIBLE).all():
        notes.append(f"No design is feasible: the page shows {counted(len(standing), 'infeasible one')}.")
    return {
        "columns": list(map(_encoded, designs.columns)),
        "standing": standing.tolist(),
        # Designs are not hidden as dominated on the strength of an assumed direction.
        "leastStanding": min(int(standing.max()), NON_DOMINATED if designs.signs_are_known else DOMINATED),
        "notes": notes,
    }


def _standing(designs: Designs) -> np.ndarray:
    f = np.column_stack([np.asarray(column.values, float) * column.sign for column in designs.objectives])
    feasible = np.isfinite(f).all(axis=1) & (designs.violation <= 0)
    standing = np.where(feasible, DOMINATED, INFEASIBLE)
    problems = np.array(designs.problems or [""] * len(f))
    for problem in np.unique(problems[feasible]):
        rows = np.flatnonzero(feasible & (problems == problem))
        standing[rows[non_dominated(f[rows], keep_weakly=True)]] = NON_DOMINATED
    standing[_repeats(designs, np.flatnonzero(standing == NON_DOMINATED))] = DOMINATED
    return standing


def _repeats(designs: Designs, rows: np.ndarray) -> list[int]:
    """Return the rows that repeat an earlier design of their run. A front has each design once."""
    if not any(column.role == "variable" for column in designs.columns):
        return []
    telling = [column.values for column in designs.columns if column.role in ("variable", "run")]
    by_objectives: dict[tuple, list[int]] = {}
    for row in rows:
        by_objectives.setdefault(tuple(column.values[row] for column in designs.objectives), []).append(row)
    repeats = []
    for alike in (alike for alike in by_objectives.values() if len(alike) > 1):
        firsts = {tuple(str(values[row]) for values in telling): row for row in reversed(alike)}
        repeats += list({*alike} - {*firsts.values()})
    return repeats


def _encoded(column: Column) -> dict[str, Any]:
    """Numbers are their cells joined by commas. Anything else is a code for each design, into `labels`."""
    head = {"name": column.name, "heading": _cells([column.name]), "role": column.role, "sign": column.sign}
    values = [value.item() if isinstance(value, np.generic) else value for value in _listed(column)]
    kinds = set(map(type, values)) - {type(None)}
    if all(issubclass(kind, Real) and kind is not bool for kind in kinds):
        return head | {"numbers": _cells(values)}
    texts = [None if _is_gap(value) else str(value) for value in values]
    originals = {text: value for text, value in zip(texts, values, strict=True) if text is not None}
    labels = sorted(originals, key=_natural_order)
    codes = {label: code for code, label in enumerate(labels)}
    return head | {
        "labels": labels,
        "cells": [_cells([originals[label]]) for label in labels],
        "codes": [None if text is None else codes[text] for text in texts],
    }


def _listed(column: Column) -> Iterable[object]:
    values = column.values
    return values.tolist() if isinstance(values, np.ndarray) and values.ndim == 1 else values


def _is_gap(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _cells(values: Iterable[object]) -> str:
    # With one more cell, since a lone empty one would be quoted.
    return write_csv(None, [*values, ""], []).removesuffix(",\n")


def _natural_order(text: str) -> tuple[list[tuple[int, str]], str]:
    """Put M8 before M10."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [(len(part) * (i % 2), part) for i, part in enumerate(parts)], text

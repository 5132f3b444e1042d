"""Evaluated rows and their by-products as plain arrays and JSON. Nothing is pickled."""

import json
import os
from collections.abc import Mapping

import numpy as np

from aadjax._types import Json
from aadjax.core.evaluated import ARRAYS, Rows


def plain(value: object) -> Json:
    """Return a by-product as JSON. What JSON has no form for, such as a path, becomes its text."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufUO":
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def rows_as_arrays(rows: Rows) -> dict[str, np.ndarray]:
    """Return arrays for an archive. A by-product's name is data, and never part of an entry's name."""
    arrays = {name: getattr(rows, name) for name in ARRAYS}
    listed = [
        [name, plain(column) if column.dtype == object else None] for name, column in rows.extra.items()
    ]
    arrays |= {f"extra.{i}": column for i, column in enumerate(rows.extra.values()) if column.dtype != object}
    return arrays | {"extra": np.frombuffer(json.dumps(listed).encode(), np.uint8)}


def rows_from_arrays(arrays: Mapping[str, np.ndarray]) -> Rows:
    """Undo `rows_as_arrays`."""
    extra = {
        name: arrays[f"extra.{i}"] if values is None else np.fromiter(values, object, len(values))
        for i, (name, values) in enumerate(json.loads(arrays["extra"].tobytes()))
    }
    if len({len(column) for column in (*extra.values(), *(arrays[name] for name in ARRAYS))}) > 1:
        raise ValueError("its columns differ in length")
    return Rows(**{name: arrays[name] for name in ARRAYS}, extra=extra)

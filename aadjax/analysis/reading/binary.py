"""Tables in workbooks, NumPy files and MATLAB files, through the libraries that read them."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from aadjax._text import folded
from aadjax.analysis.reading import delimited
from aadjax.analysis.reading.delimited import Row, Table
from aadjax.core.errors import InputError, warn

_OBJECTIVES = re.compile(r"(pop)?obj(s|ectives)?|f")
_CONSTRAINTS = re.compile(r"(pop)?cons?|cv")
_PLATEMO = "In PlatEMO: P = result{end}; objs = P.objs; cons = P.cons; save front.mat objs cons -v7"
_MOST_CELLS = 20_000_000
_PACKERS = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}


def unpacked(data: bytes, path: Path) -> bytes:
    """Return what a compressed file holds, and any other as it is."""
    packer = next((packer for start, packer in _PACKERS.items() if data.startswith(start)), None)
    try:
        data = data if packer is None else packer.open(io.BytesIO(data)).read(delimited.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"Cannot unpack {path} ({error}). Copy or save it again.") from None
    if len(data) > delimited.MAX_BYTES:
        raise InputError(f"{path} unpacks to over {delimited.MAX_BYTES >> 20} MiB. Keep fewer rows.")
    return data


def read_binary(data: bytes, path: Path, is_known: Callable[[str], bool]) -> Table | None:
    """Return the table in a file of one of these kinds, or None if it is of another."""
    try:
        if data.startswith(b"PK\x03\x04"):
            return delimited.table_of(_workbook_rows(data, path), "\t", is_known, path)
        if data.startswith(b"\x93NUMPY"):
            return _numpy_table(data, path)
        if data.startswith((b"MATLAB 5", b"MATLAB 7")):
            return _matlab_table(data, path)
    except InputError:
        raise
    except Exception as error:  # These libraries have no one error for a damaged file.
        raise InputError(
            f"Cannot read {path} as a workbook, a NumPy array or a MATLAB file ({error}). "
            "Save its table as CSV."
        ) from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted workbook. Save it as .xlsx or CSV.")
    return None


def _text(value: object) -> str:
    """Write a cell so that it reads back exactly: 1.234 alone might count in thousands."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" * bool(re.fullmatch(r"-?\d+\.\d{3}", text))
    return "" if value is None else delimited.tidied(str(value)).strip()


def _refuse_if_large(n_cells: int, path: Path) -> None:
    if n_cells > _MOST_CELLS:
        raise InputError(f"{path} has over {_MOST_CELLS:,} cells. Keep only the rows that you need.")


def _workbook_rows(data: bytes, path: Path) -> list[Row]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{path} is an archive, not a workbook. Save its table as CSV, .xlsx or .npy.")
        if sum(entry.file_size for entry in archive.infolist()) > delimited.MAX_BYTES:
            raise InputError(f"{path} unpacks to over {delimited.MAX_BYTES >> 20} MiB. Save it as CSV.")
        # Only openpyxl's slower mode tells which cells are merged.
        merges = any(b"mergeCell " in archive.read(name) for name in archive.namelist() if "sheets/" in name)
    try:
        import openpyxl  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise InputError(f'{path} is a workbook: pip install "aadjax[excel]", or save it as CSV.') from None
    sheets: dict[str, list[Row]] = {}
    with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which do not matter here.
        for sheet in openpyxl.load_workbook(
            io.BytesIO(data), read_only=not merges, data_only=True
        ).worksheets:
            if merges:
                _repeat_merged_labels(sheet, path)
            else:
                sheet.reset_dimensions()  # Some programs state them wrongly, and rows would be lost.
            rows = (Row(line, list(map(_text, row))) for line, row in enumerate(sheet.values, start=1))
            if sheet.sheet_state == "visible" and (filled := [row for row in rows if any(row.cells)]):
                sheets[sheet.title] = filled
    if not sheets:
        raise InputError(f"{path} is empty.")
    name = next((name for name, rows in sheets.items() if delimited.holds_numbers(rows)), next(iter(sheets)))
    if len(sheets) > 1:
        warn(f"{path} has the sheets {list(sheets)}; only {name!r} is read. Save another on its own.")
    width = max(len(row.cells) for row in sheets[name])
    _refuse_if_large(width * len(sheets[name]), path)
    start = min(next(i for i, cell in enumerate(row.cells) if cell) for row in sheets[name])
    return [Row(row.line, (row.cells + [""] * width)[start:width]) for row in sheets[name]]


def _repeat_merged_labels(sheet: Any, path: Path) -> None:
    """Give each row the value of a cell that is merged down a column, as pandas writes an index."""
    _refuse_if_large(sheet.max_row * sheet.max_column, path)
    for area in list(sheet.merged_cells.ranges):
        if area.min_col == area.max_col:
            value = sheet.cell(area.min_row, area.min_col).value
            sheet.unmerge_cells(area.coord)
            for row in range(area.min_row, area.max_row + 1):
                sheet.cell(row, area.min_col, value)


def _matrix_table(matrix: np.ndarray, header: list[str] | None, path: Path) -> Table:
    _refuse_if_large(matrix.size, path)
    if not matrix.size:
        raise InputError(f"{path} has no rows.")
    rows = [Row(n, list(map(_text, row))) for n, row in enumerate(matrix.tolist(), start=1)]
    return Table(header, rows, is_array=True)


def _numpy_table(data: bytes, path: Path) -> Table:
    array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    if array.dtype.names and array.ndim == 1:
        return _matrix_table(array, list(array.dtype.names), path)
    if array.dtype.kind not in "iuf" or array.ndim not in (2, 3):
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}. Save real numbers of shape "
            "(solutions, objectives) or (runs, solutions, objectives)."
        )
    if array.ndim == 2:
        return _matrix_table(array, None, path)
    n_runs, size, n_obj = array.shape
    warn(f"{path} has shape {array.shape}, which is read as (runs, solutions, objectives).")
    matrix = np.column_stack([array.reshape(-1, n_obj), np.repeat(np.arange(1, n_runs + 1), size)])
    return _matrix_table(matrix, [*(f"f{m + 1}" for m in range(n_obj)), "set"], path)


def _matrices(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the real matrices in a MATLAB variable, each under the expression that gives it."""
    if type(value) is not np.ndarray:  # An object, a function or a sparse matrix
        return
    if value.dtype.names:
        for field in value.dtype.names:
            parts = value[field].ravel().tolist()
            # An array of solutions has a row in each.
            if len(parts) > 1 and all(np.shape(part) == (1, np.size(parts[0])) for part in parts):
                parts = [np.vstack(parts)]
            for index, part in enumerate(parts, start=1):
                yield from _matrices(f"{name}{f'({index})' * (len(parts) > 1)}.{field}", part)
    elif value.dtype == object:
        for index, part in enumerate(value.ravel(order="F"), start=1):
            yield from _matrices(f"{name}{{{index}}}", part)
    elif value.dtype.kind in "iuf" and value.ndim == 2:
        yield name, value


def _matlab_table(data: bytes, path: Path) -> Table:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is a MATLAB 7.3 file. Save the objectives with -v7. {_PLATEMO}")
    with warnings.catch_warnings(action="ignore"):
        variables = {name: v for name, v in loadmat(io.BytesIO(data)).items() if not name.startswith("__")}
    found = dict(pair for name, value in variables.items() for pair in _matrices(name, value))
    # PlatEMO's `metric` holds indicators over time, never a front.
    wide = [name for name, m in found.items() if m.shape[1] > 1 and not name.startswith("metric.")]
    named = [name for name in wide if _OBJECTIVES.fullmatch(folded(name.rpartition(".")[2]))] or wide
    if len({re.sub(r"[({]\d+[)}]", "", name) for name in named}) != 1:
        raise InputError(
            f"{path} holds {'the matrices ' + ', '.join(named[:8]) if named else 'no matrix of numbers'}, "
            f"and objects such as PlatEMO's SOLUTION cannot be read. Name the objectives objs. {_PLATEMO}"
        )
    if len({found[name].shape[1] for name in named}) > 1:
        raise InputError(f"{path}: {', '.join(named[:8])} differ in their columns. Save one. {_PLATEMO}")
    if len(found) > 1:
        warn(f"{path}: the objectives are read from {', '.join(named[:8])}{', ...' * (len(named) > 8)}.")
    blocks = []
    for number, name in enumerate(named, start=1):
        f, owner = found[name], name.rpartition(".")[0]
        beside = {
            other.rpartition(".")[2]: m for other, m in found.items() if other.rpartition(".")[0] == owner
        }
        g = [m for other, m in beside.items() if _CONSTRAINTS.fullmatch(folded(other)) and len(m) == len(f)]
        # PlatEMO's constraints are met at 0 or less.
        violation = np.maximum(g[0], 0).sum(axis=1) if g else np.zeros(len(f))
        blocks.append(np.column_stack([f, violation, np.full(len(f), number)]))
    header = [*(f"f{m + 1}" for m in range(blocks[0].shape[1] - 2)), "cv", "set"]
    end = len(header) - (len(blocks) == 1)
    return _matrix_table(np.vstack(blocks)[:, :end], header[:end], path)

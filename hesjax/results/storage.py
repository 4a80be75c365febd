"""Atomic file writes, and JSON and CSV that read back exactly as they were written."""

import io
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hesjax.report.escaping import csv_text, from_cell

NOT_FINITE = "$not_finite"


def write_whole(path: Path, content: str | bytes, waits_for_disk: bool = True) -> None:
    """Write through a temporary file, so that a crash never leaves half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            if waits_for_disk:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON that still tells infinity from NaN."""
    return json.dumps(_tagged(value), indent=indent, allow_nan=False) + "\n"


def _tagged(value: Any) -> Any:
    if type(value) is str or (type(value) is float and math.isfinite(value)):  # most are, and this test is quick
        return value
    if isinstance(value, Mapping):
        return {name: _tagged(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_tagged(part) for part in value]
    value = value.item() if isinstance(value, np.generic) else value
    return {NOT_FINITE: str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def from_json(text: str) -> Any:
    return json.loads(text, object_hook=lambda table: float(table[NOT_FINITE]) if NOT_FINITE in table else table)


def table_to_csv(table: pd.DataFrame) -> tuple[str, dict[str, Any]]:
    """The text, and the layout that is needed to read it back."""
    index = [name for name in table.index.names if name is not None]
    flat = table.reset_index() if index else table
    kinds = [kind.kind if kind.kind in "bifM" else "text" for kind in flat.dtypes]
    return csv_text(flat), {"index": index, "columns": list(flat.columns), "kinds": kinds, "rows": len(flat)}


def table_from_csv(text: str, layout: Mapping[str, Any]) -> pd.DataFrame:
    """Read a table back. Raise ValueError if its shape, header or types have changed, as a spreadsheet may do."""
    cells = pd.read_csv(io.StringIO(text), dtype=object, na_filter=False, skip_blank_lines=False)
    if cells.shape != (layout["rows"], len(layout["columns"])) or not text.endswith("\n"):
        raise ValueError("its rows or columns have changed")
    if list(map(from_cell, cells.columns)) != layout["columns"]:
        raise ValueError("its header has changed")
    readers: dict[str, Any] = {
        "b": _booleans,
        "i": lambda column: column.astype("int64"),
        "f": lambda column: column.where(column != "", "nan").astype(float),
        "M": lambda column: pd.to_datetime(column, format="ISO8601").astype("datetime64[s]"),
        "text": lambda column: pd.Series([from_cell(cell) for cell in column], dtype=str),
    }
    described = zip(layout["columns"], layout["kinds"], cells, strict=True)
    table = pd.DataFrame({name: readers[kind](cells[column]) for name, kind, column in described})
    return table.set_index(layout["index"]) if layout["index"] else table


def _booleans(column: pd.Series) -> pd.Series:
    words = column.str.lower()
    if not words.isin(["true", "false"]).all():
        raise ValueError(f"{column.name} holds more than True and False")
    return words == "true"

"""Write a run folder. `run.json` lists the other files and is written last, so a folder that has it is complete."""

import io
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pandas as pd

from hesjax.errors import InputError
from hesjax.report.escaping import csv_text, from_cell

FORMAT = 2  # 1 lacks the device and the loop
MANIFEST, ANSWER, REPORT = "run.json", "result.json", "report.html"
RECORDS = {"sweep": "sweep.json", "comparison": "comparison.json"}  # of the folders that can be resumed


def check_vacant(folder: Path, apart_from: tuple[str, ...] = ()) -> None:
    """Refuse a folder that is in use or cannot be written. Call it before an analysis too, to waste no work."""
    try:
        if folder.exists() and (not folder.is_dir() or any(path.name not in apart_from for path in folder.iterdir())):
            raise InputError(f"{folder} already holds something, which is never overwritten. Choose a new folder.")
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error.strerror}. Choose another folder.") from error
    check_writable(folder)


def check_writable(folder: Path) -> None:
    """By trying: permissions do not tell, as on a system folder."""
    nearest = next(parent for parent in (folder.absolute(), *folder.absolute().parents) if parent.exists())
    try:
        TemporaryFile(dir=nearest).close()
    except OSError:
        problem = "is read-only, or full" if nearest.is_dir() else "is a file"
        raise InputError(f"{folder} cannot be written, since {nearest} {problem}. Choose another folder.") from None


def field_files(kind: str, fields: Mapping[str, Any]) -> dict[str, str]:
    """A result's fields as text, by file name: a CSV file for each table, then the manifest with the rest."""
    files: dict[str, str] = {}
    values: dict[str, Any] = {}
    layouts: dict[str, Any] = {}
    for name, value in fields.items():
        if isinstance(value, pd.DataFrame) and value.columns.empty:
            continue  # it opens as empty again
        if isinstance(value, pd.DataFrame):
            files[f"{name}.csv"], layouts[name] = table_to_csv(value)
        else:
            values[name] = list(value) if name == "study_files" else value
    return files | {MANIFEST: to_json({"format": FORMAT, "kind": kind, **values, "tables": layouts}, indent=2)}


def write_new_folder(folder: Path, files: Mapping[str, str]) -> None:
    """Write all the files or, after an error, none."""
    check_vacant(folder)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        (folder / ANSWER).touch(exist_ok=False)  # of two processes, only one gets the folder
    except FileExistsError:
        raise InputError(f"Another process is writing {folder}. Choose a new folder.") from None
    try:
        write_files(folder, files)
    except BaseException:
        for name in files:  # leave the folder empty, so that the save can be tried again
            (folder / name).unlink(missing_ok=True)
        for subfolder in {(folder / name).parent for name in files} - {folder}:
            if subfolder.is_dir():
                subfolder.rmdir()
        raise


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    for name, content in files.items():
        write_whole(folder / name, content)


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

"""Write a run folder. `run.json` lists the other files and is written last, so a folder that has it is complete."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import pandas as pd

from hesjax.errors import InputError
from hesjax.results.storage import table_to_csv, to_json, write_whole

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

"""The run folder. `run.json` lists the rest and is written last, so a folder that has it is whole."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from hesjax.errors import InputError
from hesjax.results.base import Result
from hesjax.results.comparison import Comparison
from hesjax.results.designs import Optimum, RobustOptimum, Simulation
from hesjax.results.front import Front
from hesjax.results.scenarios import Sweep
from hesjax.results.storage import from_json, table_from_csv, table_to_csv, to_json, write_whole

FORMAT = 1
MANIFEST = "run.json"
KINDS: dict[str, type[Result]] = {
    kind.kind: kind for kind in (Simulation, Optimum, RobustOptimum, Sweep, Comparison, Front)
}


def check_vacant(folder: Path, apart_from: tuple[str, ...] = ()) -> None:
    """Called before an analysis too, so that no work is spent on a result that cannot be saved."""
    try:
        if folder.exists() and (not folder.is_dir() or any(path.name not in apart_from for path in folder.iterdir())):
            raise InputError(f"{folder} already holds something, which is never overwritten. Choose a new folder.")
        nearest = next(parent for parent in (folder.absolute(), *folder.absolute().parents) if parent.exists())
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error.strerror}. Choose another folder.") from error
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"{folder} cannot be made, since {nearest} is no folder that you can write to. Choose another."
        )


def save_result(result: Result, folder: Path) -> Path:
    check_vacant(folder)
    files = files_of(result)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        (folder / "result.json").touch(exist_ok=False)  # of two processes, only one gets the folder
    except FileExistsError:
        raise InputError(f"Another process is writing {folder}. Choose a new folder.") from None
    try:
        for name, text in files.items():
            write_whole(folder / name, text)
    except BaseException:
        for name in files:  # leave the folder vacant, so that the save can be tried again
            (folder / name).unlink(missing_ok=True)
        for subfolder in {(folder / name).parent for name in files} - {folder}:
            if subfolder.is_dir():
                subfolder.rmdir()
        raise
    write_report(result, folder)
    return folder


def write_report(result: Result, folder: Path) -> Path:
    """After the rest, which does not depend on it."""
    write_whole(folder / "report.html", result._page())
    return folder / "report.html"


def files_of(result: Result) -> dict[str, str]:
    files = {"result.json": json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n", **result.study_files}
    files |= result._extra_files()
    values: dict[str, Any] = {}
    tables: dict[str, Any] = {}
    for name in (field.name for field in fields(result)):
        value = getattr(result, name)
        if isinstance(value, pd.DataFrame):
            files[f"{name}.csv"], tables[name] = table_to_csv(value)
        else:
            values[name] = list(value) if name == "study_files" else value
    return files | {MANIFEST: to_json({"format": FORMAT, "kind": result.kind, **values, "tables": tables}, indent=2)}


def load_result(folder: str | os.PathLike[str]) -> Any:
    """The result that an analysis saved. It needs neither the study's data files nor its functions."""
    folder = Path(folder)
    if not (folder / MANIFEST).is_file():
        cure = (
            "Run the same sweep again to finish it."
            if (folder / "sweep.json").is_file()
            else "Give a folder made by --out."
        )
        raise InputError(f"{folder} is not a finished run folder: it has no {MANIFEST}. {cure}")
    name = MANIFEST

    def read(file: str) -> str:
        nonlocal name
        name = file
        if not (folder / file).resolve().is_relative_to(folder.resolve()):
            raise ValueError("it lies outside the folder")
        return (folder / file).read_bytes().decode("utf-8-sig")

    try:
        values = from_json(read(MANIFEST))
        if (stated := values.pop("format")) > FORMAT:
            raise InputError(f"{folder} has format {stated}; this hesjax reads up to {FORMAT}. Upgrade hesjax.")
        kind = KINDS[values.pop("kind")]
        values |= {
            table: table_from_csv(read(f"{table}.csv"), layout) for table, layout in values.pop("tables").items()
        }
        values["study_files"] = {file: read(file) for file in values["study_files"]}
        name = MANIFEST
        result = kind(**values)
        repr(result)  # a value of the wrong type fails here, where the file can be named
        return result
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        reason = error.strerror if isinstance(error, OSError) else str(error).partition("\n")[0][:100]
        raise InputError(f"{folder / name} is damaged ({reason}). Restore it, or run the analysis again.") from error

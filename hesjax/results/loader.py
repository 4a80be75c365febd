"""Open a run folder, whichever release wrote it."""

import os
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, get_origin, get_type_hints

import pandas as pd

from hesjax.errors import InputError
from hesjax.results.comparison_result import Comparison
from hesjax.results.design_result import Simulation
from hesjax.results.front_result import Front
from hesjax.results.optimum_result import Optimum, RobustOptimum
from hesjax.results.result import Result
from hesjax.results.run_folder import FORMAT, MANIFEST, RECORDS, from_json, table_from_csv
from hesjax.results.sensitivity_result import Sensitivity
from hesjax.results.sweep_result import Sweep

KINDS: dict[str, type[Result]] = {
    kind.kind: kind for kind in (Simulation, Optimum, RobustOptimum, Sweep, Comparison, Front, Sensitivity)
}
INNER = ("sensitivity",)  # the fields that are results of their own, each in a folder of its name
# What the first release stored. A folder that lacks one of these is damaged; one that lacks another field is just old.
ALWAYS_STORED: dict[type, str] = {
    Result: "name notes stand_in input_hashes versions study_files",
    Simulation: "design metrics feasible broken_limits baseline costs cash_flow yearly hourly",
    Optimum: "goal algorithm evaluations runs convergence",
    RobustOptimum: "robust shown_scenario scenarios cross risk",
    Sweep: "goal cells axes variables scenarios broken_limits",
    Comparison: "verdict summary pairs runs convergence ranks overall_pairs friedman_p",
    Sensitivity: " ".join(field.name for field in fields(Sensitivity)),
    Front: "objectives variables feasible broken_limits evaluations front",
}


def load_result(folder: str | os.PathLike[str]) -> Any:
    """Open a saved result. Neither the study's data files nor a user's strategy is needed.

    An attribute that was added after the folder was written has its default, or else is empty or None.

    Args:
        folder: A run folder, written by `save` or by `--out`.

    Returns:
        The `Simulation`, `Optimum`, `RobustOptimum`, `Sweep`, `Comparison`, `Front` or `Sensitivity` that was saved.

    Raises:
        InputError: The folder is unfinished, damaged, or of a newer format.

    Example:
        >>> import hesjax
        >>> study = hesjax.load_study("ardabil").set({"optimizer.runs": 2, "optimizer.generations": 20})
        >>> best = hesjax.optimize(study)
        >>> hesjax.load_result(best.save("runs/first")).design == best.design
        True
    """
    folder = Path(folder)
    if not (folder / MANIFEST).is_file():
        begun = [kind for kind, record in RECORDS.items() if (folder / record).is_file()]
        advice = f"Run the same {begun[0]} again to finish it." if begun else "Give a folder made by --out."
        raise InputError(f"{folder} is not a finished run folder: it has no {MANIFEST}. {advice}")
    name = MANIFEST  # the file to blame for an error

    def read(file: str) -> str:
        nonlocal name
        name = file
        if not (folder / file).resolve().is_relative_to(folder.resolve()):
            raise ValueError("it lies outside the folder")
        return (folder / file).read_bytes().decode("utf-8-sig")

    try:
        stored = from_json(read(MANIFEST))
        if stored["format"] > FORMAT:
            raise InputError(
                f"{folder} has format {stored['format']}; this hesjax reads up to {FORMAT}. Upgrade hesjax."
            )
        stored |= {table: table_from_csv(read(f"{table}.csv"), layout) for table, layout in stored["tables"].items()}
        stored["study_files"] = {file: read(file) for file in stored["study_files"]}
        name = MANIFEST
        stored |= {inner: load_result(folder / inner) for inner in INNER if inner in stored.get("results", ())}
        result = _built(KINDS[stored["kind"]], stored)
        repr(result)  # a value of the wrong type fails here, where the file can be named
        return result
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        reason = error.strerror if isinstance(error, OSError) else str(error).partition("\n")[0][:100]
        raise InputError(f"{folder / name} is damaged ({reason}). Restore it, or run the analysis again.") from error


def _built(kind: type[Result], stored: dict[str, Any]) -> Result:
    """Fill in the fields that are newer than the folder."""
    required = {name for parent in kind.__mro__ for name in ALWAYS_STORED.get(parent, "").split()}
    values = {}
    for field in fields(kind):
        if field.name in stored:
            values[field.name] = stored[field.name]
        elif field.name in required:
            raise ValueError(f"{field.name} is missing")
        elif field.default is MISSING and field.default_factory is MISSING:
            values[field.name] = _empty(get_type_hints(kind)[field.name])
    return kind(**values)


def _empty(annotation: Any) -> Any:
    container = get_origin(annotation) or annotation
    return container() if container in (list, dict, pd.DataFrame) else None

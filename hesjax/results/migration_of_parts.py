"""The records and parts of older sweeps and comparisons."""

from typing import Any

from hesjax.results.migration import UNRECORDED


def migrated_record(record: dict[str, Any]) -> dict[str, Any]:
    """Bring the record of a sweep or a comparison up to date. Before format 3 it named neither study nor total."""
    return {"results": [], "name": None, "total": None, "is_signed": record["format"] > 1} | record


def migrated_part(part: dict[str, Any]) -> dict[str, Any]:
    """Bring a stored cell, or a file of runs, up to date."""
    if "search_method" in part:
        return part
    made_by, unrecorded = part.get("made_by", "0.1.0"), {"executions": [[UNRECORDED, "scan"]]}
    added: dict[str, Any] = {
        "made_by": made_by,
        "search_method": int(made_by != "0.1.0"),
        "source": None,
        "labels": {},
        "stand_in": [],
    }
    if "design" in part:
        return added | unrecorded | part
    return added | part | {"runs": [unrecorded | {"seconds": float("nan")} | run for run in part["runs"]]}

"""The notes, input hashes and versions that every result records."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from typing import Any

from hesjax.inputs.log import InputLog
from hesjax.notes import Severity
from hesjax.study.study import Study
from hesjax.version import __version__


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy", "pandas", "pvlib", "scipy")}
    return {"hesjax": __version__, "python": platform.python_version(), **libraries}


def merged(logs: Iterable[InputLog]) -> InputLog:
    notes: dict[str, None] = {}
    stand_ins: dict[str, None] = {}
    hashes: dict[str, str] = {}
    for log in logs:
        notes |= dict.fromkeys(log.notes)
        stand_ins |= dict.fromkeys(log.stand_ins)
        hashes |= log.hashes
    return InputLog(list(notes), list(stand_ins), hashes)


def provenance(study: Study, log: InputLog, findings: Iterable[str] = ()) -> dict[str, Any]:
    """The fields that every result has. Warnings come first."""
    notes = dict.fromkeys([*findings, *study.notes, *log.notes])
    return {
        "name": study.name,
        "currency": "" if "economics.currency" in study.scenarios.paths else study.tables.economics.currency or "",
        "notes": sorted(notes, key=Severity.of),
        "stand_in": list(log.stand_ins),
        "input_hashes": dict(log.hashes),
        "versions": dict(_versions()),
        "study_files": study.as_files(),
    }

"""What a result records about where it came from."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from typing import Any

import hesjax
from hesjax.inputs.ledger import Ledger
from hesjax.study.study import Study


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("jax", "jaxlib", "numpy", "pandas", "pvlib", "scipy")}
    return {"hesjax": hesjax.__version__, "python": platform.python_version(), **libraries}


def merged(ledgers: Iterable[Ledger]) -> Ledger:
    notes: dict[str, None] = {}
    stand_ins: dict[str, None] = {}
    hashes: dict[str, str] = {}
    for ledger in ledgers:
        notes |= dict.fromkeys(ledger.notes)
        stand_ins |= dict.fromkeys(ledger.stand_ins)
        hashes |= ledger.hashes
    return Ledger(list(notes), list(stand_ins), hashes)


def provenance(study: Study, ledger: Ledger, findings: Iterable[str] = ()) -> dict[str, Any]:
    """The fields that every result has. Warnings come first."""
    notes = dict.fromkeys([*findings, *study.notes, *ledger.notes])
    return {
        "name": study.name,
        "notes": sorted(notes, key=lambda note: not note.startswith("Warning")),
        "stand_in": list(ledger.stand_ins),
        "input_hashes": dict(ledger.hashes),
        "versions": dict(_versions()),
        "study_files": study.as_files(),
    }

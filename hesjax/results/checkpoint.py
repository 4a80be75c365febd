"""The folder of a running sweep. Each finished cell is a file of its own, so a crash loses only unfinished cells."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from hesjax.errors import InputError
from hesjax.results.base import Result
from hesjax.results.storage import from_json, to_json, write_whole
from hesjax.results.writer import FORMAT, SWEEP_RECORD, check_vacant, check_writable, write_report

LOCK = ".lock"


class Fingerprint(NamedTuple):
    study_sha256: str
    files: list[Any]  # each one's name and SHA-256, or None for one that is missing


@dataclass(frozen=True)
class Checkpoint:
    folder: Path
    cores: int  # of the machine that began it; this fixes how runs are batched, so any machine gets the same bits

    def cells(self) -> dict[int, Any]:
        cells = {}
        for path in (self.folder / "cells").glob("[0-9]*.json"):
            with suppress(ValueError):  # a damaged cell is searched again
                cells[int(path.stem)] = from_json(path.read_text(encoding="utf-8-sig"))
        return cells

    def add(self, number: int, cell: Any) -> None:
        write_whole(self.folder / "cells" / f"{number:06}.json", to_json(cell))

    def finish(self, result: Result) -> None:
        for name, text in result._files().items():
            write_whole(self.folder / name, text)
        write_report(self.folder, result._page())


@contextmanager
def open_checkpoint(folder: Path, fingerprints: Sequence[Fingerprint], cores: int) -> Iterator[Checkpoint]:
    """Begin a folder, or resume one that has any of the study's fingerprints. The first of them is stored."""
    record = folder / SWEEP_RECORD
    if record.is_file():
        check_writable(folder)
    else:
        check_vacant(folder, apart_from=(LOCK, f".{SWEEP_RECORD}.partial"))
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)  # the system frees it if the process dies
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or choose another folder.") from None
    try:
        if record.is_file():
            stored, cores = _read_record(record)
            _check_same_study(folder, stored, fingerprints)
        write_whole(record, to_json({"format": FORMAT, **fingerprints[0]._asdict(), "cores": cores}, indent=2))
        yield Checkpoint(folder, cores)
    finally:
        lock.release()


def _read_record(record: Path) -> tuple[Fingerprint, int]:
    """The fingerprint and the core count with which the sweep began."""
    try:
        stored = from_json(record.read_text(encoding="utf-8-sig"))
        if stored["format"] <= FORMAT:
            return Fingerprint(stored["study_sha256"], stored["files"]), stored["cores"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{record} is damaged, so the sweep cannot resume. Choose a new folder.") from error
    raise InputError(f"{record.parent} was begun by a newer hesjax. Upgrade hesjax.")


def _check_same_study(folder: Path, stored: Fingerprint, fingerprints: Sequence[Fingerprint]) -> None:
    current = next((each for each in fingerprints if each.study_sha256 == stored.study_sha256), None)
    if current is None:
        raise InputError(f"{folder} holds a sweep of another study, or of other settings. Choose a new folder.")
    for (name, before), (_, now) in zip(stored.files, current.files, strict=True):
        if before not in (None, now):
            raise InputError(f"{folder} was made from another {name}. Restore that file, or choose a new folder.")

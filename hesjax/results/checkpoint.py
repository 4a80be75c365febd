"""A sweep's folder while it fills. Each cell is one file, written whole, so a crash loses only work in hand."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from hesjax.errors import InputError
from hesjax.results.base import Result
from hesjax.results.storage import from_json, to_json, write_whole
from hesjax.results.writer import FORMAT, check_vacant, write_report

PLAN, LOCK = "sweep.json", ".lock"


class Plan(NamedTuple):
    study_sha256: str
    files: list[Any]  # each one's name and SHA-256, or None for one that is missing
    cores: int  # fixes how runs are batched, so that another machine resumes to the same bits


@dataclass(frozen=True)
class Checkpoint:
    folder: Path
    cores: int

    def cells(self) -> dict[int, Any]:
        cells = {}
        for path in (self.folder / "cells").glob("[0-9]*.json"):
            with suppress(ValueError):  # a cell damaged since is simply done again
                cells[int(path.stem)] = from_json(path.read_text(encoding="utf-8-sig"))
        return cells

    def add(self, number: int, cell: Any) -> None:
        write_whole(self.folder / "cells" / f"{number:06}.json", to_json(cell))

    def finish(self, result: Result) -> None:
        for name, text in result._files().items():
            write_whole(self.folder / name, text)
        write_report(self.folder, result._page())


@contextmanager
def open_checkpoint(folder: Path, plan: Plan) -> Iterator[Checkpoint]:
    if not (folder / PLAN).is_file():
        check_vacant(folder, apart_from=(LOCK, f".{PLAN}.partial"))
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)  # the system frees it if the process dies
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or choose another folder.") from None
    try:
        if (folder / PLAN).is_file():
            plan = plan._replace(cores=_earlier_plan(folder, plan).cores)
        write_whole(folder / PLAN, to_json({"format": FORMAT, **plan._asdict()}, indent=2))
        yield Checkpoint(folder, plan.cores)
    finally:
        lock.release()


def _earlier_plan(folder: Path, plan: Plan) -> Plan:
    try:
        stored = from_json((folder / PLAN).read_text(encoding="utf-8-sig"))
        is_newer = stored.pop("format") > FORMAT
        earlier = plan if is_newer else Plan(**stored)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / PLAN} is damaged, so the sweep cannot resume. Choose a new folder.") from error
    if is_newer:
        raise InputError(f"{folder} was begun by a newer hesjax. Upgrade hesjax.")
    if earlier.study_sha256 != plan.study_sha256:
        raise InputError(f"{folder} holds a sweep of another study, or of other settings. Choose a new folder.")
    for (name, before), (_, now) in zip(earlier.files, plan.files, strict=True):
        if before not in (None, now):
            raise InputError(f"{folder} was made from another {name}. Restore that file, or choose a new folder.")
    return earlier

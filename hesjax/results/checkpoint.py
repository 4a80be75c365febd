"""The folder of a running sweep or comparison. Each finished part is a file of its own, so a crash loses none."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hesjax.errors import InputError, Interrupted
from hesjax.results.migration import migrated_part, migrated_record
from hesjax.results.result import Result
from hesjax.results.run_folder import (
    MANIFEST,
    RECORDS,
    check_vacant,
    check_writable,
    checksum,
    from_json,
    is_inside,
    to_json,
    write_files,
    write_whole,
)
from hesjax.version import __version__

RECORD_FORMAT = 3
LOCK = ".lock"
VERSION_MARK = "_"  # in a part's name, before the version of a user's strategy
PARTS = {"sweep": "cells", "comparison": "runs"}


class Checkpoint:
    """The record of what the folder is for, which is empty in a new folder, and its parts.

    A part's file is named by what it belongs to and by its checksum, so no part is ever overwritten.
    """

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder, self.kind, self.parts = folder, kind, folder / PARTS[kind]
        self.record = _read_record(folder / RECORDS[kind], kind) if (folder / RECORDS[kind]).is_file() else {}
        self.files: dict[str, list[Path]] = {}  # of the parts that were there at the start, by name
        for path in sorted(self.parts.glob("[0-9a-f]*.json")):
            self.files.setdefault(path.stem.partition("-")[0], []).append(path)

    def read(self, name: str) -> list[dict[str, Any]]:
        """Give the parts of this name. A damaged one is left out, so that it is searched again."""
        parts = []
        for path in self.files.get(name, []):
            with suppress(OSError, ValueError, TypeError, KeyError):
                part = {} | from_json(path.read_text("utf-8-sig"))
                if not self.record["is_signed"] or part.pop("sha256") == checksum(to_json(part)):
                    parts.append(migrated_part(part))
        return parts

    def add(self, name: str, part: dict[str, Any]) -> None:
        """Store a part without waiting for the disk, which would slow a sweep. Its checksum shows any damage."""
        text = to_json({"made_by": __version__} | part)
        sha256 = checksum(text)
        signed = f'{{"sha256": "{sha256}", {text.removeprefix("{")}'
        write_whole(self.folder, f"{self.parts.name}/{name}-{sha256[:8]}.json", signed, waits_for_disk=False)

    def begin(self, names: Iterable[str], **facts: Any) -> None:
        """Record the `name`, `currency` and `total` of the work. Refuse it if no stored part has one of `names`."""
        stored = {name.partition(VERSION_MARK)[0] for name in self.files}
        if stored and stored.isdisjoint(name.partition(VERSION_MARK)[0] for name in names):
            raise self.refusal()
        self.write_record(**facts)

    def refusal(self) -> InputError:
        return InputError(
            f"{self.folder} holds a {self.kind} of another study, of other settings, or by a hesjax that searched "
            f"otherwise. It is left as it is, and hesjax report shows its {PARTS[self.kind]}. Choose a new folder."
        )

    def write_record(self, **facts: Any) -> None:
        self.record = {"results": []} | self.record | {"format": RECORD_FORMAT, "is_signed": True, **facts}
        write_whole(self.folder, RECORDS[self.kind], to_json(self.record, indent=2))

    def finish(self, result: Result) -> None:
        """Write the result in place of any earlier one, and remove the earlier files that it lacks."""
        files = result._files()
        for name in {MANIFEST, *self.record["results"]} - {*files} | {MANIFEST}:
            if is_inside(self.folder, name):
                (self.folder / name).unlink(missing_ok=True)
        self.write_record(results=list(files))
        write_files(self.folder, files)
        report = result._report_files()  # last, so that a failed plot loses no data
        self.write_record(results=[*files, *report])
        write_files(self.folder, report)


def interruption(checkpoint: Checkpoint | None, done: int, total: int, parts: str) -> Interrupted:
    if checkpoint is None:
        cure = "With --out DIR, or out in Python, finished work is kept and can be resumed."
        return Interrupted(f"Stopped after {done:,} of {total:,} {parts}, which were not kept. {cure}")
    return Interrupted(
        f"Stopped. {done:,} of {total:,} {parts} are kept in {checkpoint.folder}. Run the same again to go on."
    )


@contextmanager
def open_checkpoint(out: str | os.PathLike[str] | None, kind: str) -> Iterator[Checkpoint | None]:
    """Begin a folder or resume one, if one is named. No other process can write it meanwhile."""
    if out is None:
        yield None
        return
    folder = Path(out)
    record = folder / RECORDS[kind]
    if record.is_file():
        check_writable(folder)
    else:
        check_vacant(folder, apart_from=(LOCK, f".{record.name}.partial"))
    folder.mkdir(parents=True, exist_ok=True)
    if (folder / LOCK).is_symlink() or ((folder / LOCK).is_file() and (folder / LOCK).stat().st_nlink > 1):
        (folder / LOCK).unlink()  # taking the lock would empty the file that it leads to
    lock = FileLock(folder / LOCK)  # the system frees it if the process dies
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or choose another folder.") from None
    try:
        yield Checkpoint(folder, kind)
    except KeyboardInterrupt as stop:
        raise stop if isinstance(stop, Interrupted) else Interrupted(f"Stopped. {folder} is as it was.") from None
    finally:
        lock.release()


def _read_record(record: Path, kind: str) -> dict[str, Any]:
    try:
        stored = from_json(record.read_text(encoding="utf-8-sig"))
        if stored["format"] <= RECORD_FORMAT:
            stored = migrated_record(stored)
            if kind == "sweep":
                stored |= {"study_sha256": str(stored["study_sha256"]), "files": [(a, b) for a, b in stored["files"]]}
            return stored | {"results": [str(name) for name in stored["results"]]}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{record} is damaged, so the {kind} cannot resume. Choose a new folder.") from error
    raise InputError(f"{record.parent} was begun by a newer hesjax. Upgrade hesjax.")

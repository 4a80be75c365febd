"""The folder of a running sweep or comparison. Each finished part is a file of its own, so a crash loses none."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from hesjax.errors import InputError, Interrupted
from hesjax.results.result import Result
from hesjax.results.run_folder import (
    MANIFEST,
    RECORDS,
    check_vacant,
    check_writable,
    from_json,
    to_json,
    write_files,
    write_whole,
)
from hesjax.version import __version__

RECORD_FORMAT = 3  # 1 numbered a sweep's cells; 2 names each by what it holds; 3 records each part's device
LOCK = ".lock"
PARTS = {"sweep": "cells", "comparison": "runs"}
FIRST_RELEASE = "0.1.0"  # which did not sign its cells


@dataclass
class Checkpoint:
    folder: Path
    kind: str
    record: dict[str, Any]  # empty in a new folder

    @property
    def parts(self) -> Path:
        return self.folder / PARTS[self.kind]

    def names(self) -> set[str]:
        return {path.stem for path in self.parts.glob("[0-9a-f]*.json")}

    def read(self, name: str) -> dict[str, Any] | None:
        """None if it is missing or damaged, so that it is searched again."""
        with suppress(FileNotFoundError, ValueError, TypeError):
            part = {} | from_json((self.parts / f"{name}.json").read_text("utf-8-sig"))
            if not {"made_by", "sha256"} & set(part):
                return part | {"made_by": FIRST_RELEASE}
            return part if part.pop("sha256", None) == _checksum(to_json(part)) else None
        return None

    def add(self, name: str, part: dict[str, Any]) -> None:
        """Waiting for the disk would set the pace of a sweep, and a part that a power cut damages is made again."""
        text = to_json({"made_by": __version__} | part)
        signed = f'{{"sha256": "{_checksum(text)}", {text.removeprefix("{")}'
        write_whole(self.parts / f"{name}.json", signed, waits_for_disk=False)

    def rename(self, name: str, new_name: str) -> None:
        with suppress(FileNotFoundError):
            (self.parts / f"{name}.json").replace(self.parts / f"{new_name}.json")

    def require_overlap(self, stored: Collection[str], wanted: Iterable[str]) -> None:
        if stored and not any(name in stored for name in wanted):
            raise self.refusal()

    def refusal(self) -> InputError:
        return InputError(
            f"{self.folder} holds a {self.kind} of another study, or of other settings. Choose a new folder."
        )

    def write_record(self, **facts: Any) -> None:
        self.record = {"format": RECORD_FORMAT, "results": self.record.get("results", []), **facts}
        write_whole(self.folder / RECORDS[self.kind], to_json(self.record, indent=2))

    def kept_note(self, versions: list[str], total: int, unused: int) -> list[str]:
        """`versions` made the parts that are kept, one for each."""
        parts, made_by = PARTS[self.kind], " and ".join(sorted(set(versions)))
        kept = f"{len(versions):,} of {total:,} {parts} were kept from the folder; hesjax {made_by} made them."
        left = f"The folder also keeps {unused:,} {parts} that are not part of this {self.kind}."
        return [kept] * bool(versions) + [left] * bool(unused)

    def finish(self, result: Result) -> None:
        """Replace any earlier result, with the files of it that the new one lacks."""
        files = result._files()
        for name in {MANIFEST, *self.record["results"]} - {*files} | {MANIFEST}:
            if (self.folder / name).resolve().is_relative_to(self.folder.resolve()):
                (self.folder / name).unlink(missing_ok=True)
        self.write_record(**self.record | {"results": list(files)})
        write_files(self.folder, files)
        report = result._report_files()  # last, so that a failed plot loses no data
        self.write_record(**self.record | {"results": [*files, *report]})
        write_files(self.folder, report)


def _checksum(text: str) -> str:
    return sha256(text.encode()).hexdigest()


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
    lock = FileLock(folder / LOCK)  # the system frees it if the process dies
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"Another process is writing {folder}. Wait for it, or choose another folder.") from None
    try:
        yield Checkpoint(folder, kind, _read_record(record, kind) if record.is_file() else {})
    except KeyboardInterrupt as stop:
        raise stop if isinstance(stop, Interrupted) else Interrupted(f"Stopped. {folder} is as it was.") from None
    finally:
        lock.release()


def _read_record(record: Path, kind: str) -> dict[str, Any]:
    try:
        stored = from_json(record.read_text(encoding="utf-8-sig"))
        if stored["format"] <= RECORD_FORMAT:
            is_sweep = kind == "sweep"
            return {
                "format": stored["format"],
                "results": [str(name) for name in stored.get("results", [])],
                "study_sha256": stored["study_sha256"] if is_sweep else None,
                "files": [(name, digest) for name, digest in stored["files"]] if is_sweep else [],
            }
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{record} is damaged, so the {kind} cannot resume. Choose a new folder.") from error
    raise InputError(f"{record.parent} was begun by a newer hesjax. Upgrade hesjax.")

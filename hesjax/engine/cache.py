"""Keep compiled programs on disk, so that a later process need neither trace nor compile them.

The cache is only ever a short cut: whatever goes wrong with it, the program is compiled as if there were none.
"""

import dataclasses
import os
import pickle
import platform
import sys
import uuid
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize
from jax.tree_util import PyTreeDef
from platformdirs import user_cache_path

from hesjax.version import source_hash

MOST_BYTES = 250_000_000
SOURCE_WHEN_IMPORTED = source_hash()
PROCESSOR_FACTS = ("vendor_id", "cpu family", "model", "flags", "isa", "CPU implementer", "CPU part", "Features")


class ForeignCodeError(Exception):
    """A program holds a user's function, and nothing but tracing can tell whether that has changed."""


def folder() -> Path | None:
    stated = os.environ.get("HESJAX_CACHE")
    if stated:
        return None if stated.lower() in ("0", "off", "false", "no", "none") else Path(stated).expanduser()
    return user_cache_path("hesjax", appauthor=False)


def path_of(program: Any, device: Any) -> Path | None:
    """Where the program that this describes belongs. None if it is not to be kept."""
    try:
        settings = sorted(jax.config.values.items()), os.environ.get("XLA_FLAGS")
        hardware = device.id, device.device_kind, device.client.platform_version, _installation()
        name = sha256(repr((_described(program), settings, hardware)).encode()).hexdigest()
        return (place := folder()) and place / f"{name}.program"
    except (ForeignCodeError, OSError, RuntimeError, KeyError):  # the last two: a user without a home folder
        return None


def load(path: Path, args: tuple[Any, ...], device: Any) -> Any:
    """The stored program, or None."""
    try:
        with path.open("rb") as file:
            if not _is_own(os.fstat(file.fileno())):
                return None
            checksum, content = file.read(32), file.read()
        if checksum != _checksum(path, content):
            return None
        executable, results = pickle.loads(content)
        program = deserialize_and_load(executable, jax.tree.structure((args, {})), results, device.client, [device])
    except Exception:
        return None
    with suppress(OSError):
        path.touch()  # the least recently used go first
    return program


def store(path: Path, program: Any) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    with suppress(Exception):
        if source_hash() != SOURCE_WHEN_IMPORTED:  # edited or upgraded meanwhile, so the program may be of either
            return
        executable, _, results = serialize(program)
        content = pickle.dumps((executable, results))
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial.touch(mode=0o600)
        partial.write_bytes(_checksum(path, content) + content)
        partial.replace(path)
        _trim(path.parent)
    with suppress(OSError):
        partial.unlink()


def _checksum(path: Path, content: bytes) -> bytes:
    return sha256(path.name.encode() + content).digest()


def _is_own(status: os.stat_result) -> bool:
    """To load a program is to run its code, so nobody else may have been able to write it."""
    return sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def _trim(place: Path) -> None:
    """Only files with the cache's own names count, since the user may have chosen a folder that holds others."""
    files, room = [], MOST_BYTES
    for path in place.glob("[0-9a-f]" * 64 + ".*"):
        if path.suffix in (".program", ".partial"):
            with suppress(OSError):
                files.append((path.stat().st_mtime, path.stat().st_size, path))
    for _, size, path in sorted(files, reverse=True):
        room -= size
        if room < 0:
            with suppress(OSError):
                path.unlink()


def _described(value: Any) -> Any:
    """As plain data that is the same in every process."""
    if value is None or isinstance(value, bool | int | float | str | np.dtype):
        return value
    if isinstance(value, PyTreeDef):
        return _described((value.node_data(), value.children()))
    if isinstance(value, tuple | list):
        return [_described(part) for part in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return _described((type(value), [getattr(value, field.name) for field in dataclasses.fields(value)]))
    name = f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', '<>')}"
    is_container = isinstance(value, type) and name.startswith(("builtins.", "collections."))
    if "<" in name or not (is_container or name.startswith("hesjax.")) or hasattr(value, "__wrapped__"):
        raise ForeignCodeError
    return name


@cache
def _installation() -> Any:
    """The code, the libraries, the processor and the user."""
    libraries = [
        f"{each.name} {each.version}" for name in ("jax", "jaxlib", "numpy") for each in distributions(name=name)
    ]
    user = None if sys.platform == "win32" else os.getuid()
    return SOURCE_WHEN_IMPORTED, sys.version, libraries, platform.machine(), _processor(), user


def _processor() -> Any:
    """Its model and instruction sets. Where the system does not list them, the machine's name stands for them."""
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        if facts := {line for line in lines if line.partition(":")[0].strip() in PROCESSOR_FACTS}:
            return sorted(facts)
    return platform.node(), platform.processor()

"""Keep compiled programs on disk, so that a later process need neither trace nor compile them.

The cache is only ever a short cut: whatever goes wrong with it, the program is compiled as if there were none.
"""

import dataclasses
import os
import pickle
import platform
import sys
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import diskcache
import jax
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize
from jax.tree_util import PyTreeDef
from platformdirs import user_cache_path

from hesjax.version import source_hash

MOST_BYTES = 250_000_000
SOURCE_WHEN_IMPORTED = source_hash()
USER = 0 if sys.platform == "win32" else os.getuid()
PROCESSOR_FACTS = ("vendor_id", "cpu family", "model", "flags", "isa", "CPU implementer", "CPU part", "Features")


class ForeignCodeError(Exception):
    """A program holds a user's function, and nothing but tracing can tell whether that has changed."""


def folder() -> Path | None:
    stated = os.environ.get("HESJAX_CACHE")
    if stated:
        return None if stated.lower() in ("0", "off", "false", "no", "none") else Path(stated).expanduser()
    return user_cache_path("hesjax", appauthor=False)


def name_of(program: Any, device: Any) -> str | None:
    """Name the program that this describes. Give None for one that holds a user's function, which is never kept."""
    settings = sorted(jax.config.values.items()), os.environ.get("XLA_FLAGS")
    hardware = device.id, device.device_kind, device.client.platform_version, _installation()
    try:
        return sha256(repr((_described(program), settings, hardware)).encode()).hexdigest()
    except ForeignCodeError:
        return None


def load(name: str, args: tuple[Any, ...], device: Any) -> Any:
    """Give the stored program, or None."""
    with suppress(Exception), _opened() as programs:
        checksum, content = programs[name]
        if checksum == _checksum(name, content):  # XLA would crash on a damaged program
            executable, results = pickle.loads(content)
            return deserialize_and_load(executable, jax.tree.structure((args, {})), results, device.client, [device])
    return None


def store(name: str, program: Any) -> None:
    with suppress(Exception), _opened() as programs:
        if source_hash() == SOURCE_WHEN_IMPORTED:  # after an edit or an upgrade, the program may be of either source
            executable, _, results = serialize(program)
            content = pickle.dumps((executable, results))
            programs[name] = _checksum(name, content), content


def _opened() -> diskcache.Cache:
    """Open the user's own part of the folder. To load a program is to run it, so nobody else may write there."""
    if (place := folder()) is None:
        raise FileNotFoundError("The cache is switched off.")
    (place := place / f"programs-{USER}").mkdir(mode=0o700, parents=True, exist_ok=True)
    if sys.platform != "win32" and (place.lstat().st_uid != USER or place.lstat().st_mode & 0o077):
        raise PermissionError(f"{place} is open to other users.")
    # SQLite's default here, shared memory, does not work in a home folder that several machines mount.
    on_any_disk = {"sqlite_journal_mode": "truncate", "sqlite_mmap_size": 0}
    return diskcache.Cache(
        place, size_limit=MOST_BYTES, eviction_policy="least-recently-used", cull_limit=3, **on_any_disk
    )


def _checksum(name: str, content: bytes) -> bytes:
    return sha256(name.encode() + content).digest()


def _described(value: Any) -> Any:
    """Give the value as plain data that is the same in every process."""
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
    """Describe the code, the libraries and the processor."""
    libraries = [
        f"{each.name} {each.version}" for name in ("jax", "jaxlib", "numpy") for each in distributions(name=name)
    ]
    return SOURCE_WHEN_IMPORTED, sys.version, libraries, platform.machine(), _processor()


def _processor() -> Any:
    """Give the processor's model and instruction sets, or the machine's name where the system does not list them."""
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        if facts := {line for line in lines if line.partition(":")[0].strip() in PROCESSOR_FACTS}:
            return sorted(facts)
    return platform.node(), platform.processor()

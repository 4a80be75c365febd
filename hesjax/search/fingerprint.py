"""What tells one sweep from another, so that a folder resumes only the sweep that began it."""

import inspect
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hesjax.inputs.tabular.files import fingerprint, locate, read_bytes
from hesjax.results.checkpoint import Plan
from hesjax.study.study import Study


def plan_of(study: Study, cores: int) -> Plan:
    """Files count by their content, so that a project can be moved between two sittings."""
    files: list[tuple[str, str | None]] = []

    def portable(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return sorted((key, portable(key, part)) for key, part in value.items())
        if isinstance(value, list | tuple):
            return [portable(name, part) for part in value]
        if isinstance(value, str) and (Path(value).is_absolute() or value.startswith("pvlib:")) and name != "name":
            path = locate(value)
            files.append((path.name, fingerprint(read_bytes(path)) if path.is_file() else None))
            return path.name
        return _described(value) if callable(value) else value

    document = portable("", study.resolved | {"scenarios": study.scenarios.stated()})
    return Plan(fingerprint(repr(document).encode()), files, cores)


def _described(value: Any, depth: int = 0) -> Any:
    """A user's function: its source, and the numbers and functions that it refers to."""
    if isinstance(value, partial):
        return [_described(part, depth + 1) for part in (value.func, value.args, value.keywords)]
    if isinstance(value, Mapping):
        return [(str(name), _described(part, depth + 1)) for name, part in value.items()] if depth < 6 else None
    if isinstance(value, list | tuple):
        return [_described(part, depth + 1) for part in value] if depth < 6 else None
    if isinstance(value, str | int | float) or hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if not callable(value) or inspect.isclass(value) or depth >= 6:
        return None
    function = inspect.unwrap(value if inspect.isfunction(value) or hasattr(value, "__wrapped__") else value.__call__)
    if not inspect.isfunction(function) and not inspect.ismethod(function):
        return type(value).__qualname__
    try:
        source = inspect.getsource(function)
    except OSError:
        source = repr((function.__code__.co_code, [c for c in function.__code__.co_consts if not inspect.iscode(c)]))
    if function.__module__.partition(".")[0] in ("jax", "numpy"):
        return function.__qualname__
    names = inspect.getclosurevars(function)
    return source, _described(
        [names.nonlocals, names.globals, function.__defaults__, getattr(value, "__dict__", {})], depth
    )

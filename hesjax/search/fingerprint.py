"""Identify a sweep's study, so that a folder resumes only the sweep that began it."""

import inspect
from collections.abc import Container, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hesjax.inputs.tabular.files import fingerprint as sha256
from hesjax.inputs.tabular.files import locate, read_bytes
from hesjax.results.checkpoint import Fingerprint
from hesjax.schema.keys import Key, keys_of
from hesjax.study.study import Study
from hesjax.study.tables import resolve

FIRST_RELEASE_DEFAULTS = Path(__file__).with_name("first_release_defaults.txt")


def fingerprint_of(study: Study) -> Fingerprint:
    """Keys at their default are left out, so a key that a later release adds changes no fingerprint."""
    tables = {path.rpartition(".")[0] for path in study.resolved} - {""}
    return _hashed(
        _without_defaults(study)
        | _unused_keys(study)
        | {
            "scenarios": study.scenarios.stated(),
            "axis order": list(study.scenarios.axes),  # it numbers the cells
            "optional tables": sorted(table for table in tables if resolve(table).key.default is None),
        }
    )


def first_release_fingerprint_of(study: Study) -> Fingerprint:
    """What hesjax 0.1.0 stored for this study. It hashed the defaults too, of the keys that it had."""
    kept = set(FIRST_RELEASE_DEFAULTS.read_text(encoding="utf-8").splitlines())
    return _hashed(_without_defaults(study, kept) | {"scenarios": study.scenarios.stated()})


def _without_defaults(study: Study, kept: Container[str] = ()) -> dict[str, Any]:
    """The study's values by path. `kept` names defaults to leave in, as `pv.life_years` or `Series:scale`."""
    values = {}
    for path, value in study.resolved.items():
        key = resolve(path).key
        if key.sources and isinstance(value, Mapping):
            source = max(key.sources, key=lambda source: len(set(keys_of(source)) & set(value)))
            values[path] = {
                name: part
                for name, part in value.items()
                if not _is_default(keys_of(source)[name], part) or f"{source.__name__}:{name}" in kept
            }
        elif not _is_default(key, value) or path in kept:
            values[path] = value
    return values


def _is_default(key: Key, value: Any) -> bool:
    return value is None or (not key.required and value == key.default)


def _unused_keys(study: Study) -> dict[str, Any]:
    """Keys that the study itself does not use but a scenario may, such as those of a component that it enables."""
    varied = [*study.scenarios.axes, *(path for case in study.scenarios.cases for path in case.values)]
    tables = {path.partition(".")[0] for path in varied}
    return {
        path: setting.value
        for path, setting in study.settings.items()
        if path.partition(".")[0] in tables
        and path not in study.resolved
        and not _is_default(resolve(path).key, setting.value)
    }


def _hashed(document: Mapping[str, Any]) -> Fingerprint:
    """Files count by name and content, not by path, so that a project can be moved before it is resumed."""
    files: list[tuple[str, str | None]] = []

    def portable(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return sorted((key, portable(key, part)) for key, part in value.items())
        if isinstance(value, list | tuple):
            return [portable(name, part) for part in value]
        if isinstance(value, str) and (Path(value).is_absolute() or value.startswith("pvlib:")) and name != "name":
            path = locate(value)
            files.append((path.name, sha256(read_bytes(path)) if path.is_file() else None))
            return path.name
        return _described(value) if callable(value) else value

    return Fingerprint(sha256(repr(portable("", document)).encode()), files)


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

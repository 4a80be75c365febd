"""Name studies, cells and entrants by what they hold, so that a folder's work is used only where it belongs."""

import inspect
from collections.abc import Container, Mapping
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from hesjax.engine.devices import host_device
from hesjax.engine.programs import as_arrays
from hesjax.inputs.files import fingerprint as sha256
from hesjax.inputs.files import locate, read_bytes, version_of
from hesjax.optimizers.driver import version_of_algorithm
from hesjax.schema.keys import Key, keys_of
from hesjax.schema.pytree import value_at
from hesjax.search.tasks import Piece, Task
from hesjax.study.assembly import BUDGET_PATHS, CHOSEN_AS_NEEDED
from hesjax.study.scenarios import Scenario
from hesjax.study.settings import anchored
from hesjax.study.study import Study
from hesjax.study.tables import resolve

FIRST_RELEASE_DEFAULTS = Path(__file__).with_name("first_release_defaults.txt")
RUN_COUNTS = ("optimizer.runs", "optimizer.max_runs")


class Fingerprint(NamedTuple):
    study_sha256: str
    files: list[Any]  # each one's name and SHA-256, or None for one that is missing


def fingerprint_of(study: Study) -> Fingerprint:
    """Of all but the scenarios and the number of runs, which may grow.

    Keys at their default are left out, so a key that a later release adds changes no fingerprint.
    """
    tables = {path.rpartition(".")[0] for path in study.resolved} - {""}
    stated = {path: value for path, value in _without_defaults(study.resolved).items() if path not in RUN_COUNTS}
    chosen = CHOSEN_AS_NEEDED if study.searches_as_needed else BUDGET_PATHS  # a cell may have other defaults for these
    effort = [study.searches_as_needed, *(study.states(path) for path in chosen if path not in RUN_COUNTS)]
    optional = sorted(table for table in tables if resolve(table).key.default is None)
    return _hashed(stated | {"effort": effort, "optional tables": optional})


def cell_name(study: Study, fingerprint: Fingerprint, scenario: Scenario) -> str:
    """Keys that the study itself does not use count too, since a scenario may, as when it enables a component."""
    values = {path: anchored(resolve(path), value, layer.folder) for path, value, layer in scenario.changes}
    unused = {
        path: setting.value
        for path, setting in study.settings.items()
        if path not in study.resolved
        and not path.startswith(("scenarios.", "uncertainty."))
        and not _is_default(resolve(path).key, setting.value)
    }
    return _name({"study": fingerprint.study_sha256, "case": [scenario.case], "values": values, "unused": unused})


def entrant_name(study: Study, task: Task) -> str:
    """The budget counts as the comparison uses it, stated or not; and a user's algorithm by what it computes."""
    first = task.effort.next_round({})
    assert first
    space, params, _ = Piece(task, first._replace(runs=[0])).job().settings
    with jax.default_device(host_device()):  # so that the name is the same with and without a GPU
        version = version_of_algorithm(task.algorithm, space, as_arrays(params, np.float32))
    algorithm = version or task.algorithm.ask.__module__
    problem = {path: value for path, value in study.resolved.items() if not path.startswith("optimizer.")}
    search = [task.seed, task.identity, first.population, first.generations]
    hyperparameters = [type(params).__name__, [np.asarray(leaf).tolist() for leaf in jax.tree.leaves(params)]]
    return _name(
        _without_defaults(problem)
        | {"components": list(study.system.components), "search": search, "algorithm": [algorithm, hyperparameters]}
    )


def first_release_fingerprint_of(study: Study) -> Fingerprint:
    """What hesjax 0.1.0 stored for this study. It hashed the defaults too, of the keys that it had."""
    kept = set(FIRST_RELEASE_DEFAULTS.read_text(encoding="utf-8").splitlines())
    defaults = {path: value_at(study.tables, path) for path in CHOSEN_AS_NEEDED}
    return _hashed(_without_defaults(study.resolved | defaults, kept) | {"scenarios": study.scenarios.stated()})


def _name(document: Mapping[str, Any]) -> str:
    return sha256(repr(_hashed(document)).encode())[:20]


def _without_defaults(resolved: Mapping[str, Any], kept: Container[str] = ()) -> dict[str, Any]:
    """The values by path. `kept` names defaults to leave in, as `pv.life_years` or `Series:scale`."""
    values = {}
    for path, value in resolved.items():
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


@lru_cache(maxsize=1024)
def _file_sha256(file: str, version: Any) -> str | None:
    return sha256(read_bytes(locate(file))) if locate(file).is_file() else None


def _hashed(document: Mapping[str, Any]) -> Fingerprint:
    """Files count by name and content, not by path, so that a project can be moved before it is resumed."""
    files: list[tuple[str, str | None]] = []

    def portable(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return sorted((key, portable(key, part)) for key, part in value.items())
        if isinstance(value, list | tuple):
            return [portable(name, part) for part in value]
        if isinstance(value, str) and (Path(value).is_absolute() or value.startswith("pvlib:")) and name != "name":
            files.append((locate(value).name, _file_sha256(value, version_of(value))))
            return files[-1][0]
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

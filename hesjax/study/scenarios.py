"""A study's scenarios: every combination of its grid, crossed with its named cases."""

import hashlib
import math
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, product
from pathlib import Path
from typing import Any

from hesjax.errors import InputError, suggest
from hesjax.inputs.files import is_outside, short_names
from hesjax.inputs.in_memory import InMemory
from hesjax.study.settings import CASES, GRID, Layer, Settings, anchored, applied, plain, with_files
from hesjax.study.tables import resolve
from hesjax.study.toml_files import function_name

MAX_CELLS = 1_000_000
CASE_KEYS = ("name", "weight", "set")


@dataclass(frozen=True)
class Scenario:
    case: str | None
    weight: float
    changes: tuple[tuple[str, Any, Layer], ...]
    short_names: Mapping[str, str] = field(default_factory=dict)  # of files, since a result must hold no local path

    @property
    def values(self) -> dict[str, Any]:
        """The values that it sets, by path, as plain data."""
        return {path: label_of(path, value, self.short_names) for path, value, _ in self.changes}

    @property
    def name(self) -> str:
        values = self.values
        grid = [f"{path} = {values[path]}" for path, _, layer in self.changes if layer.origin.endswith(GRID)]
        return ", ".join([self.case, *grid] if self.case else grid) or "base"

    @property
    def identity(self) -> int:
        """A number that seeds its search, and that does not depend on the other scenarios or their order.

        A file counts by its name, without folder or ending, as a run folder keeps it.
        """
        values = {
            path: value
            if type(value) in (int, float)
            else _plain(with_files(path, value, lambda file: Path(file).stem))
            for path, value, _ in self.changes
        }
        digest = hashlib.sha256(repr((self.case, sorted(values.items()))).encode()).digest()
        return int.from_bytes(digest[:8], "big")

    def changed(self, path: str) -> Any:
        """The value that it gives this path, as it was stated; None if it gives none."""
        return next((value for at, value, _ in self.changes if at == path), None)

    def applied_to(self, settings: Settings) -> Settings:
        settings = {path: setting for path, setting in settings.items() if not path.startswith("scenarios.")}
        for path, value, layer in self.changes:
            settings = applied(settings, {path: value}, layer.origin, layer.folder)
        return settings


def label_of(path: str, value: Any, short_names: Mapping[str, str] = {}) -> Any:
    """Give the value at a path as plain data. A file outside the study's folder goes by its name."""

    def shortened(file: str) -> str:
        return short_names.get(file, Path(file).name) if is_outside(file) else file

    return value if type(value) in (int, float) else _plain(with_files(path, value, shortened))


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _plain(part) for name, part in value.items()}
    if getattr(value, "ndim", 0):
        return repr(InMemory.of(value, GRID))
    return function_name(value) if callable(value) else plain(value)


class Scenarios:
    """The scenarios of a study. They are made one at a time, since there may be a million."""

    def __init__(self, settings: Settings) -> None:
        self.axes = {
            path.removeprefix(f"{GRID}."): (setting.value, _within(setting.layer, GRID))
            for path, setting in settings.items()
            if path.startswith(f"{GRID}.") and not _is_set_later(settings, path.removeprefix(f"{GRID}."), setting.layer)
        }
        for path, (values, layer) in self.axes.items():
            if len({repr((_plain(value), getattr(value, "file", None))) for value in values}) < len(values):
                raise InputError(f"{layer.origin}: {path} lists a value twice. Remove one.")
        stated = settings.get(CASES)
        self.cases = (
            [_case(table, number, stated.layer) for number, table in enumerate(stated.value, 1)] if stated else []
        )
        if stated and len({case.case for case in self.cases}) < len(self.cases):
            raise InputError(f"{stated.layer.origin}: two of {CASES} have the same name. Rename one.")
        for case in self.cases:
            for path, _, layer in case.changes:
                if path in self.axes:
                    raise InputError(f"{layer.origin} sets {path}, which is also an axis of {GRID}. Keep one of them.")
        self.count = math.prod(len(values) for values, _ in self.axes.values()) * max(len(self.cases), 1)
        if self.count > MAX_CELLS:
            raise InputError(
                f"[scenarios] makes {self.count:,} cells, over the limit of {MAX_CELLS:,}. Use fewer values."
            )

    def __bool__(self) -> bool:
        return bool(self.axes or self.cases)

    @property
    def paths(self) -> set[str]:
        """List every path that at least one scenario sets."""
        return {*self.axes, *(path for case in self.cases for path, _, _ in case.changes)}

    def __iter__(self) -> Iterator[Scenario]:
        return self.over(self.axes)

    def over(self, paths: Container[str]) -> Iterator[Scenario]:
        """Yield the scenarios that differ in their case or on these axes, and have the first value on the others."""
        axes = [
            [(path, value, layer) for value in (values if path in paths else values[:1])]
            for path, (values, layer) in self.axes.items()
        ]
        files: list[str] = []
        for path, value, _ in chain(*axes, *(case.changes for case in self.cases)):
            with_files(path, value, lambda file: files.append(file) or file)  # type: ignore[func-returns-value]
        names = short_names(filter(is_outside, files))
        for case in self.cases or [Scenario(None, 1.0, ())]:
            for point in product(*axes):
                yield Scenario(case.case, case.weight, (*case.changes, *point), names)

    def stated(self, renamed: Callable[[str], str]) -> dict[str, Any]:
        """The scenarios as a study's `scenarios` table, with each file's absolute path `renamed`."""

        def anchor(path: str, value: Any, layer: Layer) -> Any:
            value = with_files(path, anchored(resolve(path), value, layer.folder), renamed)
            return value["file"] if isinstance(value, dict) and list(value) == ["file"] else value

        grid = {path: [anchor(path, value, layer) for value in values] for path, (values, layer) in self.axes.items()}
        cases = [
            {"name": case.case, "weight": case.weight, "set": {change[0]: anchor(*change) for change in case.changes}}
            for case in self.cases
        ]
        return {name: table for name, table in (("grid", grid), ("case", cases)) if table}


def _is_set_later(settings: Settings, path: str, layer: Layer) -> bool:
    """Say whether a later change, such as --set, gives this axis one value, which takes it out of the grid."""
    return path in settings and settings[path].layer.number > layer.number


def _within(layer: Layer, place: str) -> Layer:
    return layer._replace(origin=f"{layer.origin}, {place}")


def _case(table: Any, number: int, layer: Layer) -> Scenario:
    layer = _within(layer, f"{CASES} {number}")
    if not isinstance(table, Mapping):
        raise InputError(f"{layer.origin} must be a table with name, weight and set.")
    for name in table:
        if name not in CASE_KEYS:
            raise InputError(f"{layer.origin}: {name} is not a key; paths go in set. {suggest(name, CASE_KEYS)}")
    name, weight, changes = table.get("name", f"case {number}"), table.get("weight", 1.0), table.get("set", {})
    if not isinstance(name, str) or not name or not isinstance(changes, Mapping):
        raise InputError(f'{layer.origin} needs text as its name, and a table as set, such as {{ "pv.rated_kw" = 0 }}.')
    if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 <= weight < math.inf:
        raise InputError(f"{layer.origin}: weight must be a number of at least 0, not {weight!r}.")
    try:
        return Scenario(name, float(weight), tuple((*change, layer) for change in _by_path(changes, "")))
    except InputError as error:
        raise InputError(f"{layer.origin}: {error}") from None


def _by_path(changes: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in changes.items():
        if resolve(prefix + name).holds_keys and isinstance(value, Mapping) and value:
            yield from _by_path(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value

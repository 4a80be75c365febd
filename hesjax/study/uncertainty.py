"""The study's `[uncertainty]`: the numbers that are not known well, each with its distribution."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from hesjax.errors import InputError, beginning_with, suggest
from hesjax.schema.keys import Key, keys_of
from hesjax.study.settings import UNCERTAINTY, Setting, Settings
from hesjax.study.tables import resolve
from hesjax.study.values import checked

BOUNDS = ("low", "high", "mode")
FORM = 'Write as in "generator.fuel_price_per_l" = { low = 0.8, high = 1.6 }, with a mode if it has one.'
MOST_WHOLE_VALUES = 100  # the inputs are read once for each


@dataclass(frozen=True)
class Uncertain:
    """The distribution of one number. It is uniform, or triangular if it has a mode."""

    origin: str
    low: float
    high: float
    mode: float | None = None

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int)

    @property
    def middle(self) -> float:
        return (self.low + self.high) // 2 if self.is_whole else (self.low + self.high) / 2

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        from scipy import stats

        margin = 0.5 * self.is_whole  # so that the ends get their whole share
        start, width = self.low - margin, self.high - self.low + 2 * margin
        if self.mode is not None:
            shares = stats.triang.ppf(shares, (self.mode - start) / width)
        values = start + width * shares
        return np.clip(values.round() if self.is_whole else values, self.low, self.high)

    def stated(self) -> dict[str, float]:
        return {name: value for name in BOUNDS if (value := getattr(self, name)) is not None}


def uncertain_inputs(settings: Settings) -> dict[str, Uncertain]:
    by_path: dict[str, dict[str, Setting]] = defaultdict(dict)
    for at, setting in settings.items():
        if at.partition(".")[0] == UNCERTAINTY:
            path, _, bound = at.partition(".")[2].rpartition(".")
            if bound not in BOUNDS or not path:
                raise InputError(f"{setting.layer.origin}: {at} is not a low, a high or a mode. {FORM}")
            by_path[path][bound] = setting
    return {path: _uncertain(path, bounds) for path, bounds in by_path.items()}


def _uncertain(path: str, bounds: dict[str, Setting]) -> Uncertain:
    origin = f"{max((each.layer for each in bounds.values()), key=lambda layer: layer.number).origin}, [{UNCERTAINTY}]"
    with beginning_with(origin):
        key = _numeric_key(path)
        if not {"low", "high"} <= set(bounds):
            raise InputError(f"{path} needs both low and high. {FORM}")
        found = Uncertain(origin, **{name: _number(key, f"{path}.{name}", bounds[name].value) for name in bounds})
        if not found.low < found.high:
            raise InputError(f"{path}: low ({found.low:g}) must be below high ({found.high:g}).")
        if found.mode is not None and not found.low <= found.mode <= found.high:
            raise InputError(f"{path}: mode ({found.mode:g}) must lie from low to high.")
        if found.is_whole and found.high - found.low >= MOST_WHOLE_VALUES:
            raise InputError(f"{path} spans over {MOST_WHOLE_VALUES} whole numbers. Narrow it.")
    return found


def _number(key: Key, path: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{path} must be a number, without quotes or a unit, not {value!r}.")
    return float(checked(key, path, value)) if float in key.types else checked(key, path, value)


def _numeric_key(path: str) -> Key:
    if path.partition(".")[0] in ("goal", "optimizer"):
        raise InputError(f"{path} steers the search, and cannot change how a design fares. Vary it in a sweep.")
    target = resolve(path)
    key, inner = target.key, {name: each for kind in target.key.sources for name, each in keys_of(kind).items()}
    if target.inside and target.inside not in inner:
        raise InputError(f"{path} is not a key. {suggest(target.inside, inner) if inner else FORM}")
    if key.is_mapping and not target.holds_keys:
        return Key(key.name, float, None, (), (float,))
    key = inner.get(target.inside, key)
    if float not in key.types and int not in key.types:
        cure = f"To scale it, write {path}.scale." if "scale" in inner and not target.inside else "Vary it in a sweep."
        raise InputError(f"{path} is not a number. {cure}")
    return key

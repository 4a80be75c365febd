"""What a series can measure: its units, and the values that are plausible."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hesjax.errors import InputError


class Unit(NamedTuple):
    factor: float = 1.0
    is_per_step: bool = False  # an amount in each step, not a rate
    offset: float = 0.0

    def convert(self, values: np.ndarray, step_hours: float | np.ndarray) -> np.ndarray:
        return (values + self.offset) * self.factor / (step_hours if self.is_per_step else 1)


@dataclass(frozen=True)
class Quantity:
    """The first unit is the model's, and is assumed where none is stated."""

    name: str
    units: dict[str, Unit]
    least: float = 0.0
    most: float = 1e15
    noise: float = 0.0  # a sensor may read this far below `least`
    headers: str = "$^"  # a pattern that picks the column among several
    wrong_units: tuple[str, ...] = field(default=())
    advice: str = "Correct the cell, or set unit."

    def unit_named(self, text: str, place: str) -> str:
        for name in self.units:
            if _plain(name) == _plain(text):
                return name
        raise InputError(f"{place}: {text!r} is no unit of {self.name}. Set unit to one of {', '.join(self.units)}.")

    def unit_in(self, header: str, place: str) -> str | None:
        """The unit that a header mentions."""
        text = _plain(header)
        for name in sorted([*self.units, *self.wrong_units], key=len, reverse=True):
            pattern = "[/_ ]?".join(map(re.escape, _plain(name).split("/")))
            if name and re.search(rf"(?<![a-z/]){pattern}(?![a-z0-9/])", text):
                return self.unit_named(name, f"{place} (header {header!r})")
        return None


def _plain(text: str) -> str:
    text = text.casefold().replace("²", "2").replace("³", "3").replace("^", "").replace("_per_", "/")
    text = re.sub(r"[ .]?m-2", "/m2", re.sub(r"m[ .]?s-1", "m/s", text))
    return re.sub(r"[°º]|deg(rees?)?[ _]?", " ", text).strip()


_RATES = {"kW": 1.0, "W": 1e-3, "MW": 1e3, "GW": 1e6}
_POWER_UNITS = {
    **{name: Unit(factor) for name, factor in _RATES.items()},
    **{f"{name}h": Unit(factor, is_per_step=True) for name, factor in _RATES.items()},
    "kWh/h": Unit(),
    "MWh/h": Unit(1e3),
    "kWh/day": Unit(1 / 24),
    "watts": Unit(1e-3),
}
POWER = Quantity(
    "load",
    _POWER_UNITS,
    headers="load|demand|consum",
    wrong_units=("kVA", "MVA", "kvar", "kvarh", "MJ", "GJ", "Btu"),
    advice="A load cannot be negative: use the meter's consumption, not its net flow.",
)
OUTPUT_PER_KW = Quantity(
    "output per rated kW",
    {**_POWER_UNITS, "kW/kWp": Unit(), "W/kWp": Unit(1e-3), "%": Unit(0.01)},
    most=2,
    noise=0.05,
    headers="^electricity|^p$",
    advice='Set unit = "W" if it is in watts, or scale to 1 / the rated kW of the plant.',
)
PRICE = Quantity(
    "price",
    {"/kWh": Unit(), "/MWh": Unit(1e-3), "ct/kWh": Unit(0.01), "c/kWh": Unit(0.01), "p/kWh": Unit(0.01)}
    | {"cents/kWh": Unit(0.01), "kWh": Unit(), "MWh": Unit(1e-3)}
    | {f"{currency}/MWh": Unit(1e-3) for currency in ("EUR", "USD", "GBP")},
    least=-1e15,
    headers="price|tariff",
)
AVAILABILITY = Quantity(
    "availability", {"fraction": Unit(), "%": Unit(0.01)}, most=1, advice="Use 1 for up and 0 for down."
)
WATER = Quantity(
    "water demand",
    {"m3/day": Unit(), "m3/h": Unit(24), "L/day": Unit(1e-3), "L/s": Unit(86.4), "m3": Unit(24, is_per_step=True)},
    headers="water",
)
IRRADIANCE = Quantity(
    "irradiance",
    {"W/m2": Unit(), "kW/m2": Unit(1e3), "MJ/hr": Unit(1e6 / 3600)}
    | {
        name: Unit(factor, is_per_step=True)
        for name, factor in {
            "Wh/m2": 1,
            "kWh/m2": 1e3,
            "MJ/m2": 1e6 / 3600,
            "J/cm2": 1e4 / 3600,
            "J/m2": 1 / 3600,
        }.items()
    }
    | {"kJ/m2": Unit(1 / 3.6, is_per_step=True)},
    most=1800,
    noise=25,
)
TEMPERATURE = Quantity(
    "air temperature",
    {"C": Unit(), "K": Unit(offset=-273.15), "F": Unit(5 / 9, offset=-32)},
    least=-90,
    most=65,
    advice='If it is in kelvin or Fahrenheit, state the unit "K" or "F".',
)
WIND_SPEED = Quantity(
    "wind speed",
    {"m/s": Unit(), "km/h": Unit(1 / 3.6), "mph": Unit(0.44704), "mp/h": Unit(0.44704)}
    | dict.fromkeys(("kn", "kt", "knots"), Unit(1852 / 3600)),
    most=75,
    advice='If it is not in m/s, state the unit "km/h", "mph" or "kn".',
)

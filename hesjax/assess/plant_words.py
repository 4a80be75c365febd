"""The words in which instructions name a plant and its figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hesjax.inputs.time.years import MINUTES_PER_DAY, clock
from hesjax.model.components.generator import Generator
from hesjax.model.system import PlantSignals, System
from hesjax.study.plant_limits import PlantLimits
from hesjax.words import MONEY, listed, number, with_unit

Points = dict[str, Any]


class Built:
    """What a design builds, in words. Each is empty if there is none."""

    def __init__(self, system: System, signals: PlantSignals, currency: str) -> None:
        self.system, self.limits, self.currency = system, PlantLimits(system, signals, {}), currency
        self.sets = {path: each for path, each in system.of_kind(Generator).items() if each.rated_kw > 0}
        self.battery = "the battery" if self.has("battery.capacity_kwh") else ""
        self.stores = listed([self.battery, "the fuel cell" if self.has("fuel_cell.rated_kw") else ""])
        self.generator = "the generator" if len(self.sets) == 1 else "a generator" if self.sets else ""
        self.grid = "the grid" if self.has("grid.max_import_kw") else ""
        self.backup = listed([self.grid, self.generator], "or")

    def value(self, path: str) -> float:
        return float(self.system.value_at(path) or 0)

    def has(self, path: str) -> bool:
        return self.value(path) > 0

    def price(self, per_kwh: Any) -> str:
        return with_unit(float(per_kwh), f"{MONEY} per kWh", self.currency, 6)


def load_following(site: Built, points: Points) -> Iterator[str]:
    if not site.stores:
        yield f"Take the load that renewables leave from {site.backup}."
        return
    yield f"Draw on {site.stores} for the load that renewables leave."
    yield f"Take only what is still lacking from {site.backup}."
    if points.get("order") == "cheapest_first" and site.battery:
        ahead = listed([site.grid, "a generator that runs anyway" if site.generator else ""], "or")
        yield f"Let {ahead} go before the battery while its kWh costs less than the battery's wear and charging."


def daily_hours(is_marked: np.ndarray) -> str:
    """The marked steps of one day."""
    minutes = np.flatnonzero(np.diff(is_marked, prepend=False, append=False)) * MINUTES_PER_DAY // len(is_marked)
    return listed(f"from {clock(start)} to {clock(end)}" for start, end in minutes.reshape(-1, 2).tolist())


def percent(fraction: Any) -> str:
    return f"{100 * float(fraction):.3g}%"


def kw(power_kw: Any) -> str:
    return f"{number(float(power_kw))} kW"

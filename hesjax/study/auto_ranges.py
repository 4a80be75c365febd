"""The ranges over which a search tries the set points of `auto`. Only those that can act in a study get one."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from hesjax.engine.problem import SIGNIFICANT_DIGITS
from hesjax.model.arithmetic import HOURS_PER_YEAR
from hesjax.model.components.generator import Generator
from hesjax.model.components.load import RELIABILITY
from hesjax.model.system import PlantSignals, System
from hesjax.study.signals import Prepared
from hesjax.study.variables import Variable

PREFIX = "dispatch.auto."
MOST_CHOICES = 64


def auto_ranges(
    prepared: Prepared, stated: Mapping[str, Variable], objectives: Collection[str] = ()
) -> dict[str, Variable]:
    """A range for each set point that the study leaves out. `objectives` are sought in place of the goal."""
    if prepared.system.dispatch.strategy != "auto":
        return {}
    plant, goal = PlantLimits(prepared.system, prepared.signals, stated), prepared.goal
    sought = {*(objectives or [goal.metric]), *goal.at_most, *prepared.system.economics.prices_by_metric}
    # A start threshold sheds load, so the study must say how much may go.
    may_shed = not sought.isdisjoint(RELIABILITY) and not any(goal.at_most.get(name) == 0 for name in RELIABILITY)
    found = [*_for_generators(plant, may_shed), *_for_grid(plant), *_for_flexible_demand(plant, sought)]
    return {each.path: each for each in found if prepared.system.value_at(each.path) is None}


def joined(one: Variable, other: Variable) -> Variable:
    """A range that covers those of one set point in two scenarios."""
    lower, upper = min(one.lower, other.lower), max(one.upper, other.upper)
    choices = _thinned(sorted({*one.choices, *other.choices}))
    neutral = upper if one.neutral == one.upper > one.lower else lower
    return replace(one, lower=lower, upper=upper, choices=choices, neutral=neutral)


class PlantLimits:
    """What holds for every design within a study's ranges."""

    def __init__(self, system: System, signals: PlantSignals, stated: Mapping[str, Variable]) -> None:
        self.system, self.signals, self.stated = system, signals, stated
        self.generators = [path for path in self.system.of_kind(Generator) if self.most(f"{path}.rated_kw") > 0]
        self.has_battery = self.most("battery.capacity_kwh") > 0
        self.has_stores = self.has_battery or "fuel_cell" in self.system.components
        self.has_import = self.most("grid.max_import_kw") > 0
        growth = max(1 + self.most("load.growth_per_year"), 1) ** (system.economics.simulated_years - 1)
        self.peak_kw = float(self.signals["load"]["series"].max()) * growth + self.most("water.pump_kw")
        least_up = self.signals.get("grid", {}).get("availability", np.ones(1)).min()
        least_import_kw = float(self.system.value_at("grid.max_import_kw") or 0) * least_up
        # A reserve may ask for more than any cap that the load leaves room in.
        self.grid_may_fall_short = least_import_kw < self.peak_kw or "reserve" in self.system.components

    def most(self, path: str) -> float:
        return self.stated[path].highest if path in self.stated else float(self.system.value_at(path) or 0)

    @property
    def most_backlog_kwh(self) -> float:
        return self.peak_kw * HOURS_PER_YEAR * self.system.economics.simulated_years

    @property
    def import_prices(self) -> list[float]:
        """The distinct prices, lowest first. Empty for a flat price."""
        prices = self.signals.get("grid", {}).get("import_price_per_kwh", np.empty(0))
        distinct = sorted({float(f"{price:.{SIGNIFICANT_DIGITS}g}") for price in np.unique(prices)})
        return distinct if self.has_import and len(distinct) > 1 else []

    @property
    def dearest_price(self) -> float:
        return max(self.import_prices, default=self.most("grid.import_price_per_kwh"))

    @property
    def generator_may_be_cheaper(self) -> bool:
        """Whether its fuel for one more kWh ever costs less than import."""
        price = self.dearest_price + self.most("economics.carbon_price_per_kg") * self.most("grid.co2_kg_per_kwh")
        sets = self.system.of_kind(Generator)
        return self.has_import and any(
            sets[path].fuel_l_per_kwh * sets[path].fuel_price_per_l < price for path in self.generators
        )


def _for_generators(plant: PlantLimits, may_shed: bool) -> Iterator[Variable]:
    if not plant.generators:
        return
    may_go_first = plant.has_battery and plant.generator_may_be_cheaper
    is_called_on = plant.grid_may_fall_short or may_go_first
    is_scheduled = any("must_run" in plant.signals[path] for path in plant.generators)
    if is_called_on and plant.has_battery:
        yield _share("start_below_soc", neutral=0.0)
    if is_called_on and plant.has_stores:
        yield _power("discharge_limit_kw", 1.25 * plant.peak_kw, neutral_is_most=True)  # idle turbines add to the load
        yield _share("assist_fraction", neutral=1.0)
    if plant.has_battery and (is_called_on or is_scheduled):
        yield _share("charge_below_soc", neutral=0.0)
        yield _share("charge_to_soc", neutral=1.0)
    if is_called_on and plant.has_battery:
        yield _share("run_until_soc", neutral=0.0)
    if is_called_on and may_shed and "reserve" not in plant.system.components:  # a reserve starts it all the same
        yield _power("start_threshold_kw", plant.peak_kw / 4)
    if may_go_first:
        prices = _from_always_to_never(plant)
        yield _listed("generator_price_per_kwh", prices, neutral=prices[-1])


def _for_grid(plant: PlantLimits) -> Iterator[Variable]:
    if not (plant.has_stores and plant.has_import):
        return
    if plant.has_battery and (prices := plant.import_prices):
        yield _listed("charge_price_per_kwh", prices[:-1], neutral=prices[0])
        yield _share("grid_charge_to_soc", neutral=0.0)
    # Hydrogen has no backup_soc. It is kept for outages by a price that is never reached.
    keeps_hydrogen = "fuel_cell" in plant.system.components and plant.grid_may_fall_short
    if prices := _from_always_to_never(plant) if keeps_hydrogen else plant.import_prices:
        yield _listed("discharge_price_per_kwh", prices, neutral=prices[0])
    if plant.has_battery and plant.grid_may_fall_short:
        yield _share("backup_soc", neutral=0.0)


def _from_always_to_never(plant: PlantLimits) -> list[float]:
    return [*(plant.import_prices or [0.0]), _rounded_up(2 * abs(plant.dearest_price)) or 1.0]


def _for_flexible_demand(plant: PlantLimits, sought: Collection[str]) -> Iterator[Variable]:
    """Serving it with more than surplus only costs, so it pays only where the goal asks for it."""
    if not (plant.generators or plant.has_import or plant.has_stores):
        return
    if "water" in plant.system.components and any("water" in name for name in sought):
        yield _share("pump_below_fraction", neutral=0.0)
    if plant.most("load.deferrable_fraction") > 0 and any("backlog" in name for name in sought):
        never_kwh = _rounded_up(plant.most_backlog_kwh)
        limits_kwh = [_rounded_up(limit) for limit in np.geomspace(1e-6 * never_kwh, never_kwh, MOST_CHOICES - 1)[:-1]]
        yield _listed("backlog_limit_kwh", [0.0, *limits_kwh, never_kwh], neutral=never_kwh)


def _share(name: str, neutral: float) -> Variable:
    return Variable(PREFIX + name, 0.0, 1.0, step=0.01, neutral=neutral)


def _power(name: str, most_kw: float, neutral_is_most: bool = False) -> Variable:
    return Variable(PREFIX + name, 0.0, _rounded_up(most_kw), neutral=_rounded_up(most_kw) * neutral_is_most)


def _listed(name: str, values: list[float], neutral: float) -> Variable:
    """Searched by rank, since nothing changes between two of the values."""
    return Variable(PREFIX + name, values[0], values[-1], choices=_thinned(values), neutral=neutral)


def _thinned(values: list[float]) -> tuple[float, ...]:
    ranks = np.linspace(0, len(values) - 1, min(len(values), MOST_CHOICES)).round().astype(int)
    return tuple(values[rank] for rank in ranks)


def _rounded_up(value: float) -> float:
    """To two digits."""
    if value <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step) * step:.3g}")

"""The values among which the prices of `optimal` are sought. Only those that can act in a study get any."""

from collections.abc import Collection, Iterator

import numpy as np

from hesjax.model.components.generator import Generator
from hesjax.model.components.load import RELIABILITY, SHORTAGE
from hesjax.model.goal import Goal
from hesjax.model.optimal.energy_prices import NEVER_DAY, period_name
from hesjax.model.optimal.settings import NEVER_PER_KWH, SERVES_ALL
from hesjax.study.plant_limits import PlantLimits
from hesjax.study.variables import Variable

PREFIX = "dispatch.optimal."
MOST_CYCLES_A_YEAR = 4 * 365
PRICES = 4000  # about 0.1% apart, since a little in price can be much in unmet load


def optimal_ranges(plant: PlantLimits, goal: Goal, sought: Collection[str]) -> Iterator[Variable]:
    """`sought` are the metrics that the study seeks or limits."""
    system, paid = plant.system, plant.system.economics.prices_by_metric
    rates = system.value_at("grid.tariff")
    if plant.has_battery and system.value_at("battery.life_cycles") < MOST_CYCLES_A_YEAR * plant.most(
        "battery.life_years"
    ):
        yield Variable(PREFIX + "wear_fraction", 0.0, 1.0, step=0.005, neutral=0.0)
    if (plant.has_battery or plant.generators) and rates and rates.has_energy_tiers:
        yield Variable(PREFIX + "tier_use_fraction", 0.0, 1.0, step=0.05, neutral=1.0)
    if (plant.has_battery or plant.generators) and system.value_at("grid.metering") == "net_metering":
        for period in range(rates.period_of_register.shape[-1]):
            yield Variable(
                f"{PREFIX}surplus_from_day.{period_name(period)}", 1.0, NEVER_DAY, step=5.0, neutral=NEVER_DAY
            )
    if plant.has_battery and any("depletion" in name for name in sought):
        yield _priced("depletion_price_per_kwh", [0.0, NEVER_PER_KWH], neutral=0.0)
    if plant.has_battery and "reserve" in system.components and not set(SHORTAGE).isdisjoint(sought):
        least = float(paid.get("capacity_shortage_kwh", 0.0))
        yield _priced("shortage_price_per_kwh", [least, *_prices_above(least, plant)], neutral=least)
    if not set(RELIABILITY).isdisjoint(sought):
        least = float(sum(paid.values()))
        must_serve_all = any(goal.at_most.get(name) == 0 for name in RELIABILITY)
        prices = [NEVER_PER_KWH] if must_serve_all else [*([least] if paid else []), *_prices_above(least, plant)]
        if paid or len(prices) > 1:
            yield _priced("unmet_price_per_kwh", prices, neutral=NEVER_PER_KWH)


def _priced(name: str, prices: list[float], neutral: float) -> Variable:
    return Variable(PREFIX + name, prices[0], prices[-1], choices=tuple(prices), neutral=neutral)


def _prices_above(least: float, plant: PlantLimits) -> list[float]:
    """From under what a kWh from generators or grid costs, to the price at which nothing is left to choose."""
    fuel_prices = [
        (each.fuel_l_per_kwh + each.idle_fuel_l_per_kw_hour) * plant.most(f"{path}.fuel_price_per_l")
        + each.om_per_kw_hour
        for path, each in plant.system.of_kind(Generator).items()
    ]
    usual = float(max([plant.dearest_price, *fuel_prices]))
    prices = [float(f"{price:.5g}") for price in usual * np.geomspace(0.5, SERVES_ALL, PRICES)]
    return [*sorted({price for price in prices if least < price < NEVER_PER_KWH}), NEVER_PER_KWH]

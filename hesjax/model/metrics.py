"""The metrics that a study can report, minimize or limit."""

from typing import Literal, NamedTuple

import jax.numpy as jnp
from jax import Array

from hesjax.model.arithmetic import HOURS_PER_YEAR, positive, ratio
from hesjax.model.components.equipment import CostItems, Yearly
from hesjax.model.components.generator import DIESEL_KWH_PER_L
from hesjax.model.economics import Periods, present_costs
from hesjax.model.records import Totals
from hesjax.model.system import Plant, System
from hesjax.schema.keys import Real


class Metric(NamedTuple):
    label: str
    unit: str
    over_years: Literal["mean", "worst"] = "mean"


METRICS = {
    "npc": Metric("Net present cost", ""),
    "annual_cost": Metric("Annual cost", "a year"),
    "lcoe": Metric("Cost of energy", "per kWh"),
    "capital_cost": Metric("Capital cost", ""),
    "load_kwh": Metric("Load", "kWh"),
    "served_kwh": Metric("Energy served", "kWh"),
    "pv_kwh": Metric("PV output", "kWh"),
    "wind_kwh": Metric("Wind output", "kWh"),
    "standby_kwh": Metric("Turbine standby", "kWh"),
    "generator_kwh": Metric("Generator output", "kWh"),
    "generator_hours": Metric("Generator running time", "h"),
    "generator_efficiency": Metric("Generator efficiency", "fraction"),
    "generator_life_years": Metric("Generator life", "years"),
    "fuel_l": Metric("Fuel", "L"),
    "co2_kg": Metric("CO2", "kg"),
    "so2_kg": Metric("SO2", "kg"),
    "nox_kg": Metric("NOx", "kg"),
    "recovered_heat_kwh": Metric("Recovered heat", "kWh"),
    "battery_throughput_kwh": Metric("Battery throughput", "kWh"),
    "battery_life_years": Metric("Battery life", "years"),
    "electrolyzer_kwh": Metric("Electrolyzer input", "kWh"),
    "fuel_cell_kwh": Metric("Fuel cell output", "kWh"),
    "import_kwh": Metric("Import", "kWh"),
    "export_kwh": Metric("Export", "kWh"),
    "pump_kwh": Metric("Pumping", "kWh"),
    "converter_loss_kwh": Metric("Converter losses", "kWh"),
    "dumped_kwh": Metric("Dumped energy", "kWh"),
    "dumped_fraction": Metric("Dumped share of load", "fraction"),
    "renewable_fraction": Metric("Renewable share served", "fraction"),
    "renewable_production_fraction": Metric("Renewable share produced", "fraction"),
    "wind_fraction": Metric("Wind share of renewables", "fraction"),
    "unmet_kwh": Metric("Unmet load", "kWh", "worst"),
    "unmet_fraction": Metric("Unmet share of load", "fraction", "worst"),
    "unmet_hours_fraction": Metric("Share of time with unmet load", "fraction", "worst"),
    "elf": Metric("Equivalent loss factor", "fraction", "worst"),
    "longest_outage_hours": Metric("Longest outage", "h", "worst"),
    "unmet_water_fraction": Metric("Unmet share of water", "fraction", "worst"),
    "backlog_kwh": Metric("Backlog at year end", "kWh", "worst"),
    "backlog_days": Metric("Backlog at year end", "days", "worst"),
    "peak_backlog_kwh": Metric("Greatest backlog", "kWh", "worst"),
    "battery_depletion_kwh": Metric("Battery depletion", "kWh", "worst"),
    "hydrogen_depletion_kg": Metric("Hydrogen depletion", "kg", "worst"),
    "depletion_fraction": Metric("Store depletion over load", "fraction", "worst"),
}


def yearly_metrics(plant: Plant, totals: Totals, periods: Periods) -> dict[str, Array]:
    """Every metric, for each simulated year. Those of the whole project are the same in each."""
    values = _money(plant.system, totals, periods) | _energy(plant.system, totals) | _reliability(plant, totals)
    shape = jnp.shape(totals.load_kwh)
    return {name: jnp.broadcast_to(jnp.asarray(values.get(name, 0.0), float), shape) for name in METRICS}


def over_years(name: str, yearly: Array) -> Array:
    return yearly.max() if METRICS[name].over_years == "worst" else jnp.clip(yearly.mean(), yearly.min(), yearly.max())


def cost_items(system: System, totals: Totals) -> dict[str, CostItems]:
    economics = system.economics
    shared: CostItems = [Yearly("om", economics.fixed_om_per_year)]
    if economics.lost_load_price_per_kwh is not None:
        shared.append(Yearly("lost_load", economics.lost_load_price_per_kwh * totals.kwh.unmet))
    if economics.carbon_price_per_kg is not None:
        shared.append(Yearly("carbon", economics.carbon_price_per_kg * _emissions(system, totals)["co2_kg"]))
    return {name: component.cost_items(totals) for name, component in system.components.items()} | {"system": shared}


def _money(system: System, totals: Totals, periods: Periods) -> dict[str, Real]:
    by_period = jnp.asarray(sum(present_costs(cost_items(system, totals), periods).values()))
    npc = by_period.sum()
    return {
        "npc": npc,
        "annual_cost": npc / periods.yearly(1.0).sum(),
        "lcoe": ratio(npc, periods.yearly(totals.served_kwh).sum(), otherwise=jnp.inf),
        "capital_cost": by_period[0],
    }


def _emissions(system: System, totals: Totals) -> dict[str, Real]:
    values: dict[str, Real] = {"fuel_l": 0.0, "co2_kg": 0.0}
    if generator := system.generator:
        fuel_l = generator.fuel_l(totals.kwh.generator, totals.generator_hours)
        values = {
            "fuel_l": fuel_l,
            "co2_kg": fuel_l * generator.co2_kg_per_l,
            "so2_kg": fuel_l * generator.so2_kg_per_l,
            "nox_kg": fuel_l * generator.nox_kg_per_l,
        }
    if system.grid and system.grid.max_import_kw is not None:
        values["co2_kg"] += totals.kwh.imported * system.grid.co2_kg_per_kwh
    return values


def _energy(system: System, totals: Totals) -> dict[str, Real]:
    kwh, renewable_kwh = totals.kwh, totals.kwh.pv + totals.kwh.wind
    values = _emissions(system, totals) | {
        "load_kwh": totals.load_kwh,
        "served_kwh": totals.served_kwh,
        "pv_kwh": kwh.pv,
        "wind_kwh": kwh.wind,
        "standby_kwh": kwh.standby,
        "generator_kwh": kwh.generator,
        "generator_hours": totals.generator_hours,
        "recovered_heat_kwh": system.recovered_heat(kwh, totals.generator_hours),
        "electrolyzer_kwh": kwh.electrolyzer,
        "fuel_cell_kwh": kwh.fuel_cell,
        "import_kwh": kwh.imported,
        "export_kwh": kwh.exported,
        "pump_kwh": kwh.pump,
        "converter_loss_kwh": kwh.converter_loss,
        "dumped_kwh": kwh.dumped,
        "dumped_fraction": ratio(kwh.dumped, totals.load_kwh),
        "renewable_fraction": ratio(
            totals.renewable_served_kwh, totals.renewable_served_kwh + totals.fossil_served_kwh
        ),
        "renewable_production_fraction": ratio(renewable_kwh, renewable_kwh + kwh.generator + kwh.imported),
        "wind_fraction": ratio(kwh.wind, renewable_kwh),
    }
    if generator := system.generator:
        fuel_kwh = values["fuel_l"] * DIESEL_KWH_PER_L
        values["generator_efficiency"] = ratio(kwh.generator, fuel_kwh)
        values["generator_life_years"] = ratio(1.0, jnp.mean(generator.wear_per_year(totals)), otherwise=jnp.inf)
    if battery := system.battery:
        values["battery_throughput_kwh"] = battery.throughput_kwh(totals)
        values["battery_life_years"] = 1 / jnp.mean(battery.wear_per_year(totals))
    return values


def _reliability(plant: Plant, totals: Totals) -> dict[str, Real]:
    deferrable_fraction = plant.system.load.deferrable_fraction
    deferrable_kwh = totals.load_kwh * (0.0 if deferrable_fraction is None else deferrable_fraction)
    # As electricity that the stores would have to be given to end the year as they began it.
    depletion_kwh: Real = 0.0
    if plant.bank:
        depletion_kwh += totals.battery_depletion_kwh * plant.bank.kw_per_stored * plant.step_hours
    if plant.hydrogen:
        depletion_kwh += totals.hydrogen_depletion_kg * plant.hydrogen.kw_per_made_kg * plant.step_hours
    if plant.system.water:
        depletion_kwh += totals.water_depletion_m3 / plant.system.water.pump_m3_per_kwh
    return {
        "unmet_kwh": totals.kwh.unmet,
        "unmet_fraction": jnp.minimum(ratio(totals.kwh.unmet, totals.load_kwh - deferrable_kwh), 1.0),
        "unmet_hours_fraction": totals.unmet_hours / HOURS_PER_YEAR,
        "elf": totals.unmet_share_hours / HOURS_PER_YEAR,
        "longest_outage_hours": totals.longest_outage_hours,
        "unmet_water_fraction": ratio(totals.unmet_water_m3, totals.water_m3),
        "backlog_kwh": totals.backlog_kwh,
        "backlog_days": ratio(totals.backlog_kwh, deferrable_kwh) * (HOURS_PER_YEAR / 24),
        "peak_backlog_kwh": totals.peak_backlog_kwh,
        "battery_depletion_kwh": totals.battery_depletion_kwh,
        "hydrogen_depletion_kg": totals.hydrogen_depletion_kg,
        "depletion_fraction": ratio(positive(depletion_kwh), totals.load_kwh),
    }

"""Follow where energy came from, and what it cost, through the stores."""

from typing import NamedTuple

import jax.numpy as jnp

from hesjax.model.arithmetic import positive
from hesjax.model.hour import Hour
from hesjax.model.records import Flows
from hesjax.schema.keys import Real

TINY = 1e-20


class Mix(NamedTuple):
    """Shares of some energy. What a store held at the start is neither."""

    renewable: Real = 0.0
    fossil: Real = 0.0


class Supply(NamedTuple):
    renewable_kw: Real
    fossil_kw: Real
    total_kw: Real


class Origins(NamedTuple):
    battery: Mix = Mix()
    hydrogen: Mix = Mix()
    battery_price_per_kwh: Real = 0.0  # average cost of the energy in store; renewable charge is free


def trace_origins(hour: Hour, kw: Flows, origins: Origins, hydrogen_kg: Real) -> tuple[Origins, Real, Real]:
    """The stores' origins after the step, and the renewable and fossil shares on the AC bus."""
    plant = hour._plant
    on_ac, on_dc = _own_supplies(hour, kw, origins)
    delivered = _shares(on_ac, _shares(on_dc, Mix(), 0.0), kw.inverter)
    mix = _shares(on_dc, delivered, kw.rectifier)
    if plant.bank:
        held_kwh, added_kwh = positive(hour._buses.stored_kwh), kw.battery_charge * plant.bank.stored_per_kw
        per_kwh = 1 / jnp.maximum(held_kwh + added_kwh, TINY)
        value = origins.battery_price_per_kwh * held_kwh + _charging_cost(hour, kw)
        origins = origins._replace(
            battery=_blend(origins.battery, mix, added_kwh * per_kwh), battery_price_per_kwh=value * per_kwh
        )
    if plant.hydrogen:
        added_kg = kw.electrolyzer * plant.hydrogen.made_kg_per_kw
        added_share = added_kg / jnp.maximum(positive(hydrogen_kg) + added_kg, TINY)
        origins = origins._replace(hydrogen=_blend(origins.hydrogen, mix, added_share))
    return origins, delivered.renewable, delivered.fossil


def _own_supplies(hour: Hour, kw: Flows, origins: Origins) -> tuple[Supply, Supply]:
    """What each bus takes from its own sources. Renewables are dumped first."""
    stores_kw = kw.battery_discharge + kw.fuel_cell
    dc_use_kw = hour._plant.link.input_kw(kw.inverter) + kw.battery_charge + kw.electrolyzer
    dc_renewable_kw = positive(dc_use_kw - kw.rectifier - stores_kw)
    left_kw = kw.pv + kw.wind - kw.dumped - dc_renewable_kw
    ac_renewable_kw, bought_kw = positive(left_kw), positive(kw.generator + kw.imported - positive(-left_kw))
    renewable_kw, fossil_kw = (
        kw.battery_discharge * in_battery + kw.fuel_cell * in_hydrogen
        for in_battery, in_hydrogen in zip(origins.battery, origins.hydrogen, strict=True)
    )
    return (
        Supply(ac_renewable_kw, bought_kw, ac_renewable_kw + bought_kw),
        Supply(dc_renewable_kw + renewable_kw, fossil_kw, dc_renewable_kw + stores_kw),
    )


def _shares(own: Supply, other_bus: Mix, converted_kw: Real) -> Mix:
    per_kw = 1 / jnp.maximum(own.total_kw + converted_kw, TINY)
    return Mix(
        (own.renewable_kw + other_bus.renewable * converted_kw) * per_kw,
        (own.fossil_kw + other_bus.fossil * converted_kw) * per_kw,
    )


def _blend(held: Mix, added: Mix, added_share: Real) -> Mix:
    return Mix(*(old + (new - old) * added_share for old, new in zip(held, added, strict=True)))


def _charging_cost(hour: Hour, kw: Flows) -> Real:
    """Incremental cost of what generator and grid gave beyond the demand, as far as the battery took it."""
    plant = hour._plant
    extra_kw = positive(kw.generator + kw.imported - positive(hour.net_load_kw) - kw.pump)
    price = plant.generator_price_per_kwh
    if plant.imports:
        price = jnp.where(kw.generator > 0, price, hour.import_price_per_kwh)
    return jnp.minimum(extra_kw, plant.link.input_kw(kw.battery_charge)) * (price * plant.step_hours)

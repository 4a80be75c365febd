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


class Origins(NamedTuple):
    battery: Mix = Mix()
    hydrogen: Mix = Mix()
    battery_price_per_kwh: Real = 0.0  # average cost of the energy in store; renewable charge is free


def trace_origins(hour: Hour, kw: Flows, origins: Origins, hydrogen_kg: Real) -> tuple[Origins, Real, Real]:
    """The stores' origins after the step, and the renewable and fossil shares of all that the step delivers."""
    plant = hour._plant
    renewable_kw, bought_kw = kw.pv + kw.wind - kw.dumped, kw.generator + kw.imported
    own = Mix(positive(renewable_kw), positive(bought_kw - positive(-renewable_kw)))  # renewables are dumped first
    per_kw = 1 / jnp.maximum(own.renewable + own.fossil + kw.battery_discharge + kw.fuel_cell, TINY)
    mix = Mix(
        *(
            (own_kw + kw.battery_discharge * in_battery + kw.fuel_cell * in_hydrogen) * per_kw
            for own_kw, in_battery, in_hydrogen in zip(own, origins.battery, origins.hydrogen, strict=True)
        )
    )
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
    return origins, mix.renewable, mix.fossil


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

"""Cycle charging."""

from dataclasses import replace
from typing import Annotated, Any

import jax.numpy as jnp

from hesjax.model.command import Command
from hesjax.model.hour import Hour
from hesjax.schema.keys import Fraction, With
from hesjax.schema.pytree import traced_table


@traced_table
class CycleCharging:
    """The set point of cycle charging."""

    stop_soc: Annotated[Fraction, With("battery")] = 0.8
    """Once started, the generator or grid charges the battery until it reaches this."""


def cycle_charging(hour: Hour, params: dict[str, Any], was_charging: Any) -> tuple[Command, Any]:
    """Once the stores fall short, generators or grid carry the load and charge the battery up to its set point."""
    shortfall_kw = hour.shortfall_kw(hour.battery_can_give_kw + hour.other_stores_can_give_kw)
    if not hour.has_battery:
        return hour.with_pumping(hour.cheapest_backup(shortfall_kw)), was_charging
    full_enough_soc = params["stop_soc"] - 1e-4  # a kinetic battery only approaches its set point
    wants_more = (hour.battery_soc < full_enough_soc) & (hour.battery_can_take_kw > 0)
    charging = (shortfall_kw > hour.negligible_kw) | ((was_charging > 0) & wants_more)
    load_kw = jnp.where(charging, hour.net_load_kw, 0.0)
    need_kw = jnp.where(charging, hour.load_when_charging_kw(hour.battery_can_take_kw), 0.0)
    if hour.has_other_stores:  # with no battery to charge, they go on giving what they can
        load_kw, need_kw = (jnp.where(hour.battery_capacity_kwh > 0, kw, shortfall_kw) for kw in (load_kw, need_kw))
    # No generator starts only to charge faster, whether beside the grid or beside other generators.
    if hour.has_import and hour.has_generator:
        grid_carries_load = (hour.import_limit_kw > 0) & (hour.import_limit_kw >= load_kw)
        need_kw = jnp.where(grid_carries_load, jnp.minimum(need_kw, hour.import_limit_kw), need_kw)
    backup = hour.cheapest_backup(need_kw)
    for_load_kw = jnp.maximum(hour.cheapest_backup(load_kw).generator_kw, load_kw - backup.import_kw)
    # Beside a set that must run, others start only for what the stores cannot give.
    for_load_kw = jnp.where(hour.generator_must_run, jnp.minimum(for_load_kw, shortfall_kw), for_load_kw)
    command = replace(backup, generator_capacity_kw=jnp.minimum(backup.generator_kw, for_load_kw))
    return hour.with_pumping(command, load_kw), jnp.where(charging, 1.0, 0.0)

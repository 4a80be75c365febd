"""Cycle charging: once generators or grid are needed, they also charge the battery."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import jax.numpy as jnp

from hesjax.model.arithmetic import positive
from hesjax.model.command import Command
from hesjax.model.dispatch.instructions import Built, Points, percent
from hesjax.model.dispatch.load_following import ahead_of_a_dearer_battery, following_in_words
from hesjax.model.dispatch.strategy import Strategy
from hesjax.model.hour import Hour
from hesjax.model.roles import Truth
from hesjax.schema.keys import Fraction, Real, With
from hesjax.schema.pytree import traced_table


@traced_table
class CycleCharging:
    """The set point of cycle charging."""

    stop_soc: Annotated[Fraction, With("battery")] = 0.8
    """Once started, the generator or grid charges the battery until it reaches this."""


def cycle_charging(hour: Hour, params: dict[str, Any], was_on: Any) -> tuple[Command, Any]:
    """Once the stores fall short, generators or grid carry the load and charge the battery up to its set point."""
    shortfall_kw = hour.shortfall_kw(hour.battery_can_give_kw + hour.other_stores_can_give_kw)
    if not hour.has_battery:
        return hour.with_pumping(hour.cheapest_backup(shortfall_kw)), was_on
    full_enough_soc = params["stop_soc"] - 1e-4  # a kinetic battery only approaches its set point
    wants_more = (hour.battery_soc < full_enough_soc) & (hour.battery_can_take_kw > 0)
    stays_on = (was_on > 0) & wants_more
    is_on = (shortfall_kw > hour.negligible_kw) | stays_on
    if hour.has_reserve:
        is_on |= (hour.capacity_needed_kw > 0) & (hour.generator_max_kw > 0)
    if params.get("order") != "cheapest_first":
        return _charging(hour, shortfall_kw, is_on), jnp.where(is_on, 1.0, 0.0)

    # In its first step, backup only follows the load if the battery is cheaper and can give beside it.
    is_on |= hour.generator_must_run
    following = ahead_of_a_dearer_battery(hour, hour.cheapest_backup(shortfall_kw))
    generator_kw = jnp.maximum(following.generator_kw, hour.running_capacity_kw(following, -jnp.inf))
    battery_gives = hour.net_load_kw - generator_kw - positive(following.import_kw) > hour.negligible_kw
    charges = stays_on | (is_on & ~battery_gives)
    charging, following = _charging(hour, shortfall_kw, charges), hour.with_pumping(following)
    chosen: dict[str, Any] = {
        name: jnp.where(charges, wish_kw, getattr(following, name))
        for name, wish_kw in vars(charging).items()
        if wish_kw is not None
    }
    return replace(charging, **chosen), jnp.where(is_on, 1.0, 0.0)


def _charging(hour: Hour, shortfall_kw: Real, charges: Truth) -> Command:
    """Where it charges, backup carries the net load and all that the battery can take. Elsewhere it is off."""
    load_kw = jnp.where(charges, hour.net_load_kw, 0.0)
    need_kw = jnp.where(charges, hour.load_when_charging_kw(hour.battery_can_take_kw), 0.0)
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
    return hour.with_pumping(hour.with_reserve(command), load_kw)


def _in_words(site: Built, points: Points) -> Iterator[str]:
    if not (site.battery and site.backup):
        yield from following_in_words(site, points)
        return
    yield f"Draw on {site.stores} for the load that renewables leave."
    yield f"When that falls short, let {site.backup} carry the load and charge the battery as fast as it can."
    if points["stop_soc"] > site.min_soc:
        yield f"Keep this up until the battery reaches {percent(points['stop_soc'])}."
    if points["order"] == "cheapest_first":
        yield "In the first step of such a run, do not charge if the battery's kWh is cheaper and it can still help."


STRATEGY = Strategy(rule=cycle_charging, table=CycleCharging, instructions=_in_words)

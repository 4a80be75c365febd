"""The rule of Ghazvini et al. (2015), section 2.8."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import jax.numpy as jnp

from hesjax.model.command import Command
from hesjax.model.dispatch.instructions import Built, Points, kw, percent
from hesjax.model.dispatch.load_following import following_in_words
from hesjax.model.dispatch.strategy import Strategy
from hesjax.model.hour import Hour
from hesjax.schema.keys import Fraction, Kilowatts, Real, With
from hesjax.schema.pytree import traced_table
from hesjax.words import listed

WITH_BATTERY, WITH_GENERATOR = With("battery"), With("generator")


@traced_table
class SetPoints:
    """The five set points of Ghazvini et al. (2015). The defaults restrain nothing."""

    start_threshold_kw: Annotated[Kilowatts, WITH_GENERATOR] = 0.0
    """No generator starts for a net load under this. If the battery may not serve it, it goes unmet."""
    discharge_limit_kw: Annotated[Kilowatts | None, WITH_BATTERY] = None
    """Most that the battery gives to spare the generator. No limit if left out."""
    max_soc: Annotated[Fraction, WITH_BATTERY, WITH_GENERATOR] = 1.0
    """The generator charges the battery no further."""
    charge_below_soc: Annotated[Fraction, WITH_BATTERY, WITH_GENERATOR] = 1.0
    """At or below this a running generator also charges the battery; above, it follows the load."""
    discharge_above_soc: Annotated[Fraction, WITH_BATTERY] = 0.0
    """Only above this does the battery spare the generator."""


def set_points(hour: Hour, params: dict[str, Any], memory: Any) -> tuple[Command, Any]:
    """Steps 2 to 7 of the paper: the battery takes a whole deficit where that is cheaper, and backup takes the rest."""
    if not hour.has_generator and not hour.has_import:
        return Command(), memory

    offered_kw = _battery_offer_kw(hour, params) if hour.has_battery else 0.0
    shortfall_kw = hour.shortfall_kw(offered_kw + hour.other_stores_can_give_kw)
    stores_fall_short = shortfall_kw > hour.negligible_kw
    must_run = hour.generator_must_run
    if hour.has_reserve and hour.has_generator:
        is_needed = (hour.capacity_needed_kw > 0) & (hour.generator_max_kw > 0)
        stores_fall_short, must_run = stores_fall_short | is_needed, must_run | is_needed
    load_kw = jnp.where(stores_fall_short, hour.net_load_kw, 0.0)
    backup = hour.cheapest_backup(load_kw)
    battery_kw = hour.battery_can_give_kw  # in a shortage no set point holds the battery back
    if hour.has_other_stores:
        has_backup = hour.generator_max_kw + hour.import_limit_kw > 0
        battery_kw = jnp.where(has_backup & ~stores_fall_short, offered_kw, battery_kw)
    if not hour.has_generator:
        return hour.with_pumping(replace(backup, battery_kw=battery_kw)), memory

    is_wanted = (backup.generator_kw > hour.negligible_kw) & (hour.generator_max_kw > 0)
    worth_starting = (backup.generator_kw >= params["start_threshold_kw"]) | must_run
    runs, held_off = is_wanted & worth_starting, is_wanted & ~worth_starting
    generator_kw, charge_kw = backup.generator_kw, None
    if hour.has_battery:
        room_kw = hour.battery_room_kw(params["max_soc"])
        to_charge_kw = jnp.where(hour.battery_soc <= params["charge_below_soc"], room_kw, 0.0)
        generator_kw += hour.load_when_charging_kw(to_charge_kw) - hour.net_load_kw
        # max_soc limits the generator's charging, not that of DC output with nowhere else to go.
        charge_kw = jnp.where(runs, jnp.maximum(room_kw, hour.stranded_kw), hour.battery_can_take_kw)
    # Beside a set that must run, others start only for what the stores cannot give.
    capacity_kw = jnp.where(must_run, jnp.minimum(backup.generator_kw, shortfall_kw), backup.generator_kw)
    command = Command(
        generator_kw=jnp.where(runs, generator_kw, 0.0),
        generator_capacity_kw=capacity_kw,
        import_kw=jnp.where(held_off, load_kw, backup.import_kw),
        battery_kw=jnp.where(held_off, 0.0, battery_kw),
        charge_kw=charge_kw,
    )
    return hour.with_pumping(hour.with_reserve(command), load_kw), memory


def _battery_offer_kw(hour: Hour, params: dict[str, Any]) -> Real:
    """What the battery may give to spare the backup."""
    backup_cost = hour.generator_cost_per_hour(hour.net_load_kw)
    if hour.has_import:
        grid_cost = jnp.where(hour.import_limit_kw > 0, hour.import_price_per_kwh * hour.net_load_kw, jnp.inf)
        backup_cost = jnp.where((hour.generator_max_kw > 0) & (backup_cost < grid_cost), backup_cost, grid_cost)
    is_cheaper = hour.battery_price_per_kwh * hour.net_load_kw <= backup_cost
    limit_kw = params["discharge_limit_kw"]
    offered_kw = hour.battery_can_give_kw if limit_kw is None else jnp.minimum(hour.battery_can_give_kw, limit_kw)
    return jnp.where(is_cheaper & (hour.battery_soc > params["discharge_above_soc"]), offered_kw, 0.0)


def _in_words(site: Built, points: Points) -> Iterator[str]:
    if site.battery and site.backup:
        limit_kw = points["discharge_limit_kw"]
        conditions = [
            "it can carry all of it",
            "" if limit_kw is None else f"that is no more than {kw(limit_kw)}",
            f"its charge is above {percent(points['discharge_above_soc'])}" if points["discharge_above_soc"] else "",
            f"that costs less than using {site.backup}",
        ]
        yield f"Let the battery carry the load that renewables leave if {listed(conditions)}."
        yield f"Otherwise use {site.backup}, and the battery only for what is still lacking."
    else:
        yield from following_in_words(site, points)
    if site.generator and points["start_threshold_kw"] > 0:
        yield f"Do not start {site.generator} for less than {kw(points['start_threshold_kw'])}. That load goes unmet."
    if site.generator and site.battery:
        yield (
            f"While {site.generator} runs and the battery is at or below {percent(points['charge_below_soc'])}, "
            f"also charge the battery, up to {percent(points['max_soc'])}."
        )


STRATEGY = Strategy(rule=set_points, table=SetPoints, instructions=_in_words, in_baseline={"start_threshold_kw": 0.0})

"""Load following: generators and grid give only what the stores cannot."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import jax.numpy as jnp

from hesjax.model.command import Command
from hesjax.model.dispatch.instructions import Built, Points
from hesjax.model.dispatch.strategy import Strategy
from hesjax.model.hour import Hour
from hesjax.words import listed


def load_following(hour: Hour, params: dict[str, Any], memory: Any) -> tuple[Command, Any]:
    """Generators and grid make up what the stores cannot give, and give no more than the load takes."""
    command = hour.cheapest_backup(hour.shortfall_kw(hour.battery_can_give_kw + hour.other_stores_can_give_kw))
    if params.get("order") == "cheapest_first":
        command = ahead_of_a_dearer_battery(hour, command)
    return hour.with_pumping(command), memory


def ahead_of_a_dearer_battery(hour: Hour, backup: Command) -> Command:
    """Let the grid, and generators that run anyway, take the load where their kWh is cheaper than the battery's."""
    if not hour.has_battery:
        return backup
    battery_price = hour.battery_mean_price_per_kwh / hour.converter_efficiency
    battery_price = jnp.where(hour.battery_capacity_kwh > 0, battery_price, -jnp.inf)
    if backup.generator_capacity_kw is None:  # so that no other set starts
        backup = replace(backup, generator_capacity_kw=backup.generator_kw)
    load_kw, cheap_kw = hour.net_load_kw, hour.running_capacity_kw(backup, battery_price)
    if not hour.has_import:
        return replace(backup, generator_kw=jnp.maximum(backup.generator_kw, jnp.minimum(load_kw, cheap_kw)))
    most_import_kw = jnp.where(hour.import_price_per_kwh <= battery_price, hour.import_limit_kw, backup.import_kw)
    before_grid_kw = hour.running_capacity_kw(backup, jnp.minimum(battery_price, hour.import_price_per_kwh))
    wanted_kw = jnp.maximum(jnp.minimum(load_kw, before_grid_kw), jnp.minimum(load_kw - most_import_kw, cheap_kw))
    generator_kw = jnp.maximum(backup.generator_kw, wanted_kw)
    return replace(backup, generator_kw=generator_kw, import_kw=jnp.minimum(load_kw - generator_kw, most_import_kw))


def following_in_words(site: Built, points: Points) -> Iterator[str]:
    if not site.backup:
        return
    if not site.stores:
        yield f"Take the load that renewables leave from {site.backup}."
        return
    yield f"Draw on {site.stores} for the load that renewables leave."
    yield f"Take only what is still lacking from {site.backup}."
    if points.get("order") == "cheapest_first" and site.battery:
        ahead = listed([site.grid, "a generator that runs anyway" if site.generator else ""], "or")
        yield f"Let {ahead} go before the battery while its kWh costs less than the battery's wear and charging."


STRATEGY = Strategy(rule=load_following, instructions=following_in_words)

"""The rule of Lotfi Trazouei et al. (2013), section 2.5."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import jax.numpy as jnp

from hesjax.model.command import Command
from hesjax.model.dispatch.instructions import Built, Points
from hesjax.model.dispatch.load_following import following_in_words
from hesjax.model.dispatch.strategy import Strategy
from hesjax.model.hour import Hour


def battery_or_generator(hour: Hour, params: dict[str, Any], memory: Any) -> tuple[Command, Any]:
    """The stores carry the whole deficit, or generators and grid do while the battery rests."""
    stores_fall_short = hour.shortfall_kw(hour.battery_can_give_kw + hour.other_stores_can_give_kw) > hour.negligible_kw
    # The battery does not rest for a generator that its schedule keeps off.
    barred_kw = sum(jnp.where(each.may_run, 0.0, each.max_kw) for each in hour.generators.values())
    lacks_backup = (barred_kw > 0) & (hour.net_load_kw > hour.generator_max_kw + hour.import_limit_kw)
    command = replace(
        hour.cheapest_backup(jnp.where(stores_fall_short, hour.net_load_kw, 0.0)),
        battery_kw=jnp.where(stores_fall_short & ~lacks_backup, 0.0, hour.battery_can_give_kw),
        charge_kw=jnp.where(stores_fall_short, 0.0, hour.battery_can_take_kw),
    )
    return hour.with_pumping(command), memory


def _in_words(site: Built, points: Points) -> Iterator[str]:
    if not (site.stores and site.backup):
        yield from following_in_words(site, points)
        return
    yield f"Draw on {site.stores} only if that covers all the load that renewables leave."
    yield f"Otherwise let {site.backup} carry the load" + (", and rest the battery." if site.battery else ".")


STRATEGY = Strategy(rule=battery_or_generator, instructions=_in_words)

"""Load following."""

from typing import Any

from hesjax.model.command import Command
from hesjax.model.hour import Hour


def load_following(hour: Hour, params: dict[str, Any], memory: Any) -> tuple[Command, Any]:
    """The stores give what they can, and generators or grid make up no more than the rest."""
    shortfall_kw = hour.shortfall_kw(hour.battery_can_give_kw + hour.other_stores_can_give_kw)
    return hour.with_pumping(hour.cheapest_backup(shortfall_kw)), memory

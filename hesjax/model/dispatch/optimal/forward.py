"""The forward pass: in each step, the command with the least cost now and for the rest of the year."""

from dataclasses import replace
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp

from hesjax.model.arithmetic import positive
from hesjax.model.command import Command
from hesjax.model.dispatch.optimal.charge_levels import Balance, at_level, between_levels
from hesjax.model.dispatch.optimal.supply import Supply, cheaper, lowest_ceiling
from hesjax.model.hour import Hour
from hesjax.schema.keys import Real

LATER_COUNTS = 1 - 1e-4  # so that of two equal costs, the later one is chosen


def optimal(hour: Hour, params: dict[str, Any], memory: Any) -> tuple[Command, Any]:
    """Choose the battery's cheapest move. Its true limits hold here, whatever the plan took them to be."""
    (storage, prices), ceilings, costs_to_go = params["plan"]
    buses, prices = hour._buses, prices.on_day(hour.day_of_year)
    balance = Balance(
        buses.link, buses.ac_need_kw, buses.dc_source_kw, hour.battery_can_give_kw, hour.battery_can_take_kw
    )
    supply = Supply(buses, lowest_ceiling(ceilings, hour.demand_charges), prices.unmet_now)
    held_kwh = hour.battery_soc * hour.battery_capacity_kwh - storage.floor_kwh

    moves = [balance.nearest(corner_kw) for corner_kw in supply.corners_kw(balance.resting_need_kw)]
    levels = [between_levels((held_kwh + storage.gain_kwh(kw)) * storage.levels_per_kwh) for _, kw in moves]
    # Fused with the lookups, the rest of the step would not be vectorised.
    later = jax.lax.optimization_barrier([at_level(costs_to_go, *level) for level in levels])

    def costed(need_kw: Real, battery_kw: Real, cost_later: Real) -> tuple[Real, ...]:
        per_hour = supply.cheapest(need_kw, hour.capacity_needed_kw).cost_per_hour + prices.wear * positive(-battery_kw)
        return per_hour * hour.step_hours + LATER_COUNTS * cost_later, need_kw, battery_kw

    # The cost to go has its own corners, at the levels.
    to_levels_kw = storage.power_kw(storage.levels_kwh - held_kwh)
    needs_kw = balance.need_kw(to_levels_kw)
    costs = jnp.where(balance.allows(to_levels_kw, needs_kw), costed(needs_kw, to_levels_kw, costs_to_go)[0], jnp.inf)
    least = costs.min()
    to_best_kw = jnp.where(costs == least, to_levels_kw, -jnp.inf).max()

    options = [costed(*move, cost) for move, cost in zip(moves, later, strict=True)]
    _, need_kw, battery_kw = reduce(cheaper, [*options, (least, balance.need_kw(to_best_kw), to_best_kw)])
    return _command(hour, supply, need_kw, battery_kw), memory


def _command(hour: Hour, supply: Supply, need_kw: Real, battery_kw: Real) -> Command:
    """Turn a move into a command. The battery makes up the balance, unless the move leaves that to something else."""
    given_kw, slack_kw = positive(-battery_kw), 2 * hour.negligible_kw
    is_helped = hour.has_other_stores and (hour.other_stores_can_give_kw > 0) & (hour.net_load_kw > 0)
    if hour.has_other_stores:  # as under every rule, they go before generators and grid
        need_kw = jnp.where(is_helped, positive(hour.shortfall_kw(given_kw + hour.other_stores_can_give_kw)), need_kw)
    offered = supply.cheapest(need_kw, hour.capacity_needed_kw)
    command = Command(
        generator_kw=offered.generator_kw,
        generator_capacity_kw=offered.generator_capacity_kw,
        import_kw=offered.import_kw,
        battery_kw=jnp.where((offered.unmet_kw > 0) | is_helped, given_kw + slack_kw, hour.battery_can_give_kw),
    )
    if supply.grid.export_limit_kw is not None:
        command = replace(command, charge_kw=positive(battery_kw))
    return hour.with_pumping(command, jnp.minimum(need_kw, hour.net_load_kw))

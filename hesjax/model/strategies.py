"""The built-in strategies. Each is `strategy(hour, params, memory) -> (command, memory)`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax.numpy as jnp

from hesjax.model.arithmetic import positive, zero_unless_above
from hesjax.model.guard import guarded
from hesjax.model.hour import Command, Hour
from hesjax.model.system import CycleCharging, Dispatch, SetPoints
from hesjax.schema.keys import Real

Strategy = Callable[[Hour, Any, Any], tuple[Command, Any]]
FULL_ENOUGH_SOC = 1e-4  # a kinetic battery only approaches its set point


def load_following(hour: Hour, params: None, memory: Any) -> tuple[Command, Any]:
    """The stores give what they can, and generator or grid make up no more than the rest."""
    shortfall_kw = hour.shortfall_kw(hour.battery_can_give_kw + hour.fuel_cell_can_give_kw)
    return _with_pumping(hour, _cheaper_backup(hour, shortfall_kw)), memory


def cycle_charging(hour: Hour, params: CycleCharging, latched: Real) -> tuple[Command, Real]:
    """Once the stores fall short, generator or grid carry the load and charge the battery until its set point."""
    plant = hour._plant
    if plant.bank is None:
        return load_following(hour, None, latched)
    shortfall_kw = hour.shortfall_kw(hour.battery_can_give_kw + hour.fuel_cell_can_give_kw)
    wants_more = (hour.battery_soc < params.stop_soc - FULL_ENOUGH_SOC) & (hour.battery_can_take_kw > 0)
    charging = (shortfall_kw > hour.negligible_kw) | ((latched > 0) & wants_more)
    load_kw = jnp.where(charging, hour.net_load_kw, 0.0)
    need_kw = jnp.where(charging, hour.load_when_charging_kw(hour.battery_can_take_kw), 0.0)
    if plant.system.fuel_cell:  # with nothing to charge, it is not set aside
        load_kw, need_kw = (jnp.where(plant.bank.capacity_kwh > 0, kw, shortfall_kw) for kw in (load_kw, need_kw))
    if plant.imports and plant.system.generator:  # the generator does not start only to charge faster
        grid_carries_load = (hour.import_limit_kw > 0) & (hour.import_limit_kw >= load_kw)
        need_kw = jnp.where(grid_carries_load, jnp.minimum(need_kw, hour.import_limit_kw), need_kw)
    return _with_pumping(hour, _cheaper_backup(hour, need_kw), load_kw), jnp.where(charging, 1.0, 0.0)


def battery_or_generator(hour: Hour, params: None, memory: Any) -> tuple[Command, Any]:
    """The stores carry the whole deficit, or the battery rests (Lotfi Trazouei et al., 2013, section 2.5)."""
    stores_fall_short = hour.shortfall_kw(hour.battery_can_give_kw + hour.fuel_cell_can_give_kw) > hour.negligible_kw
    command = replace(
        _cheaper_backup(hour, jnp.where(stores_fall_short, hour.net_load_kw, 0.0)),
        battery_kw=jnp.where(stores_fall_short, 0.0, hour.battery_can_give_kw),
        charge_kw=jnp.where(stores_fall_short, 0.0, hour.battery_can_take_kw),
    )
    return _with_pumping(hour, command), memory


def set_points(hour: Hour, params: SetPoints, memory: Any) -> tuple[Command, Any]:
    """Steps 2 to 7 of Ghazvini et al. (2015), section 2.8."""
    plant, net_load_kw = hour._plant, hour.net_load_kw
    if not plant.system.generator and not plant.imports:
        return Command(), memory

    offered_kw: Real = 0.0
    if plant.bank:
        is_cheaper = hour.battery_price_per_kwh * net_load_kw <= _backup_cost_per_hour(hour)
        limit_kw = params.discharge_limit_kw
        offered_kw = hour.battery_can_give_kw if limit_kw is None else jnp.minimum(hour.battery_can_give_kw, limit_kw)
        offered_kw = jnp.where(is_cheaper & (hour.battery_soc > params.discharge_above_soc), offered_kw, 0.0)
    stores_fall_short = hour.shortfall_kw(offered_kw + hour.fuel_cell_can_give_kw) > hour.negligible_kw
    load_kw = jnp.where(stores_fall_short, net_load_kw, 0.0)
    backup = _cheaper_backup(hour, load_kw)
    battery_kw = hour.battery_can_give_kw  # in a shortage no set point holds the battery back
    if plant.system.fuel_cell:
        has_backup = hour.generator_max_kw + hour.import_limit_kw > 0
        battery_kw = jnp.where(has_backup & ~stores_fall_short, offered_kw, battery_kw)
    if not plant.system.generator:
        return _with_pumping(hour, replace(backup, battery_kw=battery_kw)), memory

    is_wanted = (backup.generator_kw > hour.negligible_kw) & (hour.generator_max_kw > 0)
    worth_starting = backup.generator_kw >= params.start_threshold_kw
    runs, held_off = is_wanted & worth_starting, is_wanted & ~worth_starting
    generator_kw, charge_kw = backup.generator_kw, None
    if plant.bank:
        room_kw = hour.battery_room_kw(params.max_soc)
        to_charge_kw = jnp.where(hour.battery_soc <= params.charge_below_soc, room_kw, 0.0)
        generator_kw += hour.load_when_charging_kw(to_charge_kw) - net_load_kw
        charge_kw = jnp.where(runs, jnp.maximum(room_kw, _stranded_kw(hour)), hour.battery_can_take_kw)
    command = Command(
        generator_kw=jnp.where(runs, generator_kw, 0.0),
        import_kw=jnp.where(held_off, load_kw, backup.import_kw),
        battery_kw=jnp.where(held_off, 0.0, battery_kw),
        charge_kw=charge_kw,
    )
    return _with_pumping(hour, command, load_kw), memory


def _cheaper_backup(hour: Hour, need_kw: Real) -> Command:
    """Share a need between generator and grid at the least cost."""
    plant = hour._plant
    if not plant.imports or not plant.system.generator:
        return Command(generator_kw=need_kw) if plant.system.generator else Command(import_kw=need_kw)
    price, own_kw = hour.import_price_per_kwh, jnp.minimum(need_kw, hour.generator_max_kw)
    beyond_grid_kw = zero_unless_above(need_kw - hour.import_limit_kw, hour.negligible_kw)
    runs = (need_kw > hour.negligible_kw) & (
        (beyond_grid_kw > 0) | (hour.generator_cost_per_hour(own_kw) < price * own_kw)
    )
    wanted_kw = jnp.where(runs, jnp.where(plant.generator_price_per_kwh < price, need_kw, beyond_grid_kw), 0.0)
    given_kw = jnp.where(runs, jnp.clip(wanted_kw, hour.generator_min_kw, hour.generator_max_kw), 0.0)
    import_kw = jnp.clip(need_kw - given_kw, 0.0, hour.import_limit_kw)
    return Command(generator_kw=jnp.where(runs, need_kw - import_kw, 0.0), import_kw=import_kw)


def _backup_cost_per_hour(hour: Hour) -> Real:
    """What meeting the net load costs without the stores."""
    by_generator = hour.generator_cost_per_hour(hour.net_load_kw)
    if not hour._plant.imports:
        return by_generator
    by_grid = jnp.where(hour.import_limit_kw > 0, hour.import_price_per_kwh * hour.net_load_kw, jnp.inf)
    return jnp.where((hour.generator_max_kw > 0) & (by_generator < by_grid), by_generator, by_grid)


def _stranded_kw(hour: Hour) -> Real:
    """DC output that the converter cannot pass. Storing it is no work of the generator's."""
    link, dc_kw = hour._plant.link, hour._buses.dc_source_kw
    return dc_kw - link.input_kw(link.output_kw(dc_kw)) if hour._plant.has_dc_source else 0.0


def _with_pumping(hour: Hour, command: Command, load_kw: Real | None = None) -> Command:
    """Let a running generator, then the grid, hold the water tank at its critical level.

    `load_kw` is the part of the command that meets the load, where the rest charges the battery: pumping comes first.
    """
    plant = hour._plant
    if plant.pumping is None or not (plant.system.generator or plant.imports):
        return command
    runs = command.generator_kw > hour.negligible_kw
    generator_can_kw = jnp.where(runs, hour.generator_max_kw, 0.0)
    if load_kw is None:
        load_kw = positive(command.generator_kw) + positive(command.import_kw)
    spare_kw = generator_can_kw + hour.import_limit_kw - positive(load_kw)
    pump_kw = plant.pumping.runs_on(jnp.minimum(hour.pump_need_kw, spare_kw), hour.negligible_kw)
    if not plant.imports:
        return replace(command, generator_kw=command.generator_kw + pump_kw, pump_kw=pump_kw)
    from_generator_kw = jnp.minimum(pump_kw, positive(generator_can_kw - positive(command.generator_kw)))
    return replace(
        command,
        generator_kw=command.generator_kw + from_generator_kw,
        import_kw=positive(command.import_kw) + pump_kw - from_generator_kw,
        pump_kw=pump_kw,
    )


def strategy_of(dispatch: Dispatch) -> tuple[Strategy, Any]:
    """The function that a study names, and its parameters."""
    if callable(dispatch.strategy):
        return guarded(dispatch.strategy), dispatch.params
    built_in: dict[str, tuple[Strategy, Any]] = {
        "load_following": (load_following, None),
        "cycle_charging": (cycle_charging, dispatch.cycle_charging),
        "battery_or_generator": (battery_or_generator, None),
        "set_points": (set_points, dispatch.set_points),
    }
    return built_in[dispatch.strategy]

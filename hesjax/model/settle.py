"""Turn any command into flows that balance and respect every limit."""

import jax.numpy as jnp

from hesjax.model.arithmetic import positive, zero_unless_above
from hesjax.model.hour import Command, Hour
from hesjax.model.records import Flows
from hesjax.schema.keys import Real


def settle(hour: Hour, command: Command) -> Flows:
    """The stores meet a deficit, battery first. A surplus goes to battery, electrolyzer, pump, backlog, export, dump.

    The converter carries the net flow between the buses, one way in a step.
    """
    plant, buses, negligible_kw = hour._plant, hour._buses, hour.negligible_kw
    link, system = plant.link, plant.system

    generator_kw: Real = 0.0
    if system.generator:
        within_limits = jnp.minimum(jnp.maximum(command.generator_kw, hour.generator_min_kw), hour.generator_max_kw)
        generator_kw = jnp.where(command.generator_kw > negligible_kw, within_limits, 0.0)
    import_kw = _allowed(command.import_kw, hour.import_limit_kw) if plant.imports else 0.0
    battery_may_give_kw = _allowed(command.battery_kw, hour.battery_can_give_kw) if plant.bank else 0.0
    battery_may_take_kw = _allowed(command.charge_kw, hour.battery_can_take_kw) if plant.bank else 0.0
    fuel_cell_may_give_kw = _allowed(command.fuel_cell_kw, hour.fuel_cell_can_give_kw) if system.fuel_cell else 0.0

    # The load, then urgent pumping, draw on the AC sources, the DC sources and the stores, in that order.
    ac_deficit_kw = buses.ac_need_kw - (generator_kw + import_kw)
    dc_can_send_kw = link.output_kw(buses.dc_source_kw + (battery_may_give_kw + fuel_cell_may_give_kw))
    lacking_kw = ac_deficit_kw - dc_can_send_kw
    unmet_kw = zero_unless_above(lacking_kw, negligible_kw)
    pump_kw: Real = 0.0
    if plant.pumping and command.pump_kw is not None:
        offered_kw = _allowed(command.pump_kw, jnp.minimum(buses.pump_can_take_kw, -lacking_kw))
        pump_kw = plant.pumping.runs_on(offered_kw, negligible_kw)
        ac_deficit_kw += pump_kw
    inverter_kw = jnp.minimum(zero_unless_above(ac_deficit_kw, negligible_kw), dc_can_send_kw)
    dc_deficit_kw = link.input_kw(inverter_kw) - buses.dc_source_kw
    from_stores_kw = positive(dc_deficit_kw) if plant.has_dc_source else dc_deficit_kw
    discharge_kw = jnp.minimum(from_stores_kw, battery_may_give_kw) if plant.bank else 0.0
    fuel_cell_kw = jnp.minimum(from_stores_kw - discharge_kw, fuel_cell_may_give_kw) if system.fuel_cell else 0.0

    # The stores charge from the DC bus, then through the rectifier.
    ac_surplus_kw: Real = positive(-ac_deficit_kw)
    stores_can_take_kw = battery_may_take_kw + hour.electrolyzer_can_take_kw
    from_dc_kw = jnp.minimum(positive(-dc_deficit_kw), stores_can_take_kw) if plant.has_dc_source else 0.0
    rectifier_kw = jnp.minimum(link.output_kw(ac_surplus_kw), stores_can_take_kw - from_dc_kw)
    to_stores_kw = from_dc_kw + rectifier_kw
    charge_kw = jnp.minimum(to_stores_kw, battery_may_take_kw) if system.electrolyzer else to_stores_kw
    ac_surplus_kw = positive(ac_surplus_kw - link.input_kw(rectifier_kw))

    # What is left on either bus cuts the import, then goes to demand that can wait, then to export.
    dc_left_kw = buses.dc_source_kw - from_dc_kw
    surplus_kw = ac_surplus_kw + (positive(link.output_kw(dc_left_kw) - inverter_kw) if plant.has_dc_source else 0.0)
    taken_kw: Real = 0.0
    if plant.imports:
        taken_kw = jnp.minimum(import_kw, surplus_kw)
        import_kw -= taken_kw
    if plant.pumping:
        offered_kw = jnp.minimum(pump_kw + (surplus_kw - taken_kw), buses.pump_can_take_kw)
        all_pumping_kw = plant.pumping.runs_on(offered_kw, negligible_kw)
        pump_kw, taken_kw = all_pumping_kw, taken_kw + (all_pumping_kw - pump_kw)
    deferrable_kw: Real = 0.0
    if buses.deferrable_can_take_kw is not None:
        deferrable_kw = jnp.minimum(positive(surplus_kw - taken_kw), buses.deferrable_can_take_kw)
        taken_kw += deferrable_kw
    export_kw: Real = 0.0
    if plant.exports:
        export_kw = jnp.minimum(positive(surplus_kw - taken_kw), hour.export_limit_kw)
        taken_kw += export_kw
    dumped_kw = positive(ac_surplus_kw - taken_kw)
    if plant.has_dc_source:
        inverter_kw += zero_unless_above(taken_kw - ac_surplus_kw, negligible_kw)
        dumped_kw += positive(dc_left_kw - link.input_kw(inverter_kw))

    standby_kw: Real = 0.0
    if buses.standby_kw is not None:  # idle turbines go without before the load does
        standby_kw, unmet_kw = (
            positive(buses.standby_kw - unmet_kw),
            zero_unless_above(unmet_kw - buses.standby_kw, negligible_kw),
        )
    return Flows(
        pv=hour.pv_kw,
        wind=hour.wind_kw,
        generator=generator_kw,
        imported=import_kw,
        battery_discharge=discharge_kw,
        fuel_cell=fuel_cell_kw,
        served_load=hour.load_kw - unmet_kw,
        served_deferrable=deferrable_kw,
        pump=pump_kw,
        standby=standby_kw,
        battery_charge=charge_kw,
        electrolyzer=to_stores_kw - charge_kw if system.electrolyzer else 0.0,
        exported=export_kw,
        converter_loss=positive(link.input_kw(inverter_kw + rectifier_kw) - (inverter_kw + rectifier_kw)),
        dumped=dumped_kw,
        unmet=unmet_kw,
        inverter=inverter_kw,
        rectifier=rectifier_kw,
    )


def _allowed(wish_kw: Real | None, limit_kw: Real) -> Real:
    """A comparison, unlike a fast maximum, also turns NaN into nothing."""
    return limit_kw if wish_kw is None else jnp.minimum(zero_unless_above(wish_kw, 0.0), limit_kw)

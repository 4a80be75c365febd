"""One time step: observe, let the strategy decide, settle, and move the stores."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from hesjax.model.arithmetic import NEGLIGIBLE, positive, ratio
from hesjax.model.components.battery import Charge
from hesjax.model.hour import Buses, Hour
from hesjax.model.origins import Origins, trace_origins
from hesjax.model.records import Flows, Signals, Totals
from hesjax.model.settle import settle
from hesjax.model.strategies import strategy_of
from hesjax.model.system import Plant
from hesjax.schema.keys import Real


class State(NamedTuple):
    """What carries over from step to step, and from year to year."""

    battery: Charge
    hydrogen_kg: Real
    water_m3: Real
    memory: Any
    backlog_kwh: Real = 0.0
    outage_hours: Real = 0.0
    origins: Origins = Origins()


class Growth(NamedTuple):
    """This year over the first."""

    load: Real = 1.0
    water: Real = 1.0
    pv: Real = 1.0


def initial_state(plant: Plant) -> State:
    state = State(
        battery=plant.bank.initial if plant.bank else Charge(0.0),
        hydrogen_kg=plant.hydrogen.initial_kg if plant.hydrogen else 0.0,
        water_m3=plant.pumping.initial_m3 if plant.pumping else 0.0,
        memory=getattr(plant.system.dispatch.strategy, "initial_memory", 0.0),
    )
    return as_floats(state)


def as_floats(tree: Any) -> Any:
    """A scan's carry must keep its types, whatever a strategy returns."""
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.result_type(float)), tree)


def step(plant: Plant, growth: Growth, state: State, now: Signals, elapsed_hours: Real) -> tuple[State, Totals]:
    """The next state, and this step's rates: flows in kW, and 1 for each hour that counts."""
    system, step_hours = plant.system, plant.step_hours
    load_kw = now.load_kw * growth.load
    if system.load.deferrable_fraction is not None:
        waiting_kw = load_kw * system.load.deferrable_fraction
        load_kw, state = load_kw - waiting_kw, state._replace(backlog_kwh=state.backlog_kwh + waiting_kw * step_hours)
    if plant.bank:
        state = state._replace(battery=plant.bank.leaked(state.battery))
    if system.water:
        daily_m3: Any = system.water.demand_m3_per_day if now.water_m3_per_day is None else now.water_m3_per_day
        state = state._replace(water_m3=state.water_m3 - daily_m3 * growth.water * (step_hours / 24))

    hour = _observe(plant, growth, state, now, load_kw, elapsed_hours)
    strategy, params = strategy_of(system.dispatch)
    command, memory = strategy(hour, params, state.memory)
    kw = settle(hour, command)

    origins, renewable_share, fossil_share = trace_origins(hour, kw, state.origins, state.hydrogen_kg)
    state = _moved(plant, state, kw)._replace(memory=memory, origins=origins)
    rates = _rates(hour, kw, renewable_share, fossil_share, unmet_water_m3=positive(-state.water_m3))
    return as_floats((state._replace(water_m3=positive(state.water_m3)) if plant.pumping else state, rates))


def _moved(plant: Plant, state: State, kw: Flows) -> State:
    """The stores after the step. The water level is below zero by as much as went unmet."""
    if plant.bank:
        state = state._replace(battery=plant.bank.stepped(state.battery, kw.battery_charge, kw.battery_discharge))
    if plant.hydrogen:
        state = state._replace(hydrogen_kg=plant.hydrogen.stepped(state.hydrogen_kg, kw.electrolyzer, kw.fuel_cell))
    if plant.pumping:
        state = state._replace(water_m3=state.water_m3 + kw.pump * plant.pumping.m3_per_kw)
    if plant.system.load.deferrable_fraction is not None:
        state = state._replace(backlog_kwh=positive(state.backlog_kwh - kw.served_deferrable * plant.step_hours))
    return state._replace(outage_hours=jnp.where(kw.unmet > 0, state.outage_hours + plant.step_hours, 0.0))


def _observe(plant: Plant, growth: Growth, state: State, now: Signals, load_kw: Real, elapsed_hours: Real) -> Hour:
    system = plant.system
    pv_kw = system.pv.output_kw(now) * growth.pv if system.pv else 0.0
    wind_kw: Real = 0.0
    standby_kw = None
    if system.wind and now.wind_per_kw is not None:
        derating = 1.0 if system.wind.derating_factor is None else system.wind.derating_factor
        wind_kw = system.wind.rated_kw * derating * now.wind_per_kw
        standby_kw = None if now.standby_per_kw is None else system.wind.rated_kw * now.standby_per_kw
    demand_kw = load_kw if standby_kw is None else load_kw + standby_kw
    ac_need_kw: Real = demand_kw
    dc_source_kw: Real = 0.0
    for source, output_kw in (system.pv, pv_kw), (system.wind, wind_kw):
        if source and source.bus == "dc":
            dc_source_kw += output_kw
        elif source:
            ac_need_kw -= output_kw

    deferrable_kw = None if system.load.deferrable_fraction is None else state.backlog_kwh * (1 / plant.step_hours)
    if deferrable_kw is not None and system.load.deferrable_max_kw is not None:
        deferrable_kw = jnp.minimum(deferrable_kw, system.load.deferrable_max_kw)
    pump_can_take_kw = plant.pumping.can_take_kw(state.water_m3) if plant.pumping else 0.0
    return Hour(
        step_hours=plant.step_hours,
        hour_of_day=elapsed_hours % 24,
        day_of_year=elapsed_hours // 24 + 1,
        load_kw=load_kw,
        pv_kw=pv_kw,
        wind_kw=wind_kw,
        net_load_kw=ac_need_kw - plant.link.output_kw(dc_source_kw) if plant.has_dc_source else ac_need_kw,
        negligible_kw=NEGLIGIBLE * demand_kw,
        **_optional_figures(plant, state, now),
        _plant=plant,
        _buses=Buses(ac_need_kw, dc_source_kw, standby_kw, state.battery.stored_kwh, pump_can_take_kw, deferrable_kw),
    )


def _optional_figures(plant: Plant, state: State, now: Signals) -> dict[str, Real]:
    system = plant.system
    figures: dict[str, Real] = {}
    if system.battery and plant.bank:
        figures["battery_soc"] = state.battery.stored_kwh * plant.bank.soc_per_kwh
        figures["battery_can_give_kw"] = plant.bank.can_give_kw(state.battery)
        figures["battery_can_take_kw"] = plant.bank.can_take_kw(state.battery)
        figures["battery_price_per_kwh"] = system.battery.wear_price_per_kwh + state.origins.battery_price_per_kwh
    if plant.hydrogen:
        figures["hydrogen_fraction"] = ratio(state.hydrogen_kg, plant.hydrogen.capacity_kg)
        if system.fuel_cell:
            figures["fuel_cell_can_give_kw"] = plant.hydrogen.can_give_kw(state.hydrogen_kg)
        if system.electrolyzer:
            figures["electrolyzer_can_take_kw"] = plant.hydrogen.can_take_kw(state.hydrogen_kg)
    if system.generator:
        figures["generator_min_kw"], figures["generator_max_kw"] = system.generator.min_kw, system.generator.max_kw
    if system.grid:
        offer = system.grid.offer(now)
        figures["import_limit_kw"], figures["export_limit_kw"] = offer.import_limit_kw, offer.export_limit_kw
        figures["import_price_per_kwh"] = offer.import_price + plant.import_carbon_price
        figures["export_price_per_kwh"] = offer.export_price
    if plant.pumping:
        figures["pump_need_kw"] = plant.pumping.need_kw(state.water_m3)
    return figures


def _rates(hour: Hour, kw: Flows, renewable_share: Real, fossil_share: Real, unmet_water_m3: Real) -> Totals:
    served_kw = kw.served_load + kw.served_deferrable + kw.pump
    return Totals(
        kwh=kw,
        demand_kwh=hour.load_kw + kw.served_deferrable + kw.pump,
        renewable_served_kwh=served_kw * renewable_share,
        fossil_served_kwh=served_kw * fossil_share,
        generator_hours=jnp.where(kw.generator > 0, 1.0, 0.0),
        fuel_cell_hours=jnp.where(kw.fuel_cell > hour.negligible_kw, 1.0, 0.0),
        unmet_hours=jnp.where(kw.unmet > 0, 1.0, 0.0),
        unmet_share_hours=kw.unmet * ratio(1.0, hour.load_kw),
        unmet_water_m3=unmet_water_m3 * (1 / hour.step_hours),
        import_cost=kw.imported * (hour.import_price_per_kwh - hour._plant.import_carbon_price),
        sales=kw.exported * hour.export_price_per_kwh,
    )

"""The scan over the steps of a year, inside a scan over the simulated years."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.arithmetic import HOURS_PER_YEAR, NEGLIGIBLE, ratio
from hesjax.model.records import FLOW_COLUMNS, FLOW_NAMES, Flows, Signals, Totals
from hesjax.model.scanning import scan_steps
from hesjax.model.step import Growth, State, as_floats, initial_state, step
from hesjax.model.system import Plant
from hesjax.schema.keys import Real

Trajectories = Array  # the last axis follows FLOW_COLUMNS


def operate(plant: Plant, signals: Signals, unroll: int = 1) -> tuple[Totals, Trajectories]:
    """Totals [years] and trajectories [years, steps, columns]. The compiler drops whichever of them nobody reads."""
    years = plant.system.economics.simulated_years

    def one_year(state: State, year: Array) -> tuple[State, tuple[Totals, Trajectories]]:
        this_year = jax.tree.map(lambda data: data[0] if len(data) == 1 else data[year % len(data)], signals)
        return _run_year(plant, _growth(plant, year) if years > 1 else Growth(), state, this_year, unroll)

    return jax.lax.scan(one_year, initial_state(plant), jnp.arange(years))[1]


def _growth(plant: Plant, year: Array) -> Growth:
    system, elapsed_years = plant.system, year.astype(float)
    return Growth(
        load=(1 + system.load.growth_per_year) ** elapsed_years,
        water=(1 + system.water.growth_per_year) ** elapsed_years if system.water else 1.0,
        pv=(1 - system.pv.degradation_per_year) ** elapsed_years if system.pv else 1.0,
    )


def _run_year(
    plant: Plant, growth: Growth, start: State, signals: Signals, unroll: int
) -> tuple[State, tuple[Totals, Trajectories]]:
    def one_step(carry: Any, inputs: tuple[Signals, Array]) -> tuple[Any, Trajectories]:
        state, sums, longest_outage_hours, peak_backlog_kwh = carry
        state, rates = step(plant, growth, state, *inputs)
        carry = (
            state,
            jax.tree.map(jnp.add, sums, rates),
            jnp.maximum(longest_outage_hours, state.outage_hours),
            jnp.maximum(peak_backlog_kwh, state.backlog_kwh),
        )
        return carry, _trajectories(plant, state, rates, inputs[0].load_kw * growth.load)

    no_flows = Flows(*[0.0] * len(Flows._fields))
    inputs = signals, jnp.arange(len(signals.load_kw), dtype=float) * plant.step_hours
    carry = as_floats((start, Totals(no_flows, *[0.0] * (len(Totals._fields) - 1)), 0.0, 0.0))
    (end, sums, longest_outage_hours, peak_backlog_kwh), trajectories = scan_steps(one_step, carry, inputs, unroll)
    totals = jax.tree.map(lambda total: total * plant.step_hours, sums)._replace(
        longest_outage_hours=longest_outage_hours,
        peak_backlog_kwh=peak_backlog_kwh,
        backlog_kwh=end.backlog_kwh,
        load_kwh=signals.load_kw.sum() * plant.step_hours * growth.load,
    )
    if water := plant.system.water:
        daily_m3: Any = water.demand_m3_per_day if signals.water_m3_per_day is None else signals.water_m3_per_day.mean()
        totals = totals._replace(
            water_m3=daily_m3 * growth.water * (HOURS_PER_YEAR / 24),
            water_depletion_m3=_change(start.water_m3 - end.water_m3, water.tank_m3),
        )
    if plant.bank:
        drop_kwh = _change(start.battery.stored_kwh - end.battery.stored_kwh, plant.bank.capacity_kwh)
        totals = totals._replace(battery_depletion_kwh=drop_kwh)
    if plant.hydrogen:
        drop_kg = _change(start.hydrogen_kg - end.hydrogen_kg, plant.hydrogen.capacity_kg)
        totals = totals._replace(hydrogen_depletion_kg=drop_kg)
    return end, (totals, trajectories)


def _change(difference: Real, capacity: Real) -> Array:
    """A store that starts and ends full has not changed, whatever the rounding."""
    return jnp.where(jnp.abs(difference) > 2 * NEGLIGIBLE * capacity, difference, 0.0)


def _trajectories(plant: Plant, state: State, rates: Totals, load_kw: Real) -> Trajectories:
    kw = rates.kwh  # of one hour
    columns = {"load_kw": load_kw} | {FLOW_NAMES[name]: flow for name, flow in kw._asdict().items()}
    if plant.system.converter is None:
        columns["inverter_kw"] = columns["rectifier_kw"] = jnp.zeros_like(load_kw)
    columns |= {
        "recovered_heat_kw": plant.system.recovered_heat(kw, running_hours=rates.generator_hours),
        "battery_soc": ratio(state.battery.stored_kwh, plant.bank.capacity_kwh if plant.bank else 0.0),
        "hydrogen_kg": state.hydrogen_kg,
        "water_m3": state.water_m3,
        "backlog_kwh": state.backlog_kwh,
    }
    # One array: JAX 0.10 fuses the writes to several into a copy of all of them at every step.
    return jnp.stack(as_floats([columns[name] for name in FLOW_COLUMNS]))

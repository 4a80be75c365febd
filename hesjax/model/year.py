"""The scan over the steps of a year."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.optimal.strategy import Plan
from hesjax.model.plant import Plant, State, as_floats
from hesjax.model.registry import PLANT
from hesjax.model.scanning import scan_steps
from hesjax.model.system import PlantSignals, System
from hesjax.model.unit import Level, Tallies, Totals, tallied
from hesjax.schema.keys import Real


def hourly_columns(system: System) -> list[str]:
    """The columns that `run_year` fills: totals over the units, then each itemized unit's own."""
    shared = [name for component in system.components.values() for name in component.about.columns]
    own = [
        f"{path}.{name}"
        for path, component in system.components.items()
        for name in component.about.columns
        if path in system.itemized
    ]
    return list(dict.fromkeys(["dumped_kw", *shared, *own]))


def run_year(
    system: System,
    plant: Plant,
    signals: PlantSignals,
    unblended: PlantSignals,
    start: State,
    plan: Plan | None,
    unroll: int,
) -> tuple[State, dict[str, Totals], Array]:
    """The state at the year's end, each unit's totals, and the hourly table [steps, columns]."""
    step = jax.jit(plant.step, inline=True)  # so that learning its tallies does not trace it a second time

    def arguments(inputs: tuple[PlantSignals, Array, Any], costs_to_go: Any) -> tuple[Any, ...]:
        now = inputs[0] if plan else system.blend(inputs[0])
        return now, inputs[1], plan and plan._replace(ceilings=inputs[2], costs_to_go=costs_to_go)

    def one_step(carry: tuple[State, Any], *rows: Any) -> tuple[tuple[State, Any], Array]:
        state, tallies = step(carry[0], *arguments(*rows))
        sums = jax.tree.map(_accumulated, carry[1], tallies, is_leaf=lambda tally: isinstance(tally, Level))
        return (state, sums), _hourly_row(system, tallies)

    def end_month(carry: tuple[State, Any], month: Array) -> tuple[State, Any]:
        return plant.end_month(carry[0], month), carry[1]

    elapsed_hours = jnp.arange(len(signals["load"]["series"]), dtype=float) * plant.step_hours
    inputs, bulk = (signals if plan else unblended, elapsed_hours, plan and plan.ceilings), plan and plan.costs_to_go
    _, shapes = step.eval_shape(start, *arguments(*jax.tree.map(lambda series: series[0], (inputs, bulk))))
    carry = start, as_floats(jax.tree.map(lambda _: 0.0, shapes))
    closing = end_month if plant.counts_months else None
    (end, sums), hourly = scan_steps(one_step, carry, inputs, unroll, bulk, closing, by_design=plan is not None)
    totals = {path: _year_totals(tallies, plant.step_hours) for path, tallies in sums.items()}
    for path, unit in plant.units.items():
        totals[path] |= unit.end_year(totals[path], start.units[path], end.units[path], signals[path])
    return end, as_floats(totals), hourly


def _accumulated(so_far: Any, tally: Any) -> Real | Level:
    return Level(jnp.maximum(so_far.value, tally.value)) if isinstance(tally, Level) else so_far + tally


def _year_totals(sums: Tallies, step_hours: float) -> Totals:
    totals = {}
    for name, tally in sums.items():
        if isinstance(tally, Level):
            totals[f"peak_{name}"] = tally.value
        else:
            totals[f"{name}h" if name.endswith("_kw") else name] = tally * step_hours
    return totals


def _hourly_row(system: System, tallies: dict[str, Tallies]) -> Array:
    for path, component in system.components.items():
        if missing := set(component.about.columns) - set(tallies[path]):
            raise NotImplementedError(f"{path} declares the columns {sorted(missing)}, but has no such tallies.")
    row = []
    for column in hourly_columns(system):
        path, _, name = column.rpartition(".")
        row.append(tallied([tallies[each] for each in ([path] if path else [PLANT, *system.components])], name))
    return jnp.stack(row)  # one array: JAX 0.10 fuses the writes to several into a copy of all of them at every step

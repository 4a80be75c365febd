"""Evaluate one design: quickly for a search, or in full for a result."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.economics import MAX_YEARS, Periods, present_costs
from hesjax.model.metrics import cost_items, over_years, yearly_metrics
from hesjax.model.operation import Trajectories, operate
from hesjax.model.records import Signals
from hesjax.model.system import Plant, System


class Details(NamedTuple):
    metrics: dict[str, Array]
    yearly: dict[str, Array]
    present_costs: dict[tuple[str, str], Array]  # by component and kind, for years 0 to MAX_YEARS
    payments: dict[tuple[str, str], Array]  # the same, not discounted
    trajectories: Trajectories


def metrics_by_year(system: System, signals: Signals, unroll: int = 1) -> dict[str, Array]:
    plant = Plant(system)
    totals, _ = operate(plant, signals, unroll)
    economics = system.economics
    return yearly_metrics(plant, totals, Periods(economics, economics.simulated_years, economics.continuous_rate))


def details(system: System, signals: Signals) -> Details:
    plant = Plant(system)
    totals, trajectories = operate(plant, signals)
    economics, items = system.economics, cost_items(plant.system, totals)
    yearly = yearly_metrics(plant, totals, Periods(economics, economics.simulated_years, economics.continuous_rate))
    both = jax.vmap(lambda rate: present_costs(items, Periods(economics, MAX_YEARS, rate)))(
        jnp.array([economics.continuous_rate, 0.0])
    )
    return Details(
        metrics={name: over_years(name, values) for name, values in yearly.items()},
        yearly=yearly,
        present_costs={item: costs[0] for item, costs in both.items()},
        payments={item: costs[1] for item, costs in both.items()},
        trajectories=trajectories,
    )

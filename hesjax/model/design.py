"""Evaluate one design: quickly for a search, or in full for a result."""

from collections.abc import Iterable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.economics import MAX_YEARS, Periods, present_costs
from hesjax.model.metrics import cost_items, over_years, yearly_metrics
from hesjax.model.system import PlantSignals, System
from hesjax.model.year import operate


class Details(NamedTuple):
    metrics: dict[str, Array]
    yearly: dict[str, Array]
    present_costs: dict[tuple[str, str], Array]  # by unit and kind, for years 0 to MAX_YEARS
    payments: dict[tuple[str, str], Array]  # the same, not discounted
    hourly: Array  # [years, steps, hourly_columns]


def metrics_by_year(system: System, signals: PlantSignals, names: Iterable[str], unroll: int = 1) -> dict[str, Array]:
    return yearly_metrics(system, operate(system, signals, unroll)[0], names)


def details(names: tuple[str, ...], system: System, signals: PlantSignals) -> Details:
    totals, hourly = operate(system, signals)
    economics, items, yearly = system.economics, cost_items(system, totals), yearly_metrics(system, totals, names)
    both = jax.vmap(lambda rate: present_costs(items, Periods(economics, MAX_YEARS, rate)))(
        jnp.array([economics.continuous_rate, 0.0])
    )
    return Details(
        metrics={name: over_years(name, values) for name, values in yearly.items()},
        yearly=yearly,
        present_costs={item: costs[0] for item, costs in both.items()},
        payments={item: costs[1] for item, costs in both.items()},
        hourly=hourly,
    )

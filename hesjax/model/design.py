"""Evaluate one design: quickly for a search, or in full for a result."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.economics import MAX_YEARS, CostRows, Periods, present_costs
from hesjax.model.metrics import cost_items, over_years, yearly_metrics
from hesjax.model.system import PlantSignals, System
from hesjax.model.year import operate


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Details:
    """A few large arrays, since each output of a program takes its own time to compile and to fetch."""

    names: tuple[str, ...] = field(metadata={"static": True})
    overall: Array  # [names]
    by_year: Array  # [names, years]
    costs: CostRows  # for years 0 to MAX_YEARS: [discounted or not, rows, years]
    hourly: Array  # [years, steps, hourly_columns]

    @property
    def metrics(self) -> dict[str, float]:
        return dict(zip(self.names, self.overall.tolist(), strict=True))

    @property
    def yearly(self) -> dict[str, Array]:
        return dict(zip(self.names, self.by_year, strict=True))


def metrics_by_year(system: System, signals: PlantSignals, names: Iterable[str], unroll: int = 1) -> dict[str, Array]:
    return yearly_metrics(system, operate(system, signals, unroll)[0], names)


def details(names: tuple[str, ...], system: System, signals: PlantSignals) -> Details:
    totals, hourly = operate(system, signals)
    economics, items, yearly = system.economics, cost_items(system, totals), yearly_metrics(system, totals, names)
    both = jax.vmap(lambda rate: present_costs(items, Periods(economics, MAX_YEARS, rate)))(
        jnp.array([economics.continuous_rate, 0.0])
    )
    return Details(names, over_years(names, yearly), jnp.stack([yearly[name] for name in names]), both, hourly)

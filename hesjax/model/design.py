"""Evaluate one design: quickly for a search, or in full for a result."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.economics import MAX_YEARS, CostRows, Periods, present_costs
from hesjax.model.metrics import cost_items, money_metrics, operating_metrics, over_years, selected, services
from hesjax.model.operation import operate, operate_in_full
from hesjax.model.system import PlantSignals, System


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Details:
    """All figures of one design, in a few large arrays, since each output is slow to compile and to fetch."""

    names: tuple[str, ...] = field(metadata={"static": True})
    years: Array  # that the metrics cover
    years_run: Array  # fewer where the others would only repeat these
    overall: Array  # [names]
    by_year: Array  # [names, MAX_YEARS]
    costs: CostRows  # for years 0 to MAX_YEARS: [discounted or not, rows, years]
    services: Any  # with a tariff for customers, for years 1 to MAX_YEARS: see `services`, [discounted or not, years]
    hourly: Any  # [the study's simulated years, steps, hourly_columns]

    @property
    def metrics(self) -> dict[str, float]:
        return dict(zip(self.names, self.overall.tolist(), strict=True))

    @property
    def yearly(self) -> dict[str, Array]:
        return dict(zip(self.names, self.by_year[:, : int(self.years)], strict=True))

    def in_each_year(self, metric: str) -> Array:
        return self.by_year[self.names.index(metric), : int(self.years)]


def metrics_by_year(system: System, signals: PlantSignals, names: Iterable[str], unroll: int = 1) -> dict[str, Array]:
    """These metrics in each simulated year. Those of the whole project are the same in each."""
    economics, totals, count = system.economics, operate(system, signals, unroll), system.economics.simulated_years
    years = system.simulated(count)
    values = operating_metrics(system, totals, years)
    served_kwh = values["served_kwh"]
    if system.cycle_years > 1:  # the later years are not all alike, so each is a period of its own
        in_turn, count = years.standing_for(jnp.arange(MAX_YEARS)), MAX_YEARS
        totals, served_kwh = jax.tree.map(lambda by_year: by_year[in_turn], (totals, served_kwh))
    periods = Periods(economics, count, economics.continuous_rate)
    values |= money_metrics(system, totals, served_kwh, periods, present_costs(cost_items(system, totals), periods))
    return selected(names, values, economics.simulated_years)


def details(names: tuple[str, ...], system: System, signals: PlantSignals, year_count: Array) -> Details:
    """The figures that the study would give with `year_count` simulated years, which is no fewer than its own."""
    year_count = year_count.astype(int)
    economics, years = system.economics, system.simulated(year_count)
    years_run, totals, hourly = operate_in_full(system, signals, year_count)
    items, periods = cost_items(system, totals), Periods(economics, MAX_YEARS, economics.continuous_rate)
    values = operating_metrics(system, totals, years)

    def at_rate(rate: Array) -> tuple[CostRows, Any]:
        its_periods, is_sold = Periods(economics, MAX_YEARS, rate), economics.tariff_per_kwh is not None
        sold = services(system, totals, values["served_kwh"], its_periods) if is_sold else None
        return present_costs(items, its_periods), sold

    both, sold = jax.vmap(at_rate)(jnp.array([periods.rate, 0.0]))
    values |= money_metrics(system, totals, values["served_kwh"], periods, replace(both, values=both.values[0]))
    yearly = selected(names, values, MAX_YEARS)
    overall, by_year = over_years(names, yearly, years), jnp.stack([yearly[name] for name in names])
    return Details(names, year_count, years_run, overall, by_year, both, sold, hourly)

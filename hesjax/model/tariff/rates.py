"""A tariff as tables by month.

Few of a tariff's periods occur in any one month. So the meter has only as many registers as the busiest month needs,
and the tables say what each register stands for in each month.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.inputs.tariffs.terms import TIMETABLE, Charge, Lookback, Terms
from hesjax.inputs.time.years import MONTH_DAYS
from hesjax.model.arithmetic import total

NO_END = 1e30
FREE = Charge("", np.zeros(TIMETABLE, bool), (0.0,))
MONTH_PEAK = FREE._replace(applies=np.ones(TIMETABLE, bool))


class Tiers(NamedTuple):
    """Prices in blocks. Each array is [months, charges, tiers]."""

    prices: Any
    ends: Any
    ends_per_kw: Any

    def cost(self, amount: Array, billed_kw: Array | None = None) -> Array:
        """Give the cost of an amount [months, charges]. Tiers per kW need the billed demand [months]."""
        ends = self.ends if billed_kw is None else self.ends + self.ends_per_kw * billed_kw[:, None, None]
        reached: list[Any] = [0.0, *(jnp.minimum(amount, ends[..., tier]) for tier in range(ends.shape[-1]))]
        return jnp.asarray(
            total(self.prices[..., at] * (end - start) for at, (start, end) in enumerate(pairwise(reached)))
        )

    def price_at(self, amount: Any, billed_kw: Any) -> Any:
        """[months, charges]: the price in the tier that each month's amount reaches."""
        tier = (self.ends + self.ends_per_kw * billed_kw[:, None, None] < amount[:, None, None]).sum(axis=-1)
        return (self.prices * (tier[..., None] == np.arange(self.prices.shape[-1])[None, None])).sum(axis=-1)


class Rates(NamedTuple):
    energy: Tiers  # by period
    period_of_register: Any  # [months, energy registers, periods]: one where it is that period's
    export_prices: Any  # [periods]
    demand: Tiers  # by demand register, of which the first holds the month's peak
    is_flat: Any  # [months, demand registers]
    lookback_shares: Any  # [months, the months of last year and this], or None
    fixed_per_month: Any
    minimum_per_month: Any
    minimum_per_year: Any

    @property
    def has_demand_registers(self) -> bool:
        return self.is_flat.size > 0

    @property
    def has_energy_tiers(self) -> bool:
        return self.energy.prices.shape[-1] > 1


def energy_registers(terms: Terms) -> list[list[Charge]]:
    """By month, the period that each register adds up."""
    return _evened([_in_month(terms.energy, month) for month in range(12)])


def demand_registers(terms: Terms) -> list[list[Charge]]:
    """By month, the charge whose peak each register holds. There are none if no peak is billed."""
    if not terms.demand and not any(charge.tiers_are_per_kw for charge in terms.energy):
        return [[] for _ in range(12)]
    registers = []
    for month in range(12):
        charges = _in_month(terms.demand, month)
        flat = next((charge for charge in charges if charge.is_flat), MONTH_PEAK)
        registers.append([flat, *(charge for charge in charges if charge is not flat)])
    return _evened(registers)


def rates_of(terms: Terms) -> Rates:
    demand = demand_registers(terms)
    return Rates(
        energy=_tiers([terms.energy] * 12),
        period_of_register=np.array(
            [[[held is period for period in terms.energy] for held in month] for month in energy_registers(terms)]
        ),
        export_prices=np.array([period.sell_price for period in terms.energy]),
        demand=_tiers(demand),
        is_flat=np.array([[charge.is_flat for charge in month] for month in demand], float),
        lookback_shares=_lookback_shares(terms.lookback) if terms.lookback.fraction else None,
        fixed_per_month=terms.fixed_per_month,
        minimum_per_month=terms.minimum_per_month,
        minimum_per_year=terms.minimum_per_year,
    )


def _in_month(charges: Sequence[Charge], month: int) -> list[Charge]:
    return [charge for charge in charges if charge.applies[month].any()]


def _evened(registers: list[list[Charge]]) -> list[list[Charge]]:
    most = max(map(len, registers))
    return [month + [FREE] * (most - len(month)) for month in registers]


def _tiers(charges_by_month: list[list[Charge]]) -> Tiers:
    most = max((len(charge.prices) for month in charges_by_month for charge in month), default=1)
    shape = (12, len(charges_by_month[0]), most)
    tiers = Tiers(np.zeros(shape), np.full(shape, NO_END), np.zeros(shape))
    for month, (charges, days) in enumerate(zip(charges_by_month, MONTH_DAYS, strict=True)):
        for index, charge in enumerate(charges):
            prices = np.multiply(charge.prices, days if charge.price_is_daily else 1)
            ends = np.minimum(np.multiply(charge.tier_ends, days if charge.tiers_are_daily else 1), NO_END)
            tiers.prices[month, index, : len(prices)] = prices
            tiers.ends[month, index, : len(ends)] = ends * (not charge.tiers_are_per_kw)
            tiers.ends_per_kw[month, index, : len(ends)] = ends * charge.tiers_are_per_kw
    return tiers


def _lookback_shares(lookback: Lookback) -> np.ndarray:
    months_ago = np.arange(12, 24)[:, None] - np.arange(24)
    counts = (months_ago >= 1) & (months_ago <= lookback.range_months) & np.isin(np.arange(24) % 12, lookback.months)
    return lookback.fraction * counts

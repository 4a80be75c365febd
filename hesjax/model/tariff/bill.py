"""From a year of meter readings to each month's bill."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.arithmetic import positive, ratio, total
from hesjax.model.tariff.rates import Rates


class Readings(NamedTuple):
    """A meter's registers. Each holds one month's figure so far, or the figures of twelve."""

    import_kwh: tuple[Any, ...]
    export_kwh: tuple[Any, ...]
    peaks_kw: tuple[Any, ...]
    sales: Any  # of export at each step's price


class Bill(NamedTuple):
    """The parts of each month's bill. Credits are negative."""

    energy: Array
    export: Array
    demand: Array
    fixed: Array
    minimum: Array  # what is added to reach it
    true_up: Array  # for the surplus that net metering has left in December


def monthly_bill(is_net_metered: bool, rates: Rates, year: Readings, year_before: Readings) -> Bill:
    def by_period(registers: tuple[Array, ...]) -> Array:
        return jnp.asarray(total(kwh[:, None] * rates.period_of_register[:, at] for at, kwh in enumerate(registers)))

    nothing, is_december = jnp.zeros(12), jnp.arange(12) == 11
    billed_kwh, export, true_up = by_period(year.import_kwh), -year.sales, nothing
    if is_net_metered:
        billed_kwh, left_kwh = _netted(billed_kwh - by_period(year.export_kwh))
        export, true_up = nothing, is_december * -(left_kwh * rates.export_prices).sum()

    demand, billed_peak_kw = nothing, nothing
    if year.peaks_kw:
        billed_kw = jnp.stack(year.peaks_kw, axis=1)
        if rates.lookback_shares is not None:
            both_years_kw = jnp.append(year_before.peaks_kw[0], year.peaks_kw[0])
            least_kw = (rates.lookback_shares * both_years_kw[None]).max(axis=1, keepdims=True)
            billed_kw = jnp.maximum(billed_kw, least_kw * rates.is_flat)
        demand, billed_peak_kw = rates.demand.cost(billed_kw).sum(axis=1), billed_kw[:, 0]

    # The tiers count the month's whole import, and its periods share them pro rata.
    month_kwh = billed_kwh.sum(axis=1, keepdims=True)
    energy = (rates.energy.cost(month_kwh, billed_peak_kw) * ratio(billed_kwh, month_kwh)).sum(axis=1)

    fixed = nothing + rates.fixed_per_month
    charged = energy + export + demand + fixed
    minimum = positive(rates.minimum_per_month - positive(charged))
    minimum += is_december * positive(rates.minimum_per_year - positive((charged + minimum).sum()))
    return Bill(energy, export, demand, fixed, minimum, true_up)


def _netted(net_kwh: Array) -> tuple[Array, Array]:
    """For net import [months, periods]: what is billed once surpluses are carried forward, and the surplus left."""
    so_far_kwh = jnp.cumsum(net_kwh, axis=0)
    billed_so_far_kwh = jax.lax.cummax(positive(so_far_kwh))
    return jnp.diff(billed_so_far_kwh, axis=0, prepend=0.0), billed_so_far_kwh[-1] - so_far_kwh[-1]

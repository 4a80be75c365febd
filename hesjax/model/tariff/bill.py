"""The utility's meter, which adds up each month's energy by period and holds its peaks, and the bill that follows."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.arithmetic import positive, ratio, total
from hesjax.model.roles import Flow
from hesjax.model.tariff.rates import Rates
from hesjax.model.unit import Signals
from hesjax.schema.keys import Real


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


class Meter(NamedTuple):
    this_month: Readings
    by_month: Readings  # a month holds last year's figures until it ends

    @classmethod
    def new(cls, rates: Rates) -> "Meter":
        energy, peaks = (0.0,) * rates.period_of_register.shape[1], (0.0,) * rates.is_flat.shape[1]
        nothing = Readings(energy, energy, peaks, 0.0)
        return cls(nothing, jax.tree.map(lambda _: jnp.zeros(12), nothing))

    def after_step(self, now: Signals, flow: Flow, export_price_per_kwh: Real, step_hours: float) -> "Meter":
        def added(registers_kwh: tuple[Real, ...], power_kw: Real) -> tuple[Real, ...]:
            running = zip(registers_kwh, now["in_energy_register"], strict=True)
            return tuple(kwh + power_kw * (runs * step_hours) for kwh, runs in running)

        before = self.this_month
        peaks = zip(before.peaks_kw, now["in_demand_register"], strict=True)
        readings = Readings(
            import_kwh=added(before.import_kwh, flow.given_kw),
            export_kwh=added(before.export_kwh, flow.taken_kw),
            peaks_kw=tuple(jnp.maximum(peak_kw, flow.given_kw * runs) for peak_kw, runs in peaks),
            sales=before.sales + flow.taken_kw * (export_price_per_kwh * step_hours),
        )
        return self._replace(this_month=readings)

    def after_month(self, month: Array) -> "Meter":
        """Read the meter, and set it back to zero."""
        is_this = jnp.arange(12) == month
        by_month = jax.tree.map(lambda now, months: jnp.where(is_this, now, months), self.this_month, self.by_month)
        return Meter(jax.tree.map(jnp.zeros_like, self.this_month), by_month)

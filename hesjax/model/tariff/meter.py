"""The utility's meter: it adds up each month's energy by period, and holds its peaks."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.roles import Flow
from hesjax.model.tariff.bill import Readings
from hesjax.model.tariff.rates import Rates
from hesjax.model.unit import Signals
from hesjax.schema.keys import Real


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
        """It is read, and set back to zero."""
        is_this = jnp.arange(12) == month
        by_month = jax.tree.map(lambda now, months: jnp.where(is_this, now, months), self.this_month, self.by_month)
        return Meter(jax.tree.map(jnp.zeros_like, self.this_month), by_month)

"""Under net metering, a period's kWh is worth its full price only until that period has a surplus that lasts."""

from collections.abc import Mapping

import jax.numpy as jnp

from hesjax.model.arithmetic import total
from hesjax.model.components.grid import Grid
from hesjax.model.system import PlantSignals, System
from hesjax.model.tariff.timing import month_of_step
from hesjax.schema.keys import Real

NEVER_DAY = 366.0


def period_name(index: int) -> str:
    """The periods count from 1, in the order in which `hesjax inspect` lists them."""
    return f"period_{index + 1}"


def with_surplus_prices(system: System, signals: PlantSignals, from_days: Mapping[str, Real] | None) -> PlantSignals:
    """A year's signals, in which dispatch sees the price of December's surplus from each period's day on."""
    grid = system.components.get("grid")
    if not (from_days and isinstance(grid, Grid)):
        return signals
    rates, now = grid.rates_in_force(), signals["grid"]
    steps, periods = len(now["import_price_per_kwh"]), rates.period_of_register.shape[-1]
    months, days, price = month_of_step(steps), jnp.arange(steps) // (steps // 365) + 1, now["import_price_per_kwh"]
    for period, surplus_price in enumerate(jnp.broadcast_to(rates.true_up_prices, periods)):
        registers = enumerate(now["in_energy_register"])
        applies = total(runs * rates.period_of_register[months, register, period] for register, runs in registers) > 0
        price = jnp.where(applies & (days >= from_days.get(period_name(period), NEVER_DAY)), surplus_price, price)
    return signals | {"grid": now | {"import_price_per_kwh": price, "export_price_per_kwh": price}}

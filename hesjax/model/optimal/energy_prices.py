"""On a tariff, what a kWh is worth depends on all the others: they decide its tier, and whether it is surplus."""

import jax
import jax.numpy as jnp

from hesjax.model.arithmetic import total
from hesjax.model.components.grid import Grid
from hesjax.model.roles import Truth
from hesjax.model.system import PlantSignals, System
from hesjax.model.tariff.timing import month_of_step

NEVER_DAY = 366.0


def period_name(index: int) -> str:
    """The periods count from 1, in the order in which `hesjax inspect` lists them."""
    return f"period_{index + 1}"


def with_energy_prices(system: System, signals: PlantSignals) -> PlantSignals:
    """A year's signals, with the prices that `tier_use_fraction` and `surplus_from_day` let the dispatch see."""
    grid = system.components.get("grid")
    share, from_days = (system.value_at(f"dispatch.optimal.{key}") for key in ("tier_use_fraction", "surplus_from_day"))
    if not isinstance(grid, Grid) or (share is None and not from_days):
        return signals
    rates, now, load_kw = grid.rates_in_force(), signals["grid"], signals["load"]["series"]
    steps, periods = len(load_kw), rates.period_of_register.shape[-1]
    months, days, price = month_of_step(steps), jnp.arange(steps) // (steps // 365) + 1, now["import_price_per_kwh"]

    def applies(period: int) -> Truth:
        registers = enumerate(now["in_energy_register"])
        return total(runs * rates.period_of_register[months, register, period] for register, runs in registers) > 0

    if share is not None:
        use_kwh = jax.ops.segment_sum(load_kw, months, 12) * (8760 / steps)
        by_month = rates.energy.price_at(share * use_kwh, jax.ops.segment_max(load_kw, months, 12))
        price = total(applies(period) * by_month[months, period] for period in range(periods))
    for period, surplus_price in enumerate(jnp.broadcast_to(rates.export_prices, periods) if from_days else ()):
        price = jnp.where(
            applies(period) & (days >= from_days.get(period_name(period), NEVER_DAY)), surplus_price, price
        )
    ways = ("import", "export") if grid.is_net_metered else ("import",)
    return signals | {"grid": now | {f"{way}_price_per_kwh": price for way in ways}}

"""A water pump and tank: demand with a buffer, which waits for surplus (Ghazvini et al., 2015, equation 7)."""

from typing import Annotated

import jax.numpy as jnp
from jax import Array

from hesjax.model.arithmetic import NEGLIGIBLE, positive
from hesjax.model.components.equipment import CostItems, Equipment, Life, Yearly
from hesjax.model.records import Totals
from hesjax.schema.keys import Fraction, Needed, NonNegative, Positive, Rate, Real
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series


@traced_table
class Water(Equipment):
    """A pump on the AC bus that fills a tank. Technical defaults are from Ghazvini et al. (2015)."""

    demand_m3_per_day: Annotated[NonNegative | Series | None, Needed()] = None
    """A number, or a series such as 12 monthly values."""
    growth_per_year: Rate = 0.0
    """Yearly growth of the demand. Needs `economics.simulated_years` above 1."""
    tank_m3: NonNegative
    """Size of the tank."""
    pump_kw: NonNegative
    """Size of the pump."""
    pump_m3_per_kwh: Positive = 3.0
    """Water lifted per kWh."""
    pump_min_fraction: Fraction = 0.125
    """Least power at which the pump runs, as a share of its size."""
    critical_fraction: Fraction = 0.25
    """Level that a running generator, or the grid, keeps the tank at."""
    initial_fraction: Fraction = 0.5
    """Level at the start. The default is an assumption."""
    pump_capital_per_kw: NonNegative = 0.0
    """Price of the pump."""
    tank_capital_per_m3: NonNegative = 0.0
    """Price of the tank."""
    om_per_year: NonNegative = 0.0
    """Operation and maintenance of both."""
    life_years: Life = 20.0
    """Calendar life of both."""

    def cost_items(self, totals: Totals) -> CostItems:
        price = self.pump_kw * self.pump_capital_per_kw + self.tank_m3 * self.tank_capital_per_m3
        return [self.purchase(1.0, price, None, 1 / self.life_years), Yearly("om", self.om_per_year)]


class Pumping:
    """The pump and tank over one step. `left_m3` is the level after the step's demand, before any pumping."""

    def __init__(self, water: Water, step_hours: float) -> None:
        self.tank_m3, self.critical_m3 = water.tank_m3, water.critical_fraction * water.tank_m3
        self.initial_m3 = water.initial_fraction * water.tank_m3
        self.max_kw = water.pump_kw
        self.min_kw = water.pump_min_fraction * water.pump_kw / max(step_hours, 1)  # it may run one hour of a long step
        self.m3_per_kw = water.pump_m3_per_kwh * step_hours
        self.kw_per_m3 = 1 / self.m3_per_kw

    def can_take_kw(self, left_m3: Real) -> Array:
        return jnp.minimum(positive(self.tank_m3 - left_m3) * self.kw_per_m3, self.max_kw)

    def need_kw(self, left_m3: Real) -> Array:
        """The power that holds the critical level."""
        lacking_kw = (self.critical_m3 - left_m3) * self.kw_per_m3
        return jnp.where(
            lacking_kw > 0, jnp.minimum(jnp.maximum(lacking_kw, self.min_kw), self.can_take_kw(left_m3)), 0
        )

    def runs_on(self, offered_kw: Real, negligible_kw: Real) -> Array:
        """The offer, or nothing if the pump cannot run on so little. Rounding does not stop it."""
        least_kw = positive(self.min_kw * (1 - NEGLIGIBLE) - negligible_kw)
        return jnp.where(offered_kw >= least_kw, offered_kw, 0.0)

"""The diesel generator, with a linear fuel curve (Ghazvini et al., 2015, equation 4)."""

from functools import cached_property
from typing import Annotated

import jax.numpy as jnp
from pydantic import Field

from hesjax.model.components.equipment import CostItems, Life, RatedEquipment, Yearly
from hesjax.model.records import Totals
from hesjax.schema.keys import Efficiency, Fraction, NonNegative, NotAbove, Rate, Real
from hesjax.schema.pytree import traced_table

DIESEL_KWH_PER_L = 9.84


@traced_table
class Generator(RatedEquipment):
    """One generator on the AC bus. Technical defaults are from Ghazvini et al. (2015) unless said otherwise."""

    fuel_price_per_l: NonNegative
    """Price of fuel at the start of the project."""
    fuel_escalation_per_year: Rate = 0.0
    """Yearly rise of the fuel price above inflation."""
    om_per_kw_hour: NonNegative = 0.0
    """Operation and maintenance per rated kW and running hour."""
    life_hours: Annotated[Real, Field(ge=100, le=1e9)] = 20000.0
    """Running hours until replacement."""
    life_years: Life | None = None
    """Calendar life, if that may come first."""
    min_load_fraction: Annotated[Fraction, NotAbove("max_load_fraction")] = 0.3
    """Least output while running, as a share of the rating."""
    max_load_fraction: Efficiency = 1.0
    """Greatest output, as a share of the rating."""
    idle_fuel_l_per_kw_hour: Annotated[Real, Field(ge=0, le=5)] = 0.08
    """Fuel per rated kW and running hour, whatever the output."""
    fuel_l_per_kwh: Annotated[Real, Field(ge=0, le=5)] = 0.25
    """Further fuel per kWh made."""
    heat_recovery_fraction: Fraction = 0.0
    """Share of the fuel's energy that is recovered as heat; about 0.49 can be."""
    co2_kg_per_l: NonNegative = 2.68
    """CO2 per litre; the default is that of burning diesel whole."""
    so2_kg_per_l: NonNegative = 0.04
    """SO2 per litre (Maleki and Pourfayaz, 2015)."""
    nox_kg_per_l: NonNegative = 0.06
    """NOx per litre (Maleki and Pourfayaz, 2015)."""

    @cached_property
    def min_kw(self) -> Real:
        return self.min_load_fraction * self.rated_kw

    @cached_property
    def max_kw(self) -> Real:
        return self.max_load_fraction * self.rated_kw

    def dispatch_prices(self, carbon_price_per_kg: Real) -> tuple[Real, Real]:
        """Cost of an hour's running at no load, and of each kWh on top."""
        per_l = self.fuel_price_per_l + carbon_price_per_kg * self.co2_kg_per_l
        replacement = self.capital_per_kw if self.replacement_per_kw is None else self.replacement_per_kw
        per_kw_hour = self.om_per_kw_hour + replacement / self.life_hours + self.idle_fuel_l_per_kw_hour * per_l
        return self.rated_kw * per_kw_hour, self.fuel_l_per_kwh * per_l

    def fuel_l(self, output_kwh: Real, running_hours: Real) -> Real:
        return self.idle_fuel_l_per_kw_hour * self.rated_kw * running_hours + self.fuel_l_per_kwh * output_kwh

    def wear_per_year(self, totals: Totals) -> Real:
        by_use = totals.generator_hours / self.life_hours
        return by_use if self.life_years is None else jnp.maximum(by_use, 1 / self.life_years)

    def cost_items(self, totals: Totals) -> CostItems:
        fuel_l = self.fuel_l(totals.kwh.generator, totals.generator_hours)
        return [
            *super().cost_items(totals),
            Yearly("om", self.om_per_kw_hour * self.rated_kw * totals.generator_hours),
            Yearly("fuel", fuel_l * self.fuel_price_per_l, self.fuel_escalation_per_year),
        ]

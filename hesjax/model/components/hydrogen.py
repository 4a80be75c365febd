"""Electrolyzer, hydrogen tank and fuel cell, each of constant efficiency (Mohammadian, 2025, equations 4 to 6)."""

from typing import Annotated

import jax.numpy as jnp
from pydantic import Field

from hesjax.model.arithmetic import NEGLIGIBLE, positive, zero_unless_above
from hesjax.model.components.equipment import AgeingEquipment, CostItems, Equipment, Life, Yearly
from hesjax.model.records import Totals
from hesjax.schema.keys import Efficiency, Fraction, NonNegative, NotAbove, Real
from hesjax.schema.pytree import traced_table

HYDROGEN_KWH_PER_KG = 39.4  # higher heating value


@traced_table
class Electrolyzer(AgeingEquipment):
    """On the DC bus; takes the surplus that the battery leaves. Defaults are from Mohammadian (2025)."""

    efficiency: Efficiency = 0.75
    """Hydrogen made, at 39.4 kWh/kg, over electricity taken."""


@traced_table
class HydrogenTank(Equipment):
    """Defaults are from Mohammadian (2025), except for the levels."""

    capacity_kg: NonNegative
    """Size."""
    capital_per_kg: NonNegative
    """Price of the first purchase."""
    replacement_per_kg: NonNegative | None = None
    """Price of each later purchase; `capital_per_kg` if left out."""
    om_per_kg_year: NonNegative = 0.0
    """Operation and maintenance."""
    life_years: Life = 20.0
    """Calendar life."""
    efficiency: Efficiency = 0.95
    """Hydrogen that reaches the fuel cell over hydrogen drawn."""
    min_fraction: Annotated[Fraction, NotAbove("initial_fraction")] = 0.0
    """Least level."""
    initial_fraction: Fraction = 0.5
    """Level at the start."""

    def cost_items(self, totals: Totals) -> CostItems:
        return [
            self.purchase(self.capacity_kg, self.capital_per_kg, self.replacement_per_kg, 1 / self.life_years),
            Yearly("om", self.capacity_kg * self.om_per_kg_year),
        ]


@traced_table
class FuelCell(AgeingEquipment):
    """On the DC bus; covers what the battery leaves. Defaults are from Mohammadian (2025)."""

    life_years: Life = 5.0
    """Calendar life."""
    life_hours: Annotated[Real, Field(ge=100, le=1e9)] | None = None
    """Running hours until replacement, if those may come first."""
    efficiency: Efficiency = 0.5
    """Electricity made over hydrogen taken, at 39.4 kWh/kg."""

    def wear_per_year(self, totals: Totals) -> Real:
        by_age = 1 / self.life_years
        return by_age if self.life_hours is None else jnp.maximum(by_age, totals.fuel_cell_hours / self.life_hours)


class HydrogenChain:
    """The three parts over one step. A missing electrolyzer or fuel cell acts as one of zero size."""

    def __init__(
        self, electrolyzer: Electrolyzer | None, tank: HydrogenTank, fuel_cell: FuelCell | None, step_hours: float
    ) -> None:
        self.capacity_kg, self.floor_kg = tank.capacity_kg, tank.min_fraction * tank.capacity_kg
        self.initial_kg = tank.initial_fraction * tank.capacity_kg
        self.max_take_kw = electrolyzer.rated_kw if electrolyzer else 0.0
        self.max_give_kw = fuel_cell.rated_kw if fuel_cell else 0.0
        kg_per_kw = step_hours / HYDROGEN_KWH_PER_KG
        self.made_kg_per_kw = kg_per_kw * (electrolyzer.efficiency if electrolyzer else 1.0)
        self.drawn_kg_per_kw = kg_per_kw / (tank.efficiency * (fuel_cell.efficiency if fuel_cell else 1.0))
        self.kw_per_made_kg, self.kw_per_drawn_kg = 1 / self.made_kg_per_kw, 1 / self.drawn_kg_per_kw

    def can_give_kw(self, stored_kg: Real) -> Real:
        return jnp.minimum(positive(stored_kg - self.floor_kg) * self.kw_per_drawn_kg, self.max_give_kw)

    def can_take_kw(self, stored_kg: Real) -> Real:
        room_kg = zero_unless_above(self.capacity_kg - stored_kg, NEGLIGIBLE * self.capacity_kg)
        return jnp.minimum(room_kg * self.kw_per_made_kg, self.max_take_kw)

    def stepped(self, stored_kg: Real, electrolyzer_kw: Real, fuel_cell_kw: Real) -> Real:
        return stored_kg + (electrolyzer_kw * self.made_kg_per_kw - fuel_cell_kw * self.drawn_kg_per_kw)

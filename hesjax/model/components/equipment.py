"""The keys and cost items that all purchased equipment shares."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from hesjax.model.records import Totals
from hesjax.schema.keys import Fraction, NonNegative, Real, With

Bus = Literal["ac", "dc"]
Life = Annotated[Real, Field(ge=0.01, le=1000)]
Markup = Annotated[Real, Field(ge=0, le=5)]


class Purchase(NamedTuple):
    """Bought at the start, and again whenever it has worn out."""

    equipment: "Equipment"
    price: Real
    replacement_price: Real
    wear_per_year: Real  # share of its life


class Yearly(NamedTuple):
    """Paid at the end of every year, or received if negative."""

    kind: str
    amount: Real
    escalation_per_year: Real = 0.0


CostItems = list[Purchase | Yearly]


@dataclass(frozen=True, kw_only=True)
class Equipment:
    installation_fraction: Markup = 0.0
    """Added to the price at every purchase."""
    civil_works_fraction: Markup = 0.0
    """Added to the first purchase only."""
    scrap_fraction: Annotated[Fraction, With("economics.salvage", "scrap")] = 0.0
    """Share of the first price that each retirement brings back."""

    def purchase(self, size: Real, price: Real, replacement_price: Real | None, wear_per_year: Real) -> Purchase:
        """Prices are per unit of size."""
        again = price if replacement_price is None else replacement_price
        return Purchase(self, size * price, size * again, wear_per_year)


@dataclass(frozen=True, kw_only=True)
class RatedEquipment(Equipment):
    rated_kw: NonNegative
    """Size: output power, except for an electrolyzer, whose input is rated."""
    capital_per_kw: NonNegative
    """Price of the first purchase."""
    replacement_per_kw: NonNegative | None = None
    """Price of each later purchase; `capital_per_kw` if left out."""
    om_per_kw_year: NonNegative = 0.0
    """Operation and maintenance."""

    def wear_per_year(self, totals: Totals) -> Real:
        raise NotImplementedError

    def cost_items(self, totals: Totals) -> CostItems:
        return [
            self.purchase(self.rated_kw, self.capital_per_kw, self.replacement_per_kw, self.wear_per_year(totals)),
            Yearly("om", self.rated_kw * self.om_per_kw_year),
        ]


@dataclass(frozen=True, kw_only=True)
class AgeingEquipment(RatedEquipment):
    life_years: Life = 20.0
    """Calendar life."""

    def wear_per_year(self, totals: Totals) -> Real:
        return 1 / self.life_years

"""The prices by which `optimal` weighs one thing against another."""

from dataclasses import field
from typing import Annotated, NamedTuple

import jax.numpy as jnp

from hesjax.model.arithmetic import positive, ratio, total
from hesjax.model.components.battery import SimpleBank
from hesjax.model.economics import Economics
from hesjax.schema.keys import Fraction, NonNegative, Real, With
from hesjax.schema.pytree import traced_table

SERVES_ALL = 100  # from this many times the dearest kWh up, no load is left unmet by choice
NEVER_PER_KWH = 1e9  # a price above that in any currency
GOLDEN_RATIO = 1.618034  # its multiples scatter evenly
SPREAD = 0.05
NET_METERED = With("grid.metering", "net_metering")
OVERRIDING = 1e9  # a factor by which one cost outweighs all others


@traced_table
class Optimal:
    """What steers `optimal`; none of these prices is paid. `simulate` and every search find those that are left out."""

    unmet_price_per_kwh: NonNegative | None = None
    """Load goes unmet where serving it would cost more than this. It is up to 5% lower on some days, to break ties."""
    shortage_price_per_kwh: Annotated[NonNegative | None, With("reserve")] = None
    """The battery is kept charged for the reserve where that costs less than this."""
    wear_fraction: Annotated[Fraction | None, With("battery")] = None
    """Share of the battery's price of wear that is counted; up to 0.05 less on some days, likewise."""
    depletion_price_per_kwh: Annotated[NonNegative | None, With("battery")] = None
    """What a kWh is worth that the battery lacks at the end of a year, against its start."""
    tier_use_fraction: Annotated[Fraction | None, With("grid"), With("grid.tariff")] = None
    """Energy is priced in the tier that this share of the load's own use would reach."""
    surplus_from_day: Annotated[dict[str, Real], With("grid"), NET_METERED] = field(default_factory=dict)
    """For `period_1` and on, as `inspect` lists them: the day of the year from which a kWh counts as surplus."""


class Prices(NamedTuple):
    """Per kWh."""

    unmet_later: Real  # in the plan, whose interpolation would smear a price without bound over all levels
    unmet_now: Real
    shortage: Real
    wear: Real
    depletion: Real
    unmet_spread: Real
    wear_spread: Real

    def on_day(self, day_of_year: Real) -> "Prices":
        """Lower on some days. With one price, unmet load and the battery's use would leap from little to all."""
        scatter = day_of_year * GOLDEN_RATIO % 1
        share, wear = 1 - self.unmet_spread * scatter**4, positive(self.wear - self.wear_spread * scatter)
        return self._replace(unmet_later=share * self.unmet_later, unmet_now=share * self.unmet_now, wear=wear)


def prices_of(stated: Optimal, economics: Economics, bank: SimpleBank, dearest_per_kwh: Real) -> Prices:
    """A price that is left out is the study's own. Without a price on unmet load, all is served that can be."""
    battery, most = bank.battery, SERVES_ALL * jnp.where(dearest_per_kwh > 0, dearest_per_kwh, 1.0)
    paid = economics.prices_by_metric
    unmet = _either(stated.unmet_price_per_kwh, total(paid.values()) if paid else most)
    wears_out_by_use = ratio(battery.life_cycles, battery.life_years) < 365 * (1 - battery.min_soc)  # at a cycle a day
    return Prices(
        unmet_later=jnp.minimum(unmet, most),
        unmet_now=jnp.where(unmet < most, unmet, OVERRIDING * most),
        shortage=jnp.minimum(_either(stated.shortage_price_per_kwh, paid.get("capacity_shortage_kwh", 0.0)), most),
        wear=bank.wear_price_per_kwh * _either(stated.wear_fraction, wears_out_by_use),
        depletion=jnp.minimum(_either(stated.depletion_price_per_kwh, 0.0), most / 2),
        unmet_spread=0.0 if stated.unmet_price_per_kwh is None else SPREAD,
        wear_spread=0.0 if stated.wear_fraction is None else SPREAD * bank.wear_price_per_kwh,
    )


def _either(stated: Real | None, otherwise: Real) -> Real:
    return otherwise if stated is None else stated

"""The grid connection: capped import and export, at flat or time-varying prices, with outages."""

from typing import Annotated, Any, NamedTuple

import jax.numpy as jnp

from hesjax.model.components.equipment import CostItems, Yearly
from hesjax.model.records import Signals, Totals
from hesjax.schema.keys import Needed, NonNegative, Only, Real
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series

IMPORTS = Only("max_import_kw")


class GridOffer(NamedTuple):
    """What the grid gives and takes in one step, and at what price per kWh."""

    import_limit_kw: Real = 0.0
    import_price: Real = 0.0
    export_limit_kw: Real = 0.0
    export_price: Real = 0.0


@traced_table
class Grid:
    """A connection to the AC bus. Each direction needs its cap and its price."""

    max_import_kw: NonNegative | None = None
    """Greatest import. No import if left out."""
    import_price_per_kwh: Annotated[NonNegative | Series | None, IMPORTS, Needed()] = None
    """A number, or a series such as 24 hourly prices."""
    charge_per_kw_year: Annotated[NonNegative, IMPORTS] = 0.0
    """Standing charge on `max_import_kw`."""
    co2_kg_per_kwh: Annotated[NonNegative, IMPORTS] = 0.0
    """CO2 of imported energy."""
    max_export_kw: NonNegative | None = None
    """Greatest export. No export if left out."""
    export_price_per_kwh: Annotated[NonNegative | Series | None, Only("max_export_kw"), Needed()] = None
    """A number or a series. Nothing is exported while it is negative."""
    availability: Series | None = None
    """1 while the grid is up and 0 in an outage; a value between scales both caps."""

    def offer(self, now: Signals) -> GridOffer:
        up = 1.0 if now.grid_available is None else now.grid_available
        offer = GridOffer()
        if self.max_import_kw is not None:
            price = _current(self.import_price_per_kwh, now.import_price)
            offer = offer._replace(import_limit_kw=self.max_import_kw * up, import_price=price)
        if self.max_export_kw is not None:
            price = _current(self.export_price_per_kwh, now.export_price)
            offer = offer._replace(export_limit_kw=self.max_export_kw * jnp.where(price < 0, 0, up), export_price=price)
        return offer

    def cost_items(self, totals: Totals) -> CostItems:
        items: CostItems = [Yearly("sales", -totals.sales)]
        if self.max_import_kw is not None:
            items += [Yearly("import", totals.import_cost), Yearly("om", self.charge_per_kw_year * self.max_import_kw)]
        return items


def _current(flat: Any, varying: Real | None) -> Real:
    return flat if varying is None else varying

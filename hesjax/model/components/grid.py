"""The grid connection: capped import and export, at flat or time-varying prices, with outages."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import jax.numpy as jnp
import numpy as np

from hesjax.errors import InputError
from hesjax.inputs.quantities import AVAILABILITY, PRICE
from hesjax.inputs.reader import Reader
from hesjax.model.component import CO2, About, Column, Component, Context, Metric
from hesjax.model.costs import CostItems, Yearly
from hesjax.model.roles import Connection, Flow, Offer
from hesjax.model.unit import Settled, Signals, Tallies, Totals, Unit
from hesjax.schema.keys import Needed, NonNegative, Only, Rate, Real
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series

IMPORTS, EXPORTS = Only("max_import_kw"), Only("max_export_kw")


@traced_table
class Grid(Component):
    """A connection to the AC bus. Each direction needs its cap and its price."""

    about = About(
        table="grid",
        label="grid",
        colour="#F0E442",
        metrics={
            "import_kwh": Metric("Import", "kWh"),
            "export_kwh": Metric("Export", "kWh", more_is_better=True),
            "co2_kg": CO2,
        },
        columns={"import_kw": Column("grid", "backup"), "export_kw": Column("grid", "use")},
    )

    max_import_kw: NonNegative | None = None
    """Greatest import. No import if left out."""
    import_price_per_kwh: Annotated[NonNegative | Series | None, PRICE, IMPORTS, Needed()] = None
    """A number, or a series such as 24 hourly prices."""
    charge_per_kw_year: Annotated[NonNegative, IMPORTS] = 0.0
    """Standing charge on `max_import_kw`."""
    import_escalation_per_year: Annotated[Rate, IMPORTS] = 0.0
    """Yearly rise of the import price and the standing charge above inflation."""
    co2_kg_per_kwh: Annotated[NonNegative, IMPORTS] = 0.0
    """CO2 of imported energy."""
    max_export_kw: NonNegative | None = None
    """Greatest export. No export if left out."""
    export_price_per_kwh: Annotated[NonNegative | Series | None, PRICE, EXPORTS, Needed()] = None
    """A number or a series. Nothing is exported while it is negative."""
    export_escalation_per_year: Annotated[Rate, EXPORTS] = 0.0
    """Yearly rise of the export price above inflation."""
    availability: Annotated[Series | None, AVAILABILITY] = None
    """1 while the grid is up and 0 in an outage; a value between scales both caps."""

    def unit(self, context: Context) -> Unit:
        return GridUnit(self, context)

    def check(self, path: str, components: Mapping[str, Component]) -> Iterable[str]:
        if self.max_import_kw is None and self.max_export_kw is None:
            raise InputError("[grid] carries nothing. Set grid.max_import_kw, grid.max_export_kw or both.")
        return ()

    def read_inputs(self, reader: Reader) -> tuple[Self, Signals]:
        grid, signals = super().read_inputs(reader)
        if self.availability:
            stated = reader.years("availability", self.availability, AVAILABILITY).values
            if not np.isin(signals["availability"].round(9), stated.round(9)).all():
                reader.note(
                    "Warning: some outages of grid.availability fill only part of a step, and so merely lower the "
                    "grid's caps. Shorten dispatch.time_step_minutes to see the load that they leave unmet."
                )
        return grid, signals

    def cost_items(self, totals: Totals) -> CostItems:
        items: CostItems = []
        if self.max_export_kw is not None:
            items.append(Yearly("sales", -totals["sales"], self.export_escalation_per_year))
        if self.max_import_kw is not None:
            items.append(Yearly("import", totals["import_cost"], self.import_escalation_per_year))
            items.append(Yearly("om", self.charge_per_kw_year * self.max_import_kw, self.import_escalation_per_year))
        return items

    def in_baseline(self, signals: Signals) -> tuple[Self, Signals]:
        caps: dict[str, Any] = {
            key: 0.0 for key in ("max_import_kw", "max_export_kw") if getattr(self, key) is not None
        }
        return replace(self, **caps), signals


class GridUnit(Unit):
    def __init__(self, grid: Grid, context: Context) -> None:
        self.grid = grid
        self.co2_kg_per_kwh = 0.0 if grid.max_import_kw is None else grid.co2_kg_per_kwh
        self.carbon_price_per_kwh = context.carbon_price_per_kg * self.co2_kg_per_kwh

    def _price(self, key: str, now: Signals) -> Real:
        """From its series or its number. Zero for a direction that the grid lacks."""
        price = now.get(key, getattr(self.grid, key))
        return 0.0 if price is None else price

    def offer(self, state: None, now: Signals) -> Offer:
        grid, up = self.grid, now.get("availability", 1.0)
        connection, fields = Connection(), dict[str, Any]()
        if grid.max_import_kw is not None:
            limit_kw, billed = grid.max_import_kw * up, self._price("import_price_per_kwh", now)
            connection = Connection(limit_kw, billed + self.carbon_price_per_kwh)
            fields |= {"has_import": True, "import_limit_kw": limit_kw, "billed_price_per_kwh": billed}
            fields["import_price_per_kwh"] = connection.import_price_per_kwh
        if grid.max_export_kw is not None:
            price = self._price("export_price_per_kwh", now)
            connection = connection._replace(export_limit_kw=grid.max_export_kw * jnp.where(price < 0, 0, up))
            fields |= {"export_limit_kw": connection.export_limit_kw, "export_price_per_kwh": price}
        return Offer(grid=connection, hour_fields=fields)

    def advance(self, state: None, now: Signals, flow: Flow, settled: Settled) -> tuple[None, Tallies]:
        return state, {
            "import_kw": flow.given_kw,
            "export_kw": flow.taken_kw,
            "import_cost": flow.given_kw * self._price("import_price_per_kwh", now),
            "sales": flow.taken_kw * self._price("export_price_per_kwh", now),
        }

    def end_year(self, totals: Totals, start: None, end: None, signals: Signals) -> Totals:
        return {"co2_kg": totals["import_kwh"] * self.co2_kg_per_kwh}

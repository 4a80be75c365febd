"""The grid connection: capped import and export, at stated prices or on a utility's tariff, with outages."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self, cast

import jax.numpy as jnp
import numpy as np

from hesjax.errors import InputError, beginning_with
from hesjax.inputs.quantities import AVAILABILITY, PRICE
from hesjax.inputs.reader import Reader
from hesjax.inputs.tariffs.tariff_file import read_tariff
from hesjax.inputs.tariffs.terms import Terms
from hesjax.model.component import CO2, About, Column, Component, Context, Listing, Metric
from hesjax.model.costs import CostItems, Yearly
from hesjax.model.roles import Connection, DemandCharge, Flow, Offer
from hesjax.model.tariff.bill import Meter, monthly_bill
from hesjax.model.tariff.rates import Rates, rates_of
from hesjax.model.tariff.timing import tariff_signals
from hesjax.model.unit import Level, Settled, Signals, Tallies, Totals, Unit
from hesjax.notes import Note, warning
from hesjax.schema.keys import FIXED, In, InsteadOf, Kilowatts, Needed, NonNegative, Only, PricePerKwh, Rate, Real
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series
from hesjax.schema.tariff import Tariff
from hesjax.words import MONEY

IMPORTS, EXPORTS = Only("max_import_kw"), Only("max_export_kw")


@traced_table
class Grid(Component):
    """A connection to the AC bus. Each direction needs its cap, and its price or a tariff."""

    about = About(
        table="grid",
        label="grid",
        colour="#F0E442",
        listing=Listing(
            "Grid", "grid", technology="grid", sizes={"max_import_kw": "import up to", "max_export_kw": "export up to"}
        ),
        metrics={
            "import_kwh": Metric("Import", "kWh"),
            "export_kwh": Metric("Export", "kWh", more_is_better=True),
            "peak_import_kw": Metric("Peak import", "kW"),
            "grid_bill": Metric("Utility bill, yearly mean", MONEY),
            "energy_charge": Metric("Energy charge, less export", MONEY),
            "demand_charge": Metric("Demand charge", MONEY),
            "co2_kg": CO2,
        },
        columns={"import_kw": Column("grid", "backup"), "export_kw": Column("grid", "use")},
    )

    max_import_kw: Kilowatts | None = None
    """Greatest import. No import if left out."""
    import_price_per_kwh: Annotated[PricePerKwh | Series | None, PRICE, IMPORTS, Needed()] = None
    """A number, or a series such as 24 hourly prices."""
    tariff: Annotated[Tariff | None, FIXED, IMPORTS, InsteadOf("import_price_per_kwh")] = None
    """A utility's tariff, with periods, tiers and demand charges: see [Tariffs](tariffs.md)."""
    metering: Annotated[Literal["net_billing", "net_metering"] | None, Only("tariff")] = None
    """Export is paid for in each step, or set against import in kWh. Net billing if left out."""
    charge_per_kw_year: Annotated[NonNegative, IMPORTS, In("money per kW and year")] = 0.0
    """Standing charge on `max_import_kw`."""
    import_escalation_per_year: Annotated[Rate, IMPORTS] = 0.0
    """Yearly rise of the import price or tariff and the standing charge above inflation."""
    co2_kg_per_kwh: Annotated[NonNegative | None, IMPORTS, In("kg/kWh")] = None
    """CO2 of imported energy. It is needed where a search prices, limits or seeks CO2."""
    max_export_kw: Kilowatts | None = None
    """Greatest export. No export if left out."""
    export_price_per_kwh: Annotated[PricePerKwh | Series | None, PRICE, EXPORTS] = None
    """A number or a series, needed unless there is a tariff. Nothing is exported while it is negative."""
    export_escalation_per_year: Annotated[Rate, EXPORTS] = 0.0
    """Yearly rise of the export price above inflation."""
    availability: Annotated[Series | None, AVAILABILITY] = None
    """1 while the grid is up and 0 in an outage; a value between scales both caps."""

    def unit(self, context: Context) -> Unit:
        return (GridUnit if self.tariff is None else MeteredGridUnit)(self, context)

    @property
    def is_net_metered(self) -> bool:
        return self.metering == "net_metering"

    def price(self, key: str, now: Signals) -> Real:
        """Give the price from its series or its number. It is zero for a direction that the grid lacks."""
        price = now.get(key, getattr(self, key))
        return 0.0 if price is None else price

    def rates_in_force(self) -> Rates:
        """Give the tariff's rates. A price of export that the study states replaces the tariff's own."""
        rates, price = cast(Rates, self.tariff), self.export_price_per_kwh
        return rates if price is None else rates._replace(export_prices=price)

    def check(self, path: str, components: Mapping[str, Component]) -> Iterable[Note]:
        if self.max_import_kw is None and self.max_export_kw is None:
            raise InputError("[grid] carries nothing. Set grid.max_import_kw, grid.max_export_kw or both.")
        if self.max_export_kw is not None and self.export_price_per_kwh is None and self.tariff is None:
            raise InputError("grid.export_price_per_kwh is missing. Add it under [grid].")
        if self.is_net_metered and self.max_export_kw is None:
            raise InputError("grid.metering is net_metering, but nothing can be exported. Set grid.max_export_kw.")
        if self.is_net_metered and isinstance(self.export_price_per_kwh, Series):
            raise InputError(
                "Under net metering, grid.export_price_per_kwh pays for the surplus that is left in December. "
                "Give one number."
            )
        return ()

    def unpriced(self, path: str, searched: Container[str], sought: Container[str]) -> Iterator[str]:
        if "co2_kg" in sought and self.max_import_kw is not None and self.co2_kg_per_kwh is None:
            yield "CO2 counts in this study, but that of import is not stated. Set grid.co2_kg_per_kwh, to 0 if none."

    def read_inputs(self, reader: Reader) -> tuple[Self, Signals]:
        grid, signals = super().read_inputs(reader)
        if self.availability:
            stated = reader.years("availability", self.availability, AVAILABILITY).values
            if not np.isin(signals["availability"].round(9), stated.round(9)).all():
                reader.note(
                    warning(
                        "some outages of grid.availability fill only part of a step, and so merely lower the "
                        "grid's caps. Shorten dispatch.time_step_minutes to see the load that they leave unmet."
                    )
                )
        if self.tariff is None:
            return grid, signals
        origin = reader.origins["grid.tariff"]
        terms = read_tariff(self.tariff, "grid.tariff", origin, reader.climate.log)
        rates = rates_of(terms)
        with beginning_with(origin):
            signals = tariff_signals(terms, rates, reader) | signals
        if self.is_net_metered:
            signals["export_price_per_kwh"] = signals["import_price_per_kwh"]
        elif isinstance(self.export_price_per_kwh, float):
            del signals["export_price_per_kwh"]
        for note in self._export_notes(terms) if self.max_export_kw is not None else ():
            reader.note(note)
        return replace(grid, tariff=cast(Tariff, rates)), signals

    def _export_notes(self, terms: Terms) -> Iterator[Note]:
        if self.metering is None and terms.stated_metering and "billing" not in terms.stated_metering.lower():
            yield warning(f"the tariff names {terms.stated_metering!r}, but net billing is assumed. Set grid.metering.")
        if self.export_price_per_kwh is None and not any(period.sell_price for period in terms.energy):
            unpaid = "earns nothing, since the tariff has no price for it. Set grid.export_price_per_kwh."
            yield (
                Note(f"A surplus that is left in December {unpaid}")
                if self.is_net_metered
                else warning(f"export {unpaid}")
            )

    def cost_items(self, totals: Totals) -> CostItems:
        items: CostItems = []
        if self.max_export_kw is not None:
            items.append(Yearly("sales", -totals["sales"], self.export_escalation_per_year))
        if self.max_import_kw is not None:
            items.append(Yearly("import", totals["import_cost"], self.import_escalation_per_year))
            items.append(Yearly("om", self.charge_per_kw_year * self.max_import_kw, self.import_escalation_per_year))
        return items

    def in_baseline(self, signals: Signals) -> tuple[Self, Signals]:
        """Give the baseline's grid. A connection that cannot import is not used at all."""
        return self if self.max_import_kw or self.max_export_kw is None else replace(self, max_export_kw=0.0), signals


class GridUnit(Unit):
    def __init__(self, grid: Grid, context: Context) -> None:
        self.grid = grid
        self.co2_kg_per_kwh = 0.0 if grid.co2_kg_per_kwh is None else grid.co2_kg_per_kwh
        self.carbon_price_per_kwh = context.carbon_price_per_kg * self.co2_kg_per_kwh

    def offer(self, state: Any, now: Signals) -> Offer:
        grid, up = self.grid, now.get("availability", 1.0)
        connection, fields = Connection(), dict[str, Any]()
        if grid.max_import_kw is not None:
            limit_kw, billed = grid.max_import_kw * up, self.grid.price("import_price_per_kwh", now)
            connection = Connection(limit_kw, billed + self.carbon_price_per_kwh)
            fields |= {"has_import": True, "import_limit_kw": limit_kw, "billed_price_per_kwh": billed}
            fields["import_price_per_kwh"] = connection.import_price_per_kwh
        if grid.max_export_kw is not None:
            price = self.grid.price("export_price_per_kwh", now)
            connection = connection._replace(
                export_limit_kw=grid.max_export_kw * jnp.where(price < 0, 0, up), export_price_per_kwh=price
            )
            fields |= {"export_limit_kw": connection.export_limit_kw, "export_price_per_kwh": price}
        return Offer(grid=connection, hour_fields=fields)

    def advance(self, state: Any, now: Signals, flow: Flow, settled: Settled) -> tuple[Any, Tallies]:
        return state, {
            "import_kw": flow.given_kw,
            "export_kw": flow.taken_kw,
            "drawn_kw": Level(flow.given_kw),
            "import_cost": flow.given_kw * self.grid.price("import_price_per_kwh", now),
            "sales": flow.taken_kw * self.grid.price("export_price_per_kwh", now),
        }

    def end_year(self, totals: Totals, start: Any, end: Any, signals: Signals) -> Totals:
        return {
            "co2_kg": totals["import_kwh"] * self.co2_kg_per_kwh,
            "peak_import_kw": totals["peak_drawn_kw"],
            **dict.fromkeys(["grid_bill", "energy_charge"], totals["import_cost"] - totals["sales"]),
            "demand_charge": 0.0,
        }


class MeteredGridUnit(GridUnit):
    """A grid on a tariff. Its prices in each step only guide the dispatch; the costs come from the meter."""

    def __init__(self, grid: Grid, context: Context) -> None:
        super().__init__(grid, context)
        self.rates, self.step_hours, self.end_month = grid.rates_in_force(), context.step_hours, Meter.after_month

    def initial(self) -> Meter:
        return Meter.new(self.rates)

    def offer(self, state: Meter, now: Signals) -> Offer:
        offer = super().offer(state, now)
        registers = zip(now["in_demand_register"], state.this_month.peaks_kw, strict=True)
        charges = tuple(DemandCharge(runs > 0, peak_kw) for runs, peak_kw in registers)
        return offer._replace(hour_fields={**offer.hour_fields, "demand_charges": charges})

    def advance(self, state: Meter, now: Signals, flow: Flow, settled: Settled) -> tuple[Meter, Tallies]:
        meter = state.after_step(now, flow, self.grid.price("export_price_per_kwh", now), self.step_hours)
        return super().advance(meter, now, flow, settled)

    def end_year(self, totals: Totals, start: Meter, end: Meter, signals: Signals) -> Totals:
        bill = monthly_bill(self.grid.is_net_metered, self.rates, end.by_month, start.by_month)
        money: Totals = {
            "import_cost": (bill.energy + bill.demand + bill.fixed + bill.minimum).sum(),
            "sales": -(bill.export + bill.true_up).sum(),
            "energy_charge": (bill.energy + bill.export).sum(),
            "demand_charge": bill.demand.sum(),
        }
        return super().end_year(totals | money, start, end, signals) | money

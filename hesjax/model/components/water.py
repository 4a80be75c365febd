"""A water pump and tank: demand with a buffer, which waits for surplus (Ghazvini et al., 2015, equation 7)."""

from collections.abc import Container, Iterator, Mapping
from typing import Annotated, Any

import jax.numpy as jnp

from hesjax.inputs.quantities import WATER
from hesjax.model.arithmetic import HOURS_PER_YEAR, NEGLIGIBLE, level_drop, positive, ratio, zero_unless_above
from hesjax.model.component import About, Column, Context, Demand, Listing, Metric, Shortfall
from hesjax.model.components.equipment import Equipment, Life
from hesjax.model.costs import CostItems, CostTable, Yearly, cost_at
from hesjax.model.roles import FlexibleDemand, Flow, Offer
from hesjax.model.unit import Level, Settled, Signals, Tallies, Totals, Unit
from hesjax.schema.keys import (
    FIXED,
    Fraction,
    In,
    InsteadOf,
    Kilowatts,
    Needed,
    NonNegative,
    OverYears,
    Positive,
    PricePerKw,
    Rate,
    Real,
)
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series


@traced_table
class Water(Equipment):
    """A pump on the AC bus that fills a tank. Technical defaults are from Ghazvini et al. (2015)."""

    about = About(
        table="water",
        label="water",
        colour="#0072B2",
        listing=Listing("Water supply", "demand", sizes={"pump_kw": "a pump of", "tank_m3": "a tank of"}),
        metrics={
            "pump_kwh": Metric("Pumping", "kWh"),
            "unmet_water_fraction": Metric("Unmet share of water", "fraction", "worst"),
        },
        columns={
            "pump_kw": Column("pump", "use"),
            "water_m3": Column(plot="daily_range", title="Water in the tank", unit="m3"),
        },
    )

    demand_m3_per_day: Annotated[NonNegative | Series | None, WATER, Needed(), In("m3/day")] = None
    """A number, or a series such as 12 monthly values."""
    growth_per_year: Annotated[Rate, OverYears()] = 0.0
    """Yearly growth of the demand."""
    tank_m3: Annotated[NonNegative, In("m3")]
    """Size of the tank."""
    pump_kw: Kilowatts
    """Size of the pump."""
    pump_m3_per_kwh: Annotated[Positive, In("m3/kWh")] = 3.0
    """Water lifted per kWh."""
    pump_min_fraction: Fraction = 0.125
    """Least power at which the pump runs, as a share of its size."""
    critical_fraction: Fraction = 0.25
    """Level that a running generator, or the grid, keeps the tank at."""
    initial_fraction: Fraction = 0.5
    """Level at the start. The default is an assumption."""
    pump_capital_per_kw: PricePerKw | None = None
    """Price of the pump. It is needed where the pump's size is searched."""
    tank_capital_per_m3: Annotated[NonNegative | None, In("money per m3")] = None
    """Price of the tank, likewise."""
    pump_capital_table: Annotated[CostTable | None, FIXED, InsteadOf("pump_capital_per_kw")] = None
    """Rows of [kW, price of the pump]."""
    tank_capital_table: Annotated[CostTable | None, FIXED, InsteadOf("tank_capital_per_m3")] = None
    """Rows of [m3, price of the tank]."""
    om_per_year: Annotated[NonNegative, In("money per year")] = 0.0
    """Operation and maintenance of both."""
    life_years: Life = 20.0
    """Calendar life of both."""

    def unit(self, context: Context) -> Unit:
        return WaterUnit(self, context)

    def cost_items(self, totals: Totals) -> CostItems:
        price = cost_at(self.pump_kw, self.pump_capital_per_kw, self.pump_capital_table)
        price += cost_at(self.tank_m3, self.tank_capital_per_m3, self.tank_capital_table)
        return [self.purchase(price, price, 1 / self.life_years), Yearly("om", self.om_per_year)]

    def unpriced(self, path: str, searched: Container[str], sought: Container[str]) -> Iterator[str]:
        prices = {
            "pump_kw": ("pump_capital_per_kw", self.pump_capital_per_kw, self.pump_capital_table),
            "tank_m3": ("tank_capital_per_m3", self.tank_capital_per_m3, self.tank_capital_table),
        }
        for size, (key, per_size, table) in prices.items():
            if f"{path}.{size}" in searched and per_size is None and table is None:
                yield f"{path}.{size} is searched, but has no price. Set {path}.{key}, to 0 if it is free."

    def demands(self) -> Iterator[Demand]:
        yield Demand("the water demand", ("unmet_water_fraction",))

    def extra_demand(self, peak_load_kw: float) -> tuple[str, Real]:
        return "unmet_water_fraction", self.pump_kw

    @classmethod
    def shortfalls(cls, metrics: Mapping[str, float]) -> Iterator[Shortfall]:
        yield Shortfall("unmet_water_fraction", metrics["unmet_water_fraction"], "of the water demand goes unmet")


class WaterUnit(Unit):
    """The pump's equations. Its state is the water in the tank, which unmet demand takes below zero within a step."""

    def __init__(self, water: Water, context: Context) -> None:
        self.water, self.step_hours, self.growth = water, context.step_hours, context.grown(water.growth_per_year)
        self.critical_m3 = water.critical_fraction * water.tank_m3
        self.min_kw = (
            water.pump_min_fraction * water.pump_kw / max(self.step_hours, 1)
        )  # one hour of a long step will do
        self.m3_per_kw = water.pump_m3_per_kwh * self.step_hours
        self.kw_per_m3, self.fraction_per_m3 = 1 / self.m3_per_kw, ratio(1.0, water.tank_m3)

    def initial(self) -> Real:
        return self.water.initial_fraction * self.water.tank_m3

    def begin_step(self, state: Real, now: Signals) -> Real:
        return state - self._daily_m3(now) * (self.step_hours / 24)

    def offer(self, state: Real, now: Signals) -> Offer:
        lacking_kw = (self.critical_m3 - state) * self.kw_per_m3
        need_kw = jnp.where(
            lacking_kw > 0, jnp.minimum(jnp.maximum(lacking_kw, self.min_kw), self._can_take_kw(state)), 0
        )
        pump = FlexibleDemand(self._can_take_kw(state), self.min_kw, urgent_command="pump_kw")
        fields = {"has_pump": True, "water_fraction": positive(state) * self.fraction_per_m3, "_pump": pump}
        return Offer(
            flexible=pump, hour_fields=fields | {"pump_need_kw": need_kw, "pump_can_take_kw": pump.can_take_kw}
        )

    def advance(self, state: Real, now: Signals, flow: Flow, settled: Settled) -> tuple[Real, Tallies]:
        level_m3 = state + flow.taken_kw * self.m3_per_kw
        return positive(level_m3), {
            "pump_kw": flow.taken_kw,
            "water_m3": Level(positive(level_m3)),
            "unmet_water_m3": zero_unless_above(-level_m3, self._daily_m3(now) * NEGLIGIBLE) * (1 / self.step_hours),
        }

    def end_year(self, totals: Totals, start: Real, end: Real, signals: Signals) -> Totals:
        demand_m3 = jnp.mean(self._daily_m3(signals)) * (HOURS_PER_YEAR / 24)
        return {
            "unmet_water_fraction": ratio(totals["unmet_water_m3"], demand_m3),
            "depletion_kwh": level_drop(start, end, self.water.tank_m3) / self.water.pump_m3_per_kwh,
        }

    def _can_take_kw(self, level_m3: Real) -> Real:
        """Give the power that the pump can take. XLA fuses this better if it is worked out at each use."""
        return jnp.minimum(positive(self.water.tank_m3 - level_m3) * self.kw_per_m3, self.water.pump_kw)

    def _daily_m3(self, signals: Signals) -> Real:
        first_year_m3: Any = signals.get("demand_m3_per_day", self.water.demand_m3_per_day)
        return first_year_m3 * self.growth

"""The electrical load, a share of which may wait for surplus (Mohamed et al., 2016), and how reliably it is met."""

from collections.abc import Iterator, Mapping
from typing import Annotated, NamedTuple

import jax.numpy as jnp

from hesjax.inputs.quantities import POWER
from hesjax.model.arithmetic import HOURS_PER_YEAR, positive, ratio
from hesjax.model.component import About, Column, Component, Context, Demand, Metric, Shortfall
from hesjax.model.economics import SimulatedYears
from hesjax.model.roles import FlexibleDemand, Flow, Offer
from hesjax.model.unit import Level, Settled, Signals, Tallies, Totals, Unit
from hesjax.schema.keys import Fraction, In, Kilowatts, Needed, Only, OverYears, Rate, Real
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series, SyntheticLoad

RECOVERED_HEAT = Metric("Recovered heat", "kWh", more_is_better=True)
RECOVERED_HEAT_COLUMN = Column(plot="daily_range", title="Recovered heat")
SHORTAGE = {
    "capacity_shortage_kwh": Metric("Capacity shortage", "kWh", "worst"),
    "capacity_shortage_fraction": Metric("Capacity shortage over load", "fraction", "worst"),
}
RELIABILITY = {
    "unmet_kwh": Metric("Unmet load", "kWh", "worst"),
    "unmet_fraction": Metric("Unmet share of load", "fraction", "worst"),
    "unmet_hours_fraction": Metric("Share of time with unmet load", "fraction", "worst"),
    "elf": Metric("Equivalent loss factor", "fraction", "worst"),
    "longest_outage_hours": Metric("Longest outage", "h", "worst"),
    **SHORTAGE,
}


@traced_table
class Load(Component):
    """The load, on the AC bus."""

    about = About(
        table="load",
        label="load",
        colour="#000000",
        is_required=True,
        metrics={
            "recovered_heat_kwh": RECOVERED_HEAT,
            **RELIABILITY,
            "backlog_kwh": Metric("Backlog at year end", "kWh", "worst"),
            "backlog_days": Metric("Backlog at year end", "days", "worst"),
            "peak_backlog_kwh": Metric("Greatest backlog", "kWh", "worst"),
        },
        columns={
            **dict.fromkeys(["load_kw", "served_load_kw", "served_deferrable_kw", "capacity_shortage_kw"], Column()),
            "unmet_kw": Column("unmet", "unmet", colour="#D55E00"),
            "backlog_kwh": Column(plot="daily_range", title="Load that is waiting", unit="kWh"),
            "recovered_heat_kw": RECOVERED_HEAT_COLUMN,
        },
    )

    series: Annotated[Series | SyntheticLoad | None, POWER, Needed(), In("kW")] = None
    """The load over a year: a file, values, or monthly means to make one from."""
    growth_per_year: Annotated[Rate, OverYears()] = 0.0
    """Yearly growth."""
    deferrable_fraction: Fraction | None = None
    """Share of the load that waits, in a backlog, for surplus. None if left out."""
    deferrable_max_kw: Annotated[Kilowatts | None, Only("deferrable_fraction")] = None
    """Greatest power at which the backlog is worked off. No limit if left out."""
    dump_heat_recovery_fraction: Fraction = 0.0
    """Share of dumped energy that is recovered as heat."""

    def unit(self, context: Context) -> Unit:
        return LoadUnit(self, context)

    def demands(self) -> Iterator[Demand]:
        yield Demand("the load", ("unmet_fraction", *RELIABILITY, "served_kwh"))
        if self.deferrable_fraction is not None:  # what comes on the year's last day may wait for the next
            yield Demand("the deferrable load", ("backlog_days", "backlog_kwh", "peak_backlog_kwh"), limit=1.0)

    @classmethod
    def derived_metrics(cls, units: list[Totals], plant: Totals, years: SimulatedYears) -> Totals:
        """Give the metrics of unmet load. An outage at the end of the last simulated year goes on into the next."""
        opening_hours = years.after_the_last(units[0]["opening_outage_hours"])
        comes_to_an_end = (opening_hours > 0) & (opening_hours < HOURS_PER_YEAR - 0.1)
        over_new_year = jnp.where(comes_to_an_end, units[0]["closing_outage_hours"] + opening_hours, 0.0)
        return {"longest_outage_hours": jnp.maximum(units[0]["peak_outage_hours"], over_new_year)}

    @classmethod
    def shortfalls(cls, metrics: Mapping[str, float]) -> Iterator[Shortfall]:
        yield Shortfall("unmet_fraction", metrics["unmet_fraction"], "of the load goes unmet")
        yield Shortfall("backlog_days", metrics["backlog_days"] / 365, "of a year's deferrable load is left waiting")


class Waiting(NamedTuple):
    backlog_kwh: Real = 0.0
    outage_hours: Real = 0.0  # how long load has now gone unmet
    out_since_new_year: Real = 1.0  # until the first step of the year that is served


class LoadUnit(Unit):
    def __init__(self, load: Load, context: Context) -> None:
        self.load, self.step_hours, self.growth = load, context.step_hours, context.grown(load.growth_per_year)

    def initial(self) -> Waiting:
        return Waiting()

    def begin_step(self, state: Waiting, now: Signals) -> Waiting:
        if self.load.deferrable_fraction is None:
            return state
        waiting_kw = now["series"] * self.growth * self.load.deferrable_fraction
        return state._replace(backlog_kwh=state.backlog_kwh + waiting_kw * self.step_hours)

    def offer(self, state: Waiting, now: Signals) -> Offer:
        load, load_kw = self.load, now["series"] * self.growth
        if load.deferrable_fraction is None:
            return Offer(load_kw=load_kw)
        backlog_kw = state.backlog_kwh * (1 / self.step_hours)
        can_take_kw = backlog_kw if load.deferrable_max_kw is None else jnp.minimum(backlog_kw, load.deferrable_max_kw)
        return Offer(
            load_kw=load_kw - load_kw * load.deferrable_fraction,
            flexible=FlexibleDemand(can_take_kw, urgent_command="deferrable_kw", rank=1),
            hour_fields={"has_backlog": True, "backlog_kwh": state.backlog_kwh, "deferrable_can_take_kw": can_take_kw},
        )

    def advance(self, state: Waiting, now: Signals, flow: Flow, settled: Settled) -> tuple[Waiting, Tallies]:
        if self.load.deferrable_fraction is not None:
            state = state._replace(backlog_kwh=positive(state.backlog_kwh - flow.taken_kw * self.step_hours))
        is_out = settled.unmet_kw > 0
        state = state._replace(
            outage_hours=jnp.where(is_out, state.outage_hours + self.step_hours, 0.0),
            out_since_new_year=jnp.where(is_out, state.out_since_new_year, 0.0),
        )
        return state, {
            "load_kw": now["series"] * self.growth,
            "served_load_kw": settled.load_kw - settled.unmet_kw,
            "served_deferrable_kw": flow.taken_kw,
            "unmet_kw": settled.unmet_kw,
            "capacity_shortage_kw": settled.shortage_kw,
            "unmet_hours": jnp.where(is_out, 1.0, 0.0),
            "unmet_share_hours": settled.unmet_kw * ratio(1.0, settled.load_kw),
            "recovered_heat_kw": settled.dumped_kw * self.load.dump_heat_recovery_fraction,
            "backlog_kwh": Level(state.backlog_kwh),
            "outage_hours": Level(state.outage_hours),
            "opening_outage_hours": state.out_since_new_year,
        }

    def end_year(self, totals: Totals, start: Waiting, end: Waiting, signals: Signals) -> Totals:
        load_kwh = signals["series"].sum() * self.step_hours * self.growth
        deferrable_kwh = 0.0 if self.load.deferrable_fraction is None else load_kwh * self.load.deferrable_fraction
        return {
            "load_kwh": load_kwh,
            "unmet_fraction": jnp.minimum(ratio(totals["unmet_kwh"], load_kwh - deferrable_kwh), 1.0),
            "capacity_shortage_fraction": ratio(totals["capacity_shortage_kwh"], load_kwh - deferrable_kwh),
            "unmet_hours_fraction": totals["unmet_hours"] / HOURS_PER_YEAR,
            "elf": totals["unmet_share_hours"] / HOURS_PER_YEAR,
            "closing_outage_hours": end.outage_hours,
            "backlog_kwh": end.backlog_kwh,
            "backlog_days": ratio(end.backlog_kwh, deferrable_kwh) * (HOURS_PER_YEAR / 24),
        }

    def next_year(self, end: Waiting, totals: Totals) -> Waiting:
        return end._replace(out_since_new_year=1.0)

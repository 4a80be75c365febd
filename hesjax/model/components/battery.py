"""The battery: a plain store, or the kinetic two-tank model of Manwell and McGowan (1993)."""

from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
from pydantic import Field

from hesjax.model.arithmetic import TINY, level_drop, positive, ratio, total, whole_if_near
from hesjax.model.component import About, Column, Context, Listing, Metric
from hesjax.model.components.equipment import Life, Price, Prices, SizedEquipment
from hesjax.model.costs import CostTable
from hesjax.model.economics import SimulatedYears
from hesjax.model.roles import Flow, Mix, Offer
from hesjax.model.stores import Bank
from hesjax.model.unit import Level, Settled, Signals, Tallies, Totals, Unit
from hesjax.schema.keys import (
    FIXED,
    Efficiency,
    Fraction,
    In,
    InsteadOf,
    Needed,
    NonNegative,
    NotAbove,
    Only,
    OverYears,
    Positive,
    PricePerKwh,
    Real,
)
from hesjax.schema.pytree import traced_table

KINETIC = Only("model", "kinetic")


@traced_table
class Battery(SizedEquipment):
    """A battery on the DC bus. Life, round trip and least charge default to Ghazvini et al. (2015): lead-acid."""

    about = About(
        table="battery",
        plural="batteries",
        store="battery",
        label="battery",
        colour="#009E73",
        listing=Listing("Battery", "store", "dc", "battery", "module"),
        sizes=("capacity_kwh",),
        metrics={
            "battery_throughput_kwh": Metric("Battery throughput", "kWh"),
            "battery_life_years": Metric("Battery life", "years", more_is_better=True),
            "battery_depletion_kwh": Metric("Battery depletion", "kWh", "worst"),
            "battery_fade_fraction": Metric("Battery capacity lost", "fraction", "worst"),
        },
        columns={
            "battery_discharge_kw": Column("battery", "from_store"),
            "battery_charge_kw": Column("battery", "use"),
            "battery_soc": Column(plot="map", title="State of charge", unit="%", weight="battery_capacity_kwh"),
        },
    )

    capacity_kwh: Annotated[NonNegative, In("kWh")]
    """Nominal capacity."""
    capital_per_kwh: PricePerKwh
    """Price of the first purchase."""
    replacement_per_kwh: PricePerKwh | None = None
    """Price of each later purchase; that of the first if left out."""
    om_per_kwh_year: Annotated[NonNegative, In("money per kWh and year")] = 0.0
    """Operation and maintenance."""
    capital_table: Annotated[CostTable | None, FIXED, InsteadOf("capital_per_kwh")] = None
    """Rows of [kWh, price of the first purchase]."""
    replacement_table: Annotated[CostTable | None, FIXED, InsteadOf("replacement_per_kwh")] = None
    """Rows of [kWh, price of each later purchase]."""
    om_table: Annotated[CostTable | None, FIXED, InsteadOf("om_per_kwh_year")] = None
    """Rows of [kWh, operation and maintenance per year]."""
    life_years: Life = 12.0
    """Calendar life."""
    life_cycles: Annotated[Real, Field(ge=1, le=1e9), In("cycles")] = 1400.0
    """Energy that can be drawn from the store over its life, in nominal capacities. The default is an assumption."""
    degradation_per_year: Annotated[Annotated[Real, Field(ge=0, le=0.5)] | None, OverYears(), In("1/year")] = None
    """Share of the capacity that fades with each year, until the battery is replaced. None if left out."""
    degradation_per_cycle: Annotated[Annotated[Real, Field(ge=0, le=0.01)] | None, OverYears(), In("1/cycle")] = None
    """Share that fades each time the nominal capacity is drawn from the store, likewise. None if left out."""
    model: Literal["simple", "kinetic"] = "simple"
    """`kinetic` makes part of the charge slow to reach, as in lead-acid cells."""
    round_trip_efficiency: Efficiency = 0.85
    """Each way's efficiency is its square root."""
    charge_efficiency: Annotated[Efficiency | None, InsteadOf("round_trip_efficiency")] = None
    """Energy stored over energy taken."""
    discharge_efficiency: Annotated[Efficiency | None, Only("charge_efficiency"), Needed()] = None
    """Energy given over energy drawn from the store."""
    max_charge_kw_per_kwh: Annotated[NonNegative, In("kW/kWh")] = 1.0
    """Greatest charging power at the terminals, per kWh of capacity."""
    max_discharge_kw_per_kwh: Annotated[NonNegative, In("kW/kWh")] = 1.0
    """Greatest discharging power at the terminals, per kWh of capacity."""
    min_soc: Annotated[Fraction, NotAbove("initial_soc")] = 0.3
    """Least state of charge."""
    initial_soc: Fraction = 1.0
    """State of charge at the start."""
    self_discharge_per_hour: Annotated[Fraction | None, In("1/h")] = None
    """Share of the charge lost each hour, down to `min_soc`. None if left out."""
    available_fraction: Annotated[Real, Field(gt=0, le=1), KINETIC, In("fraction")] = 0.254
    """Share of the capacity that is within reach at once, c. The default is an assumption."""
    rate_constant_per_hour: Annotated[Real, Field(ge=0.001, le=1000), KINETIC, In("1/h")] = 0.528
    """How fast the two tanks level out, k. The default is an assumption."""
    charge_rate_per_hour: Annotated[Positive, KINETIC, In("1/h")] = 1.0
    """Greatest charging power per kWh of room left, a. The default is an assumption."""

    def unit(self, context: Context) -> Unit:
        return (KineticBattery if self.model == "kinetic" else SimpleBattery)(self, context.step_hours, context.start)

    def prices(self) -> Prices:
        return Prices(
            self.capacity_kwh,
            Price(self.capital_per_kwh, self.capital_table),
            Price(self.replacement_per_kwh, self.replacement_table),
            Price(self.om_per_kwh_year, self.om_table),
        )

    def efficiencies(self) -> tuple[Real, Real]:
        """Give the efficiency of charging, and that of discharging."""
        if self.charge_efficiency is None or self.discharge_efficiency is None:
            return (jnp.sqrt(self.round_trip_efficiency),) * 2
        return self.charge_efficiency, self.discharge_efficiency

    def bank(self, step_hours: float, capacity_kwh: Real) -> Bank:
        """Give its constants at a capacity that may have faded. Its limits on power stay those of the nominal one."""
        (charging, discharging), leak = self.efficiencies(), self.self_discharge_per_hour
        life_kwh_per_kwh = self.life_cycles * jnp.sqrt(charging * discharging)
        return Bank(
            capacity_kwh=capacity_kwh,
            floor_kwh=self.min_soc * capacity_kwh,
            max_charge_kw=self.max_charge_kw_per_kwh * self.capacity_kwh,
            max_discharge_kw=self.max_discharge_kw_per_kwh * self.capacity_kwh,
            stored_per_kw=charging * step_hours,
            drawn_per_kw=step_hours / discharging,
            leak_fraction=None if leak is None else -jnp.expm1(step_hours * jnp.log1p(-leak)),
            wear_price_per_kwh=self.prices().replacement_per_size() / life_kwh_per_kwh,
            wears_out_by_use=ratio(self.life_cycles, self.life_years) < 365 * (1 - self.min_soc),
        )

    def wear_per_year(self, totals: Totals) -> Real:
        return totals["battery_wear"]

    @classmethod
    def derived_metrics(cls, units: list[Totals], plant: Totals, years: SimulatedYears) -> Totals:
        """Give the life and the fade. The life of several is the shortest among those that are built."""
        sizes_kwh, wear = ([unit[name] for unit in units] for name in ("battery_nominal_kwh", "battery_wear"))
        return {
            "battery_life_years": years.shortest_life(wear, sizes_kwh),
            "battery_fade_fraction": ratio(total(unit["battery_faded_kwh"] for unit in units), total(sizes_kwh)),
        }


class Ageing(NamedTuple):
    """The age of the battery that is in place as a year begins."""

    worn_fraction: Real = 0.0  # of its life
    capacity_fraction: Real = 1.0  # of the nominal capacity

    def after_year(self, wear: Real, kept_fraction: Real) -> "Ageing":
        """Age the battery by a year. One that was replaced during the year ages only by the rest of that year."""
        worn = whole_if_near(self.worn_fraction + wear)
        faded = jnp.where(worn < 1, self.capacity_fraction * kept_fraction, kept_fraction ** (worn % 1 / wear))
        return Ageing(worn % 1, faded)


class Charge(NamedTuple):
    stored_kwh: Real
    available_kwh: Real = 0.0  # the kinetic model's first tank
    mix: Mix = Mix()
    price_per_kwh: Real = 0.0  # the average cost of the energy in store; renewable and initial charge are free
    charged_kwh: Real = 0.0  # all that it has taken so far, at its terminals
    charging_cost: Real = 0.0  # and what that cost in fuel and import
    ageing: Ageing | None = None  # only where the capacity fades


class SimpleBattery(Unit):
    """A plain store, whose capacity fades from one year to the next."""

    bank: Bank

    def __init__(self, battery: Battery, step_hours: float, start: Charge | None = None) -> None:
        charging, discharging = battery.efficiencies()
        self.battery, self.step_hours, self.capacity_kwh = battery, step_hours, battery.capacity_kwh
        if start and start.ageing:
            self.capacity_kwh = battery.capacity_kwh * start.ageing.capacity_fraction
        self.bank, self.round_trip_efficiency = battery.bank(step_hours, self.capacity_kwh), charging * discharging

    def initial(self) -> Charge:
        battery = self.battery
        fades = battery.degradation_per_year is not None or battery.degradation_per_cycle is not None
        return Charge(battery.initial_soc * self.capacity_kwh, ageing=Ageing() if fades else None)

    def begin_step(self, state: Charge, now: Signals) -> Charge:
        if self.bank.leak_fraction is None:
            return state
        left_kwh = state.stored_kwh - state.stored_kwh * self.bank.leak_fraction
        return self._at_level(state, jnp.maximum(left_kwh, self.bank.floor_kwh))

    def offer(self, state: Charge, now: Signals) -> Offer:
        store = self.bank.offer(state.stored_kwh, self._drawable_kwh(state), self._storable_kwh(state))
        given_back_kwh = jnp.maximum(state.charged_kwh * self.round_trip_efficiency, TINY)
        price, mean_price = state.price_per_kwh, state.charging_cost / given_back_kwh
        wear = self.bank.wear_price_per_kwh
        return Offer(
            store=store._replace(mix=state.mix, price_per_kwh=wear + price, mean_price_per_kwh=wear + mean_price)
        )

    def advance(self, state: Charge, now: Signals, flow: Flow, settled: Settled) -> tuple[Charge, Tallies]:
        held_kwh, added_kwh = positive(state.stored_kwh), flow.taken_kw * self.bank.stored_per_kw
        per_kwh, cost = 1 / jnp.maximum(held_kwh + added_kwh, TINY), settled.charging_cost(flow.taken_kw)
        state = self.stepped(state, flow)._replace(
            mix=state.mix.blended(settled.charge_mix, added_kwh * per_kwh),
            price_per_kwh=(state.price_per_kwh * held_kwh + cost) * per_kwh,
            charged_kwh=state.charged_kwh + flow.taken_kw * self.step_hours,
            charging_cost=state.charging_cost + settled.charging_cost(flow.taken_kw, by_choice=True),
        )
        return state, {
            "battery_discharge_kw": flow.given_kw,
            "battery_charge_kw": flow.taken_kw,
            "battery_soc": Level(ratio(state.stored_kwh, self.capacity_kwh)),
            "battery_capacity_kwh": Level(self.capacity_kwh),
        }

    def end_year(self, totals: Totals, start: Charge, end: Charge, signals: Signals) -> Totals:
        battery, drop_kwh = self.battery, level_drop(start.stored_kwh, end.stored_kwh, self.capacity_kwh)
        throughput_kwh = totals["battery_discharge_kwh"] / battery.efficiencies()[1]
        by_use = ratio(throughput_kwh, battery.life_cycles * battery.capacity_kwh)
        return {
            "battery_throughput_kwh": throughput_kwh,
            "battery_wear": jnp.maximum(by_use, 1 / battery.life_years),
            "battery_depletion_kwh": drop_kwh,
            "depletion_kwh": drop_kwh * self.bank.kw_per_stored * self.step_hours,
            "battery_nominal_kwh": battery.capacity_kwh,
            "battery_faded_kwh": battery.capacity_kwh - self.capacity_kwh,
        }

    def next_year(self, end: Charge, totals: Totals) -> Charge:
        """Give the state that the next year begins with. The usable charge carries over, as far as it fits."""
        if end.ageing is None:
            return end
        battery, cycles = self.battery, ratio(totals["battery_throughput_kwh"], self.battery.capacity_kwh)
        rates = (battery.degradation_per_year, 1.0), (battery.degradation_per_cycle, cycles)
        kept = jnp.exp(total(count * jnp.log1p(-rate) for rate, count in rates if rate is not None))
        ageing = end.ageing.after_year(totals["battery_wear"], kept)
        capacity_kwh = battery.capacity_kwh * ageing.capacity_fraction
        stored_kwh = jnp.minimum(end.stored_kwh - self.bank.floor_kwh + battery.min_soc * capacity_kwh, capacity_kwh)
        return self._at_level(end, stored_kwh)._replace(ageing=ageing)

    def stepped(self, charge: Charge, flow: Flow) -> Charge:
        return self._after_gain(
            charge, flow.taken_kw * self.bank.stored_per_kw - flow.given_kw * self.bank.drawn_per_kw
        )

    def _drawable_kwh(self, charge: Charge) -> Real:
        return charge.stored_kwh - self.bank.floor_kwh

    def _storable_kwh(self, charge: Charge) -> Real:
        return self.capacity_kwh - charge.stored_kwh

    def _at_level(self, charge: Charge, stored_kwh: Real) -> Charge:
        return charge._replace(stored_kwh=stored_kwh)

    def _after_gain(self, charge: Charge, gain_kwh: Real) -> Charge:
        return charge._replace(stored_kwh=charge.stored_kwh + gain_kwh)


class KineticBattery(SimpleBattery):
    """Over one step, the first tank ends at the level it would reach at rest, plus a share of the gain."""

    def __init__(self, battery: Battery, step_hours: float, start: Charge | None = None) -> None:
        super().__init__(battery, step_hours, start)
        c, k_dt = battery.available_fraction, battery.rate_constant_per_hour * step_hours
        levelled = -jnp.expm1(-k_dt)
        self.kept_fraction, self.levelled_fraction = 1 - levelled, c * levelled
        self.gain_fraction = c + (1 - c) * levelled / k_dt
        self.gain_per_available = 1 / self.gain_fraction
        self.available_capacity_kwh = c * self.capacity_kwh
        self.room_fraction = -jnp.expm1(-battery.charge_rate_per_hour * step_hours)

    def initial(self) -> Charge:
        charge = super().initial()
        return charge._replace(available_kwh=self.battery.available_fraction * charge.stored_kwh)

    def _resting_kwh(self, charge: Charge) -> Real:
        return charge.available_kwh * self.kept_fraction + charge.stored_kwh * self.levelled_fraction

    def _drawable_kwh(self, charge: Charge) -> Real:
        return jnp.minimum(self._resting_kwh(charge) * self.gain_per_available, super()._drawable_kwh(charge))

    def _storable_kwh(self, charge: Charge) -> Real:
        first_tank_kwh = (self.available_capacity_kwh - self._resting_kwh(charge)) * self.gain_per_available
        return jnp.minimum(first_tank_kwh, self.room_fraction * super()._storable_kwh(charge))

    def _at_level(self, charge: Charge, stored_kwh: Real) -> Charge:
        available_kwh = charge.available_kwh * ratio(stored_kwh, charge.stored_kwh)
        return charge._replace(stored_kwh=stored_kwh, available_kwh=available_kwh)

    def _after_gain(self, charge: Charge, gain_kwh: Real) -> Charge:
        available_kwh = self._resting_kwh(charge) + gain_kwh * self.gain_fraction
        return charge._replace(stored_kwh=charge.stored_kwh + gain_kwh, available_kwh=available_kwh)

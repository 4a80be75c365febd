"""The battery: a plain store, or the kinetic two-tank model of Manwell and McGowan (1993)."""

from functools import cached_property
from typing import Annotated, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from hesjax.model.arithmetic import NEGLIGIBLE, positive, ratio, zero_unless_above
from hesjax.model.components.equipment import CostItems, Equipment, Life, Yearly
from hesjax.model.records import Totals
from hesjax.schema.keys import Efficiency, Fraction, InsteadOf, Needed, NonNegative, NotAbove, Only, Positive, Real
from hesjax.schema.pytree import traced_table

KINETIC = Only("model", "kinetic")


@traced_table
class Battery(Equipment):
    """A battery on the DC bus. Life, round trip and least charge default to Ghazvini et al. (2015): lead-acid."""

    capacity_kwh: NonNegative
    """Nominal capacity."""
    capital_per_kwh: NonNegative
    """Price of the first purchase."""
    replacement_per_kwh: NonNegative | None = None
    """Price of each later purchase; `capital_per_kwh` if left out."""
    om_per_kwh_year: NonNegative = 0.0
    """Operation and maintenance."""
    life_years: Life = 12.0
    """Calendar life."""
    life_cycles: Annotated[Real, Field(ge=1, le=1e9)] = 1400.0
    """Energy that can be drawn from the store over its life, in nominal capacities. The default is an assumption."""
    model: Literal["simple", "kinetic"] = "simple"
    """`kinetic` makes part of the charge slow to reach, as in lead-acid cells."""
    round_trip_efficiency: Efficiency = 0.85
    """Each way's efficiency is its square root."""
    charge_efficiency: Annotated[Efficiency | None, InsteadOf("round_trip_efficiency")] = None
    """Energy stored over energy taken."""
    discharge_efficiency: Annotated[Efficiency | None, Only("charge_efficiency"), Needed()] = None
    """Energy given over energy drawn from the store."""
    max_charge_kw_per_kwh: NonNegative = 1.0
    """Greatest charging power at the terminals, per kWh of capacity."""
    max_discharge_kw_per_kwh: NonNegative = 1.0
    """Greatest discharging power at the terminals, per kWh of capacity."""
    min_soc: Annotated[Fraction, NotAbove("initial_soc")] = 0.3
    """Least state of charge."""
    initial_soc: Fraction = 1.0
    """State of charge at the start."""
    self_discharge_per_hour: Fraction | None = None
    """Share of the charge lost each hour, down to `min_soc`. None if left out."""
    available_fraction: Annotated[Real, Field(gt=0, le=1), KINETIC] = 0.254
    """Share of the capacity that is within reach at once, c. The default is an assumption."""
    rate_constant_per_hour: Annotated[Real, Field(ge=0.001, le=1000), KINETIC] = 0.528
    """How fast the two tanks level out, k. The default is an assumption."""
    charge_rate_per_hour: Annotated[Positive, KINETIC] = 1.0
    """Greatest charging power per kWh of room left, a. The default is an assumption."""

    @cached_property
    def efficiencies(self) -> tuple[Real, Real]:
        """Charging, then discharging."""
        if self.charge_efficiency is None or self.discharge_efficiency is None:
            return (jnp.sqrt(self.round_trip_efficiency),) * 2
        return self.charge_efficiency, self.discharge_efficiency

    @cached_property
    def wear_price_per_kwh(self) -> Real:
        replacement = self.capital_per_kwh if self.replacement_per_kwh is None else self.replacement_per_kwh
        return replacement / (self.life_cycles * jnp.sqrt(self.efficiencies[0] * self.efficiencies[1]))

    def throughput_kwh(self, totals: Totals) -> Real:
        return totals.kwh.battery_discharge / self.efficiencies[1]

    def wear_per_year(self, totals: Totals) -> Array:
        by_use = ratio(self.throughput_kwh(totals), self.life_cycles * self.capacity_kwh)
        return jnp.maximum(by_use, 1 / self.life_years)

    def cost_items(self, totals: Totals) -> CostItems:
        size = self.capacity_kwh
        return [
            self.purchase(size, self.capital_per_kwh, self.replacement_per_kwh, self.wear_per_year(totals)),
            Yearly("om", size * self.om_per_kwh_year),
        ]


class Charge(NamedTuple):
    stored_kwh: Real
    available_kwh: Real = 0.0  # the kinetic model's first tank


class SimpleBank:
    """A battery's dynamics over one step. The constructor keeps divisions out of the hourly loop."""

    def __init__(self, battery: Battery, step_hours: float) -> None:
        charging, discharging = battery.efficiencies
        self.capacity_kwh = battery.capacity_kwh
        self.floor_kwh = battery.min_soc * battery.capacity_kwh
        self.negligible_kwh = NEGLIGIBLE * battery.capacity_kwh
        self.soc_per_kwh = ratio(1.0, battery.capacity_kwh)
        self.max_charge_kw = battery.max_charge_kw_per_kwh * battery.capacity_kwh
        self.max_discharge_kw = battery.max_discharge_kw_per_kwh * battery.capacity_kwh
        self.stored_per_kw, self.drawn_per_kw = charging * step_hours, step_hours / discharging
        self.kw_per_stored, self.kw_per_drawn = 1 / self.stored_per_kw, 1 / self.drawn_per_kw
        leak = battery.self_discharge_per_hour
        self.leak_fraction = None if leak is None else -jnp.expm1(step_hours * jnp.log1p(-leak))
        self.initial = Charge(battery.initial_soc * battery.capacity_kwh)

    def leaked(self, charge: Charge) -> Charge:
        if self.leak_fraction is None:
            return charge
        return Charge(jnp.maximum(charge.stored_kwh - charge.stored_kwh * self.leak_fraction, self.floor_kwh))

    def can_give_kw(self, charge: Charge) -> Array:
        return jnp.minimum(positive(self._drawable_kwh(charge)) * self.kw_per_drawn, self.max_discharge_kw)

    def can_take_kw(self, charge: Charge) -> Array:
        return jnp.minimum(self.filling_kw(self._storable_kwh(charge)), self.max_charge_kw)

    def filling_kw(self, room_kwh: Real) -> Array:
        return zero_unless_above(room_kwh, self.negligible_kwh) * self.kw_per_stored

    def stepped(self, charge: Charge, charge_kw: Real, discharge_kw: Real) -> Charge:
        return self._after_gain(charge, charge_kw * self.stored_per_kw - discharge_kw * self.drawn_per_kw)

    def _drawable_kwh(self, charge: Charge) -> Real:
        return charge.stored_kwh - self.floor_kwh

    def _storable_kwh(self, charge: Charge) -> Real:
        return self.capacity_kwh - charge.stored_kwh

    def _after_gain(self, charge: Charge, gain_kwh: Real) -> Charge:
        return Charge(charge.stored_kwh + gain_kwh)


class KineticBank(SimpleBank):
    """Over one step, the first tank ends at the level it would reach at rest, plus a share of the gain."""

    def __init__(self, battery: Battery, step_hours: float) -> None:
        super().__init__(battery, step_hours)
        c, k_dt = battery.available_fraction, battery.rate_constant_per_hour * step_hours
        levelled = -jnp.expm1(-k_dt)
        self.kept_fraction, self.levelled_fraction = 1 - levelled, c * levelled
        self.gain_fraction = c + (1 - c) * levelled / k_dt
        self.gain_per_available = 1 / self.gain_fraction
        self.available_capacity_kwh = c * battery.capacity_kwh
        self.room_fraction = -jnp.expm1(-battery.charge_rate_per_hour * step_hours)
        self.initial = Charge(self.initial.stored_kwh, c * self.initial.stored_kwh)

    def leaked(self, charge: Charge) -> Charge:
        if self.leak_fraction is None:
            return charge
        stored_kwh = super().leaked(charge).stored_kwh
        return Charge(stored_kwh, charge.available_kwh * ratio(stored_kwh, charge.stored_kwh))

    def _resting_kwh(self, charge: Charge) -> Real:
        return charge.available_kwh * self.kept_fraction + charge.stored_kwh * self.levelled_fraction

    def _drawable_kwh(self, charge: Charge) -> Real:
        return jnp.minimum(self._resting_kwh(charge) * self.gain_per_available, super()._drawable_kwh(charge))

    def _storable_kwh(self, charge: Charge) -> Real:
        first_tank_kwh = (self.available_capacity_kwh - self._resting_kwh(charge)) * self.gain_per_available
        return jnp.minimum(first_tank_kwh, self.room_fraction * super()._storable_kwh(charge))

    def _after_gain(self, charge: Charge, gain_kwh: Real) -> Charge:
        return Charge(charge.stored_kwh + gain_kwh, self._resting_kwh(charge) + gain_kwh * self.gain_fraction)


BANKS = {"simple": SimpleBank, "kinetic": KineticBank}

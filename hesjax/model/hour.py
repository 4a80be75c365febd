"""What a strategy sees, and what it answers."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp

from hesjax.model.arithmetic import positive
from hesjax.model.system import Plant
from hesjax.schema.keys import Real


@dataclass(frozen=True, kw_only=True)
class Command:
    """A strategy's wishes for one step, in kW. Whatever they are, the flows stay within the physical limits."""

    generator_kw: Real = 0.0
    """Any output above zero starts the generator, at no less than its minimum load."""
    import_kw: Real = 0.0
    """What the load leaves of this charges the stores."""
    battery_kw: Real | None = None
    """The most that the battery may give, at its terminals. None: all it can."""
    fuel_cell_kw: Real | None = None
    """The most that the fuel cell may give. None: all it can."""
    charge_kw: Real | None = None
    """The most that the battery may take, at its terminals. None: all it can."""
    pump_kw: Real | None = None
    """Pumping that comes right after the load, ahead of charging."""


class Buses(NamedTuple):
    """The rest of a step's situation, which strategies have no need of."""

    ac_need_kw: Real  # load and standby, less the AC sources
    dc_source_kw: Real
    standby_kw: Real | None
    stored_kwh: Real
    pump_can_take_kw: Real
    deferrable_can_take_kw: Real | None


@dataclass(frozen=True, kw_only=True)
class Hour:
    """One time step before dispatch. The figures of a component that the study leaves out are zero."""

    step_hours: float
    hour_of_day: Real
    """At the start of the step, in the site's standard time."""
    day_of_year: Real
    """From 1."""
    load_kw: Real
    """The load that cannot wait."""
    pv_kw: Real
    wind_kw: Real
    net_load_kw: Real
    """What PV and wind leave of the load, on the AC bus; negative in a surplus."""
    negligible_kw: Real
    """A shortfall up to this counts as none."""
    battery_soc: Real = 0.0
    battery_can_give_kw: Real = 0.0
    battery_can_take_kw: Real = 0.0
    battery_price_per_kwh: Real = 0.0
    """Wear, plus the average cost of the energy in store."""
    hydrogen_fraction: Real = 0.0
    fuel_cell_can_give_kw: Real = 0.0
    electrolyzer_can_take_kw: Real = 0.0
    generator_min_kw: Real = 0.0
    generator_max_kw: Real = 0.0
    import_limit_kw: Real = 0.0
    """Zero in an outage."""
    import_price_per_kwh: Real = 0.0
    """With the price of its CO2."""
    export_limit_kw: Real = 0.0
    export_price_per_kwh: Real = 0.0
    pump_need_kw: Real = 0.0
    """The pumping that holds the tank at its critical level."""
    _plant: Plant
    _buses: Buses

    def shortfall_kw(self, stores_kw: Real) -> Real:
        """The load that is left when the stores give this much, after the converter's limit and losses."""
        return self._buses.ac_need_kw - self._plant.link.output_kw(self._buses.dc_source_kw + stores_kw)

    def load_when_charging_kw(self, charge_kw: Real) -> Real:
        """What generator and grid must give to meet the load and charge the battery with this much."""
        link, dc_left_kw = self._plant.link, self._buses.dc_source_kw - charge_kw
        if not self._plant.has_dc_source:
            return self._buses.ac_need_kw + link.input_kw(link.within_rating(charge_kw))
        rectified_kw = link.within_rating(positive(-dc_left_kw))
        return self._buses.ac_need_kw - link.output_kw(dc_left_kw) + link.input_kw(rectified_kw)

    def battery_room_kw(self, soc: Real) -> Real:
        """What the battery can take without passing this state of charge."""
        bank = self._plant.bank
        if bank is None:
            return 0.0
        return jnp.minimum(bank.filling_kw(soc * bank.capacity_kwh - self._buses.stored_kwh), self.battery_can_take_kw)

    def generator_cost_per_hour(self, output_kw: Real) -> Real:
        """Fuel, O&M and wear of running at this output, or at the minimum load if that is more."""
        plant = self._plant
        running_kw = jnp.maximum(output_kw, self.generator_min_kw)
        return plant.generator_price_per_hour + plant.generator_price_per_kwh * running_kw

"""What passes between the model's parts. Every power is a mean over one step, and no flow is negative."""

from typing import NamedTuple

from jax import Array

from hesjax.model.arithmetic import positive
from hesjax.schema.keys import Real


class Sky(NamedTuple):
    """The terms of the HDKR transposition that do not depend on the array's angles, in kW/m2."""

    beam_east: Array  # beam and circumsolar light, as a vector toward the sun
    beam_north: Array
    beam_up: Array
    isotropic: Array
    horizon: Array
    ghi: Array


class Signals(NamedTuple):
    """Inputs over time, each [years of data, steps], or None if the study has no use for it.

    Above hourly steps, sunlight and air temperature keep a last axis of hours, since PV output is not linear in them.
    """

    load_kw: Array
    pv_per_kw: Array | None = None
    sky: Sky | None = None
    plane_kw_m2: Array | None = None
    air_c: Array | None = None
    wind_per_kw: Array | None = None
    standby_per_kw: Array | None = None
    import_price: Array | None = None
    export_price: Array | None = None
    grid_available: Array | None = None
    water_m3_per_day: Array | None = None


class Flows(NamedTuple):
    """A settled step in kW, or a year in kWh. The sources sum to the sinks."""

    # sources
    pv: Real
    wind: Real
    generator: Real
    imported: Real
    battery_discharge: Real
    fuel_cell: Real
    # sinks
    served_load: Real
    served_deferrable: Real
    pump: Real
    standby: Real
    battery_charge: Real
    electrolyzer: Real
    exported: Real
    converter_loss: Real
    dumped: Real
    # neither
    unmet: Real
    inverter: Real  # the converter's output, toward the AC bus
    rectifier: Real  # and toward the DC bus


FLOW_NAMES = {name: {"imported": "import", "exported": "export"}.get(name, name) + "_kw" for name in Flows._fields}
FLOW_COLUMNS = (
    "load_kw",
    *FLOW_NAMES.values(),
    "recovered_heat_kw",
    "battery_soc",
    "hydrogen_kg",
    "water_m3",
    "backlog_kwh",
)


class Totals(NamedTuple):
    """A year of operation. Under `operate` each field has one value per simulated year."""

    kwh: Flows
    demand_kwh: Real  # served or unmet
    renewable_served_kwh: Real
    fossil_served_kwh: Real
    generator_hours: Real
    fuel_cell_hours: Real
    unmet_hours: Real
    unmet_share_hours: Real  # each step's unmet share of the load, times its length
    unmet_water_m3: Real
    import_cost: Real
    sales: Real
    # largest values
    longest_outage_hours: Real = 0.0
    peak_backlog_kwh: Real = 0.0
    # known without the hourly loop, or from its last step
    load_kwh: Real = 0.0
    water_m3: Real = 0.0
    backlog_kwh: Real = 0.0
    battery_depletion_kwh: Real = 0.0
    hydrogen_depletion_kg: Real = 0.0
    water_depletion_m3: Real = 0.0

    @property
    def served_kwh(self) -> Real:
        """The demand is mostly the same for all designs, so it is cheaper to sum than what each of them serves."""
        return positive(self.demand_kwh - self.kwh.unmet)

"""What passes between the model's parts. Every power is a mean over one step, and no flow is negative."""

from typing import NamedTuple

from jax import Array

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
    """One settled step. The sources sum to the sinks."""

    # sources
    pv_kw: Real
    wind_kw: Real
    generator_kw: Real
    import_kw: Real
    battery_discharge_kw: Real
    fuel_cell_kw: Real
    # sinks
    served_load_kw: Real
    served_deferrable_kw: Real
    pump_kw: Real
    standby_kw: Real
    battery_charge_kw: Real
    electrolyzer_kw: Real
    export_kw: Real
    converter_loss_kw: Real
    dumped_kw: Real
    # neither
    unmet_kw: Real
    inverter_kw: Real  # the converter's output, toward the AC bus
    rectifier_kw: Real  # and toward the DC bus


class Totals(NamedTuple):
    """A year of operation. Under `operate` each field has one value per simulated year."""

    energy: Flows  # in kWh
    served_kwh: Real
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

"""The whole system as one pytree, and its constants for one time step."""

from collections.abc import Callable
from dataclasses import field, fields
from functools import cached_property
from typing import Annotated, Any, Literal

import jax
from pydantic import Field

from hesjax.model.components.battery import BANKS, Battery
from hesjax.model.components.converter import Converter, SingleBus
from hesjax.model.components.generator import DIESEL_KWH_PER_L, Generator
from hesjax.model.components.grid import Grid
from hesjax.model.components.hydrogen import Electrolyzer, FuelCell, HydrogenChain, HydrogenTank
from hesjax.model.components.load import Load
from hesjax.model.components.pv import Pv
from hesjax.model.components.water import Pumping, Water
from hesjax.model.components.wind import Wind
from hesjax.model.economics import Economics
from hesjax.model.records import Flows
from hesjax.schema.keys import Fraction, NonNegative, Only, Real, With
from hesjax.schema.pytree import traced_table

WITH_BATTERY, WITH_GENERATOR = With("battery"), With("generator")


@traced_table
class SetPoints:
    """The five set points of Ghazvini et al. (2015). The defaults restrain nothing."""

    start_threshold_kw: Annotated[NonNegative, WITH_GENERATOR] = 0.0
    """A net load under this, which the battery may not take, goes unmet and starts no generator."""
    discharge_limit_kw: Annotated[NonNegative | None, WITH_BATTERY] = None
    """Most that the battery gives to spare the generator. No limit if left out."""
    max_soc: Annotated[Fraction, WITH_BATTERY, WITH_GENERATOR] = 1.0
    """The generator charges the battery no further."""
    charge_below_soc: Annotated[Fraction, WITH_BATTERY, WITH_GENERATOR] = 1.0
    """At or below this a running generator also charges the battery; above, it follows the load."""
    discharge_above_soc: Annotated[Fraction, WITH_BATTERY] = 0.0
    """Only above this does the battery spare the generator."""


@traced_table
class CycleCharging:
    """The set point of cycle charging."""

    stop_soc: Annotated[Fraction, WITH_BATTERY] = 0.8
    """Once started, the generator or grid charges the battery until it reaches this."""


@traced_table
class Dispatch:
    """How the system is run."""

    strategy: (
        Literal["load_following", "cycle_charging", "battery_or_generator", "set_points"]
        | Callable[..., Any]
        | Annotated[str, Field(pattern="^python:")]  # how a run folder names a user's function
    ) = "load_following"
    """A built-in strategy, or from Python a function of your own."""
    time_step_minutes: Literal[15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440] = 60
    """Length of one step."""
    set_points: Annotated[SetPoints, Only("strategy", "set_points")] = field(default_factory=SetPoints)
    cycle_charging: Annotated[CycleCharging, Only("strategy", "cycle_charging")] = field(default_factory=CycleCharging)
    params: dict[str, Real] = field(default_factory=dict)
    """Numbers for a strategy of your own, under any names."""


@traced_table
class System:
    """A component that is None is not traced, so it costs no time."""

    load: Load
    pv: Pv | None = None
    wind: Wind | None = None
    generator: Generator | None = None
    battery: Battery | None = None
    converter: Converter | None = None
    electrolyzer: Electrolyzer | None = None
    hydrogen_tank: HydrogenTank | None = None
    fuel_cell: FuelCell | None = None
    grid: Grid | None = None
    water: Water | None = None
    dispatch: Dispatch = field(default_factory=Dispatch)
    economics: Economics = field(default_factory=Economics)

    @property
    def components(self) -> dict[str, Any]:
        optional = (part.name for part in fields(self) if part.default is None)
        return {name: getattr(self, name) for name in optional if getattr(self, name) is not None}

    def recovered_heat(self, flows: Flows, running_hours: Real) -> Real:
        """From the dump load and the generator, in the unit of the flows."""
        heat = flows.dumped * self.load.dump_heat_recovery_fraction
        if generator := self.generator:
            heat += (
                generator.fuel_l(flows.generator, running_hours) * DIESEL_KWH_PER_L * generator.heat_recovery_fraction
            )
        return heat


class Plant:
    """One design, ready to step. XLA does not lift constant work out of a loop, so it is all done here."""

    def __init__(self, system: System) -> None:
        system = jax.tree.map(lambda leaf: leaf, system)  # a copy, so that no cached value outlives its trace
        for component in system.components.values():
            for name, member in vars(type(component)).items():
                if isinstance(member, cached_property):
                    getattr(component, name)
        self.system = system
        self.step_hours = step_hours = system.dispatch.time_step_minutes / 60
        self.link = system.converter or SingleBus()
        self.has_dc_source = any(source and source.bus == "dc" for source in (system.pv, system.wind))
        self.bank = BANKS[system.battery.model](system.battery, step_hours) if system.battery else None
        tank = system.hydrogen_tank
        self.hydrogen = HydrogenChain(system.electrolyzer, tank, system.fuel_cell, step_hours) if tank else None
        self.pumping = Pumping(system.water, step_hours) if system.water else None
        self.imports = system.grid is not None and system.grid.max_import_kw is not None
        self.exports = system.grid is not None and system.grid.max_export_kw is not None
        carbon_price = system.economics.carbon_price_per_kg
        carbon_price = 0.0 if carbon_price is None else carbon_price
        self.import_carbon_price = carbon_price * system.grid.co2_kg_per_kwh if system.grid and self.imports else 0.0
        self.generator_price_per_hour: Real
        self.generator_price_per_kwh: Real
        self.generator_price_per_hour, self.generator_price_per_kwh = (
            system.generator.dispatch_prices(carbon_price) if system.generator else (0.0, 0.0)
        )

"""A run-of-river turbine, which stores no water."""

from typing import Annotated, Any

import jax.numpy as jnp
from pydantic import Field

from hesjax.inputs.quantities import Measure, Quantity
from hesjax.model.arithmetic import NEGLIGIBLE, positive
from hesjax.model.component import About, Column, Context, Metric
from hesjax.model.components.equipment import AgeingEquipment, Life
from hesjax.model.roles import Bus, Flow, Offer, Source
from hesjax.model.unit import Settled, Signals, Tallies, Unit
from hesjax.schema.keys import Efficiency, Fraction, Needed, NonNegative, Real, With
from hesjax.schema.pytree import traced_table
from hesjax.schema.sources import Series

WATER_KN_PER_M3 = 9.81
CUBIC_FOOT_M3 = 0.3048**3
M3_PER_SECOND = {"m3/s": 1, "cumecs": 1, "L/s": 1e-3, "L/min": 1e-3 / 60, "m3/h": 1 / 3600, "m3/day": 1 / 86_400}
M3_PER_SECOND |= {"ML/day": 1000 / 86_400, "ft3/s": CUBIC_FOOT_M3, "cfs": CUBIC_FOOT_M3}
RIVER_FLOW = Quantity(
    "river flow",
    {name: Measure(factor) for name, factor in M3_PER_SECOND.items()},
    most=300_000,
    headers="flow|discharge",
    wrong_units=("gpm", "mgd", "mm", "m3", "kW", "kWh"),
    advice='Correct the cell, or state the unit, such as "L/s" or "cfs".',
)


@traced_table
class Hydro(AgeingEquipment):
    """A run-of-river turbine. Its design flow is the flow that gives `rated_kw`."""

    about = About(
        table="hydro",
        label="hydro",
        colour="#004488",
        sizes=("rated_kw",),
        metrics={"hydro_kwh": Metric("Hydro output", "kWh")},
        columns={"hydro_kw": Column("hydro", "renewable", plot="daily_range", title="Hydro output")},
    )

    life_years: Life = 25.0
    """Calendar life. The default is an assumption."""
    flow_m3_s: Annotated[NonNegative | Series | None, RIVER_FLOW, Needed()] = None
    """The river's flow: a number, or a series such as 12 monthly values."""
    net_head_m: Annotated[Real, Field(gt=0, le=2000)]
    """The drop from intake to turbine, less the pipe's losses."""
    efficiency: Efficiency = 0.75
    """Of turbine and alternator together. The default is an assumption."""
    residual_flow_m3_s: NonNegative = 0.0
    """Flow that must stay in the river."""
    min_flow_fraction: Fraction = 0.25
    """Under this share of its design flow, the turbine stops. The default is an assumption."""
    max_flow_fraction: Annotated[Real, Field(ge=1, le=2)] = 1.0
    """The most that the turbine takes, as a share of its design flow."""
    bus: Annotated[Bus, With("converter")] = "ac"
    """The bus that the turbine feeds."""

    def unit(self, context: Context) -> Unit:
        return HydroUnit(self)


class HydroUnit(Unit):
    def __init__(self, hydro: Hydro) -> None:
        self.hydro, self.kw_per_m3_s = hydro, WATER_KN_PER_M3 * hydro.efficiency * hydro.net_head_m
        self.min_kw = hydro.min_flow_fraction * hydro.rated_kw * (1 - NEGLIGIBLE)  # rounding must not stop it
        self.max_kw = hydro.max_flow_fraction * hydro.rated_kw

    def offer(self, state: None, now: Signals) -> Offer:
        flow_m3_s: Any = now.get("flow_m3_s", self.hydro.flow_m3_s)
        river_kw = positive(flow_m3_s - self.hydro.residual_flow_m3_s) * self.kw_per_m3_s
        output_kw = jnp.where(river_kw >= self.min_kw, jnp.minimum(river_kw, self.max_kw), 0.0)
        return Offer(source=Source(output_kw, self.hydro.bus))

    def advance(self, state: None, now: Signals, flow: Flow, settled: Settled) -> tuple[None, Tallies]:
        return state, {"hydro_kw": flow.given_kw}

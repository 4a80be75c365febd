"""The two-way converter, with a no-load loss (Ghazvini et al., 2015, equation 6)."""

from typing import Annotated

import jax.numpy as jnp
from pydantic import Field

from hesjax.model.arithmetic import positive
from hesjax.model.component import About, Column, Context, Listing, Metric
from hesjax.model.components.equipment import AgeingEquipment, Life
from hesjax.model.roles import Flow, Link, Offer
from hesjax.model.unit import Settled, Signals, Tallies, Unit
from hesjax.schema.keys import Efficiency, In, Real
from hesjax.schema.pytree import traced_table


@traced_table
class Converter(AgeingEquipment):
    """Joins the DC and AC buses; its rating limits its output either way. Without it there is one lossless bus."""

    about = About(
        table="converter",
        label="converter",
        colour="#332288",
        listing=Listing("Converter", "link", piece="unit"),
        sizes=("rated_kw",),
        metrics={"converter_loss_kwh": Metric("Converter losses", "kWh")},
        columns=dict.fromkeys(["inverter_kw", "rectifier_kw", "converter_loss_kw"], Column()),
    )

    life_years: Life = 25.0
    """Calendar life (Ghazvini et al., 2015)."""
    efficiency: Efficiency = 0.9
    """At rated output (Ghazvini et al., 2015)."""
    no_load_loss_fraction: Annotated[Real, Field(ge=0, le=0.25), In("fraction")] = 0.0
    """Share of the rating that is lost whenever power flows."""

    def unit(self, context: Context) -> Unit:
        return ConverterUnit(self)


class ConverterUnit(Unit, Link):
    def __init__(self, converter: Converter) -> None:
        self.rated_kw, self.idle_kw = converter.rated_kw, converter.no_load_loss_fraction * converter.rated_kw
        self.input_per_output = 1 / converter.efficiency - converter.no_load_loss_fraction
        self.output_per_input = 1 / self.input_per_output
        self.forgone_kw = self.idle_kw * self.output_per_input  # the output that the no-load loss takes away

    def output_kw(self, input_kw: Real) -> Real:
        return jnp.minimum(positive(input_kw * self.output_per_input - self.forgone_kw), self.rated_kw)

    def input_kw(self, output_kw: Real) -> Real:
        return jnp.where(output_kw > 0, output_kw * self.input_per_output + self.idle_kw, 0.0)

    def within_rating(self, output_kw: Real) -> Real:
        return jnp.minimum(output_kw, self.rated_kw)

    def offer(self, state: None, now: Signals) -> Offer:
        return Offer(link=self, hour_fields={"converter_efficiency": self.output_per_input})

    def advance(self, state: None, now: Signals, flow: Flow, settled: Settled) -> tuple[None, Tallies]:
        output_kw = settled.inverter_kw + settled.rectifier_kw
        return state, {
            "inverter_kw": settled.inverter_kw,
            "rectifier_kw": settled.rectifier_kw,
            "converter_loss_kw": positive(self.input_kw(output_kw) - output_kw),
        }

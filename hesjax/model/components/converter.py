"""The two-way converter, with a no-load loss (Ghazvini et al., 2015, equation 6)."""

from functools import cached_property
from typing import Annotated

import jax.numpy as jnp
from pydantic import Field

from hesjax.model.arithmetic import positive
from hesjax.model.components.equipment import AgeingEquipment, Life
from hesjax.schema.keys import Efficiency, Real
from hesjax.schema.pytree import traced_table


@traced_table
class Converter(AgeingEquipment):
    """Joins the DC and AC buses; its rating limits its output either way. Without it there is one lossless bus."""

    life_years: Life = 25.0
    """Calendar life (Ghazvini et al., 2015)."""
    efficiency: Efficiency = 0.9
    """At rated output (Ghazvini et al., 2015)."""
    no_load_loss_fraction: Annotated[Real, Field(ge=0, le=0.25)] = 0.0
    """Share of the rating that is lost whenever power flows."""

    @cached_property
    def idle_kw(self) -> Real:
        return self.no_load_loss_fraction * self.rated_kw

    @cached_property
    def input_per_output(self) -> Real:
        return 1 / self.efficiency - self.no_load_loss_fraction

    @cached_property
    def output_per_input(self) -> Real:
        return 1 / self.input_per_output

    @cached_property
    def forgone_kw(self) -> Real:
        """The output that the no-load loss takes away."""
        return self.idle_kw * self.output_per_input

    def output_kw(self, input_kw: Real) -> Real:
        """The most that comes out when this much is offered."""
        return jnp.minimum(positive(input_kw * self.output_per_input - self.forgone_kw), self.rated_kw)

    def input_kw(self, output_kw: Real) -> Real:
        """What must go in for an output within the rating."""
        return jnp.where(output_kw > 0, output_kw * self.input_per_output + self.idle_kw, 0.0)

    def within_rating(self, output_kw: Real) -> Real:
        return jnp.minimum(output_kw, self.rated_kw)


class SingleBus:
    """Stands where a study has no converter. It is never offered a negative power."""

    def output_kw(self, input_kw: Real) -> Real:
        return input_kw

    def input_kw(self, output_kw: Real) -> Real:
        return output_kw

    def within_rating(self, output_kw: Real) -> Real:
        return output_kw

"""The years that are run step by step, and which of them stands for each later year of the project."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from hesjax.schema.keys import Real


class SimulatedYears(NamedTuple):
    """Years count from 0. An array of yearly values may go on past the simulated years."""

    number: int | Array
    cycle_years: int  # after which the input data repeats
    project_years: Real

    def standing_for(self, year: int | Array) -> Array:
        """A simulated year stands for itself. After them, the last cycle of years repeats."""
        cycle = jnp.minimum(self.cycle_years, self.number)
        return jnp.where(year < self.number, year, self.number - cycle + (year - self.number) % cycle)

    def mean(self, by_year: Real) -> Array:
        by_year = jnp.asarray(by_year)
        return by_year.mean(axis=-1, where=self.includes(by_year))

    def includes(self, by_year: Array) -> Array:
        return jnp.broadcast_to(jnp.arange(by_year.shape[-1]) < self.number, by_year.shape)

    def after_the_last(self, by_year: Real) -> Array:
        """In the last simulated year, the value of the year that follows it in the project. Zero in all others."""
        by_year = jnp.asarray(by_year)
        is_last = (jnp.arange(len(by_year)) == self.number - 1) & (self.number < self.project_years)
        return jnp.where(is_last, by_year[self.standing_for(self.number)], 0.0)

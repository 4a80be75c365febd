"""Run a design year after year, with its stores and its strategy's memory carried over."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hesjax.model.economics import MAX_YEARS
from hesjax.model.optimal.energy_prices import with_energy_prices
from hesjax.model.optimal.plan import Planner
from hesjax.model.plant import Plant, State
from hesjax.model.system import PlantSignals, System
from hesjax.model.unit import Totals
from hesjax.model.year import run_year
from hesjax.tracing import splitting_the_loop

SAME = 1e-9  # two totals that differ by less than this share are the same


class Operation:
    """One design over so many years. The compiler drops whatever of the results nobody reads."""

    def __init__(self, system: System, signals: PlantSignals, years: int | Array, unroll: int = 1) -> None:
        self.system, self.signals, self.years, self.unroll = system, signals, years, unroll
        self.is_one_year = isinstance(years, int) and years == 1
        self.new_plant = Plant(system, system.blend(jax.tree.map(lambda data: data[0], signals)))

    def one_year(self, state: State, year: Array) -> tuple[State, tuple[dict[str, Totals], Array]]:
        """The state in which the next year begins; each unit's totals, and the hourly table."""
        system, (plant, signals), plan = self.system, self._in_year(state, year), None
        if system.dispatch.strategy == "optimal":
            plan = Planner(system, plant, signals).plan(state, self._costs_after(state, year))
        end, totals, hourly = run_year(system, plant, signals, self._data_of(year), state, plan, self.unroll)
        return end if self.is_one_year else plant.next_year(end, totals), (totals, hourly)

    def _data_of(self, year: Array) -> PlantSignals:
        return jax.tree.map(lambda data: data[0] if len(data) == 1 else data[year % len(data)], self.signals)

    def _in_year(self, state: State, year: Array) -> tuple[Plant, PlantSignals]:
        signals = with_energy_prices(self.system, self.system.blend(self._data_of(year)))
        return self.new_plant if self.is_one_year else Plant(self.system, signals, year.astype(float), state), signals

    def _costs_after(self, state: State, year: Array) -> Any:
        if self.is_one_year:
            return 0.0
        has_next = (self.years > 1) & (year + 1 < self.system.economics.project_years)
        return Planner(self.system, *self._in_year(state, year + 1)).costs_of_first_week() * has_next


def operate(system: System, signals: PlantSignals, unroll: int = 1) -> dict[str, Totals]:
    """Each unit's totals in the study's simulated years."""
    years = system.economics.simulated_years
    operation = Operation(system, signals, years, unroll)
    return jax.lax.scan(operation.one_year, operation.new_plant.initial(), jnp.arange(years))[1][0]


class Record(NamedTuple):
    years_run: Array
    totals: dict[str, Totals]  # [MAX_YEARS]; a year that was not run has those of the one that stands for it
    hourly: Array  # [the study's simulated years, steps, columns]


def operate_in_full(system: System, signals: PlantSignals, years: Array) -> Record:
    """Run any number of years, from the study's own up, in one compiled program.

    Past the study's own, it stops at a year that only repeats an earlier one, since all the later ones would too.
    """
    operation, own_years = Operation(system, signals, years), system.economics.simulated_years
    one_year, start = jax.jit(operation.one_year, inline=True), operation.new_plant.initial()

    def add_year(carry: tuple[Array, State, Any, Array]) -> tuple[Array, State, Any, Array]:
        year, state, history, hourly = carry
        state, (totals, its_hourly) = one_year(state, year)
        history = history.at[year].set(_as_row(totals, state))
        year = splitting_the_loop(year)  # all the years as one call take longer to compile
        return year + 1, state, history, hourly.at[year].set(its_hourly, mode="drop")

    def has_more_to_show(carry: tuple[Array, State, Any, Array]) -> Array:
        count, _, history, _ = carry
        last, earlier = history[count - 1], history[count - 1 - system.cycle_years]
        repeats = (count > system.cycle_years) & jnp.isclose(last, earlier, rtol=SAME, atol=SAME).all()
        return (count < own_years) | ((count < years) & ~repeats)

    first = jnp.zeros((), int)
    _, (totals, hourly) = one_year.eval_shape(start, first)
    history = jnp.zeros((MAX_YEARS, *jax.eval_shape(_as_row, totals, start).shape))
    carry = first, start, history, jnp.zeros((own_years, *hourly.shape))
    years_run, _, history, hourly = jax.lax.while_loop(has_more_to_show, add_year, carry)
    history = history[system.simulated(years_run).standing_for(jnp.arange(MAX_YEARS))]
    columns = iter(history.T)
    return Record(years_run, jax.tree.map(lambda _: next(columns), totals), hourly)


def _as_row(totals: dict[str, Totals], state: State) -> Array:
    """All that tells one year from another. The totals include each store's highest level."""
    return jnp.concatenate([jnp.ravel(leaf) for leaf in jax.tree.leaves((totals, state.memory))])

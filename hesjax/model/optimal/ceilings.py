"""Choose each month's ceilings on import, so that demand charges and energy together cost least.

A month's peak is no part of the backward scan's state, so the ceilings come first, from a much cheaper model. Give
stored energy a worth. Let the battery charge from all supply that is cheaper, and give in place of all that is
dearer. What it then runs short of is the least energy that must be bought at more than that worth. So this shortfall,
integrated over all worths, is the least cost of the month, exactly so where costs are convex.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hesjax.inputs.time.years import MONTH_DAYS
from hesjax.model.arithmetic import TINY, positive, ratio, total
from hesjax.model.optimal.ellipsoid import Trial, better, least
from hesjax.model.optimal.settings import Prices
from hesjax.model.optimal.storage import Balance, Storage
from hesjax.model.optimal.supply import Ceiling
from hesjax.model.plant import Plant, as_floats
from hesjax.model.scanning import scan_steps
from hesjax.model.system import PlantSignals
from hesjax.model.tariff.rates import Rates, Tiers
from hesjax.model.tariff.timing import month_of_step
from hesjax.schema.keys import Real

MOST_PRICE_STEPS = 9  # worths at which some supply becomes cheap enough
GENERATOR_PRICE_STEPS = (2, 4, 8, 16)  # more of them, in multiples of the dearest
SHAVED_SHARES = np.linspace(0, 1, 17)[1:] ** 2  # of the generators' rating, by which they might lower a ceiling


def excess_prices_per_kwh(rates: Rates, step_hours: float) -> Array:
    """[months, demand registers]: the most that a kWh can cost by raising a peak for one step."""
    return positive(rates.demand.prices.max(axis=-1)) / step_hours


def planned_ceilings(
    plant: Plant, signals: PlantSignals, rates: Rates, storage: Storage, prices: Prices, start_kwh: Real
) -> tuple[Ceiling, ...]:
    """By demand register, for each step. The months are planned in turn, each from where the last one ends."""
    steps = len(signals["load"]["series"])
    per_day, excess_prices = steps // 365, excess_prices_per_kwh(rates, plant.step_hours)
    in_month = np.arange(31 * per_day) < MONTH_DAYS[:, None] * per_day
    rows = (np.cumsum(MONTH_DAYS) - MONTH_DAYS)[:, None] * per_day + np.arange(31 * per_day) * in_month
    by_month = jax.tree.map(lambda series: series[rows], signals), as_floats(in_month), rates.demand, excess_prices

    def one_month(held_kwh: tuple[Array, ...], inputs: Any) -> tuple[tuple[Array, ...], Array]:
        best = Month(plant, storage, prices, *inputs, held_kwh).best()
        return best.extra, best.point

    worths = _price_steps(signals) + len(GENERATOR_PRICE_STEPS) * bool(plant.merit_order.shares_per_hour) + 1
    limits_kw = jax.lax.scan(one_month, as_floats((start_kwh,) * worths), by_month)[1]
    months = month_of_step(steps)
    return tuple(
        Ceiling(limit_kw[months], price[months]) for limit_kw, price in zip(limits_kw.T, excess_prices.T, strict=True)
    )


def _price_steps(signals: PlantSignals) -> int:
    """Each period's price has one for charging and one for discharging, and export has one."""
    return min(2 * len(signals["grid"]["in_energy_register"]) + 1, MOST_PRICE_STEPS)


class Step(NamedTuple):
    """What no ceiling changes."""

    weight: Real  # zero in the days that fill a short month up
    ac_need_kw: Real
    dc_source_kw: Real
    free_gain_kwh: Real  # from what would be dumped
    own_gain_kwh: Real  # with no import or export
    import_limit_kw: Real
    import_price: Real
    export_price: Real
    applies: Sequence[Real]  # by demand register
    generators: tuple[Real, Real, Real, Real] | None  # their least and greatest kW, and the cost of an hour at each


class Month:
    def __init__(
        self,
        plant: Plant,
        storage: Storage,
        prices: Prices,
        signals: PlantSignals,
        weights: Array,
        demand: Tiers,
        excess_prices: Array,
        start_kwh: tuple[Array, ...],  # by worth
    ) -> None:
        self.plant, self.storage, self.wear_price, self.demand = plant, storage, prices.wear, demand
        self.link, self.start_kwh = plant.buses_at_start(jax.tree.map(lambda each: each[0], signals)).link, start_kwh
        self.steps = as_floats(jax.vmap(self._step, (0, 0, None))(signals, weights, excess_prices))
        self.stored_per_bought = storage.stored_per_kw / plant.step_hours * self.link.output_per_input
        self.given_per_stored = plant.step_hours / storage.drawn_per_kw * self.link.output_per_input
        self.worths = self._worths(signals, 2 * excess_prices.sum())

    def _balance(self, ac_need_kw: Real, dc_source_kw: Real) -> Balance:
        return Balance(self.link, ac_need_kw, dc_source_kw, self.storage.most_given_kw, self.storage.most_taken_kw)

    def _step(self, now: PlantSignals, weight: Array, excess_prices: Array) -> Step:
        buses = self.plant.buses_at_start(now)
        balance, grid, fleet = self._balance(buses.ac_need_kw, buses.dc_source_kw), buses.grid, buses.fleet
        export_kw = 0.0 if grid.export_limit_kw is None else grid.export_limit_kw
        outputs_kw = (fleet.min_kw(), fleet.max_kw) if fleet else ()
        assert grid.import_limit_kw is not None
        return Step(
            weight=weight,
            ac_need_kw=buses.ac_need_kw,
            dc_source_kw=buses.dc_source_kw,
            free_gain_kwh=self.storage.gain_kwh(balance.nearest(jnp.maximum(balance.resting_need_kw, -export_kw))[1]),
            own_gain_kwh=self.storage.gain_kwh(balance.nearest(0.0)[1]),
            import_limit_kw=grid.import_limit_kw,
            import_price=grid.import_price_per_kwh,
            export_price=jnp.minimum(grid.export_price_per_kwh, grid.import_price_per_kwh),
            applies=[runs * (excess_prices[at] > 0) for at, runs in enumerate(now["grid"]["in_demand_register"])],
            generators=(*outputs_kw, *(jnp.where(fleet.max_kw > 0, fleet.cost_per_hour(kw), 0.0) for kw in outputs_kw))
            if fleet
            else None,
        )

    def _worths(self, signals: PlantSignals, peak_price: Array) -> list[Array]:
        """The edges of the bands of worth. In the last band, all supply under the ceilings is cheap enough."""
        steps = self.steps
        prices = jnp.stack([(steps.import_price * runs).max() for runs in signals["grid"]["in_energy_register"]])
        charging = jnp.append(prices, steps.export_price.max()) / self.stored_per_bought
        edges = jnp.sort(positive(jnp.append(charging, prices * self.given_per_stored - self.wear_price)))
        edges = edges[np.linspace(0, len(edges) - 1, _price_steps(signals)).round().astype(int)]
        for_generators = [edges[-1] * times for times in GENERATOR_PRICE_STEPS] if steps.generators else []
        edges = [jnp.zeros(()), *edges, *for_generators]
        return [*edges, edges[-1] + peak_price / self.stored_per_bought]

    def best(self) -> Trial:
        """Generators cost much for a small output, which is not convex. So they are tried afterwards, size by size."""
        steps, registers = self.steps, len(self.steps.applies)
        most_kw = self._balance(steps.ac_need_kw, steps.dc_source_kw).most_need_kw
        upper_kw = jnp.full(registers, positive(jnp.minimum(most_kw, steps.import_limit_kw).max()))
        best = least(lambda limits_kw: self.trial(limits_kw, generators_shave=False), upper_kw, self.start_kwh)
        if steps.generators is None:
            return best
        shaved_kw = jnp.minimum(steps.generators[1].max(), best.point.max()) * SHAVED_SHARES

        def lowered(best: Trial, which: Array) -> tuple[Trial, None]:
            def tried(so_far: Trial, by_kw: Array) -> tuple[Trial, None]:
                return better(so_far, self.trial(positive(best.point - by_kw * which), generators_shave=True)), None

            return jax.lax.scan(tried, best, shaved_kw)

        return jax.lax.scan(lowered, best, as_floats(np.vstack([np.ones(registers), np.eye(registers)])))[0]

    def trial(self, limits_kw: Array, generators_shave: bool) -> Trial:
        """The month's cost under these ceilings, apart from a constant; its slopes; and the charge at its end."""
        ceilings_kw, zeros = list(limits_kw), (0.0,) * len(limits_kw)

        def one_step(carry: Any, step: Step, _: None) -> tuple[Any, None]:
            cost, slopes, held_kwh, held_per_kw = carry
            moves, binds, excess_cost, excess_slope = self._moves(step, ceilings_kw, generators_shave)
            cost, slopes = (
                cost + excess_cost,
                [slope + excess_slope * bind for slope, bind in zip(slopes, binds, strict=True)],
            )
            new_kwh, new_per_kw = [], []
            for (low, high), (gain_kwh, gain_per_kw), kwh, per_kw in zip(
                pairwise(self.worths), moves, held_kwh, held_per_kw, strict=True
            ):
                kwh, per_kw = (
                    kwh + gain_kwh,
                    [each + gain_per_kw * bind for each, bind in zip(per_kw, binds, strict=True)],
                )
                band = jnp.where(kwh < 0, high - low, 0.0)
                cost, slopes = (
                    cost - band * kwh,
                    [slope - band * each for slope, each in zip(slopes, per_kw, strict=True)],
                )
                new_kwh.append(jnp.clip(kwh, 0.0, self.storage.usable_kwh))
                new_per_kw.append([jnp.where(new_kwh[-1] == kwh, each, 0.0) for each in per_kw])
            return (cost, slopes, tuple(new_kwh), new_per_kw), None

        start = as_floats((0.0, list(zeros), self.start_kwh, [list(zeros) for _ in self.start_kwh]))
        (cost, slopes, end_kwh, _), _ = scan_steps(one_step, start, self.steps, 1)
        charges, charges_per_kw = jax.value_and_grad(lambda kw: self.demand.cost(kw).sum())(limits_kw)
        return Trial(cost + charges, limits_kw, jnp.stack(slopes) + charges_per_kw, end_kwh)

    def _moves(self, step: Step, ceilings_kw: list[Array], generators_shave: bool) -> tuple[Any, ...]:
        """For each band of worth the battery's gain and its slope; which ceiling binds; and the cost of what the
        battery is too weak to shave, with its slope.
        """
        balance, limit_kw, binds = self._balance(step.ac_need_kw, step.dc_source_kw), step.import_limit_kw, list[Any]()
        for ceiling_kw, applies in zip(ceilings_kw, step.applies, strict=True):
            is_lower = (applies > 0) & (ceiling_kw < limit_kw)
            limit_kw, binds = (
                jnp.where(is_lower, ceiling_kw, limit_kw),
                [*(bind & ~is_lower for bind in binds), is_lower],
            )

        def gain_kwh(supply_kw: Real) -> Array:
            return self.storage.gain_kwh(balance.nearest(supply_kw)[1])

        grid_kwh, per_kw = jax.jvp(gain_kwh, (limit_kw,), (jnp.ones_like(limit_kw),))
        # Each supply's price, and the gain with it and all cheaper ones.
        supplies = [(step.export_price, step.own_gain_kwh), (step.import_price, grid_kwh)]
        excess_kw, top_price = positive(balance.least_need_kw - limit_kw), self.worths[-1] * self.stored_per_bought
        excess_cost = top_price * excess_kw
        if step.generators:
            least_kw, most_kw, least_cost, most_cost = step.generators
            over_kw = balance.resting_need_kw - limit_kw
            output_kw = jnp.where(over_kw > 0, jnp.minimum(over_kw, most_kw), most_kw)
            cost = least_cost + (most_cost - least_cost) * ratio(positive(output_kw - least_kw), most_kw - least_kw)
            price = jnp.clip(ratio(cost, output_kw), step.import_price, top_price)
            most_kw = jnp.where(generators_shave | (step.import_limit_kw < balance.resting_need_kw), most_kw, 0.0)
            supplies.append((price, gain_kwh(limit_kw + most_kw)))
            excess_cost -= (top_price - price + step.import_price) * jnp.minimum(excess_kw, most_kw)

        moves = []
        for low, high in pairwise(self.worths):
            per_worth = 1 / jnp.maximum(high - low, TINY)
            last_kwh = jnp.minimum(step.own_gain_kwh, 0.0) + positive(step.free_gain_kwh)
            terms, before_kwh, slope = [last_kwh * step.weight], step.own_gain_kwh, 0.0
            charge_before, give_before = positive(step.free_gain_kwh), jnp.minimum(step.own_gain_kwh, 0.0)
            for turn, (price, kwh) in enumerate(supplies):
                charges = jnp.clip((high - price / self.stored_per_bought) * per_worth, 0.0, 1.0) * step.weight
                holds = (
                    jnp.clip((high - price * self.given_per_stored + self.wear_price) * per_worth, 0.0, 1.0)
                    * step.weight
                )
                terms.append(charges * (positive(kwh) - charge_before))
                if turn:
                    terms.append(holds * (jnp.minimum(kwh, 0.0) - give_before))
                if turn == 1:
                    slope = jnp.where(kwh > 0, charges, holds) * per_kw
                charge_before, give_before = positive(kwh), jnp.minimum(kwh, 0.0)
            moves.append((total(terms), slope))
        hours = self.plant.step_hours * step.weight
        return (
            moves,
            [jnp.where(bind, 1.0, 0.0) for bind in binds],
            excess_cost * hours,
            jnp.where(excess_kw > 0, -top_price * hours, 0.0),
        )

"""Decide which generators run, and share an output among them.

The combination with the least cost runs. Its sets sit at their least load, and the one with the cheapest kWh is
filled first. Everything is done by comparisons, since a sort would stop XLA from compiling the loop as one call.
"""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from hesjax.model.arithmetic import NEGLIGIBLE, TINY, positive, total, zero_unless_above
from hesjax.model.command import Command
from hesjax.model.roles import Connection, Dispatchable, Truth
from hesjax.schema.keys import Real


class Combination(NamedTuple):
    """Some generators that run together.

    Their cost is convex in their output. So it is the highest of a few straight lines: a flat one at their least
    load, and one for each set, on which that set gives the last kWh.
    """

    members: tuple[str, ...]
    capacity_kw: Real
    least_cost_per_hour: Real
    intercepts_per_hour: dict[str, Real]  # of each set's line, at zero output


class MeritOrder:
    """What is known of the generators before the hourly loop."""

    def __init__(self, generators: Mapping[str, Dispatchable]) -> None:
        paths = list(generators)
        self.combinations: list[Combination] = []  # at index n - 1, that of the bits of n
        idle = {path: _cost_less_earnings(each, 0.0) for path, each in generators.items()}
        at_price_of = {
            last: {path: _cost_less_earnings(each, generators[last].price_per_kwh) for path, each in generators.items()}
            for last in paths
        }
        for bits in range(1, 2 ** len(paths)):
            members = tuple(path for index, path in enumerate(paths) if bits >> index & 1)
            capacity_kw = total(generators[path].max_kw for path in members)
            intercepts = {last: total(at_price_of[last][path] for path in members) for last in members}
            self.combinations.append(
                Combination(members, capacity_kw, total(map(idle.__getitem__, members)), intercepts)
            )
        # For each set, whether each other one is filled before it. Of two at one price, the first stated is.
        self.filled_before = {
            path: {
                other: (jnp.less_equal if paths.index(other) < paths.index(path) else jnp.less)(
                    generators[other].price_per_kwh, generators[path].price_per_kwh
                )
                for other in paths
                if other != path
            }
            for path in paths
        }


def _cost_less_earnings(generator: Dispatchable, price_per_kwh: Real) -> Real:
    """An hour of a running set that sells at this price, at whichever end of its range pays better."""
    loss_per_kwh = generator.price_per_kwh - price_per_kwh
    return generator.price_per_hour + jnp.minimum(loss_per_kwh * generator.min_kw, loss_per_kwh * generator.max_kw)


def _where(condition: Truth, if_true: Real, if_false: Real) -> Real:
    """Adds no operation where the study's keys already decide the condition."""
    return (
        (if_true if condition else if_false) if isinstance(condition, bool) else jnp.where(condition, if_true, if_false)
    )


class Fleet:
    """The generators in one step."""

    def __init__(self, generators: Mapping[str, Dispatchable], order: MeritOrder, negligible_kw: Real) -> None:
        self.generators, self.order, self.negligible_kw = generators, order, negligible_kw
        self.max_kw = total(_where(each.may_run, each.max_kw, 0.0) for each in generators.values())
        self.must_run: Truth = reduce(operator.or_, [each.must_run for each in generators.values()])

    def min_kw(self) -> Real:
        """The least output while any set runs."""
        sets = self.generators.values()
        least_kw = reduce(
            jnp.minimum, [jnp.where(each.may_run & (each.max_kw > 0), each.min_kw, self.max_kw) for each in sets]
        )
        return _where(self.must_run, total(_where(each.must_run, each.min_kw, 0.0) for each in sets), least_kw)

    def cost_per_hour(self, output_kw: Real) -> Real:
        return self._cheapest(output_kw, output_kw)[0]

    def price_per_kwh(self, outputs_kw: Mapping[str, Real]) -> Real:
        """That of the dearest set that runs."""
        prices = [jnp.where(outputs_kw[path] > 0, each.price_per_kwh, 0.0) for path, each in self.generators.items()]
        return reduce(jnp.maximum, prices)

    def outputs_kw(self, command: Command) -> dict[str, Real]:
        if command.generators_kw is not None:
            return {path: self._on_its_own(path, command.generators_kw.get(path, 0.0)) for path in self.generators}
        output_kw = jnp.minimum(zero_unless_above(command.generator_kw, self.negligible_kw), self.max_kw)
        if command.generator_capacity_kw is None:
            chosen = self._cheapest(output_kw, output_kw)[1]
        else:
            capacity_kw = zero_unless_above(command.generator_capacity_kw, 0.0)
            chosen = self._cheapest(jnp.minimum(output_kw, capacity_kw), capacity_kw)[1]
        low_kw, room_kw = self._ranges(jnp.where(output_kw > 0, chosen, 0))
        rest_kw = output_kw - total(low_kw.values())
        outputs_kw: dict[str, Real] = {}
        for path, others in self.order.filled_before.items():
            ahead_kw = total(jnp.where(is_ahead, room_kw[other], 0.0) for other, is_ahead in others.items())
            outputs_kw[path] = low_kw[path] + jnp.minimum(positive(rest_kw - ahead_kw), room_kw[path])
        return outputs_kw

    def beside_grid(self, need_kw: Real, grid: Connection) -> tuple[Array, Real]:
        """Whether any set runs, and their output, where they and the grid meet a need at the least cost."""
        assert grid.import_limit_kw is not None
        chosen = self._cheapest(need_kw, need_kw, grid)[1]
        low_kw, room_kw = self._ranges(chosen)
        cheap_room_kw = total(
            jnp.where(each.price_per_kwh < grid.import_price_per_kwh, room_kw[path], 0.0)
            for path, each in self.generators.items()
        )
        least_kw = total(low_kw.values())
        wanted_kw = jnp.maximum(jnp.minimum(need_kw, least_kw + cheap_room_kw), need_kw - grid.import_limit_kw)
        return (chosen > 0) & (need_kw > self.negligible_kw), jnp.clip(
            wanted_kw, least_kw, least_kw + total(room_kw.values())
        )

    def _on_its_own(self, path: str, wish_kw: Real) -> Real:
        each, wish_kw = self.generators[path], zero_unless_above(wish_kw, self.negligible_kw)
        runs = ((wish_kw > 0) & each.may_run) | each.must_run
        return jnp.where(runs, jnp.minimum(jnp.maximum(wish_kw, each.min_kw), each.max_kw), 0.0)

    def _ranges(self, chosen: Array) -> tuple[dict[str, Real], dict[str, Real]]:
        """Each set's least output, and its room above that. Both are zero for one that is stopped."""
        low_kw: dict[str, Real] = {}
        room_kw: dict[str, Real] = {}
        for index, (path, each) in enumerate(self.generators.items()):
            runs = (chosen & (1 << index) > 0) | each.must_run
            low_kw[path], room_kw[path] = (
                jnp.where(runs, each.min_kw, 0.0),
                jnp.where(runs, each.max_kw - each.min_kw, 0.0),
            )
        return low_kw, room_kw

    def _cheapest(self, output_kw: Real, capacity_kw: Real, grid: Connection | None = None) -> tuple[Array, Array]:
        """The least cost of an hour at this output, and the bits of the combination that has it.

        A combination needs this capacity, or else all that there is. Of two at one cost, the earlier one wins.
        """
        sets = self.generators
        if_running = {path: _where(each.may_run, each.start_price_per_hour, jnp.inf) for path, each in sets.items()}
        if_stopped = {path: _where(each.must_run, jnp.inf, 0.0) for path, each in sets.items()}
        slopes = {path: each.price_per_kwh * output_kw for path, each in sets.items()}
        limit_kw = 0.0 if grid is None or grid.import_limit_kw is None else grid.import_limit_kw
        needed_kw = jnp.minimum(capacity_kw - limit_kw - self.negligible_kw / 2, self.max_kw * (1 - NEGLIGIBLE))
        best_cost, best = jnp.asarray(jnp.inf), jnp.asarray(0, jnp.int32)
        if grid is not None:  # it is a set that is always there, with no least load
            price = positive(grid.import_price_per_kwh)
            slopes = {
                path: slopes[path] - positive(each.price_per_kwh - price) * limit_kw for path, each in sets.items()
            }
            at_grid_price = {path: _cost_less_earnings(each, price) for path, each in sets.items()}
            best_cost = jnp.where(needed_kw > 0, jnp.inf, price * output_kw + total(if_stopped.values()))
        needed_kw = jnp.maximum(needed_kw, TINY)  # sets of size zero are no combination
        for bits, combination in enumerate(self.order.combinations, 1):
            members = combination.members
            lines = [combination.intercepts_per_hour[path] + slopes[path] for path in members]
            if grid is not None:
                lines.append(total(at_grid_price[path] for path in members) + price * output_kw)
            extras = [if_running[path] if path in members else if_stopped[path] for path in sets]
            cost = total([reduce(jnp.maximum, lines, combination.least_cost_per_hour), *extras])
            is_better = (combination.capacity_kw >= needed_kw) & (cost < best_cost)
            best_cost, best = jnp.where(is_better, cost, best_cost), jnp.where(is_better, bits, best)
        return best_cost, best


class LoneGenerator(Fleet):
    """One generator that is free to start and stop. The answers are the same, in fewer operations."""

    def __init__(self, generators: Mapping[str, Dispatchable], order: MeritOrder, negligible_kw: Real) -> None:
        super().__init__(generators, order, negligible_kw)
        ((self.path, self.only),) = generators.items()

    def min_kw(self) -> Real:
        return self.only.min_kw

    def cost_per_hour(self, output_kw: Real) -> Real:
        fuel = self.only.price_per_kwh * jnp.maximum(output_kw, self.only.min_kw)
        return total([self.only.price_per_hour, self.only.start_price_per_hour, fuel])

    def price_per_kwh(self, outputs_kw: Mapping[str, Real]) -> Real:
        return self.only.price_per_kwh

    def outputs_kw(self, command: Command) -> dict[str, Real]:
        wish_kw = command.generator_kw if command.generators_kw is None else command.generators_kw.get(self.path, 0.0)
        within_limits_kw = jnp.minimum(jnp.maximum(wish_kw, self.only.min_kw), self.max_kw)
        return {self.path: jnp.where(wish_kw > self.negligible_kw, within_limits_kw, 0.0)}

    def beside_grid(self, need_kw: Real, grid: Connection) -> tuple[Array, Real]:
        assert grid.import_limit_kw is not None
        price, own_kw = grid.import_price_per_kwh, jnp.minimum(need_kw, self.max_kw)
        over_limit_kw = zero_unless_above(need_kw - grid.import_limit_kw, self.negligible_kw)
        runs = ((over_limit_kw > 0) | (self.cost_per_hour(own_kw) < price * own_kw)) & (need_kw > self.negligible_kw)
        wanted_kw = jnp.where(self.only.price_per_kwh < price, need_kw, over_limit_kw)
        return runs, jnp.where(runs, jnp.clip(wanted_kw, self.only.min_kw, self.max_kw), 0.0)


def fleet_of(generators: Mapping[str, Dispatchable], order: MeritOrder, negligible_kw: Real) -> Fleet:
    is_free = all(each.may_run is True and each.must_run is False for each in generators.values())
    return (LoneGenerator if len(generators) == 1 and is_free else Fleet)(generators, order, negligible_kw)

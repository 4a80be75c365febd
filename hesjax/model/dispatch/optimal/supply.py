"""What it costs to meet a need on the AC bus in one step, and the needs at which that cost has a corner."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import jax
import jax.numpy as jnp

from hesjax.model.arithmetic import NEGLIGIBLE, TINY, positive, total, zero_unless_above
from hesjax.model.buses import Buses
from hesjax.model.command import Command
from hesjax.model.roles import Connection, DemandCharge
from hesjax.schema.keys import Real

MOST_SETS_IN_ALL_COMBINATIONS = 3


class Ceiling(NamedTuple):
    """The import that one demand charge is planned to be billed on."""

    limit_kw: Real
    excess_price_per_kwh: Real  # of import above it, if that lasts one step


class Offered(NamedTuple):
    """One way to meet a need."""

    cost_per_hour: Real
    generator_kw: Real
    generator_capacity_kw: Real
    import_kw: Real
    unmet_kw: Real


def lowest_ceiling(ceilings: Sequence[Ceiling], charges: Sequence[DemandCharge]) -> Ceiling | None:
    """Give the lowest of the ceilings that apply. Import up to the peak so far is already paid for."""
    if not ceilings:
        return None
    holding = [
        (each, charge, charge.applies & (each.excess_price_per_kwh > 0))
        for each, charge in zip(ceilings, charges, strict=True)
    ]
    limits_kw = [
        jnp.where(holds, jnp.maximum(each.limit_kw, charge.peak_kw), jnp.inf) for each, charge, holds in holding
    ]
    prices = [jnp.where(holds, each.excess_price_per_kwh, 0.0) for each, _, holds in holding]
    return Ceiling(reduce(jnp.minimum, limits_kw), total(prices))


def cheaper(one: tuple[Real, ...], other: tuple[Real, ...]) -> tuple[Real, ...]:
    """Give the cheaper of two tuples that begin with a cost, or the first in a tie.

    The model must not use argmin: see engine/xla.py.
    """
    return jax.tree.map(lambda first, second: jnp.where(other[0] < one[0], second, first), one, other)


class Supply:
    """Generators, grid and unmet load in one step."""

    def __init__(self, buses: Buses, ceiling: Ceiling | None, unmet_price_per_kwh: Real) -> None:
        self.fleet, self.grid, self.negligible_kw = buses.fleet, buses.grid, buses.negligible_kw
        self.ceiling, self.unmet_price = ceiling, unmet_price_per_kwh
        self.has_import, self.has_reserve = self.grid.import_limit_kw is not None, buses.margin is not None
        limit_kw = 0.0 if self.grid.import_limit_kw is None else self.grid.import_limit_kw
        self.planned_import_kw = limit_kw if ceiling is None else jnp.minimum(limit_kw, ceiling.limit_kw)
        self.most_import_kw: Real = 0.0
        if self.has_import:  # as far as it costs less than unmet load
            price = self.grid.import_price_per_kwh
            excess_price = price if ceiling is None else price + ceiling.excess_price_per_kwh
            within_ceiling_kw = jnp.where(price <= unmet_price_per_kwh, self.planned_import_kw, 0.0)
            self.most_import_kw = jnp.where(excess_price <= unmet_price_per_kwh, limit_kw, within_ceiling_kw)

    def corners_kw(self, resting_need_kw: Real) -> list[Real]:
        """List the needs at which the cost bends. The best is one of them, or else empties or fills the battery."""
        export_kw = 0.0 if self.grid.export_limit_kw is None else self.grid.export_limit_kw
        outputs_kw: list[Real] = [0.0]
        if self.fleet:
            sets = list(self.fleet.generators.values())
            groups = [group for count in range(len(sets)) for group in combinations(sets, count + 1)]
            if len(sets) > MOST_SETS_IN_ALL_COMBINATIONS:
                groups = [(each,) for each in sets] + [tuple(sets[:count]) for count in range(2, len(sets) + 1)]
            outputs_kw += [each.min_kw for each in sets] + [total(each.max_kw for each in group) for group in groups]
        with_import_kw = [total([kw, self.planned_import_kw]) for kw in outputs_kw] if self.has_import else []
        return [0.0, jnp.maximum(resting_need_kw, -export_kw), *outputs_kw[1:], *with_import_kw]

    def cheapest(self, need_kw: Real, capacity_needed_kw: Real) -> Offered:
        """Meet a need with the generators stopped or running, whichever costs less.

        A reserve that needs their capacity leaves no choice.
        """
        if not self.fleet:
            return self._with(need_kw, 0.0, 0.0)
        starting_kw = 2 * self.negligible_kw + NEGLIGIBLE * self.fleet.max_kw + TINY
        output_kw = need_kw
        if self.has_import:
            grid = Connection(self.planned_import_kw, self.grid.import_price_per_kwh)
            capacity_kw = jnp.maximum(
                need_kw, self.planned_import_kw * (1 + NEGLIGIBLE) + capacity_needed_kw + starting_kw
            )
            output_kw = self.fleet.beside_grid(need_kw, capacity_kw, grid)[1]
        output_kw = jnp.maximum(output_kw, starting_kw)
        running = self._with(
            need_kw, output_kw, jnp.maximum(output_kw, capacity_needed_kw) if self.has_reserve else output_kw
        )
        stopped = self._with(need_kw, 0.0, 0.0)
        if self.has_reserve:
            stopped = stopped._replace(cost_per_hour=jnp.where(capacity_needed_kw > 0, jnp.inf, stopped.cost_per_hour))
        return Offered(*cheaper(stopped, running))

    def _with(self, need_kw: Real, generator_kw: Real, capacity_kw: Real) -> Offered:
        """Give the supply with the generators at this output. The grid takes up the difference, either way."""
        costs: list[Real] = []
        left_kw = need_kw
        if self.fleet and not (isinstance(generator_kw, float) and self.fleet.must_run is False):
            outputs_kw = self.fleet.outputs_kw(Command(generator_kw=generator_kw, generator_capacity_kw=capacity_kw))
            for path, each in self.fleet.generators.items():
                costs.append(
                    jnp.where(outputs_kw[path] > 0, each.price_per_hour + each.price_per_kwh * outputs_kw[path], 0.0)
                )
            left_kw = need_kw - total(outputs_kw.values())
        import_kw: Real = 0.0
        if self.has_import:
            import_kw = jnp.clip(left_kw, 0.0, self.most_import_kw)
            costs.append(self.grid.import_price_per_kwh * import_kw)
        if self.ceiling is not None:
            costs.append(
                self.ceiling.excess_price_per_kwh
                * zero_unless_above(import_kw - self.planned_import_kw, self.negligible_kw)
            )
        if self.grid.export_limit_kw is not None:
            costs.append(-self.grid.export_price_per_kwh * jnp.minimum(positive(-left_kw), self.grid.export_limit_kw))
        unmet_kw = zero_unless_above(left_kw - import_kw, self.negligible_kw)
        return Offered(total([*costs, self.unmet_price * unmet_kw]), generator_kw, capacity_kw, import_kw, unmet_kw)

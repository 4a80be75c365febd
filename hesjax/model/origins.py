"""Work out where the energy on each bus came from, and what charging the stores cost."""

from typing import NamedTuple

import jax.numpy as jnp

from hesjax.model.arithmetic import TINY, positive, ratio, total
from hesjax.model.buses import Buses
from hesjax.model.roles import Mix
from hesjax.model.settle import Flows
from hesjax.schema.keys import Real


class BusSupply(NamedTuple):
    renewable_kw: Real
    fossil_kw: Real
    total_kw: Real


def bus_mixes(buses: Buses, kw: Flows) -> tuple[Mix, Mix]:
    """The mix on the AC bus, which the demand gets, and on the DC bus, which the stores get."""
    on_ac, on_dc = _own_supplies(buses, kw)
    delivered = _shares(on_ac, _shares(on_dc, Mix(), 0.0), kw.inverter)
    return delivered, _shares(on_dc, delivered, kw.rectifier)


def _own_supplies(buses: Buses, kw: Flows) -> tuple[BusSupply, BusSupply]:
    """What each bus takes from its own sources. Renewables are dumped first."""
    stores_kw = total(kw.discharged.values())
    dc_use_kw = total([buses.link.input_kw(kw.inverter), *kw.charged.values()])
    dc_renewable_kw = positive(dc_use_kw - kw.rectifier - stores_kw)
    left_kw = buses.renewable_kw - kw.dumped - dc_renewable_kw
    ac_renewable_kw = positive(left_kw)
    bought_kw = positive(total([*kw.generated.values(), kw.imported]) - positive(-left_kw))
    renewable_kw = total(given * buses.stores[path].mix.renewable for path, given in kw.discharged.items())
    fossil_kw = total(given * buses.stores[path].mix.fossil for path, given in kw.discharged.items())
    return (
        BusSupply(ac_renewable_kw, bought_kw, ac_renewable_kw + bought_kw),
        BusSupply(dc_renewable_kw + renewable_kw, fossil_kw, dc_renewable_kw + stores_kw),
    )


def _shares(own: BusSupply, other_bus: Mix, converted_kw: Real) -> Mix:
    per_kw = 1 / jnp.maximum(own.total_kw + converted_kw, TINY)
    return Mix(
        (own.renewable_kw + other_bus.renewable * converted_kw) * per_kw,
        (own.fossil_kw + other_bus.fossil * converted_kw) * per_kw,
    )


def charging_cost(buses: Buses, kw: Flows, step_hours: float, charge_kw: Real, by_choice: bool = False) -> Real:
    """The incremental cost of what generators and grid gave above the demand, as far as a battery took it.

    With `by_choice`, the minimum load of the running generators is free, since they would have made it anyway.
    """
    generated_kw = total(kw.generated.values())
    pumped_kw = total(taken for path, taken in kw.flexible.items() if buses.flexible[path].urgent_command == "pump_kw")
    extra_kw = positive(generated_kw + kw.imported - positive(buses.net_load_kw) - pumped_kw)
    if by_choice and buses.fleet:
        extra_kw = jnp.minimum(extra_kw, generated_kw + kw.imported - buses.fleet.running_limits_kw(kw.generated)[0])
    price = buses.fleet.price_per_kwh(kw.generated) if buses.fleet else 0.0
    if buses.grid.import_limit_kw is not None:
        price = jnp.where(generated_kw > 0, price, buses.grid.import_price_per_kwh)
    if len(buses.batteries.paths) <= 1:
        return jnp.minimum(extra_kw, buses.link.input_kw(charge_kw)) * (price * step_hours)
    together_kw = total(kw.charged[path] for path in buses.batteries.paths)  # they share the cost as they do the flow
    return (
        jnp.minimum(extra_kw, buses.link.input_kw(together_kw)) * (price * step_hours) * ratio(charge_kw, together_kw)
    )

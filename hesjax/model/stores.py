"""How several stores share the work.

All batteries act as one: a strategy sees their totals, and they share each flow in proportion to what each can give or
take. Other stores, such as hydrogen, follow them in turn.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import jax.numpy as jnp
from jax import Array

from hesjax.model.arithmetic import NEGLIGIBLE, positive, ratio, total, zero_unless_above
from hesjax.model.roles import Store
from hesjax.schema.keys import Real

ByUnit = dict[str, Real]
ALL_BATTERIES = ""  # stands for them among the paths of the other stores
ADDED_UP = ("capacity_kwh", "floor_kwh", "max_charge_kw", "max_discharge_kw")  # of a bank; the rest are means


@dataclass(kw_only=True)
class Bank:
    """The constants of a battery in one simulated year. Power is at its terminals, and a mean over the step."""

    capacity_kwh: Real
    floor_kwh: Real = 0.0  # the least charge
    max_charge_kw: Real
    max_discharge_kw: Real
    stored_per_kw: Real  # the kWh that one step of charging adds
    drawn_per_kw: Real  # and that one step of discharging takes out
    leak_fraction: Real | None = None  # of the charge, in each step
    wear_price_per_kwh: Real = 0.0
    wears_out_by_use: Real = 0.0  # 1 if a cycle a day would end its life before age does

    def __post_init__(self) -> None:
        self.negligible_kwh, self.soc_per_kwh = NEGLIGIBLE * self.capacity_kwh, ratio(1.0, self.capacity_kwh)
        self.kw_per_stored, self.kw_per_drawn = 1 / self.stored_per_kw, 1 / self.drawn_per_kw

    def filling_kw(self, room_kwh: Real) -> Array:
        return zero_unless_above(room_kwh, self.negligible_kwh) * self.kw_per_stored

    def offer(self, stored_kwh: Real, drawable_kwh: Real, storable_kwh: Real) -> Store:
        """Give the store's offer for a step in which so much of its charge, and of its room, is within reach."""
        return Store(
            can_give_kw=jnp.minimum(positive(drawable_kwh) * self.kw_per_drawn, self.max_discharge_kw),
            can_take_kw=jnp.minimum(self.filling_kw(storable_kwh), self.max_charge_kw),
            soc=stored_kwh * self.soc_per_kwh,
            stored_kwh=stored_kwh,
        )


class Batteries:
    """All the batteries as one, which has no `bank` if there are none. Its means are weighted by capacity."""

    def __init__(self, banks: Mapping[str, Bank]) -> None:
        self.paths, self.bank = list(banks), next(iter(banks.values()), None)
        if len(banks) > 1:
            capacity_kwh = total(bank.capacity_kwh for bank in banks.values())
            self.weights = [ratio(bank.capacity_kwh, capacity_kwh, 1 / len(banks)) for bank in banks.values()]
            columns = {each.name: [getattr(bank, each.name) for bank in banks.values()] for each in fields(Bank)}
            stated = {name: values for name, values in columns.items() if any(each is not None for each in values)}
            self.bank = Bank(**{name: (total if name in ADDED_UP else self.mean)(its) for name, its in stated.items()})

    def mean(self, values: list[Real | None]) -> Real:
        return total(weight * value for weight, value in zip(self.weights, values, strict=True) if value is not None)

    def offer(self, stores: Mapping[str, Store]) -> Store | None:
        """Join the batteries' own offers, out of those of all the stores."""
        own = [stores[path] for path in self.paths]
        if self.bank is None or len(own) == 1:
            return own[0] if own else None
        stored_kwh = total(each.stored_kwh for each in own)
        return Store(
            can_give_kw=total(each.can_give_kw for each in own if each.can_give_kw is not None),
            can_take_kw=total(each.can_take_kw for each in own if each.can_take_kw is not None),
            soc=stored_kwh * self.bank.soc_per_kwh,
            stored_kwh=stored_kwh,
            price_per_kwh=self.mean([each.price_per_kwh for each in own]),
            mean_price_per_kwh=self.mean([each.mean_price_per_kwh for each in own]),
        )


class StoreLimits:
    """What the stores may give in a step, or else what they may take. A command may also limit the batteries' total."""

    def __init__(self, limits_kw: ByUnit, batteries: Batteries, batteries_wish_kw: Real | None) -> None:
        self.batteries_kw = {path: kw for path, kw in limits_kw.items() if path in batteries.paths}
        self.batteries_total_kw = total(self.batteries_kw.values())
        first = {ALL_BATTERIES: allowed(batteries_wish_kw, self.batteries_total_kw)} if self.batteries_kw else {}
        self.in_turn_kw = first | {path: kw for path, kw in limits_kw.items() if path not in batteries.paths}
        self.total_kw = total(self.in_turn_kw.values())

    def shares(self, power_kw: Real, fits: bool = False) -> ByUnit:
        """Give each store's share of a flow, by path."""
        others_kw = allocate(power_kw, self.in_turn_kw, fits)
        together_kw = others_kw.pop(ALL_BATTERIES, 0.0)
        if len(self.batteries_kw) <= 1:
            return dict.fromkeys(self.batteries_kw, together_kw) | others_kw
        used_fraction = ratio(together_kw, self.batteries_total_kw)
        return {path: used_fraction * kw for path, kw in self.batteries_kw.items()} | others_kw


def allocate(total_kw: Real, limits_kw: Mapping[str, Real], fits: bool = False) -> ByUnit:
    """Fill the units in turn. Where the total is known to fit, the last takes the rest without a check."""
    shares_kw: ByUnit = {}
    for turn, (path, limit_kw) in enumerate(limits_kw.items(), 1):
        shares_kw[path] = total_kw if fits and turn == len(limits_kw) else jnp.minimum(total_kw, limit_kw)
        total_kw = total_kw - shares_kw[path]
    return shares_kw


def allowed(wish_kw: Real | None, limit_kw: Real) -> Real:
    """Hold a wish within a limit. A comparison, unlike a fast maximum, also turns a NaN into zero."""
    return limit_kw if wish_kw is None else jnp.minimum(zero_unless_above(wish_kw, 0.0), limit_kw)

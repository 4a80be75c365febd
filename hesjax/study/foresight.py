"""What a user should know about any result of optimal dispatch."""

from collections.abc import Iterator

import numpy as np

from hesjax.model.components.generator import Generator
from hesjax.model.goal import Goal
from hesjax.model.system import System
from hesjax.model.tariff.rates import NO_END, Tiers

MONEY = ("npc", "annual_cost", "lcoe")


def foresight_notes(system: System, goal: Goal) -> Iterator[str]:
    """For a system whose inputs have been read."""
    yield (
        "Optimal dispatch has perfect foresight of load, weather, prices and outages. So these results are a bound on "
        'what a controller can earn, not a forecast. dispatch.strategy = "auto" gives a rule that a plant can follow.'
    )
    by_rule, unseen = (", ".join(words for words, is_there in parts.items() if is_there) for parts in _left_out(system))
    doubt = "So a rule may pass the bound here: compare with auto."
    if by_rule:
        yield f"Warning: optimal dispatch does not optimise these, which follow the usual rules: {by_rule}. {doubt}"
    if unseen:
        yield f"Warning: optimal dispatch does not plan in full for these, though they count: {unseen}. {doubt}"
    if goal.metric not in MONEY:
        yield f"Optimal dispatch runs the plant at the least cost, whatever that means for {goal.metric}."


def _left_out(system: System) -> tuple[dict[str, object], dict[str, object]]:
    sets, rates = system.of_kind(Generator).values(), system.value_at("grid.tariff")
    by_rule: dict[str, object] = {
        "hydrogen": {"electrolyzer", "fuel_cell"} & set(system.components),
        "water pumping": "water" in system.components,
        "deferrable load": system.value_at("load.deferrable_fraction") is not None,
        "heat": "heat" in system.components,
        "start costs": any(each.start_cost is not None for each in sets),
        "minimum run times": any(each.min_run_minutes is not None for each in sets),
    }
    escalations = [system.value_at(f"grid.{way}_escalation_per_year") for way in ("import", "export")]
    unseen: dict[str, object] = {
        "the kinetic battery's limits": system.value_at("battery.model") == "kinetic",
        "rises in prices": any([*escalations, *(each.fuel_escalation_per_year for each in sets)]),
        "the tiers of energy": rates and rates.has_energy_tiers,
        "tiers of demand that get cheaper": rates and _has_cheaper_tier(rates.demand),
        "the lookback": rates and rates.lookback_shares is not None,
        "minimum charges": rates and (rates.minimum_per_month or rates.minimum_per_year),
    }
    return by_rule, unseen


def _has_cheaper_tier(tiers: Tiers) -> bool:
    return bool(((np.diff(tiers.prices) < 0) & (tiers.ends[..., :-1] < NO_END)).any())

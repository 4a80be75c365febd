"""Dispatch with perfect foresight: `backward` plans the year, and `forward` follows the plan as an ordinary rule."""

from collections.abc import Iterator

import numpy as np

from hesjax.model.components.battery import Battery
from hesjax.model.components.generator import Generator
from hesjax.model.dispatch.optimal.backward import plan_year
from hesjax.model.dispatch.optimal.charge_levels import LEVELS
from hesjax.model.dispatch.optimal.forward import optimal
from hesjax.model.dispatch.optimal.prices import (
    Optimal,
    optimal_ranges,
    standard_prices,
    surplus_entries,
    with_energy_prices,
)
from hesjax.model.dispatch.strategy import NEVER_PER_KWH, Foresight, Strategy
from hesjax.model.goal import Goal
from hesjax.model.system import System
from hesjax.model.tariff.rates import NO_END, Tiers
from hesjax.notes import Note, warning
from hesjax.words import listed

WITH_FORESIGHT = (
    "No rule runs the plant like this. Each step is planned with perfect foresight of the whole year, so the costs "
    "below are a bound on what a controller can earn."
)
ON_SAMPLES = Note("Optimal dispatch plans each sample anew, with the prices that steer it held at the design's.")
MONEY_METRICS = ("npc", "annual_cost", "lcoe")


def _notes(system: System, goal: Goal) -> Iterator[Note]:
    yield Note(
        "Optimal dispatch has perfect foresight of load, weather, prices and outages. So these results are a bound on "
        'what a controller can earn, not a forecast. dispatch.strategy = "auto" gives a rule that a plant can follow.'
    )
    if len(batteries := system.stores("battery")) > 1:
        yield Note(
            f"Optimal dispatch plans for one store: {listed(batteries)} taken together. They share each flow as "
            "under the rules, so a plan for each by itself could cost less."
        )
    by_rule, unseen = (", ".join(words for words, is_there in parts.items() if is_there) for parts in _left_out(system))
    doubt = "So a rule may pass the bound here: compare with auto."
    if by_rule:
        yield warning(f"optimal dispatch does not optimise these, which follow the usual rules: {by_rule}. {doubt}")
    if unseen:
        yield warning(f"optimal dispatch does not plan in full for these, though they count: {unseen}. {doubt}")
    if goal.metric not in MONEY_METRICS:
        yield Note(f"Optimal dispatch runs the plant at the least cost, whatever that means for {goal.metric}.")


def _left_out(system: System) -> tuple[dict[str, object], dict[str, object]]:
    """Say, by name, whether the study has each part that the plan leaves to the rules, or does not see in full."""
    sets, rates = system.of_kind(Generator).values(), system.value_at("grid.tariff")
    by_rule: dict[str, object] = {
        "hydrogen": {"electrolyzer", "fuel_cell"} & set(system.components),
        **{path: True for path in system.stores("other") if path != "fuel_cell"},
        "water pumping": "water" in system.components,
        "deferrable load": system.value_at("load.deferrable_fraction") is not None,
        "heat": "heat" in system.components,
        "start costs": any(each.start_cost is not None for each in sets),
        "minimum run times": any(each.min_run_minutes is not None for each in sets),
    }
    escalations = [system.value_at(f"grid.{way}_escalation_per_year") for way in ("import", "export")]
    unseen: dict[str, object] = {
        "the kinetic battery's limits": any(each.model == "kinetic" for each in system.of_kind(Battery).values()),
        "rises in prices": any([*escalations, *(each.fuel_escalation_per_year for each in sets)]),
        "the tiers of energy": rates and rates.has_energy_tiers,
        "tiers of demand that get cheaper": rates and _has_cheaper_tier(rates.demand),
        "the lookback": rates and rates.lookback_shares is not None,
        "minimum charges": rates and (rates.minimum_per_month or rates.minimum_per_year),
    }
    return by_rule, unseen


def _has_cheaper_tier(tiers: Tiers) -> bool:
    return bool(((np.diff(tiers.prices) < 0) & (tiers.ends[..., :-1] < NO_END)).any())


def _budget(system: System, range_count: int) -> dict[str, int]:
    """Give a small default budget, since a design takes over a hundred times as long as under a rule."""
    range_count += 3 * (system.value_at("grid.metering") == "net_metering")  # for the periods' `surplus_from_day`
    return {"runs": 4, "population": 32, "generations": min(20 * max(range_count, 2), 300)}


STRATEGY = Strategy(
    rule=optimal,
    table=Optimal,
    instructions=lambda site, points: [WITH_FORESIGHT],
    ranges=optimal_ranges,
    standard_settings=standard_prices,
    in_baseline={"unmet_price_per_kwh": NEVER_PER_KWH},
    entries=surplus_entries,
    notes=_notes,
    budget=_budget,
    shaves_peaks=True,
    foresight=Foresight(with_energy_prices, plan_year, LEVELS, ON_SAMPLES),
)

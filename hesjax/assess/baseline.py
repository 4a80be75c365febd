"""Generator-only supply, against which a design's saving and payback are told."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hesjax.assess.outcome import PreparedScenario
from hesjax.assess.tables import payments_by_kind
from hesjax.engine.batches import design_details
from hesjax.model.design import Details
from hesjax.model.economics import COST_KINDS
from hesjax.model.system import System
from hesjax.schema.pytree import value_at, with_values

# With these at zero the study's own compiled program runs a generator alone.
SWITCHED_OFF = (
    *(f"{name}.rated_kw" for name in ("pv", "wind", "converter", "electrolyzer", "fuel_cell")),
    *("battery.capacity_kwh", "hydrogen_tank.capacity_kg", "grid.max_import_kw", "grid.max_export_kw"),
    *("load.deferrable_fraction", "dispatch.set_points.start_threshold_kw"),
)


def with_baseline(
    frames: dict[str, Any],
    cases: Sequence[PreparedScenario],
    weights: Sequence[float],
    design: dict[str, float],
    metrics: dict[str, float],
) -> dict[str, Any]:
    """The study's own generator, at the least size that serves as much load and water as the design does."""
    if any(case.system.generator is None for case in cases):
        return frames | {"baseline": None}
    systems = [with_values(case.system, {path: design[path] for path in case.paths}) for case in cases]
    rated_kw = max(_least_kw(system, case, metrics) for system, case in zip(systems, cases, strict=True))
    flows, npc, fuel_l = frames["cash_flow"][list(COST_KINDS)] * 0, 0.0, 0.0
    for system, case, weight in zip(systems, cases, weights, strict=True):
        details = _generator_only(system, case, rated_kw)
        flows = (payments_by_kind(int(system.economics.project_years), details) * weight).add(flows, fill_value=0)
        npc, fuel_l = npc + weight * float(details.metrics["npc"]), fuel_l + weight * float(details.metrics["fuel_l"])
    cash_flow = frames["cash_flow"].assign(generator_only=flows.sum(axis=1))
    extra_cost = (cash_flow["total"] - cash_flow["salvage"]) - (cash_flow["generator_only"] - flows["salvage"])
    baseline = {"generator_kw": rated_kw, "npc": npc, "fuel_l": fuel_l, "saving": npc - metrics["npc"]}
    return frames | {
        "cash_flow": cash_flow,
        "baseline": baseline | {"payback_years": _payback_years(extra_cost.to_numpy())},
    }


def _least_kw(system: System, case: PreparedScenario, metrics: dict[str, float]) -> float:
    waiting_share = float(system.load.deferrable_fraction or 0)
    unserved = metrics["unmet_fraction"] * (1 - waiting_share) + metrics["backlog_days"] / 365 * waiting_share
    least_kw = _least_kw_for_load(system, case, min(unserved, 1))

    def waters_enough(rated_kw: float) -> bool:
        details = _generator_only(system, case, rated_kw)
        return bool(details.metrics["unmet_water_fraction"] <= metrics["unmet_water_fraction"] + 1e-6)

    if not (system.water and system.generator) or waters_enough(least_kw):
        return least_kw
    enough_kw = least_kw + float(system.water.pump_kw / system.generator.max_load_fraction)
    for _ in range(16):
        middle_kw = (least_kw + enough_kw) / 2
        least_kw, enough_kw = (least_kw, middle_kw) if waters_enough(middle_kw) else (middle_kw, enough_kw)
    return enough_kw


def _least_kw_for_load(system: System, case: PreparedScenario, unmet_fraction: float) -> float:
    assert system.generator
    most_kw = 0.0
    for year in range(system.economics.simulated_years):
        load_kw = np.asarray(case.signals.load_kw[year % len(case.signals.load_kw)])
        levels_kw = np.append(np.sort(load_kw)[::-1], 0) * float(1 + system.load.growth_per_year) ** year
        above = np.cumsum(levels_kw) - levels_kw * np.arange(1, len(levels_kw) + 1)
        allowed = unmet_fraction * levels_kw.sum()
        most_kw = max(most_kw, float(np.interp(allowed, above, levels_kw) if allowed else levels_kw[0]))
    return most_kw / float(system.generator.max_load_fraction)


def _generator_only(system: System, case: PreparedScenario, rated_kw: float) -> Details:
    changes: dict[str, Any] = {path: 0.0 for path in SWITCHED_OFF if value_at(system, path) is not None}
    if callable(system.dispatch.strategy):
        changes["dispatch.strategy"] = "load_following"
    return design_details(with_values(system, changes | {"generator.rated_kw": rated_kw}), case.signals)


def _payback_years(extra_cost: np.ndarray) -> float | None:
    """When the extra outlay, not discounted and without salvage, is made good for the first time."""
    owed = np.cumsum(extra_cost)
    if owed[0] <= 0:
        return 0.0 if owed[-1] < 0 else None
    year = int(np.argmax(owed <= 0))
    return year - 1 + float(owed[year - 1] / -extra_cost[year]) if year else None

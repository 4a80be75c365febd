"""Supply by generators alone, against which a design's saving and payback are measured."""

from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hesjax.assess.design_tables import payments_by_kind
from hesjax.assess.outcome import PreparedScenario
from hesjax.engine.batches import design_details
from hesjax.model.components.generator import Generator
from hesjax.model.design import Details
from hesjax.model.economics import COST_KINDS


def with_baseline(
    frames: dict[str, Any],
    cases: Sequence[PreparedScenario],
    weights: Sequence[float],
    design: dict[str, float],
    metrics: dict[str, float],
) -> dict[str, Any]:
    """Add the study's own generators, at the least size that serves as much demand as the design does."""
    if not all(case.system.of_kind(Generator) for case in cases):
        return frames | {"baseline": None}
    supplies = [GeneratorsAlone(case, design) for case in cases]
    rated_kw = max(supply.least_kw(metrics) for supply in supplies)
    flows, npc, fuel_l = frames["cash_flow"][list(COST_KINDS)] * 0, 0.0, 0.0
    for supply, weight in zip(supplies, weights, strict=True):
        details, project_years = supply.details(rated_kw), int(supply.system.economics.project_years)
        flows = (payments_by_kind(project_years, details) * weight).add(flows, fill_value=0)
        npc, fuel_l = npc + weight * float(details.metrics["npc"]), fuel_l + weight * float(details.metrics["fuel_l"])
    cash_flow = frames["cash_flow"].assign(generator_only=flows.sum(axis=1))
    extra_cost = (cash_flow["total"] - cash_flow["salvage"]) - (cash_flow["generator_only"] - flows["salvage"])
    baseline = {"generator_kw": rated_kw, "npc": npc, "fuel_l": fuel_l, "saving": npc - metrics["npc"]}
    return frames | {
        "cash_flow": cash_flow,
        "baseline": baseline | {"payback_years": _payback_years(extra_cost.to_numpy())},
    }


class GeneratorsAlone:
    """A design with all other supply at size zero, so that the study's own compiled program runs it.

    Several generators keep the proportions of the design. If it has none, the first stands alone.
    """

    def __init__(self, case: PreparedScenario, design: dict[str, float]) -> None:
        system = case.sized(design)
        self.deferrable_fraction = float(system.value_at("load.deferrable_fraction") or 0)
        components, self.signals = OrderedDict(), {}
        for path, component in system.components.items():
            components[path], self.signals[path] = component.in_baseline(case.signals[path])
        changes: dict[str, Any] = {"dispatch.strategy": "load_following"} if callable(system.dispatch.strategy) else {}
        if system.value_at("dispatch.set_points.start_threshold_kw") is not None:
            changes["dispatch.set_points.start_threshold_kw"] = 0.0
        self.system = replace(system, components=components).with_values(changes)

        generators = system.of_kind(Generator)
        sizes_kw = np.array([generator.rated_kw for generator in generators.values()])
        shares = sizes_kw / sizes_kw.sum() if sizes_kw.any() else np.eye(len(sizes_kw))[0]
        self.shares = dict(zip(generators, shares, strict=True))
        self.max_load_fraction = float(shares @ [generator.max_load_fraction for generator in generators.values()])

    def details(self, rated_kw: float) -> Details:
        sizes_kw = {f"{path}.rated_kw": share * rated_kw for path, share in self.shares.items()}
        return design_details(self.system.with_values(sizes_kw), self.signals)

    def least_kw(self, metrics: dict[str, float]) -> float:
        """The least total rating that leaves no more unserved than a design with these metrics."""
        waiting = self.deferrable_fraction
        unserved = metrics["unmet_fraction"] * (1 - waiting) + metrics["backlog_days"] / 365 * waiting
        least_kw = self._least_output_kw(min(unserved, 1)) / self.max_load_fraction
        demands = dict(filter(None, (component.extra_demand() for component in self.system.components.values())))

        def serves_the_rest(rated_kw: float) -> bool:
            found = self.details(rated_kw).metrics
            return all(found[name] <= metrics[name] + 1e-6 for name in demands)

        if not demands or serves_the_rest(least_kw):
            return least_kw
        enough_kw = least_kw + float(sum(demands.values())) / self.max_load_fraction
        for _ in range(16):
            middle_kw = (least_kw + enough_kw) / 2
            least_kw, enough_kw = (least_kw, middle_kw) if serves_the_rest(middle_kw) else (middle_kw, enough_kw)
        return enough_kw

    def _least_output_kw(self, unmet_fraction: float) -> float:
        """The level above which this share of the load lies, in the year that needs the most."""
        years_kw, growth = self.signals["load"]["series"], float(1 + self.system.value_at("load.growth_per_year"))
        most_kw = 0.0
        for year in range(self.system.economics.simulated_years):
            levels_kw = np.append(np.sort(years_kw[year % len(years_kw)])[::-1], 0) * growth**year
            above = np.cumsum(levels_kw) - levels_kw * np.arange(1, len(levels_kw) + 1)
            allowed = unmet_fraction * levels_kw.sum()
            most_kw = max(most_kw, float(np.interp(allowed, above, levels_kw) if allowed else levels_kw[0]))
        return most_kw


def _payback_years(extra_cost: np.ndarray) -> float | None:
    """When the extra outlay, not discounted and without salvage, is made good for the first time."""
    owed = np.cumsum(extra_cost)
    if owed[0] <= 0:
        return 0.0 if owed[-1] < 0 else None
    year = int(np.argmax(owed <= 0))
    return year - 1 + float(owed[year - 1] / -extra_cost[year]) if year else None
